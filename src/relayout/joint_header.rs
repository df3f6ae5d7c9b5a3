//! The first part's header with the columns of all, and what the other headers say otherwise.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use super::joint::{Joint, JointColumn};
use crate::error::{Error, Result};
use crate::header::Header;
use crate::header::keyword;
use crate::read::hdu::Hdu;
use crate::read::meaning::ColumnMeaning;
use crate::read::table::FoundTable;
use crate::schema::origin;
use crate::syntax::record::{self, Record, card_at};
use crate::syntax::value::Value;
use crate::syntax::wide::{self, CONTAINER, WideStyle};

/// The cards that joining can change.
fn derived_cards(column: &ColumnMeaning) -> Vec<(&'static str, Option<Value>)> {
    let zero =
        column
            .scaling
            .map(|scaling| scaling.zero.into())
            .or(Some(column.data_type.storage().1).filter(|&zero| zero != 0).map(Value::Integer));
    let dims = column.dims.as_ref().map(|dims| {
        format!("({})", dims.iter().map(u64::to_string).collect::<Vec<_>>().join(",")).into()
    });
    let own = column.sound_origin().cards(column.name.as_deref().unwrap_or(""));
    let origin = origin::ROOTS.map(|root| {
        (root, own.iter().find(|card| card.0 == root).map(|card| Value::from(&card.1)))
    });
    [
        ("TFORM", Some(column.tform.to_string().into())),
        ("TZERO", zero),
        ("TNULL", column.tnull.map(Value::from)),
        ("TDIM", dims),
    ]
    .into_iter()
    .chain(origin)
    .collect()
}

/// An HDU with no rows, whose header describes the joint columns.
pub(super) fn model(first: &FoundTable<'_>, joint: &Joint) -> Result<Hdu> {
    let (old, cards, count) = (&first.hdu.header, first.column_cards(), joint.columns.len());
    if count > CONTAINER && first.columns.len() <= CONTAINER {
        return Err(Error::Conflict {
            reason: "the missing columns would take the first part past 999; put a part that is that wide first",
        });
    }
    let style = match first.columns.get(CONTAINER - 1).map(|column| {
        column
            .tform_cards
            .iter()
            .map(|&card| old.records[card].is_hierarch())
            .collect::<BTreeSet<_>>()
    }) {
        Some(kinds) if kinds.len() == 1 => {
            if kinds.contains(&true) {
                WideStyle::Hierarch
            } else {
                WideStyle::Base26
            }
        }
        _ => WideStyle::Both,
    };
    style.check(count)?;
    let (mut replaced, mut added, before) =
        (BTreeMap::<usize, Vec<Record>>::new(), Vec::new(), first.meanings()?);
    for (number, JointColumn { meaning, cards: own, .. }) in (1..).zip(&joint.columns) {
        let (mut wanted, had) =
            (derived_cards(meaning), before.get(number - 1).map(derived_cards).unwrap_or_default());
        let others: Vec<_> = own
            .iter()
            .flatten()
            .filter(|card| wanted.iter().all(|derived| derived.0 != card.0))
            .map(|(root, value)| (*root, Some(value.clone())))
            .collect();
        wanted.splice(0..0, others);
        for (root, value) in wanted.into_iter().filter(|card| !had.contains(card)) {
            let positions =
                if number <= before.len() { cards.positions(root, number) } else { Vec::new() };
            let comment = positions
                .first()
                .map(|&position| {
                    String::from_utf8_lossy(old.records[position].comment()).into_owned()
                })
                .unwrap_or_default();
            let mut records = Vec::new();
            for ((keyword, hierarch), value) in
                style.keywords(root, number, count).zip(value.iter().cycle())
            {
                let rendered = record::render(&keyword, hierarch, value, &comment, &mut records)
                    .or_else(|_| record::render(&keyword, hierarch, value, "", &mut records));
                rendered.map_err(|problem| Error::Card { keyword, problem })?;
            }
            replaced.extend(
                positions
                    .iter()
                    .flat_map(|&position| {
                        position..position + card_at(&old.records, position).len()
                    })
                    .map(|position| (position, Vec::new())),
            );
            positions
                .first()
                .and_then(|position| replaced.get_mut(position))
                .unwrap_or(&mut added)
                .extend(records);
        }
    }
    let kept = old.records.iter().enumerate().flat_map(|(position, record)| {
        replaced.get(&position).map_or(std::slice::from_ref(record), Vec::as_slice)
    });
    let mut header = Header { records: kept.chain(&added).copied().collect() };
    let width = joint
        .columns
        .iter()
        .fold(0_u64, |width, column| width.saturating_add(column.meaning.tform.width()));
    let sizes = [
        ("NAXIS1", width),
        ("NAXIS2", 0),
        ("PCOUNT", 0),
        (if count > CONTAINER { "XT_NCOL" } else { "TFIELDS" }, count as u64),
    ];
    for (keyword, size) in sizes {
        if header.size(keyword, Some(size)) != Ok(size) {
            header.set_all(keyword, &size.to_string());
        }
    }
    Ok(Hdu { header, data_len: 0, ..*first.hdu })
}

/// The cards that joining does not reconcile. A column's are known by its name, not its number.
pub(super) fn free_cards(table: &FoundTable<'_>) -> HashMap<String, Option<Value>> {
    let by_column = |keyword: &str| {
        let root = keyword.trim_end_matches(|c: char| c.is_ascii_digit());
        let (root, number) = keyword[root.len()..]
            .parse()
            .ok()
            .map(|number| (root, number))
            .filter(|_| !root.starts_with("XT "))
            .or_else(|| wide::split_keyword(keyword))?;
        let column = table
            .columns
            .get(usize::checked_sub(number, 1)?)
            .filter(|_| keyword::is_column_root(root))?;
        Some((root.to_owned(), column.name.to_ascii_uppercase()))
    };
    let key = |keyword: String| match by_column(&keyword) {
        Some((root, _))
            if origin::ROOTS.contains(&root.as_str())
                || (root != "TDISP" && keyword::check_free(&format!("{root}1")).is_err()) =>
        {
            None
        }
        Some((root, column)) => Some(format!("{root} of {column}")),
        None => keyword::check_free(&keyword).ok().map(|()| keyword),
    };
    table
        .hdu
        .header
        .cards()
        .filter(|(_, card)| card.value.is_some())
        .filter_map(|(_, card)| Some((key(card.keyword)?, card.value)))
        .collect()
}
