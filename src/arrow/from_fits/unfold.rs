//! One column's values, with the offsets of the lists that they lie in.

use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, UInt64Array};
use arrow_buffer::NullBuffer;
use arrow_schema::{ArrowError, DataType as Arrow};

use super::elements::elements;
use super::reading::{ColumnReading, StoredColumn};
use super::restore::{self, misfit};
use super::strings::TextRules;
use crate::element::DataType;
use crate::read::cells::Cells;
use crate::schema::origin;

pub(super) struct Unfolded {
    pub values: ArrayRef,
    /// For each level, outermost first. One of a fixed size needs none.
    pub offsets: Vec<Option<Vec<usize>>>,
    /// The rows that are empty although TDIM gives their column a shape.
    pub null_rows: Option<NullBuffer>,
}

/// The lengths of some lists, as offsets, and where each row's lists start among them.
struct Lengths {
    offsets: Vec<usize>,
    rows: Vec<usize>,
}

fn disagreement() -> ArrowError {
    misfit("its lengths do not add up to its values")
}

fn evenly(count: usize, size: usize) -> Vec<usize> {
    (0..=count).map(|index| index * size).collect()
}

fn lengths(helper: &StoredColumn, cells: Cells, rows: usize) -> Result<Lengths, ArrowError> {
    let lengths = arrow_cast::cast(&elements(&helper.column, &cells, rows)?, &Arrow::Int64)?;
    let mut offsets = vec![0_usize];
    for len in lengths.as_primitive::<Int64Type>() {
        let end = len.and_then(|len| offsets[offsets.len() - 1].checked_add(len.try_into().ok()?));
        offsets.push(end.ok_or_else(disagreement)?);
    }
    Ok(Lengths { offsets, rows: cells.offsets })
}

impl Lengths {
    /// Checks that each row's lists hold just that row's items, and gives the lists' offsets.
    fn enclose(self, row_offsets: &mut Vec<usize>) -> Result<Vec<usize>, ArrowError> {
        if !self.rows.iter().map(|&list| self.offsets[list]).eq(row_offsets.iter().copied()) {
            return Err(disagreement());
        }
        *row_offsets = self.rows;
        Ok(self.offsets)
    }
}

/// Takes the cells of the reading's column and of its helpers.
pub(super) fn unfold(
    reading: &ColumnReading,
    all_cells: &mut impl Iterator<Item = Cells>,
    rows: usize,
    is_irregular: &AtomicBool,
) -> Result<Unfolded, ArrowError> {
    let mut cells = all_cells.next().ok_or_else(disagreement)?;
    let (mut inner, mut counts, mut mask) = (Vec::new(), None, None);
    for ((role, helper), cells) in reading.helpers.iter().zip(all_cells) {
        match role.as_str() {
            "count" => counts = Some(lengths(helper, cells, rows)?.offsets),
            "lengths" => inner.push(lengths(helper, cells, rows)?),
            _ => mask = Some(elements(&helper.column, &cells, rows)?),
        }
    }
    let StoredColumn { column, sizes, text_width, .. } = &reading.stored;
    let rules = TextRules {
        is_bytes: column.data_type != DataType::Text,
        keeps_spaces: reading.origin.has(origin::EXACT),
        is_escaped: reading.origin.has(origin::ESCAPED),
        is_irregular,
        joins_pieces: column.strings().is_some()
            && column.dims.as_ref().is_some_and(|dims| dims.len() > 1)
            && column.list_sizes().is_empty(),
    };
    let (levels, per_row) = (reading.levels(), sizes.iter().product::<usize>());
    let is_shaped = column.is_variable() && (text_width.is_some() || !sizes.is_empty());
    let null_rows = (is_shaped && !sizes.is_empty()).then(|| {
        cells.offsets.windows(2).map(|bounds| bounds[0] < bounds[1]).collect::<NullBuffer>()
    });
    // Where a row's cell starts among the elements, unless it is empty.
    let cell_start = |cells: &Cells, row: usize| match is_shaped {
        true => (cells.offsets[row] < cells.offsets[row + 1]).then(|| cells.offsets[row]),
        false => Some(row * column.count()),
    };
    let (mut values, mut row_offsets) = if reading.is_heap_text() {
        let mut row_offsets = std::mem::take(&mut cells.offsets);
        let bounds = match inner.pop() {
            Some(lengths) => lengths.enclose(&mut row_offsets)?,
            None => std::mem::replace(&mut row_offsets, evenly(rows, 1)),
        };
        (
            rules.strings(&cells.bytes, bounds.windows(2).map(|bounds| bounds[0]..bounds[1]))?,
            row_offsets,
        )
    } else if let Some(width) = *text_width {
        let string = |row: usize, slot: usize| {
            cell_start(&cells, row)
                .map_or(0..0, |start| start + slot * width..start + (slot + 1) * width)
        };
        match counts {
            None if per_row == 1 => (
                rules.strings(&cells.bytes, (0..rows).map(|row| string(row, 0)))?,
                if levels.is_empty() { Vec::new() } else { evenly(rows, 1) },
            ),
            _ => {
                let row_offsets = counts.unwrap_or_else(|| evenly(rows, per_row));
                if row_offsets.windows(2).any(|bounds| bounds[1] - bounds[0] > per_row) {
                    return Err(disagreement());
                }
                let ranges: Vec<_> = row_offsets
                    .windows(2)
                    .enumerate()
                    .flat_map(|(row, bounds)| {
                        (0..bounds[1] - bounds[0]).map(move |slot| string(row, slot))
                    })
                    .collect();
                (rules.strings(&cells.bytes, ranges.into_iter())?, row_offsets)
            }
        }
    } else {
        if column.data_type == DataType::Bool
            && cells.bytes.iter().any(|byte| !b"TF\0".contains(byte))
        {
            is_irregular.store(true, Ordering::Relaxed);
        }
        let mut values = elements(column, &cells, rows)?;
        // TDIM may leave the end of a cell unused, and an empty cell needs room as a null.
        if !reading.stored.is_ragged() && values.len() != rows * per_row {
            let indices = (0..rows).flat_map(|row| (0..per_row).map(move |slot| (row, slot)));
            let indices: UInt64Array = indices
                .map(|(row, slot)| cell_start(&cells, row).map(|start| (start + slot) as u64))
                .collect();
            values = arrow_select::take::take(&values, &indices, None)?;
        }
        (values, cells.offsets)
    };
    if let Some(mask) = mask {
        values = arrow_select::nullif::nullif(&values, mask.as_boolean())?;
    }
    let mut offsets = match reading.is_uniform() {
        true => uniform_offsets(&levels, sizes, rows),
        false => ragged_offsets(&levels, inner, &mut row_offsets)?,
    };
    let values = match reading.arrow.is_binary() && !reading.is_uuid {
        true => {
            let size = if let Arrow::FixedSizeBinary(size @ 1..) = reading.arrow {
                size as usize
            } else {
                1
            };
            let bounds =
                offsets.pop().flatten().unwrap_or_else(|| evenly(values.len() / size, size));
            restore::binary(&values, &bounds, &reading.arrow)?
        }
        false => restore::values(values, reading)?,
    };
    Ok(Unfolded { values, offsets, null_rows })
}

fn uniform_offsets(
    levels: &[Option<usize>],
    sizes: &[usize],
    mut lists: usize,
) -> Vec<Option<Vec<usize>>> {
    let level = |(level, &size): (&Option<usize>, &usize)| {
        let offsets = level.is_none_or(|size| size == 0).then(|| evenly(lists, size));
        lists *= size;
        offsets
    };
    levels.iter().zip(sizes).map(level).collect()
}

/// Works outward from the values, of which `row_offsets` gives each row's.
fn ragged_offsets(
    levels: &[Option<usize>],
    mut inner: Vec<Lengths>,
    row_offsets: &mut Vec<usize>,
) -> Result<Vec<Option<Vec<usize>>>, ArrowError> {
    let mut all = Vec::with_capacity(levels.len());
    for (depth, level) in levels.iter().enumerate().rev() {
        let offsets = match *level {
            Some(size @ 1..) => {
                let is_whole = |(row, &offset): (usize, &usize)| {
                    if depth == 0 { offset == row * size } else { offset % size == 0 }
                };
                if !row_offsets.iter().enumerate().all(is_whole) {
                    return Err(disagreement());
                }
                row_offsets.iter_mut().for_each(|offset| *offset /= size);
                None
            }
            _ if depth == 0 => Some(std::mem::take(row_offsets)),
            _ => Some(inner.pop().ok_or_else(disagreement)?.enclose(row_offsets)?),
        };
        all.push(offsets);
    }
    all.reverse();
    Ok(all)
}
