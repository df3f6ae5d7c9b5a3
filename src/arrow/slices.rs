//! Cuts a batch into slices that stay small once dictionaries, runs and views are expanded.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type, RunEndIndexType};
use arrow_array::{Array, ArrayRef, OffsetSizeTrait};
use arrow_schema::DataType as Arrow;

use crate::error::{Error, Result};

const MOST_ROW_BYTES: u64 = 2 << 30;
const BYTES_PER_COLUMN: u64 = 12 << 10;

/// Some rows of a table. A column that is not needed may be left out.
#[derive(Debug, Clone)]
pub(crate) struct Rows {
    pub count: usize,
    pub columns: Vec<Option<ArrayRef>>,
}

impl From<&arrow_array::RecordBatch> for Rows {
    fn from(batch: &arrow_array::RecordBatch) -> Self {
        Self {
            count: batch.num_rows(),
            columns: batch.columns().iter().cloned().map(Some).collect(),
        }
    }
}

impl Rows {
    pub fn memory(&self) -> u64 {
        self.columns.iter().flatten().map(|column| column.get_buffer_memory_size() as u64).sum()
    }

    /// Roughly the bytes of its values.
    #[cfg(feature = "convert")]
    pub fn weight(&self) -> u64 {
        sum(self.columns.iter().flatten().map(|column| weight(column, 0..self.count)))
    }

    fn slice(&self, rows: Range<usize>) -> Self {
        let slice = |column: &Option<ArrayRef>| {
            column.as_ref().map(|column| column.slice(rows.start, rows.len()))
        };
        Self { count: rows.len(), columns: self.columns.iter().map(slice).collect() }
    }

    /// As [`slices`](Self::slices), but up to four times as large for a wide table, to spread the
    /// cost of visiting each column.
    pub fn slices_to_write(self, row_bytes: u64, limit: u64) -> impl Iterator<Item = Result<Self>> {
        let limit = (self.columns.len() as u64 * BYTES_PER_COLUMN).clamp(limit, 4 * limit);
        self.slices(row_bytes, limit)
    }

    /// Slices that are one row, or else at most `limit` bytes with `row_bytes` more for each row.
    pub fn slices(self, row_bytes: u64, limit: u64) -> impl Iterator<Item = Result<Self>> {
        let (mut start, mut len) = (0, self.count);
        std::iter::from_fn(move || {
            while start < self.count {
                let rows = start..start + len.clamp(1, self.count - start);
                let bytes =
                    sum(self.columns.iter().flatten().map(|column| weight(column, rows.clone())));
                let all_bytes = bytes.saturating_add(row_bytes.saturating_mul(rows.len() as u64));
                // Aim a little low, so that the next try mostly fits.
                len = (rows.len() as f64 * 0.9 * limit as f64 / all_bytes.max(1) as f64) as usize;
                if all_bytes <= limit || rows.len() == 1 {
                    start = rows.end;
                    if bytes > MOST_ROW_BYTES && bytes / 16 > self.memory() {
                        return Some(Err(Error::TooLarge {
                            what: "the size that one row expands to",
                            limit: MOST_ROW_BYTES,
                        }));
                    }
                    return Some(Ok(if rows.len() == self.count {
                        self.clone()
                    } else {
                        self.slice(rows)
                    }));
                }
            }
            None
        })
    }
}

fn sum(weights: impl Iterator<Item = u64>) -> u64 {
    weights.fold(0, u64::saturating_add)
}

fn span<O: OffsetSizeTrait>(offsets: &[O], rows: &Range<usize>) -> Range<usize> {
    offsets[rows.start].as_usize()..offsets[rows.end].as_usize()
}

/// Roughly the bytes that some of an array's values come to.
fn weight(array: &dyn Array, rows: Range<usize>) -> u64 {
    let each = |bytes: usize| (rows.len() as u64).saturating_mul(bytes as u64);
    let inner = match array.data_type() {
        _ if rows.is_empty() => 0,
        Arrow::Utf8 => span(array.as_string::<i32>().value_offsets(), &rows).len() as u64,
        Arrow::LargeUtf8 => span(array.as_string::<i64>().value_offsets(), &rows).len() as u64,
        Arrow::Binary => span(array.as_binary::<i32>().value_offsets(), &rows).len() as u64,
        Arrow::LargeBinary => span(array.as_binary::<i64>().value_offsets(), &rows).len() as u64,
        Arrow::Utf8View => viewed_bytes(&array.as_string_view().views()[rows.clone()]),
        Arrow::BinaryView => viewed_bytes(&array.as_binary_view().views()[rows.clone()]),
        Arrow::List(_) => weight(
            array.as_list::<i32>().values(),
            span(array.as_list::<i32>().value_offsets(), &rows),
        ),
        Arrow::LargeList(_) => weight(
            array.as_list::<i64>().values(),
            span(array.as_list::<i64>().value_offsets(), &rows),
        ),
        Arrow::Map(..) => {
            weight(array.as_map().entries(), span(array.as_map().value_offsets(), &rows))
        }
        Arrow::ListView(_) => list_view_weight::<i32>(array, rows.clone()),
        Arrow::LargeListView(_) => list_view_weight::<i64>(array, rows.clone()),
        &Arrow::FixedSizeList(_, size) => weight(
            array.as_fixed_size_list().values(),
            rows.start * size as usize..rows.end * size as usize,
        ),
        &Arrow::FixedSizeBinary(size) => each(size as usize),
        Arrow::Struct(_) => {
            sum(array.as_struct().columns().iter().map(|child| weight(child, rows.clone())))
        }
        Arrow::Dictionary(..) if !array.as_any_dictionary().values().is_empty() => {
            let slice = array.slice(rows.start, rows.len());
            let dictionary = slice.as_any_dictionary();
            sum(dictionary
                .normalized_keys()
                .into_iter()
                .map(|key| weight(dictionary.values(), key..key + 1)))
        }
        Arrow::RunEndEncoded(ends, _) => match ends.data_type() {
            Arrow::Int16 => run_weight::<Int16Type>(array, &rows),
            Arrow::Int32 => run_weight::<Int32Type>(array, &rows),
            _ => run_weight::<Int64Type>(array, &rows),
        },
        other => return each(other.primitive_width().unwrap_or(1)),
    };
    inner.saturating_add(each(size_of::<usize>()))
}

/// A view starts with its length.
fn viewed_bytes(views: &[u128]) -> u64 {
    views.iter().map(|&view| u64::from(view as u32)).sum()
}

fn list_view_weight<O: OffsetSizeTrait>(array: &dyn Array, rows: Range<usize>) -> u64 {
    let list = array.as_list_view::<O>();
    sum(rows.map(|row| {
        let start = list.value_offsets()[row].as_usize();
        weight(list.values(), start..start + list.value_sizes()[row].as_usize())
    }))
}

fn run_weight<R: RunEndIndexType>(array: &dyn Array, rows: &Range<usize>) -> u64 {
    let runs = array.as_run::<R>();
    let values = runs.get_physical_index(rows.start)..=runs.get_physical_index(rows.end - 1);
    let heaviest = values.map(|index| weight(runs.values(), index..index + 1)).max();
    heaviest.unwrap_or(0).saturating_mul(rows.len() as u64)
}
