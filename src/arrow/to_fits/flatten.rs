//! Strips one leaf of a batch down to plain values, offsets and nulls.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::ByteArrayType;
use arrow_array::{
    Array, ArrayRef, BooleanArray, OffsetSizeTrait, UInt8Array, UInt64Array, new_null_array,
};
use arrow_buffer::{BooleanBufferBuilder, NullBuffer};
use arrow_cast::cast;
use arrow_schema::{ArrowError, DataType as Arrow};

use super::leaf::{Kind, Leaf, Level};
use crate::arrow::exact::{CastFault, cast_exactly};
use crate::error::CellProblem;

pub(super) struct Flat {
    pub rows: usize,
    /// Which rows are null, if the leaf lies in lists.
    pub null_rows: Option<NullBuffer>,
    is_in_list: bool,
    /// For text, its bytes.
    pub values: ArrayRef,
    /// Which values are null, themselves or through a struct or fixed list around them.
    pub nulls: Option<NullBuffer>,
    /// The offsets of each level that is a list, and last those of text. They start at 0, and a
    /// null list has no values.
    pub lists: Vec<Vec<usize>>,
    pub nulls_made_empty: usize,
}

/// Why a leaf of a batch cannot be written.
pub(super) enum Fault {
    /// The index of a value, or of a string, and what is wrong with it.
    Item(usize, CellProblem),
    Row(usize, CellProblem),
    Arrow(ArrowError),
}

impl From<ArrowError> for Fault {
    fn from(cause: ArrowError) -> Self {
        Self::Arrow(cause)
    }
}

impl From<CastFault> for Fault {
    fn from(fault: CastFault) -> Self {
        match fault {
            CastFault::Value(index, value) => Self::Item(index, CellProblem::DoesNotFit { value }),
            CastFault::Arrow(cause) => Self::Arrow(cause),
        }
    }
}

impl Flat {
    pub fn of(column: &ArrayRef, leaf: &Leaf) -> Result<Self, Fault> {
        let mut flat = Self {
            rows: column.len(),
            null_rows: None,
            is_in_list: false,
            values: Arc::clone(column),
            nulls: None,
            lists: Vec::new(),
            nulls_made_empty: 0,
        };
        flat.descend(leaf).map_err(|fault| flat.locate(leaf, fault))?;
        Ok(flat)
    }

    fn descend(&mut self, leaf: &Leaf) -> Result<(), Fault> {
        let (mut path, mut cast_to) = (leaf.path[1..].iter(), leaf.cast.as_ref());
        let mut fixed_lists = 0;
        loop {
            let array = Arc::clone(&self.values);
            self.nulls = NullBuffer::union(self.nulls.as_ref(), array.logical_nulls().as_ref())
                .filter(|nulls| nulls.null_count() > 0);
            if !self.is_in_list {
                self.null_rows.clone_from(&self.nulls);
            }
            fixed_lists += usize::from(matches!(array.data_type(), Arrow::FixedSizeList(..)));
            self.values = match array.data_type() {
                Arrow::Dictionary(..) => {
                    let dictionary = array.as_any_dictionary();
                    arrow_select::take::take(dictionary.values(), dictionary.keys(), None)?
                }
                Arrow::RunEndEncoded(_, values) => cast(&array, values.data_type())?,
                plain if !plain.is_nested() && cast_to.is_some() => {
                    match cast_to.take().unwrap_or(plain) {
                        to if *plain == Arrow::Null => new_null_array(to, array.len()),
                        to => cast_exactly(&array, self.nulls.as_ref(), to)?,
                    }
                }
                Arrow::ListView(item) | Arrow::LargeListView(item) => {
                    cast(&array, &Arrow::LargeList(Arc::clone(item)))?
                }
                Arrow::Utf8View => cast(&array, &Arrow::LargeUtf8)?,
                Arrow::BinaryView => cast(&array, &Arrow::LargeBinary)?,
                Arrow::Date32 | Arrow::Time32(_) => {
                    cast(&cast(&array, &Arrow::Int32)?, &Arrow::Int64)?
                }
                Arrow::Duration(_) | Arrow::Timestamp(..) | Arrow::Date64 | Arrow::Time64(_) => {
                    cast(&array, &Arrow::Int64)?
                }
                Arrow::Struct(_) => match path.next() {
                    Some(&index) => Arc::clone(array.as_struct().column(index)),
                    None => return Ok(()),
                },
                Arrow::FixedSizeBinary(_) if leaf.kind == Kind::Uuid => return Ok(()),
                Arrow::FixedSizeList(_, 0) if leaf.conventions.reshapes => {
                    self.unlist(array.as_fixed_size_list().values(), &vec![0; array.len() + 1])?
                }
                Arrow::FixedSizeBinary(0) if leaf.conventions.reshapes => {
                    self.unlist(&UInt8Array::new_null(0), &vec![0; array.len() + 1])?
                }
                Arrow::FixedSizeList(_, size) => {
                    let values =
                        self.spread(array.as_fixed_size_list().values(), array.len(), *size);
                    match leaf.transposes.iter().find(|transpose| transpose.0 + 1 == fixed_lists) {
                        Some((_, order)) => transposed(&values, order)?,
                        None => values,
                    }
                }
                Arrow::FixedSizeBinary(size) => {
                    let bytes =
                        UInt8Array::new(array.as_fixed_size_binary().values().clone().into(), None);
                    self.spread(&bytes, array.len(), *size)
                }
                Arrow::List(_) => self.unlist(
                    array.as_list::<i32>().values(),
                    array.as_list::<i32>().value_offsets(),
                )?,
                Arrow::LargeList(_) => self.unlist(
                    array.as_list::<i64>().values(),
                    array.as_list::<i64>().value_offsets(),
                )?,
                Arrow::Map(..) => {
                    self.unlist(array.as_map().entries(), array.as_map().value_offsets())?
                }
                Arrow::Utf8 => self.unlist_bytes(array.as_string::<i32>())?,
                Arrow::LargeUtf8 => self.unlist_bytes(array.as_string::<i64>())?,
                Arrow::Binary => self.unlist_bytes(array.as_binary::<i32>())?,
                Arrow::LargeBinary => self.unlist_bytes(array.as_binary::<i64>())?,
                _ => return Ok(()),
            };
        }
    }

    fn spread(&mut self, values: &dyn Array, len: usize, size: i32) -> ArrayRef {
        self.is_in_list = true;
        self.nulls = self.nulls.take().map(|nulls| nulls.expand(size as usize));
        values.slice(0, len * size as usize)
    }

    fn unlist_bytes<T: ByteArrayType>(
        &mut self,
        array: &arrow_array::GenericByteArray<T>,
    ) -> Result<ArrayRef, ArrowError> {
        self.unlist(&UInt8Array::new(array.values().clone().into(), None), array.value_offsets())
    }

    fn unlist<O: OffsetSizeTrait>(
        &mut self,
        values: &dyn Array,
        offsets: &[O],
    ) -> Result<ArrayRef, ArrowError> {
        self.is_in_list = true;
        let first = offsets[0].as_usize();
        let mut offsets: Vec<usize> =
            offsets.iter().map(|offset| offset.as_usize() - first).collect();
        let mut values = values.slice(first, offsets[offsets.len() - 1]);
        if let Some(nulls) = self.nulls.take() {
            self.nulls_made_empty += nulls.null_count();
            // Arrow lets a null list cover values, which mean nothing.
            if nulls
                .iter()
                .zip(offsets.windows(2))
                .any(|(is_valid, bounds)| !is_valid && bounds[0] < bounds[1])
            {
                let (mut keep, mut kept_offsets) =
                    (BooleanBufferBuilder::new(values.len()), vec![0]);
                for (is_valid, bounds) in nulls.iter().zip(offsets.windows(2)) {
                    keep.append_n(bounds[1] - bounds[0], is_valid);
                    kept_offsets.push(
                        kept_offsets[kept_offsets.len() - 1]
                            + usize::from(is_valid) * (bounds[1] - bounds[0]),
                    );
                }
                values =
                    arrow_select::filter::filter(&values, &BooleanArray::new(keep.finish(), None))?;
                offsets = kept_offsets;
            }
        }
        self.lists.push(offsets);
        Ok(values)
    }

    pub fn is_null(&self, index: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(index))
    }

    /// Where each row starts among the items that lie inside these outermost levels.
    pub fn row_offsets(&self, levels: &[Level]) -> Vec<usize> {
        let (mut offsets, done) = match levels.first() {
            Some(Level::List) => (self.lists[0].clone(), 1),
            _ => ((0..=self.rows).collect(), 0),
        };
        let mut lists = self.lists[done..].iter();
        for level in &levels[done..] {
            let list = (*level == Level::List).then(|| lists.next()).flatten();
            for offset in &mut offsets {
                *offset = match level {
                    Level::Fixed(size) => *offset * size,
                    Level::List => list.map_or(0, |list| list[*offset]),
                };
            }
        }
        offsets
    }

    /// Turns an item's fault into its row's.
    pub fn locate(&self, leaf: &Leaf, fault: Fault) -> Fault {
        let Fault::Item(index, problem) = fault else { return fault };
        Fault::Row(
            self.row_offsets(&leaf.levels).partition_point(|&offset| offset <= index) - 1,
            problem,
        )
    }
}

pub(super) fn lengths(offsets: &[usize]) -> impl Iterator<Item = usize> + Clone {
    offsets.windows(2).map(|bounds| bounds[1] - bounds[0])
}

/// The elements of each tensor in this order.
fn transposed(values: &ArrayRef, order: &[u32]) -> Result<ArrayRef, ArrowError> {
    let starts = (0..values.len() as u64).step_by(order.len());
    let indices = starts.flat_map(|start| order.iter().map(move |&place| start + u64::from(place)));
    arrow_select::take::take(values, &UInt64Array::from_iter_values(indices), None)
}
