//! Whether a leaf's lists have the shape that a given column's cells have.

use std::ops::Range;

use arrow_buffer::NullBuffer;

use super::flatten::{Fault, Flat, lengths};
use super::leaf::Level;
use crate::error::CellProblem;
use crate::schema::column::Column;

/// What a column asks of the elements, or the strings, in each row.
#[derive(Debug)]
pub(super) struct CellShape {
    /// The length of the lists at each level, if the leaf has as many levels as TDIM has axes.
    sizes: Option<Vec<usize>>,
    /// A cell in the row has one of these numbers of items: TDIM may leave its end unused.
    counts: Option<[usize; 2]>,
    /// The fewest and the most in a cell of the heap that is not empty.
    least: usize,
    most: u64,
    /// That of each string, unless a string is a whole cell of the heap.
    pub text_width: Option<usize>,
}

/// Where each row's items lie.
pub(super) struct RowItems {
    /// `None` if every row has `count`.
    offsets: Option<Vec<usize>>,
    count: usize,
    rows: usize,
    null_rows: Option<NullBuffer>,
    /// Whether the items, end to end, are just the cells.
    pub is_regular: bool,
}

impl RowItems {
    /// `None` for a null row.
    pub fn items(&self, row: usize) -> Option<Range<usize>> {
        let items = match &self.offsets {
            Some(offsets) => offsets[row]..offsets[row + 1],
            None => row * self.count..(row + 1) * self.count,
        };
        self.null_rows.as_ref().is_none_or(|nulls| nulls.is_valid(row)).then_some(items)
    }

    pub fn into_offsets(self) -> Vec<usize> {
        self.offsets.unwrap_or_else(|| (0..=self.rows).map(|row| row * self.count).collect())
    }
}

impl CellShape {
    /// `None` if lists nested like these would lose their shape in the column.
    pub fn of(column: &Column, levels: &[Level], is_text: bool) -> Option<Self> {
        let is_one_string = is_text && levels.is_empty();
        let sizes = if is_one_string { Vec::new() } else { column.list_sizes() };
        let fixed: Option<Vec<usize>> = levels
            .iter()
            .map(|level| if let Level::Fixed(size) = level { Some(*size) } else { None })
            .collect();
        let squeezed =
            |sizes: &[usize]| sizes.iter().copied().filter(|&size| size != 1).collect::<Vec<_>>();
        let is_level_for_level = levels.len() == sizes.len() && levels.len() > 1;
        let inner_are_fixed = levels.iter().skip(1).all(|level| *level != Level::List);
        let suits = match &fixed {
            _ if levels.len() <= 1 => true,
            Some(own) if sizes.len() > 1 => squeezed(own) == squeezed(&sizes),
            None if sizes.len() > 1 => {
                is_level_for_level || (column.is_variable() && inner_are_fixed)
            }
            _ => inner_are_fixed,
        };
        let shaped = sizes.iter().product::<usize>();
        let heap_width =
            column.dims.as_ref().and_then(|dims| dims.first().copied()).filter(|&width| width > 0);
        let (counts, text_width) = match column.strings() {
            Some(_) if is_one_string => (Some([1, 1]), Some(column.count())),
            Some((width, count)) => (Some([count, count]), Some(width)),
            None if column.has_descriptor() => (
                None,
                heap_width.filter(|_| {
                    is_text
                        && column
                            .dims
                            .as_ref()
                            .is_some_and(|dims| dims.len() == 1 || !is_one_string)
                }),
            ),
            None => (
                Some([column.count(), if sizes.is_empty() { column.count() } else { shaped }]),
                None,
            ),
        };
        let joins_strings = is_text && !is_one_string && text_width.is_none();
        (suits && !joins_strings).then(|| Self {
            sizes: is_level_for_level.then_some(sizes),
            counts,
            least: if is_text {
                usize::from(text_width.is_some()) * shaped
            } else {
                column.least_count() as usize
            },
            most: if is_text { u64::MAX } else { column.emax.unwrap_or(u64::MAX) },
            text_width,
        })
    }

    fn check_count(&self, found: usize) -> Result<(), CellProblem> {
        match self.counts {
            Some(counts) if !counts.contains(&found) => {
                Err(CellProblem::Count { expected: counts[1], found })
            }
            None if found as u64 > self.most => {
                Err(CellProblem::TooLong { limit: self.most, found })
            }
            None if (1..self.least).contains(&found) => {
                Err(CellProblem::SmallerThanDims { needed: self.least as u64, found })
            }
            _ => Ok(()),
        }
    }

    /// With `is_typeless` the leaf holds only nulls, so that one value stands for a whole cell.
    pub fn rows(
        &self,
        flat: &Flat,
        levels: &[Level],
        is_typeless: bool,
    ) -> Result<RowItems, Fault> {
        let null_rows = match levels {
            [] if is_typeless => Some(NullBuffer::new_null(flat.rows)),
            [] => None,
            _ => flat.null_rows.clone(),
        };
        let count = levels.iter().try_fold(1, |count, level| {
            if let Level::Fixed(size) = level { Some(count * size) } else { None }
        });
        let offsets = count.is_none().then(|| flat.row_offsets(levels));
        // A null list has no items, as an empty array in the heap has none.
        let is_regular =
            null_rows.is_none() || (self.counts.is_none() && levels.first() == Some(&Level::List));
        let mut rows =
            RowItems { offsets, count: count.unwrap_or(0), rows: flat.rows, null_rows, is_regular };
        let is_unlimited = self.counts.is_none() && self.least <= 1 && self.most == u64::MAX;
        let checked_rows = if is_unlimited {
            0
        } else if count.is_some() && rows.null_rows.is_none() {
            flat.rows.min(1)
        } else {
            flat.rows
        };
        for row in 0..checked_rows {
            let Some(found) = rows.items(row).map(|items| items.len()) else { continue };
            self.check_count(found).map_err(|problem| Fault::Row(row, problem))?;
            rows.is_regular &= self.counts.is_none_or(|counts| counts[0] == found);
        }
        self.check_inner_lists(flat, levels)?;
        Ok(rows)
    }

    fn check_inner_lists(&self, flat: &Flat, levels: &[Level]) -> Result<(), Fault> {
        let lists = levels.iter().enumerate().filter(|(_, level)| **level == Level::List);
        for ((depth, _), offsets) in lists.zip(&flat.lists).filter(|((depth, _), _)| *depth > 0) {
            let Some(expected) = self.sizes.as_ref().map(|sizes| sizes[depth]) else { continue };
            if let Some((index, found)) =
                lengths(offsets).enumerate().find(|&(_, len)| len != expected)
            {
                let row =
                    flat.row_offsets(&levels[..depth]).partition_point(|&offset| offset <= index)
                        - 1;
                return Err(Fault::Row(row, CellProblem::Count { expected, found }));
            }
        }
        let fixed = levels.iter().zip(self.sizes.iter().flatten()).filter(|_| flat.rows > 0);
        let misfit = fixed
            .filter_map(|(level, &expected)| {
                if let Level::Fixed(found) = *level { Some((expected, found)) } else { None }
            })
            .find(|pair| pair.0 != pair.1);
        misfit.map_or(Ok(()), |(expected, found)| {
            Err(Fault::Row(0, CellProblem::Count { expected, found }))
        })
    }
}
