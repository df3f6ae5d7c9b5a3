//! How the columns of a table are made from those that a file stores.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, FixedSizeListArray, Int64Array, StringArray, StructArray};
use arrow_buffer::NullBuffer;
use arrow_schema::{ArrowError, DataType as Arrow, Field, Metadata, Schema};

use super::cast::cast_column;
use super::records::RecordField;
use crate::arrow::exact::CastFault;
use crate::arrow::slices::Rows;
use crate::arrow::types::{self, LITERALS};
use crate::notice::{Notice, NoticeKind};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Derivation {
    Stored(usize),
    /// Null where the second is true.
    Masked(Box<[Derivation; 2]>),
    JulianDate(Box<[Derivation; 2]>),
    /// A fixed list as nested ones of these sizes, outermost first.
    Shaped(Box<Derivation>, Vec<i32>),
    /// Bytes as this type of text.
    Decoded(Box<Derivation>, Arrow),
    Counting {
        start: i64,
        step: i64,
    },
    Constant(Option<String>),
    /// A field of the records in the first stored column.
    InRecord(RecordField),
}

/// A part's columns and metadata, as a user thinks of them.
#[derive(Debug)]
pub(crate) struct Outline {
    pub columns: Vec<(Field, Derivation)>,
    pub metadata: Metadata,
    pub notices: Vec<Notice>,
}

impl Outline {
    pub fn as_stored(schema: &Schema) -> Self {
        let columns = schema
            .fields()
            .iter()
            .enumerate()
            .map(|(index, field)| (Field::clone(field), Derivation::Stored(index)))
            .collect();
        Self { columns, metadata: schema.metadata().clone(), notices: Vec::new() }
    }

    pub fn note_dropped(&mut self, text: String) {
        self.notices.push(Notice::new(NoticeKind::Dropped, text));
    }

    /// Adds entries for cards. Each has a key, a text, and whether that is a number or a logical.
    pub fn add_metadata(&mut self, entries: Vec<(String, String, bool)>) {
        let literals: Vec<&String> =
            entries.iter().filter(|entry| entry.2).map(|entry| &entry.0).collect();
        if !literals.is_empty() {
            self.metadata.insert(LITERALS, serde_json::json!(literals).to_string());
        }
        self.metadata.extend(entries.into_iter().map(|(key, text, _)| (key, text)));
    }
}

pub(crate) fn julian_date_type() -> Arrow {
    types::marked_pair(["jd1", "jd2"], Arrow::Float64, types::JULIAN_DATE)
}

impl Derivation {
    pub fn mark_sources(&self, wanted: &mut [bool]) {
        match self {
            Self::Stored(index) => wanted[*index] = true,
            Self::InRecord(_) => wanted[0] = true,
            Self::Masked(pair) | Self::JulianDate(pair) => {
                pair.iter().for_each(|derivation| derivation.mark_sources(wanted))
            }
            Self::Shaped(derivation, _) | Self::Decoded(derivation, _) => {
                derivation.mark_sources(wanted)
            }
            Self::Counting { .. } | Self::Constant(_) => {}
        }
    }

    /// `first` is the index of the first of the rows in their part.
    pub fn make(&self, rows: &Rows, first: u64) -> Result<ArrayRef, CastFault> {
        let both = |pair: &[Self; 2]| {
            Ok::<_, CastFault>((pair[0].make(rows, first)?, pair[1].make(rows, first)?))
        };
        Ok(match self {
            Self::Stored(index) => {
                rows.columns.get(*index).cloned().flatten().ok_or_else(misfit)?
            }
            Self::Masked(pair) => both(pair).and_then(|(data, mask)| Ok(masked(&data, &mask)?))?,
            Self::JulianDate(pair) => {
                let ((whole, fraction), Arrow::Struct(fields)) = (both(pair)?, julian_date_type())
                else {
                    return Err(misfit().into());
                };
                let nulls = NullBuffer::union(whole.nulls(), fraction.nulls());
                Arc::new(StructArray::try_new(fields, vec![whole, fraction], nulls)?)
            }
            Self::Shaped(derivation, sizes) => {
                let flat = derivation.make(rows, first)?;
                let mut values =
                    Arc::clone(flat.as_fixed_size_list_opt().ok_or_else(misfit)?.values());
                for (depth, &size) in sizes.iter().enumerate().rev() {
                    let item = Field::new_list_field(values.data_type().clone(), true).into();
                    values = Arc::new(FixedSizeListArray::try_new(
                        item,
                        size,
                        values,
                        flat.nulls().filter(|_| depth == 0).cloned(),
                    )?);
                }
                values
            }
            Self::InRecord(field) => field.extract(
                Self::Stored(0).make(rows, first)?.as_fixed_size_binary_opt().ok_or_else(misfit)?,
            )?,
            Self::Decoded(derivation, text) => cast_column(&derivation.make(rows, first)?, text)?,
            &Self::Counting { start, step } => Arc::new(Int64Array::from_iter_values(
                (first as i64..)
                    .take(rows.count)
                    .map(|row| start.wrapping_add(row.wrapping_mul(step))),
            )),
            Self::Constant(value) => {
                Arc::new(StringArray::from_iter(std::iter::repeat_n(value.as_deref(), rows.count)))
            }
        })
    }
}

fn misfit() -> ArrowError {
    ArrowError::SchemaError("the values are not as their metadata say".to_owned())
}

fn masked(data: &ArrayRef, mask: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let (Some(list), Some(masks)) = (data.as_fixed_size_list_opt(), mask.as_fixed_size_list_opt())
    else {
        return arrow_select::nullif::nullif(data, mask.as_boolean_opt().ok_or_else(misfit)?);
    };
    let values = masked(list.values(), masks.values())?;
    let item = Field::new_list_field(values.data_type().clone(), true).into();
    Ok(Arc::new(FixedSizeListArray::try_new_with_length(
        item,
        list.value_length(),
        values,
        list.nulls().cloned(),
        list.len(),
    )?))
}
