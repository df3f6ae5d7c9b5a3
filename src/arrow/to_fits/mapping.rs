//! The FITS columns for an Arrow schema.

use arrow_array::RecordBatch;
use arrow_schema::Fields;

use hashbrown::HashMap;

use super::columns::{Blueprint, wanted_names};
use super::described::Headers;
use super::flatten::Flat;
use super::leaf::{Leaf, leaves};
use super::mapped::Mapped;
use super::names::{self, Claim};
use super::options::{ArrowOptions, Conventions, NonAscii};
use super::plan::{Evidence, Plan};
use super::survey::Survey;
use super::{choice, chosen_type};
use crate::arrow::escape::split_names;
use crate::arrow::slices::Rows;
use crate::disk::watch;
use crate::error::{ColumnProblem, Error, IoContext, Result};
use crate::layout::definition::TableDefinition;
use crate::layout::options::TableOptions;
use crate::notice::{Notice, NoticeKind, texts};
use crate::schema::checked::Schema;
use crate::schema::column::{Column, Shape};
use crate::schema::join;
use crate::syntax::tform::Letter;

/// The bytes of values that are expanded and looked at together.
pub(crate) const SLICE_BYTES: u64 = 8 << 20;

/// How the fields of an Arrow schema become FITS columns.
///
/// Making one finds every type that has no FITS form, before anything is written.
#[derive(Debug, Clone)]
pub struct ArrowMapping {
    pub(super) fields: Fields,
    pub(super) non_ascii: NonAscii,
    pub(super) conventions: Conventions,
    pub(super) mapped: Vec<Mapped>,
    pub(super) survey: Survey,
    pub(super) columns: Vec<Column>,
    headers: Headers,
    /// Those that no survey changes come first.
    notices: Vec<Notice>,
    lasting_notices: usize,
    notice_texts: Vec<String>,
}

impl ArrowMapping {
    /// Maps the columns that `options` choose.
    pub fn new(schema: &arrow_schema::Schema, options: &ArrowOptions) -> Result<Self> {
        let mapping = Self::unchecked(schema, options)?;
        mapping.schema().map(|_| mapping)
    }

    /// Leaves checking the columns' cards to whoever takes its [`definition`](Self::definition).
    pub(crate) fn unchecked(schema: &arrow_schema::Schema, options: &ArrowOptions) -> Result<Self> {
        options.check()?;
        let conventions = options.conventions;
        let mut all = leaves(schema.fields(), conventions);
        let mut notices = Vec::new();
        let metadata =
            if conventions.keeps_description { schema.metadata() } else { &Default::default() };
        let headers = Headers::new(metadata, &options.header, &mut all, &mut notices);
        let mut chosen = choice::choose(&all, schema.fields(), options)?;
        if let Some(ordered) = &options.schema {
            chosen = choice::in_order_of(ordered, &all, &chosen)?;
        }
        if conventions.keeps_description {
            notices.extend(hollow_fields(schema.fields(), &all));
            let mut unused: Vec<&String> =
                chosen.iter().flat_map(|&index| &all[index].unused_keys).collect();
            unused.sort();
            unused.dedup();
            notices.extend(Notice::listing(NoticeKind::Dropped, unused, |keys| {
                format!("column metadata that have no card are left out: {keys}")
            }));
        }
        let non_ascii = options.non_ascii.unwrap_or(if conventions.reshapes {
            NonAscii::Escape
        } else {
            NonAscii::Refuse
        });
        let mut mapping = Self {
            fields: schema.fields().clone(),
            non_ascii,
            conventions,
            survey: Survey::of_nothing(chosen.len()),
            mapped: chosen
                .into_iter()
                .map(|index| Mapped::new(all[index].clone(), index, non_ascii))
                .collect(),
            columns: Vec::new(),
            headers,
            lasting_notices: notices.len(),
            notices,
            notice_texts: Vec::new(),
        };
        mapping.apply_column_options(options)?;
        mapping.take_given_forms(options)?;
        mapping.replan();
        Ok(mapping)
    }

    fn apply_column_options(&mut self, options: &ArrowOptions) -> Result<()> {
        if options.types.is_empty() && options.units.is_empty() && options.null_values.is_empty() {
            return Ok(());
        }
        // A column is named as it is in the file, or else as it is in the table.
        self.replan();
        let indexed = || self.mapped.iter().enumerate().rev();
        let own_names = indexed().map(|(index, mapped)| (mapped.leaf.name(), index));
        let schema_names = options
            .schema
            .iter()
            .flat_map(|schema| schema.columns().iter().map(|column| column.name.clone()).zip(0..));
        let indices: HashMap<String, usize> = own_names
            .chain(indexed().map(|(index, mapped)| (mapped.name.clone(), index)))
            .chain(schema_names)
            .collect();
        let find = |all: &[Mapped], name: &String| {
            indices
                .get(name)
                .copied()
                .ok_or_else(|| choice::unknown(name, all.iter().map(|mapped| &mapped.leaf)))
        };
        for (name, unit) in &options.units {
            let index = find(&self.mapped, name)?;
            self.mapped[index].leaf.set_card("TUNIT", unit);
        }
        for (name, text) in &options.types {
            let index = find(&self.mapped, name)?;
            let mapped = &mut self.mapped[index];
            match chosen_type::parse(name, text)? {
                tform if tform.letter == Letter::X => {
                    mapped.obey(Column::of_tform(mapped.name.clone(), tform))?
                }
                _ => chosen_type::apply(&mut mapped.leaf, text)?,
            }
        }
        for (name, value) in &options.null_values {
            let index = find(&self.mapped, name)?;
            let mapped = &mut self.mapped[index];
            Schema::new([Column::new(
                &mapped.name,
                mapped.plan.storage.data_type(),
                Shape::Scalar,
            )
            .null(*value)])?;
            mapped.chosen_null = Some(*value);
        }
        Ok(())
    }

    /// Gives each leaf the schema's column, or else the one that it came with.
    fn take_given_forms(&mut self, options: &ArrowOptions) -> Result<()> {
        if let Some(schema) = &options.schema {
            return self
                .mapped
                .iter_mut()
                .zip(schema.columns())
                .try_for_each(|(mapped, column)| mapped.obey(column.clone()));
        }
        self.mapped.iter_mut().filter(|mapped| mapped.exact.is_none()).for_each(Mapped::keep_form);
        if !options.joined_columns.is_empty() {
            let original_name = |column: &Column| {
                column
                    .sound_origin()
                    .name
                    .map_or(column.name.clone(), |card| split_names(&card).join("_"))
            };
            let names: Vec<String> = options.joined_columns.iter().map(original_name).collect();
            let wanted: Vec<String> = self.mapped.iter().map(|mapped| mapped.leaf.name()).collect();
            for (mapped, found) in self.mapped.iter_mut().zip(join::match_names(&wanted, &names)) {
                found.inspect(|&found| mapped.resemble(&options.joined_columns[found], false));
            }
        }
        Ok(())
    }

    /// The FITS columns, before any has had a null.
    pub fn schema(&self) -> Result<Schema> {
        Schema::new(self.columns.clone())
    }

    /// Each name, unit or type that had to be changed. Show them to the user.
    pub fn notices(&self) -> &[String] {
        &self.notice_texts
    }

    /// The same notices, each with its kind and column.
    pub fn notice_details(&self) -> &[Notice] {
        &self.notices
    }

    #[cfg(feature = "convert")]
    pub(crate) fn avoids_traps(&self) -> bool {
        self.conventions.avoids_traps
    }

    #[cfg(feature = "convert")]
    pub(crate) fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The table's columns and cards.
    pub(crate) fn definition(&self, options: TableOptions) -> Result<TableDefinition> {
        let mut definition = TableDefinition::new(self.schema()?, options);
        let by_leaf: HashMap<usize, &Mapped> =
            self.mapped.iter().rev().map(|mapped| (mapped.index, mapped)).collect();
        let index_of = |leaf: usize, place: usize| {
            by_leaf
                .get(&leaf)
                .filter(|mapped| place <= mapped.plan.helpers.len())
                .map(|mapped| mapped.column + place)
        };
        let mut notices = Vec::new();
        let entries = self.headers.arrange(definition.schema.columns(), index_of, &mut notices);
        definition.start_from(entries, self.headers.wide_style(), notices);
        Ok(definition)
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
                let Some(column) =
                    slice.columns[mapped.leaf.path[0]].as_ref().filter(|_| !mapped.is_ordered())
                else {
                    continue;
                };
                let found = Flat::of(column, &mapped.leaf)
                    .and_then(|flat| mapped.survey(&flat, survey.rows));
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
        let is_needed = |mapped: &&Mapped| {
            !for_survey || (mapped.exact.is_none() && mapped.leaf.needs_survey())
        };
        self.mapped.iter().filter(is_needed).for_each(|mapped| is_used[mapped.leaf.path[0]] = true);
        is_used
    }

    /// Whether the size of the other columns could still change a plan.
    #[cfg(feature = "convert")]
    pub(crate) fn depends_on_size(&self) -> bool {
        self.mapped.iter().any(|mapped| mapped.plan.avoids_padding)
    }

    fn replan(&mut self) {
        let rows = self.survey.rows;
        let surveys: Vec<_> = self
            .mapped
            .iter_mut()
            .zip(&self.survey.leaves)
            .map(|(mapped, survey)| mapped.evidence(survey))
            .collect();
        let sizes = self
            .mapped
            .iter()
            .zip(&surveys)
            .map(|(mapped, survey)| mapped.leaf.bare_bytes(survey, rows));
        let table_bytes = sizes.fold(0, u64::saturating_add);
        let mut wanted = Vec::with_capacity(self.mapped.len());
        let mut claims = Vec::with_capacity(self.mapped.len());
        for (mapped, survey) in self.mapped.iter_mut().zip(&surveys) {
            let leaf = &mapped.leaf;
            let evidence = Evidence {
                leaf,
                survey,
                rows,
                table_bytes,
                non_ascii: self.non_ascii,
                chosen_null: mapped.chosen_null,
            };
            mapped.plan = mapped
                .exact
                .as_ref()
                .map_or_else(|| Plan::new(&evidence), |form| Plan::of_column(&form.column));
            mapped.column = wanted.len();
            match mapped.exact.as_ref().filter(|_| mapped.is_ordered()) {
                Some(form) => wanted.push(form.column.name.clone()),
                None => wanted.extend(wanted_names(leaf, &mapped.plan)),
            }
            claims.push(if mapped.is_ordered() || leaf.kept_name().is_some() {
                Claim::Fixed
            } else if self.conventions.reshapes && leaf.names.len() > 1 {
                Claim::OfStructField
            } else {
                Claim::Own
            });
            claims.resize(wanted.len(), Claim::OfHelper);
        }
        let names = names::fit(&wanted, &claims);

        self.notices.truncate(self.lasting_notices);
        self.columns.clear();
        for (mapped, survey) in self.mapped.iter_mut().zip(&surveys) {
            let own = mapped.column..=mapped.column + mapped.plan.helpers.len();
            let renamed = wanted[own.clone()]
                .iter()
                .zip(&names[own.clone()])
                .filter(|(wanted, name)| wanted != name);
            self.notices.extend(renamed.map(|(wanted, name)| {
                let text = format!(" is written as {name:?}: a FITS name is short, ASCII and unique whatever its case");
                Notice::about(NoticeKind::Changed, wanted, text)
            }));
            let name = &names[mapped.column];
            let blueprint = Blueprint {
                mapped,
                names: &names[own],
                room: names::room(mapped.column + 1, names.len()),
                has_trailing_space: survey.has_trailing_space,
                has_nulls: survey.has_nulls,
            };
            self.columns.extend(blueprint.columns(&mut self.notices));
            self.notices.extend(
                mapped.plan.notices.iter().map(|(kind, text)| Notice::about(*kind, name, text)),
            );
            if !name.is_empty() {
                mapped.name.clone_from(name);
            }
        }
        let escaped = self
            .mapped
            .iter()
            .filter(|mapped| mapped.plan.is_escaped && self.conventions.avoids_traps);
        self.notices.extend(Notice::for_columns(NoticeKind::Changed, escaped.map(|mapped| &mapped.name), |names| {
            format!("text that is not printable ASCII is escaped, as Python's unicode_escape undoes, in {names}")
        }));
        self.notice_texts = texts(&self.notices);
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

/// Lists may name their items as they like, but a struct's fields are told apart by name.
fn is_same_type(known: &arrow_schema::DataType, given: &arrow_schema::DataType) -> bool {
    let outline = |data_type: &arrow_schema::DataType| {
        let field = arrow_schema::Field::new("", data_type.clone(), true);
        leaves(&[field.into()], Conventions::PORTABLE)
            .into_iter()
            .map(|leaf| (leaf.names, leaf.levels))
            .collect::<Vec<_>>()
    };
    known == given || (known.equals_datatype(given) && outline(known) == outline(given))
}

fn hollow_fields(fields: &Fields, leaves: &[Leaf]) -> Option<Notice> {
    let mut is_hollow = vec![true; fields.len()];
    leaves.iter().for_each(|leaf| is_hollow[leaf.path[0]] = false);
    let hollow = fields.iter().zip(is_hollow).filter(|pair| pair.1).map(|pair| pair.0.name());
    Notice::for_columns(NoticeKind::Dropped, hollow, |names| {
        format!("structs that have no fields are left out: {names}")
    })
}
