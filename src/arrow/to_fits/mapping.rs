//! The FITS columns for an Arrow schema.

use arrow_array::RecordBatch;
use arrow_schema::Fields;

use super::columns::{Blueprint, wanted_names};
use super::flatten::{Fault, Flat};
use super::leaf::{Kind, Leaf, leaves};
use super::options::{ArrowOptions, NonAscii};
use super::plan::{Evidence, Plan};
use super::survey::{LeafSurvey, Survey};
use super::{chosen_type, metadata, names};
use crate::arrow::slices::Rows;
use crate::disk::watch;
use crate::error::{ColumnProblem, Error, IoContext, Result, listed};
use crate::header::card::Card;
use crate::schema::checked::Schema;
use crate::schema::column::Column;

/// The bytes of values that are expanded and looked at together.
pub(crate) const SLICE_BYTES: u64 = 8 << 20;

/// How the fields of an Arrow schema become FITS columns.
///
/// Making one finds every type that has no FITS form, before anything is written.
#[derive(Debug, Clone)]
pub struct ArrowMapping {
    fields: Fields,
    pub(super) non_ascii: NonAscii,
    pub(super) is_portable: bool,
    pub(super) mapped: Vec<Mapped>,
    survey: Survey,
    columns: Vec<Column>,
    /// From the schema's metadata.
    pub(super) cards: Vec<Card>,
    /// Those that no survey changes come first.
    notices: Vec<String>,
    lasting_notices: usize,
}

#[derive(Debug, Clone)]
pub(super) struct Mapped {
    pub leaf: Leaf,
    pub plan: Plan,
    pub name: String,
    /// The index of its FITS column, which its helpers follow.
    pub column: usize,
    chosen_null: Option<i128>,
}

impl ArrowMapping {
    /// Maps the columns that `options` choose.
    pub fn new(schema: &arrow_schema::Schema, options: &ArrowOptions) -> Result<Self> {
        let is_portable = options.is_portable;
        let all = leaves(schema.fields(), is_portable);
        let (mut notices, mut cards) = (Vec::new(), Vec::new());
        if is_portable {
            cards = metadata::cards(schema, &mut notices);
            note_hollow_fields(schema.fields(), &all, &mut notices);
        }
        let chosen = choose(all, schema.fields(), options)?;
        let mut unused: Vec<&String> = chosen.iter().flat_map(|leaf| &leaf.unused_keys).collect();
        unused.sort();
        unused.dedup();
        if is_portable && !unused.is_empty() {
            notices.push(format!(
                "column metadata that have no card are left out: {}",
                listed(unused)
            ));
        }
        let non_ascii = options.non_ascii.unwrap_or(if is_portable {
            NonAscii::Escape
        } else {
            NonAscii::Refuse
        });
        let (survey, nothing) = (Survey::of_nothing(chosen.len()), LeafSurvey::default());
        let map = |leaf: Leaf| {
            let plan = Plan::new(&Evidence {
                leaf: &leaf,
                survey: &nothing,
                rows: 0,
                table_bytes: 0,
                non_ascii,
                chosen_null: None,
            });
            Mapped { name: leaf.name(), leaf, plan, column: 0, chosen_null: None }
        };
        let (fields, mapped, lasting_notices) =
            (schema.fields().clone(), chosen.into_iter().map(map).collect(), notices.len());
        let mut mapping = Self {
            fields,
            non_ascii,
            is_portable,
            mapped,
            survey,
            columns: Vec::new(),
            cards,
            notices,
            lasting_notices,
        };
        mapping.replan();
        mapping.apply_column_options(options)?;
        mapping.schema()?;
        Ok(mapping)
    }

    fn apply_column_options(&mut self, options: &ArrowOptions) -> Result<()> {
        for (name, tform) in &options.types {
            chosen_type::apply(&mut self.find(name)?.leaf, tform)?;
        }
        for (name, unit) in &options.units {
            self.find(name)?.leaf.set_card("TUNIT", unit);
        }
        for (name, value) in &options.null_values {
            let mapped = self.find(name)?;
            Schema::new([Column::new(
                &mapped.name,
                mapped.plan.storage.data_type(),
                crate::Shape::Scalar,
            )
            .null(*value)])?;
            mapped.chosen_null = Some(*value);
        }
        self.replan();
        Ok(())
    }

    fn find(&mut self, name: &str) -> Result<&mut Mapped> {
        let by_fits_name = self.mapped.iter().position(|mapped| mapped.name == name);
        match by_fits_name
            .or_else(|| self.mapped.iter().position(|mapped| mapped.leaf.name() == name))
        {
            Some(index) => Ok(&mut self.mapped[index]),
            None => Err(unknown(name, self.mapped.iter().map(|mapped| &mapped.leaf))),
        }
    }

    /// The FITS columns, before any has had a null.
    pub fn schema(&self) -> Result<Schema> {
        Schema::new(self.columns.clone())
    }

    /// Each name, unit or type that had to be changed. Show them to the user.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// Looks through batches, and fits the columns to them and to those surveyed before.
    ///
    /// The portable mapping needs to see every batch before the first is written. The direct one
    /// only finds null values that no real value equals; without that, a column that has both
    /// nulls and its default null value is refused when the second of them comes.
    pub fn survey<B: std::borrow::Borrow<RecordBatch>>(
        &mut self,
        batches: impl IntoIterator<Item = B>,
    ) -> Result<()> {
        let mut survey = self.survey.clone();
        for batch in batches {
            self.check_schema(batch.borrow())?;
            self.add_to_survey(Rows::from(batch.borrow()), &mut survey)?;
        }
        self.adopt(survey);
        Ok(())
    }

    /// Adds what a mapping of the same schema and options has surveyed in another part of the table.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        let outline = |mapping: &Self| {
            mapping
                .mapped
                .iter()
                .map(|Mapped { leaf, .. }| (leaf.path.clone(), leaf.kind, leaf.levels.clone()))
                .collect::<Vec<_>>()
        };
        if self.fields != other.fields || outline(self) != outline(other) {
            return Err(Error::Conflict {
                reason: "only mappings of one schema, with the same options, can be merged",
            });
        }
        self.survey.merge(&other.survey);
        self.replan();
        Ok(())
    }

    #[cfg(feature = "convert")]
    pub(crate) fn blank_survey(&self) -> Survey {
        Survey::of_nothing(self.mapped.len())
    }

    /// Surveys the columns that the rows have.
    pub(crate) fn add_to_survey(&self, rows: Rows, survey: &mut Survey) -> Result<()> {
        for slice in rows.slices(0, SLICE_BYTES) {
            let slice = slice?;
            watch::checkpoint().while_trying("survey the table")?;
            for (mapped, total) in self.mapped.iter().zip(&mut survey.leaves) {
                let Some(column) = &slice.columns[mapped.leaf.path[0]] else { continue };
                let found = Flat::of(column, &mapped.leaf)
                    .and_then(|flat| LeafSurvey::of(&flat, &mapped.leaf, mapped.chosen_null));
                total.merge(&found.map_err(|fault| mapped.blame(fault, survey.rows))?);
            }
            survey.rows += slice.count as u64;
        }
        Ok(())
    }

    pub(crate) fn adopt(&mut self, survey: Survey) {
        self.survey = survey;
        self.replan();
    }

    /// For each field of the schema, whether a leaf in it is written, or only whether one must
    /// be surveyed first.
    #[cfg(feature = "convert")]
    pub(crate) fn fields_in_use(&self, for_survey: bool) -> Vec<bool> {
        let mut is_used = vec![false; self.fields.len()];
        let leaves = self.mapped.iter().map(|mapped| &mapped.leaf);
        leaves
            .filter(|leaf| !for_survey || leaf.needs_survey())
            .for_each(|leaf| is_used[leaf.path[0]] = true);
        is_used
    }

    /// Whether the size of the other columns could still change a plan.
    #[cfg(feature = "convert")]
    pub(crate) fn depends_on_size(&self) -> bool {
        self.mapped.iter().any(|mapped| mapped.plan.avoids_padding)
    }

    fn replan(&mut self) {
        let (rows, surveys, non_ascii) = (self.survey.rows, &self.survey.leaves, self.non_ascii);
        let table_bytes = self
            .mapped
            .iter()
            .zip(surveys)
            .map(|(mapped, survey)| mapped.leaf.bare_bytes(survey, rows))
            .fold(0, u64::saturating_add);
        let (mut wanted, mut ranks) = (Vec::new(), Vec::new());
        for (mapped, survey) in self.mapped.iter_mut().zip(surveys) {
            let (leaf, chosen_null) = (&mapped.leaf, mapped.chosen_null);
            mapped.plan =
                Plan::new(&Evidence { leaf, survey, rows, table_bytes, non_ascii, chosen_null });
            mapped.column = wanted.len();
            wanted.extend(wanted_names(leaf, &mapped.plan));
            // A name that is made up never displaces a real one.
            ranks.push(u8::from(self.is_portable && leaf.names.len() > 1));
            ranks.resize(wanted.len(), 2);
        }
        let names = names::fit(&wanted, &ranks);
        self.notices.truncate(self.lasting_notices);
        self.columns.clear();
        for (mapped, survey) in self.mapped.iter_mut().zip(surveys) {
            let Mapped { leaf, plan, column, .. } = &*mapped;
            let own = *column..=column + plan.helpers.len();
            for (wanted, name) in wanted[own.clone()]
                .iter()
                .zip(&names[own.clone()])
                .filter(|(wanted, name)| wanted != name)
            {
                self.notices.push(format!("column {wanted:?} is written as {name:?}: a FITS name is short, ASCII and unique whatever its case"));
            }
            let (room, has_trailing_space) =
                (names::room(column + 1, names.len()), survey.has_trailing_space);
            self.columns.extend(
                Blueprint { leaf, plan, names: &names[own], room, has_trailing_space }
                    .columns(&mut self.notices),
            );
            self.notices.extend(
                plan.notices.iter().map(|notice| format!("column {:?} {notice}", names[*column])),
            );
            mapped.name.clone_from(&names[mapped.column]);
        }
        let escaped = listed(
            self.mapped.iter().filter(|mapped| mapped.plan.is_escaped).map(|mapped| &mapped.name),
        );
        if self.is_portable && !escaped.is_empty() {
            self.notices.push(format!("text that is not printable ASCII is escaped, as Python's unicode_escape undoes, in {escaped}"));
        }
    }

    pub(super) fn check_schema(&self, batch: &RecordBatch) -> Result<()> {
        let given = batch.schema_ref().fields();
        let differs = |index: &usize| match (self.fields.get(*index), given.get(*index)) {
            (Some(known), Some(given)) => {
                known.name() != given.name() || !is_same_type(known.data_type(), given.data_type())
            }
            _ => true,
        };
        let Some(index) = (0..self.fields.len().max(given.len())).find(differs) else {
            return Ok(());
        };
        let column = self.fields.get(index).unwrap_or_else(|| &given[index]).name().clone();
        Err(Error::Column { column, problem: ColumnProblem::BatchSchema })
    }
}

impl Mapped {
    /// `rows_before` is the number of rows before the batch.
    pub(super) fn blame(&self, fault: Fault, rows_before: u64) -> Error {
        let column = self.name.clone();
        match fault {
            Fault::Row(row, problem) | Fault::Item(row, problem) => {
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

/// Lists may name their items as they like, but a struct's fields are told apart by name.
fn is_same_type(known: &arrow_schema::DataType, given: &arrow_schema::DataType) -> bool {
    let outline = |data_type: &arrow_schema::DataType| {
        let field = arrow_schema::Field::new("", data_type.clone(), true);
        leaves(&[field.into()], true)
            .into_iter()
            .map(|leaf| (leaf.names, leaf.levels))
            .collect::<Vec<_>>()
    };
    known == given || (known.equals_datatype(given) && outline(known) == outline(given))
}

fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a Leaf>) -> Error {
    Error::Column {
        column: name.to_owned(),
        problem: ColumnProblem::Unknown { known: listed(known.map(Leaf::name)) },
    }
}

fn choose(all: Vec<Leaf>, fields: &Fields, options: &ArrowOptions) -> Result<Vec<Leaf>> {
    let is_known = |name: &&String| all.iter().any(|leaf| leaf.answers_to(name));
    if let Some(name) =
        options.columns.iter().flatten().chain(&options.excluded).find(|name| !is_known(name))
    {
        return Err(unknown(name, all.iter()));
    }
    let mut chosen = match &options.columns {
        Some(names) => names
            .iter()
            .flat_map(|name| all.iter().filter(|leaf| leaf.answers_to(name)))
            .cloned()
            .collect(),
        None => all,
    };
    chosen.retain(|leaf| !options.excluded.iter().any(|name| leaf.answers_to(name)));
    let unfit: Vec<&Leaf> = chosen.iter().filter(|leaf| leaf.kind == Kind::Unfit).collect();
    match unfit.first() {
        None => Ok(chosen),
        Some(_) if options.is_portable => {
            Err(Error::NoFitsForm { columns: unfit.iter().map(|leaf| leaf.name()).collect() })
        }
        Some(leaf) => {
            let arrow_type = fields[leaf.path[0]].data_type().to_string();
            Err(Error::Column {
                column: leaf.name(),
                problem: ColumnProblem::NoFitsForm { arrow_type },
            })
        }
    }
}

fn note_hollow_fields(fields: &Fields, leaves: &[Leaf], notices: &mut Vec<String>) {
    let mut is_hollow = vec![true; fields.len()];
    leaves.iter().for_each(|leaf| is_hollow[leaf.path[0]] = false);
    let hollow =
        listed(fields.iter().zip(is_hollow).filter(|pair| pair.1).map(|pair| pair.0.name()));
    if !hollow.is_empty() {
        notices.push(format!("structs that have no fields are left out: {hollow}"));
    }
}
