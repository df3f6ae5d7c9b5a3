//! An existing table's header under a new layout. Only what the layout decides is touched.

use hashbrown::HashSet;

use crate::error::{CardProblem, Error, Result};
use crate::header::Header;
use crate::header::card::Card;
use crate::header::keyword::Role;
use crate::layout::resolve::Layout;
use crate::read::table::FoundTable;
use crate::schema::column::Column;
use crate::syntax::record::Record;
use crate::syntax::tform::Tform;
use crate::syntax::value::Value;
use crate::syntax::wide::{self, CONTAINER, WideStyle};

/// With no `style`, a wide table keeps the cards that it has.
pub(crate) fn header(
    table: &FoundTable<'_>,
    layout: &Layout,
    style: Option<WideStyle>,
    adds_checksums: bool,
) -> Result<Header> {
    let mut header = table.hdu.header.clone();
    let mut tforms: Vec<Tform> = table.columns.iter().map(Column::declared_tform).collect();
    let mut is_changed = vec![false; tforms.len()];
    for (slot, &emax) in table.slots.iter().zip(&layout.emax) {
        let tform = table.columns[slot.column].tform(layout.descriptor, emax);
        is_changed[slot.column] = tform != tforms[slot.column];
        tforms[slot.column] = tform;
    }
    for (position, record) in table.hdu.header.records.iter().enumerate() {
        let is_container = tforms.len() > CONTAINER && record.0.starts_with(b"TFORM999");
        if let Role::Column(keyword, number) = Card::of_records(&[*record]).role(tforms.len())
            && keyword.is("TFORM")
            && is_changed.get(number - 1) == Some(&true)
            && !is_container
        {
            set_text(&mut header, position, &tforms[number - 1].to_string())?;
        }
    }
    let extended_width: u64 = tforms.iter().skip(CONTAINER - 1).map(Tform::width).sum();
    if table.columns.len() > CONTAINER
        && header.text("TFORM999").and_then(|text| Tform::parse(&text)).map(|old| old.width())
            != Some(extended_width)
    {
        header.set_all("TFORM999", &format!("'{extended_width}B'"));
    }
    set_size(&mut header, "NAXIS1", table.naxis1, layout.naxis1);
    set_size(&mut header, "NAXIS2", table.rows, layout.naxis2);
    set_size(&mut header, "PCOUNT", table.pcount, layout.pcount());
    match (layout.theap_card(), header.position("THEAP")) {
        (Some(_), Some(_)) => set_size(&mut header, "THEAP", table.theap, layout.theap()),
        (Some(card), None) => header.records.push(card),
        (None, _) => header
            .records
            .retain(|card| card.is_hierarch() || card.keyword().as_deref() != Some("THEAP")),
    }
    if let Some(style) = style.filter(|_| table.columns.len() > CONTAINER) {
        header = restyle(&header, table.columns.len(), style)?;
    }
    if adds_checksums {
        header.reserve_checksums();
    }
    Ok(header)
}

fn set_size(header: &mut Header, keyword: &str, old: u64, new: u64) {
    match header.position(keyword) {
        _ if old == new => {}
        Some(_) => header.set_all(keyword, &new.to_string()),
        None => header.records.push(Record::fixed(keyword, new, "")),
    }
}

fn set_text(header: &mut Header, position: usize, text: &str) -> Result<()> {
    header.set_literal(position, &Value::from(text).literal().unwrap_or_default());
    let card = &header.records[position];
    if card.text().as_deref() == Some(text)
        && card.literal().is_some_and(|literal| literal.ends_with('\''))
    {
        return Ok(());
    }
    Err(Error::Card {
        keyword: card.keyword().unwrap_or_default().into_owned(),
        problem: CardProblem::TooLong,
    })
}

/// Gives every card of an extended column in the style's forms, and in no other.
fn restyle(header: &Header, columns: usize, style: WideStyle) -> Result<Header> {
    style.check(columns)?;
    let is_own = |record: &&Record| {
        !record.is_hierarch() || record.0[9..].trim_ascii_start().starts_with(b"XT ")
    };
    let present: HashSet<_> =
        header.records.iter().filter(is_own).filter_map(Record::keyword).collect();
    // TELESCOP would pass for root TELES of column 2740, so a root must be known as a column's.
    let mut roots = HashSet::<&str>::new();
    roots.extend(present.iter().filter_map(|keyword| {
        let indexed =
            keyword.strip_prefix("XT ").or(keyword.starts_with('T').then_some(keyword))?;
        let root = indexed.trim_end_matches(|c: char| c.is_ascii_digit());
        (root.len() < indexed.len() && root.len() >= 4).then_some(root)
    }));
    let mut records = Vec::new();
    for card in header.records.chunk_by(|_, next| next.is_continuation()) {
        let keyword = card[0].keyword().unwrap_or_default();
        let is_marked = keyword.starts_with("XT ");
        let is_known = matches!(Card::of_records(card).role(columns), Role::Column(..));
        let Some((root, number)) = wide::split_keyword(&keyword).filter(|(root, number)| {
            is_marked == card[0].is_hierarch()
                && (is_marked || is_known || roots.contains(root))
                && (1..=5).contains(&root.len())
                && (CONTAINER..=columns).contains(number)
        }) else {
            records.extend_from_slice(card);
            continue;
        };
        for (wanted, hierarch) in style.keywords(root, number, columns) {
            if wanted == keyword {
                records.extend_from_slice(card);
            } else if !present.contains(wanted.as_str()) {
                let renamed = Card::of_records(card).renamed(&wanted, hierarch);
                records.extend(
                    renamed.map_err(|problem| Error::Card { keyword: wanted, problem })?.records(),
                );
            }
        }
    }
    Ok(Header { records })
}
