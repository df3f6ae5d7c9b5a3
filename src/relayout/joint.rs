//! The columns that the parts of a table have together.

use std::sync::Arc;

use super::cell_move::{CellSource, Change};
use super::joint_column::{Clash, join_forms, join_meanings};
use super::row_plan::RowPlan;
use crate::element::DataType;
use crate::error::{Error, Result};
use crate::notice::{Notice, NoticeKind, Remedy};
use crate::read::table::FoundTable;
use crate::schema::column::Column;
use crate::schema::display::suits_display;
use crate::schema::join::{self, HeapText, LONGEST_HEAP_TEXT};
use crate::schema::origin::{self, COUNT, Origin};
use crate::syntax::tform::Descriptor;

#[derive(Debug)]
pub(super) struct JointColumn {
    pub column: Column,
    /// The helper that counts its strings, if it has one.
    pub counter: Option<Column>,
    /// Its TTYPE, or `#` and its number.
    pub name: String,
    /// Its number in the first part, and that of its counter.
    pub first_numbers: [Option<usize>; 2],
    /// The part that last changed its type.
    pub source: Arc<str>,
    /// The part that it was first found in.
    pub first_source: Arc<str>,
    /// Whether its parts differ in their types or their TNULL, or some lack it.
    pub is_mixed: bool,
    pub has_null: bool,
    /// Whether some part's text is not escaped.
    pub has_plain_text: bool,
    /// Whether the later part's values go into it as it is, and may be rounded for that.
    pub may_round: bool,
    is_lacking: bool,
    assumes_unit: bool,
    /// The bytes of its cells in the parts' own rows.
    bytes_in_rows: u64,
}

#[derive(Debug, Default)]
pub(super) struct Joint {
    pub columns: Vec<JointColumn>,
    first_part: Option<Arc<str>>,
    pub rows: u64,
    data_bytes: u64,
    pub fills_missing: bool,
}

/// A part's own column for a joint one: its index, and that of its counter.
#[derive(Debug, Clone, Copy)]
pub(super) struct Counterpart {
    pub index: usize,
    counter: Option<usize>,
}

/// The part's columns, less those that only count the strings of the one before.
fn own_columns(table: &FoundTable<'_>) -> Vec<Counterpart> {
    let mut found = Vec::with_capacity(table.columns.len());
    let mut index = 0;
    while index < table.columns.len() {
        let is_counter = |next: &Column| {
            next.sound_origin().has(origin::HELPER)
                && next.count() == 1
                && next.data_type.range().is_some()
        };
        let has_counter = table.columns[index].is_counted()
            && table.columns.get(index + 1).is_some_and(is_counter);
        found.push(Counterpart { index, counter: has_counter.then_some(index + 1) });
        index += 1 + usize::from(has_counter);
    }
    found
}

impl Joint {
    /// For each joint column the part's own, and then the part's that match none.
    fn matched(&self, table: &FoundTable<'_>) -> (Vec<Option<Counterpart>>, Vec<Counterpart>) {
        let own = own_columns(table);
        let names: Vec<_> = own.iter().map(|own| table.columns[own.index].label()).collect();
        let wanted: Vec<&str> = self.columns.iter().map(|joint| joint.name.as_str()).collect();
        let mut left: Vec<Option<Counterpart>> = own.into_iter().map(Some).collect();
        let matches = join::match_names(&wanted, &names)
            .into_iter()
            .map(|index| left[index?].take())
            .collect();
        (matches, left.into_iter().flatten().collect())
    }

    pub fn counterparts(&self, table: &FoundTable<'_>) -> Vec<Option<Counterpart>> {
        self.matched(table).0
    }

    /// `fits` says of each joint column whether it holds the part's values as it is.
    pub fn add(&mut self, part: &str, table: &FoundTable<'_>, fits: &[bool]) -> Result<()> {
        let part: Arc<str> = part.into();
        let is_first = self.first_part.is_none();
        let first_part = Arc::clone(self.first_part.get_or_insert_with(|| Arc::clone(&part)));
        let (matches, newcomers) = self.matched(table);
        let lacking = |column: &str, first: &str, reason: &str| Error::PartsDiffer {
            column: column.to_owned(),
            first: first.to_owned(),
            second: part.to_string(),
            reason: reason.to_owned(),
            remedy: Some(Box::new(Remedy::FillMissing)),
        };
        for (index, (joint, own)) in self.columns.iter_mut().zip(matches).enumerate() {
            match own {
                Some(own) => joint.take_in(table, own, &part, fits.get(index) == Some(&true))?,
                None if self.fills_missing => joint.make_nullable(true),
                None => return Err(lacking(&joint.name, &joint.source, "the second lacks it")),
            }
        }
        for own in newcomers {
            let mut joint = JointColumn::new(table, own, &part, is_first);
            if !is_first && !self.fills_missing {
                return Err(lacking(&joint.name, &first_part, "the first lacks it"));
            }
            if !is_first {
                joint.make_nullable(true);
            }
            self.columns.push(joint);
        }
        self.rows = self.rows.saturating_add(table.rows);
        self.data_bytes = self.data_bytes.saturating_add(table.hdu.data_len);
        Ok(())
    }

    /// Moves text to the heap where its widest part would pad all the others too far.
    pub fn avoid_padding(&mut self, first: &[Column], is_append: bool, notices: &mut Vec<Notice>) {
        for JointColumn { column, name, bytes_in_rows, first_numbers, .. } in &mut self.columns {
            if is_append
                && first_numbers[0].is_some_and(|number| first[number - 1].shape == column.shape)
            {
                continue;
            }
            let Some((width, _)) = column.strings().filter(|_| column.list_sizes().is_empty())
            else {
                continue;
            };
            let padding = (width as u64).saturating_mul(self.rows).saturating_sub(*bytes_in_rows);
            if let Some(reason) =
                HeapText::reason(width, padding, self.data_bytes).filter(|_| padding > 0)
            {
                let is_bytes = width > LONGEST_HEAP_TEXT;
                column.reform(|column| {
                    column.move_to_heap();
                    column.data_type = if is_bytes { DataType::U8 } else { DataType::Text };
                });
                notices.push(Notice::about(NoticeKind::Changed, name, reason.explain(is_bytes)));
            }
        }
    }

    /// Mends the cards that the join has made false, and says what else it has done.
    pub fn conclude(&mut self, first: &[Column], is_append: bool, notices: &mut Vec<Notice>) {
        for joint in &mut self.columns {
            let column = &mut joint.column;
            let old = joint.first_numbers[0].map(|number| &first[number - 1]);
            let is_retyped = old.is_none_or(|old| old.data_type != column.data_type);
            let is_false = |format: &mut String| {
                is_retyped && !suits_display(format, column.data_type, column.scaling.is_some())
            };
            if let Some(format) = column.display.take_if(is_false) {
                let text = format!(
                    ": its TDISP {format:?} does not suit the joined type, and is left out"
                );
                notices.push(Notice::about(NoticeKind::Dropped, &joint.name, text));
            }
            // That `concat` widens is expected, but not that it gives up a scaling.
            let is_news = |old: &&Column| is_append || old.scaling != column.scaling;
            let Some(old) = old.filter(is_news).filter(|old| !old.is_typeless()) else { continue };
            let (before, after) = (old.describe_form(), column.describe_form());
            let change = if before != after {
                format!(" is widened from {before} to {after}, to hold the new rows")
            } else if let Some(null) = column.tnull_value().filter(|_| old.null != column.null) {
                format!(" gets {null} as its TNULL, to hold the new rows")
            } else if joint.counter.is_some() && joint.first_numbers[1].is_none() {
                " gets a column that counts its strings, to hold the new rows".to_owned()
            } else {
                continue;
            };
            notices.push(Notice::about(NoticeKind::Changed, &joint.name, change));
        }
        let named = |is_meant: fn(&JointColumn) -> bool| {
            self.columns.iter().filter(move |joint| is_meant(joint)).map(|joint| &joint.name)
        };
        notices.extend(join::lacking_notice(named(|joint| joint.is_lacking)));
        // New rows are not expected to repeat the file's units.
        let had_none = |joint: &&JointColumn| {
            joint.first_numbers[0].is_some_and(|number| first[number - 1].unit.is_none())
        };
        let assuming = self
            .columns
            .iter()
            .filter(|joint| joint.assumes_unit && (!is_append || had_none(joint)));
        notices.extend(join::assumed_unit_notice(assuming.map(|joint| &joint.name)));
    }

    /// All the columns, each with its number in the first part.
    pub fn final_columns(&self) -> impl Iterator<Item = (&Column, Option<usize>)> {
        self.columns.iter().flat_map(|joint| {
            [Some(&joint.column), joint.counter.as_ref()]
                .into_iter()
                .flatten()
                .zip(joint.first_numbers)
        })
    }

    pub fn row_plan(&self, table: &FoundTable<'_>, descriptor: Descriptor) -> RowPlan {
        let mut plan = RowPlan::default();
        for (joint, own) in self.columns.iter().zip(self.counterparts(table)) {
            let own = own.filter(|own| joint.takes_values_of(&table.columns[own.index]));
            let mut add = |new: &Column, index: usize| {
                let change = Change::between(&table.columns[index], new, joint.may_round);
                plan.add_column(new, CellSource::of(table, index), change, table, descriptor);
            };
            own.inspect(|own| add(&joint.column, own.index));
            let counted = joint.counter.as_ref().zip(own.and_then(|own| own.counter));
            counted.inspect(|(counter, index)| add(counter, *index));
            if own.is_none() {
                plan.add_nulls(&joint.column, descriptor);
            }
            if let Some(counter) = joint.counter.as_ref().filter(|_| counted.is_none()) {
                let strings = own.and_then(|own| table.columns[own.index].strings());
                plan.add_count(counter, strings.map_or(0, |(_, count)| count));
            }
        }
        plan
    }
}

impl JointColumn {
    fn new(table: &FoundTable<'_>, own: Counterpart, part: &Arc<str>, is_first: bool) -> Self {
        let take = |index: usize| {
            let mut column = table.columns[index].clone();
            if !is_first {
                // Its numbers are those of another header than the first's.
                column.found_as = Some(usize::MAX - index);
                column.cards.retain(|card| card.keyword.partner.is_none());
            }
            column
        };
        let column = &table.columns[own.index];
        Self {
            column: take(own.index),
            counter: own.counter.map(take),
            name: column.label().into_owned(),
            first_numbers: [Some(own.index), own.counter]
                .map(|index| Some(index.filter(|_| is_first)? + 1)),
            source: Arc::clone(part),
            first_source: Arc::clone(part),
            is_mixed: false,
            has_null: column.null.is_some(),
            has_plain_text: !column.sound_origin().has(origin::ESCAPED),
            may_round: false,
            is_lacking: false,
            assumes_unit: false,
            bytes_in_rows: bytes_in_rows(table, column),
        }
    }

    /// A column with no type has only nulls to give, and lengths if it is a list of numbers.
    pub fn takes_values_of(&self, own: &Column) -> bool {
        own.is_typeless() == self.column.is_typeless()
            || (own.is_flat_list() && self.column.is_flat_list())
    }

    /// Some rows will have nothing in it.
    fn make_nullable(&mut self, is_lacking: bool) {
        self.is_lacking |= is_lacking;
        self.is_mixed = true;
        // An array that is missing is empty, and needs no null.
        self.has_null |= !self.column.is_variable();
        if self.column.data_type == DataType::Bit && !self.column.is_variable() {
            self.column.data_type = DataType::Bool;
        }
        // A null in a field that may have none would read as a null in the whole struct.
        let words = self.column.type_words();
        let words: Vec<&str> = words.split(' ').filter(|word| *word != "required").collect();
        self.column.set_type_words(words.join(" "));
    }

    fn take_in(
        &mut self,
        table: &FoundTable<'_>,
        own: Counterpart,
        part: &Arc<str>,
        fits: bool,
    ) -> Result<()> {
        let new = &table.columns[own.index];
        self.bytes_in_rows = self.bytes_in_rows.saturating_add(bytes_in_rows(table, new));
        if new.is_typeless() != self.column.is_typeless() {
            let typeless = if new.is_typeless() { new.clone() } else { self.column.clone() };
            if !new.is_typeless() {
                *self = Self {
                    first_numbers: [self.first_numbers[0], None],
                    ..Self::new(table, own, part, false)
                };
            }
            self.take_in_typeless(&typeless);
            return Ok(());
        }
        self.assumes_unit |= self.column.unit.is_some() != new.unit.is_some();
        join_meanings(&mut self.column, new).map_err(|clash| self.differs_from(part, clash))?;
        self.has_plain_text |= !new.sound_origin().has(origin::ESCAPED);
        if fits {
            return Ok(());
        }
        let known = &self.column;
        let joint = join_forms(known, new).map_err(|clash| self.differs_from(part, clash))?;
        self.is_mixed |= known.data_type != new.data_type
            || known.null != new.null
            || known.scaling != new.scaling;
        self.has_null |= new.null.is_some();
        if joint.data_type != known.data_type
            || joint.sound_origin().uses != known.sound_origin().uses
        {
            self.source = Arc::clone(part);
        }
        self.column = joint;
        self.add_counter_if_needed();
        Ok(())
    }

    fn take_in_typeless(&mut self, typeless: &Column) {
        if !typeless.is_variable() {
            return self.make_nullable(false);
        }
        // Its lists keep their lengths, which are mostly 0.
        let words = self.column.type_words();
        let as_list = || {
            let (_, element) = words.rsplit_once(' ').unwrap_or(("", &words));
            super::joint_column::join_words(&words, &format!("list {element}"))
                .unwrap_or(words.clone())
        };
        if self.column.is_flat_list() {
            self.column.move_to_heap();
            self.column.set_type_words(as_list());
            self.is_mixed = true;
            self.has_null |= typeless.found_emax != Some(0);
        } else if self.column.is_text_list() && !self.column.is_counted() {
            let mut origin = self.column.sound_origin();
            origin.add_count();
            self.column.set_origin(&origin);
            self.column.set_type_words(as_list());
            self.add_counter_if_needed();
        } else {
            self.make_nullable(!self.column.is_counted() && !self.column.is_variable());
        }
    }

    fn add_counter_if_needed(&mut self) {
        if self.column.is_counted() && self.counter.is_none() && self.column.is_text_list() {
            let stem: String = self.name.chars().take(45).collect();
            let mut counter = Column::scalar::<i32>(format!("{stem}_{COUNT}"));
            counter
                .set_origin(&Origin { uses: vec![origin::HELPER.to_owned()], ..Origin::default() });
            self.counter = Some(counter);
        }
    }

    pub fn differs_from(&self, part: &str, (reason, remedy): Clash) -> Error {
        Error::PartsDiffer {
            column: self.name.clone(),
            first: self.source.to_string(),
            second: part.to_owned(),
            reason,
            remedy: remedy.map(Box::new),
        }
    }
}

fn bytes_in_rows(table: &FoundTable<'_>, column: &Column) -> u64 {
    (column.count() as u64).saturating_mul(table.rows)
}
