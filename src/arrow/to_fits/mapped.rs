//! One leaf on its way to a FITS column: the form that is given for it, or else planned.

use super::exact::{Authority, ExactForm};
use super::flatten::{Fault, Flat};
use super::leaf::{Kind, Leaf};
use super::numbers::Seen;
use super::options::NonAscii;
use super::plan::{Evidence, Plan, Storage};
use super::survey::LeafSurvey;
use crate::element::DataType;
use crate::error::{CellProblem, Error, Result};
use crate::read::text_style::TextStyle;
use crate::schema::checked::Schema;
use crate::schema::column::{Column, Shape};
use crate::schema::column_cards::{FORM_ROOTS, find, given};
use crate::schema::origin::{self, essence};
use crate::schema::units;

#[derive(Debug, Clone)]
pub(super) struct Mapped {
    pub leaf: Leaf,
    /// The leaf's index among all those of the schema, chosen or not.
    pub index: usize,
    pub plan: Plan,
    pub name: String,
    /// The index of its FITS column, which its helpers follow.
    pub column: usize,
    pub chosen_null: Option<i128>,
    /// While it is there, the plan only repeats it.
    pub exact: Option<ExactForm>,
    /// The column that the leaf came with, and why that does not hold its values.
    pub found: Option<Column>,
    pub misfit: Option<String>,
    /// What a column that it must be like implies of its values, whatever they are.
    least: LeafSurvey,
}

impl Mapped {
    pub fn new(leaf: Leaf, index: usize, non_ascii: NonAscii) -> Self {
        let nothing = LeafSurvey::default();
        let plan = Plan::new(&Evidence {
            leaf: &leaf,
            survey: &nothing,
            rows: 0,
            table_bytes: 0,
            non_ascii,
            chosen_null: None,
        });
        let name = leaf.name();
        Self {
            leaf,
            index,
            plan,
            name,
            column: 0,
            chosen_null: None,
            exact: None,
            found: None,
            misfit: None,
            least: nothing,
        }
    }

    /// Takes the form that the leaf came with, as far as its type allows.
    pub fn keep_form(&mut self) {
        let Some(source) = &self.leaf.source else { return };
        let mut cards = source.cards.clone();
        if find(&cards, "TFORM").is_none() {
            // A TNULL or TSCAL that comes alone is one for the form that the type suggests.
            let has_form = cards.iter().any(|card| card.is_one_of(&FORM_ROOTS));
            let Some(tform) = self.plain_tform().filter(|_| has_form) else { return };
            cards.push(given("TFORM", tform.into()));
        }
        let mut column = match Column::from_cards(source.number, cards) {
            Ok(column) => column,
            Err(reason) => return self.misfit = Some(reason),
        };
        // P gives way if the heap outgrows it.
        column.descriptor = column
            .descriptor
            .filter(|&own| own == crate::Descriptor::Q || column.repeat == Some(0));
        let origin = column.sound_origin();
        let is_as_stored = !source.is_restored
            && self.leaf.name() == column.name
            && self.leaf.is_read_from(&column);
        let is_mapped_anew =
            self.leaf.names.len() > 1 || (origin.changes_values() && !is_as_stored);
        let authority = if source.is_raw { Authority::RawSource } else { Authority::Source };
        let form = ExactForm { column: column.clone(), authority, text: source.text };
        if !is_mapped_anew && self.leaf.chosen_tform.is_none() && self.chosen_null.is_none() {
            let is_sound =
                Schema::new([column.clone()]).map(drop).map_err(|error| error.to_string());
            self.misfit = form.check_kind(&self.leaf).and(is_sound).err();
            self.exact = self.misfit.is_none().then_some(form);
        }
        self.resemble(&column, true);
        let is_held = |null: &i128| matches!(self.leaf.kind, Kind::Number(own) if own.range().is_some_and(|range| range.contains(null)));
        let null = column.null.filter(|_| self.leaf.levels.is_empty() && column.scaling.is_none());
        self.chosen_null = self.chosen_null.or(null.filter(is_held));
        self.least.has_nulls |= null.is_some() && is_mapped_anew;
        self.found = Some(column);
    }

    fn plain_tform(&self) -> Option<String> {
        let Storage::Number(number) = self.plan.storage else { return None };
        let shape = match self.plan.arrangement.count() {
            None => Shape::Variable,
            Some(_) if self.leaf.levels.is_empty() => Shape::Scalar,
            Some(count) => Shape::Fixed(count),
        };
        let number = if number.storage().1 == 0 { number } else { number.wider()? };
        self.plan
            .helpers
            .is_empty()
            .then(|| Column::new("", number, shape).bare_tform().to_string())
    }

    /// Makes the plan keep the helpers and the storage of a column that `import` made, and
    /// `with_text` also its text's width and escapes.
    pub fn resemble(&mut self, column: &Column, with_text: bool) {
        let origin = column.sound_origin();
        let has_helper = |role: &str| origin.helpers().any(|own| own == role);
        let is_text = column.data_type == DataType::Text;
        let least = &mut self.least;
        if has_helper("lengths") || (with_text && column.is_counted()) {
            least.make_ragged(&self.leaf, column.strings().map_or(1, |(_, count)| count));
        }
        if has_helper("null") {
            least.need_null_helper();
        }
        let is_typed = origin.type_words.is_some();
        least.has_far_time = is_typed && column.data_type.is_number() && !column.is_variable();
        least.has_long_decimal = is_typed && is_text;
        if column.is_variable() && column.holds_text() && (with_text || has_helper("lengths")) {
            self.leaf.heap_storage =
                Some(if is_text { Storage::HeapText } else { Storage::HeapUtf8 });
        }
        if with_text {
            least.has_unprintable = origin.has(origin::ESCAPED);
            least.has_trailing_space = origin.has(origin::EXACT);
            least.has_nulls |=
                is_typed && column.data_type == DataType::F64 && !self.leaf.levels.is_empty();
            self.leaf.least_width =
                self.leaf.least_width.max(column.strings().map_or(0, |(width, _)| width));
        }
    }

    /// Makes this its column, whatever its values.
    pub fn obey(&mut self, column: Column) -> Result<()> {
        if let Some((own, ordered)) = self.leaf.unit().zip(column.unit.as_deref())
            && !units::are_same(&super::metadata::ascii_unit(&own), ordered)
        {
            let reason = format!(
                "its unit is {own:?}, but the schema's is {ordered:?}; convert its values, or change the schema"
            );
            return Err(Error::unsuitable(&self.name, reason));
        }
        // A schema says nothing of padding, so the source's stands; but it admits only ASCII.
        let style = self.leaf.source.as_ref().map(|source| source.text).unwrap_or_default();
        let text = TextStyle { encoding: None, ..style };
        let form = ExactForm { column, authority: Authority::Schema, text };
        form.check_kind(&self.leaf).map_err(|reason| {
            Error::unsuitable(&self.name, reason + "; convert the values, or change the column")
        })?;
        self.exact = Some(form);
        Ok(())
    }

    pub fn is_ordered(&self) -> bool {
        self.exact.as_ref().is_some_and(|form| form.authority == Authority::Schema)
    }

    /// What the values say of the leaf. A form that it came with is tried on them too.
    pub fn survey(&self, flat: &Flat, rows_before: u64) -> Result<LeafSurvey, Fault> {
        let mut survey = LeafSurvey::of(flat, &self.leaf, self.chosen_null)?;
        let seen = std::cell::Cell::default();
        if let Some(Err(fault)) =
            self.exact.as_ref().map(|form| form.values(flat, &self.leaf, &self.plan, &seen))
        {
            let Fault::Row(row, problem) = flat.locate(&self.leaf, fault) else {
                return Ok(survey);
            };
            let problem = problem.to_string();
            let cause = problem.split("; ").next().unwrap_or_default();
            survey.misfit = Some(format!("in row {}, {cause}", rows_before + row as u64 + 1));
        }
        Ok(survey)
    }

    /// The survey with all that it is taken to imply.
    pub fn evidence(&mut self, survey: &LeafSurvey) -> LeafSurvey {
        if survey.misfit.is_some() && self.exact.take().is_some() {
            self.misfit.clone_from(&survey.misfit);
        }
        let mut evidence = survey.clone();
        evidence.merge(&self.least);
        evidence
    }

    /// A column that came with TNULL goes on declaring it.
    pub fn seen_at_start(&self) -> Seen {
        if self.exact.is_none() && self.least.has_nulls && self.plan.null.is_some() {
            Seen::NULL
        } else {
            Seen::default()
        }
    }

    /// `rows_before` is the number of rows before the batch.
    pub fn blame(&self, fault: Fault, rows_before: u64) -> Error {
        let column = self.name.clone();
        match fault {
            Fault::Row(row, problem) | Fault::Item(row, problem) => {
                // A form that the leaf came with gives way, once a survey has seen this value.
                let gives_way = self.exact.is_some() && !self.is_ordered();
                let problem = if gives_way { CellProblem::NotSurveyed } else { problem };
                Error::Cell { row: rows_before + row as u64 + 1, column, problem }
            }
            Fault::Arrow(cause) => Error::Input {
                format: "Arrow",
                line: None,
                reason: format!("column {column:?}: {cause}"),
            },
        }
    }
}

impl Leaf {
    /// Whether it has the type that the column reads as when its origin cards are ignored.
    fn is_read_from(&self, column: &Column) -> bool {
        let element = |words: &str| essence(words).rsplit(' ').next().map(str::to_owned);
        let is_list = column.is_variable() && column.data_type != DataType::Text;
        element(&self.words.join(" ")) == element(&column.plain_type())
            && self.levels.len() == column.list_sizes().len().max(usize::from(is_list))
            && (!column.is_counted() || !self.has_list())
    }

    fn unit(&self) -> Option<String> {
        let own = self.card("TUNIT").map(str::to_owned);
        let source =
            self.source.as_ref().filter(|source| find(&source.overrides, "TUNIT").is_none());
        own.or_else(|| find(&source?.cards, "TUNIT")?.text())
    }
}
