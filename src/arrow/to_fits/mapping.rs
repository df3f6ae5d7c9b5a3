//! The FITS columns for an Arrow schema.

use arrow_array::RecordBatch;
use arrow_schema::Fields;

use super::flatten::Flat;
use super::leaf::{Kind, Leaf, leaves};
use super::nulls::{self, Census};
use super::options::ArrowOptions;
use super::{names, text};
use crate::element::DataType;
use crate::error::{ColumnProblem, Error, Result};
use crate::schema::checked::Schema;
use crate::schema::column::{Column, Shape};

/// How the fields of an Arrow schema become FITS columns.
///
/// Making one finds every type that has no FITS form, before anything is written.
#[derive(Debug, Clone)]
pub struct ArrowMapping {
    fields: Fields,
    pub(super) columns: Vec<Mapped>,
    notices: Vec<String>,
}

#[derive(Debug, Clone)]
pub(super) struct Mapped {
    pub leaf: Leaf,
    pub kind: Kind,
    pub name: String,
    /// For an integer column, the value that stands for null.
    pub null: Option<i128>,
}

impl ArrowMapping {
    /// Maps the columns that `options` choose.
    pub fn new(schema: &arrow_schema::Schema, options: &ArrowOptions) -> Result<Self> {
        let chosen =
            choose(leaves(schema.fields(), options.non_ascii), options.columns.as_deref())?;
        let wanted: Vec<String> = chosen.iter().map(Leaf::name).collect();
        let (mut columns, mut notices) = (Vec::new(), Vec::new());
        for ((mut leaf, name), wanted_name) in
            chosen.into_iter().zip(names::fit(&wanted)).zip(&wanted)
        {
            let no_form = |arrow_type| Error::Column {
                column: wanted_name.clone(),
                problem: ColumnProblem::NoFitsForm { arrow_type },
            };
            let kind = leaf.kind.clone().map_err(no_form)?;
            if name != *wanted_name {
                notices.push(format!("column {wanted_name:?} is written as {name:?}: a FITS name is short, ASCII and unique whatever its case"));
            }
            fit_cards(&mut leaf, &name, names::room(columns.len() + 1, wanted.len()), &mut notices);
            let null = if let Kind::Number(data_type) = kind {
                nulls::candidates(data_type).next()
            } else {
                None
            };
            columns.push(Mapped { leaf, kind, name, null });
        }
        for (name, value) in &options.null_values {
            let column = columns
                .iter_mut()
                .find(|column| column.name == *name || column.leaf.name() == *name);
            let column = column.ok_or_else(|| unknown(name, &wanted))?;
            Schema::new([column.to_column().null(*value)])?;
            column.null = Some(*value);
        }
        let mapping = Self { fields: schema.fields().clone(), columns, notices };
        mapping.schema()?;
        Ok(mapping)
    }

    /// The FITS columns, before any has had a null.
    pub fn schema(&self) -> Result<Schema> {
        Schema::new(self.columns.iter().map(Mapped::to_column))
    }

    /// Each name, unit or type that had to be changed. Show them to the user.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// Looks through all the batches for null values that no real value equals.
    ///
    /// Without this, a column that has both nulls and its default null value is refused when the
    /// second of them comes. A column with nulls that uses every value of its type is widened.
    pub fn survey<B: std::borrow::Borrow<RecordBatch>>(
        &mut self,
        batches: impl IntoIterator<Item = B>,
    ) -> Result<()> {
        let mut censuses: Vec<Option<Census>> = self.columns.iter().map(Census::of).collect();
        for batch in batches {
            self.check_schema(batch.borrow())?;
            for (column, census) in self.columns.iter().zip(&mut censuses) {
                if let Some(census) = census {
                    census.add(&Flat::of(batch.borrow(), column)?);
                }
            }
        }
        for (column, census) in self.columns.iter_mut().zip(censuses) {
            if let Some((data_type, null)) = census.and_then(Census::choice) {
                if column.kind != Kind::Number(data_type) {
                    self.notices.push(format!(
                        "column {:?} is widened to {data_type}, to leave a value for its nulls",
                        column.name
                    ));
                }
                (column.kind, column.null) = (Kind::Number(data_type), Some(null));
            }
        }
        Ok(())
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
        leaves(&[field.into()], super::NonAscii::Refuse)
            .into_iter()
            .map(|leaf| (leaf.names, leaf.sizes))
            .collect::<Vec<_>>()
    };
    known == given || (known.equals_datatype(given) && outline(known) == outline(given))
}

fn unknown(name: &str, known: &[String]) -> Error {
    let shown: Vec<String> = known.iter().take(20).map(|name| format!("{name:?}")).collect();
    let known = shown.join(", ") + if known.len() > shown.len() { " and more" } else { "" };
    Error::Column { column: name.to_owned(), problem: ColumnProblem::Unknown { known } }
}

fn choose(all: Vec<Leaf>, names: Option<&[String]>) -> Result<Vec<Leaf>> {
    let Some(names) = names else { return Ok(all) };
    let mut chosen = Vec::new();
    for name in names {
        let before = chosen.len();
        chosen.extend(all.iter().filter(|leaf| leaf.answers_to(name)).cloned());
        if chosen.len() == before {
            return Err(unknown(name, &all.iter().map(Leaf::name).collect::<Vec<_>>()));
        }
    }
    Ok(chosen)
}

fn fit_cards(leaf: &mut Leaf, column: &str, room: usize, notices: &mut Vec<String>) {
    leaf.cards.retain_mut(|(root, value)| {
        if !value.bytes().all(crate::format::is_printable) {
            notices.push(format!(
                "column {column:?}: its {root} is not printable ASCII, and is escaped"
            ));
            let mut escaped = String::new();
            text::escape(value, &mut escaped);
            *value = escaped;
        }
        let fits = *root != "TUNIT" || names::card_len(value) <= room;
        if !fits {
            notices.push(format!(
                "column {column:?}: its unit {value:?} is too long for TUNIT, and is left out"
            ));
        }
        fits
    });
}

impl Mapped {
    fn to_column(&self) -> Column {
        let Leaf { is_variable, sizes, cards, .. } = &self.leaf;
        let count = sizes.iter().fold(1_usize, |count, &size| count.saturating_mul(size));
        let shape = if *is_variable {
            Shape::Variable
        } else if sizes.is_empty() {
            Shape::Scalar
        } else {
            Shape::Fixed(count)
        };
        let mut column = match self.kind {
            Kind::Number(data_type) => Column::new(&self.name, data_type, shape),
            Kind::Logical => Column::new(&self.name, DataType::Bool, shape),
            Kind::Text(_) => Column::variable_text(&self.name),
            Kind::Time(format) => Column::text(&self.name, format.width()),
        };
        if sizes.len() > 1 && count > 0 {
            column = column.dims(sizes.iter().rev().copied().collect::<Vec<_>>());
        }
        cards.iter().fold(column, |column, (root, value)| {
            if *root == "TUNIT" { column.unit(value) } else { column.keyword(*root, value) }
        })
    }
}
