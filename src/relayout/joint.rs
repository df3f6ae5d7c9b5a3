//! The columns that the parts of a table have together.

use std::sync::Arc;

use hashbrown::HashMap;

use super::agree::{COUNT, agree};
use super::row_plan::RowPlan;
use crate::error::{Error, Result};
use crate::header::keyword::column_roots;
use crate::read::meaning::ColumnMeaning;
use crate::read::table::FoundTable;
use crate::schema::origin;
use crate::syntax::record::{card_at, long_text};
use crate::syntax::tform::Descriptor;
use crate::syntax::value::Value;

#[derive(Debug)]
pub(super) struct JointColumn {
    pub meaning: ColumnMeaning,
    pub name: String,
    /// The part that it was first found in, or that last changed its type.
    pub source: Arc<str>,
    /// Its cards, unless they are the first part's.
    pub cards: Option<Vec<(&'static str, Value)>>,
    /// Whether its parts differ in their types or their TNULL, or some lack it.
    pub needs_null_check: bool,
    pub has_null: bool,
    /// Whether some part's text is not escaped.
    pub has_plain_text: bool,
}

#[derive(Debug, Default)]
pub(super) struct Joint {
    pub columns: Vec<JointColumn>,
    /// By the upper-case name, and the number of columns with that name before it.
    indices: HashMap<(String, usize), usize>,
    first_part: Option<Arc<str>>,
    pub fills_missing: bool,
    /// Whether a later part's column that has no unit takes that of the first.
    pub lends_units: bool,
}

fn keys<'a>(table: &'a FoundTable<'_>) -> impl Iterator<Item = (String, usize)> + 'a {
    let mut counts = HashMap::new();
    table.columns.iter().map(move |column| {
        let name = column.name.to_ascii_uppercase();
        (name.clone(), *counts.entry(name).and_modify(|count| *count += 1).or_insert(0))
    })
}

fn cards_of(
    table: &FoundTable<'_>,
    cards: &crate::read::column_cards::ColumnCards<'_>,
    number: usize,
) -> Vec<(&'static str, Value)> {
    let value = |root| {
        let card = card_at(&table.hdu.header.records, *cards.positions(root, number).first()?);
        Some((
            root,
            Value::parse(&card[0].literal()?).unwrap_or_else(|| Value::Text(long_text(card))),
        ))
    };
    column_roots().filter_map(value).collect()
}

impl Joint {
    pub fn add(&mut self, part: &str, table: &FoundTable<'_>) -> Result<()> {
        let (part, is_first): (Arc<str>, _) = (part.into(), self.first_part.is_none());
        let first_part = Arc::clone(self.first_part.get_or_insert_with(|| Arc::clone(&part)));
        let (mut is_present, cards) =
            (vec![false; self.columns.len()], std::cell::LazyCell::new(|| table.column_cards()));
        let mut newcomer = None;
        for (index, (key, mut meaning)) in keys(table).zip(table.meanings()?).enumerate() {
            let fresh = |meaning: ColumnMeaning, is_late: bool| JointColumn {
                name: table.columns[index].name.clone(),
                source: Arc::clone(&part),
                cards: is_late.then(|| cards_of(table, &cards, index + 1)),
                needs_null_check: is_late,
                has_null: is_late || meaning.tnull.is_some(),
                has_plain_text: !meaning.sound_origin().has(origin::ESCAPED),
                meaning,
            };
            let Some(&known) = self.indices.get(&key) else {
                newcomer = newcomer.or((!is_first).then_some(index));
                self.indices.insert(key, self.columns.len());
                self.columns.push(fresh(meaning, !is_first));
                continue;
            };
            is_present[known] = true;
            let column = &mut self.columns[known];
            if meaning.is_typeless() != column.meaning.is_typeless() {
                if column.meaning.is_typeless() {
                    *column = fresh(meaning, true);
                }
                (column.needs_null_check, column.has_null) = (true, true);
                continue;
            }
            if self.lends_units && meaning.unit.is_none() {
                meaning.unit.clone_from(&column.meaning.unit);
            }
            column.take_in(&meaning, &part)?;
        }
        let differ = |column: &str, first: &str, reason: &str| Error::PartsDiffer {
            column: column.to_owned(),
            first: first.to_owned(),
            second: part.to_string(),
            reason: format!("{reason}; to make it null there, use --fill-missing"),
        };
        for index in (0..is_present.len())
            .filter(|&index| !is_present[index] && !self.is_count(index))
            .collect::<Vec<_>>()
        {
            let column = &mut self.columns[index];
            if !self.fills_missing {
                return Err(differ(&column.name, &column.source, "the second lacks it"));
            }
            (column.needs_null_check, column.has_null) = (true, true);
        }
        match newcomer.filter(|_| !self.fills_missing) {
            Some(index) => {
                Err(differ(&table.columns[index].name, &first_part, "the first lacks it"))
            }
            None => Ok(()),
        }
    }

    /// Whether the column counts the strings of the one before it.
    pub fn is_count(&self, index: usize) -> bool {
        index > 0
            && self.columns[index - 1].meaning.sound_origin().helpers().next() == Some(COUNT)
            && self.columns[index].meaning.sound_origin().has(origin::HELPER)
    }

    /// For each column, the part's own, unless it has none or only one without a type.
    pub fn counterparts(&self, table: &FoundTable<'_>) -> Result<Vec<Option<ColumnMeaning>>> {
        let mut found = vec![None; self.columns.len()];
        for (key, meaning) in keys(table).zip(table.meanings()?) {
            let index = *self.indices.get(&key).ok_or_else(|| table.hdu.changed())?;
            found[index] = (meaning.is_typeless() == self.columns[index].meaning.is_typeless())
                .then_some(meaning);
        }
        Ok(found)
    }

    pub fn row_plan(&self, table: &FoundTable<'_>, descriptor: Descriptor) -> Result<RowPlan> {
        let (own, mut plan) = (self.counterparts(table)?, RowPlan::default());
        for (index, JointColumn { meaning, .. }) in self.columns.iter().enumerate() {
            if let Some(old) = &own[index] {
                plan.add_column(meaning, old, table, descriptor);
                continue;
            }
            let mut cell = vec![0; meaning.tform.width() as usize];
            if self.is_count(index) {
                let count = own[index - 1]
                    .as_ref()
                    .and_then(ColumnMeaning::strings)
                    .map_or(0, |(_, count)| count as u64);
                cell.iter_mut().rev().zip(count.to_le_bytes()).for_each(|(to, byte)| *to = byte);
            } else {
                // Bits have no null, and stay 0.
                let _ = meaning.codec().encode_nulls(&mut cell);
            }
            plan.add_constant(meaning, &cell, descriptor);
        }
        Ok(plan)
    }
}

impl JointColumn {
    fn take_in(&mut self, new: &ColumnMeaning, part: &Arc<str>) -> Result<()> {
        let known = &self.meaning;
        let joint = agree(known, new).map_err(|reason| self.differs_from(part, reason))?;
        self.needs_null_check |= known.data_type != new.data_type || known.tnull != new.tnull;
        self.has_null |= new.tnull.is_some();
        self.has_plain_text |= !new.sound_origin().has(origin::ESCAPED);
        if joint.data_type != known.data_type
            || joint.sound_origin().uses != known.sound_origin().uses
        {
            self.source = Arc::clone(part);
        }
        // TNULL keeps its physical value, as the first choice for the joint one.
        let physical = [known, new]
            .into_iter()
            .find_map(|column| Some(i128::from(column.tnull?) + column.data_type.storage().1));
        let tnull = physical
            .filter(|_| joint.data_type.range().is_some())
            .map(|null| (null - joint.data_type.storage().1) as i64);
        self.meaning = ColumnMeaning { tnull, ..joint };
        Ok(())
    }

    pub fn differs_from(&self, part: &str, reason: String) -> Error {
        Error::PartsDiffer {
            column: self.name.clone(),
            first: self.source.to_string(),
            second: part.to_owned(),
            reason,
        }
    }
}
