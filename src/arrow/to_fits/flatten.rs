//! Strips one column of a batch down to plain values, offsets and nulls.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::ByteArrayType;
use arrow_array::{Array, ArrayRef, BooleanArray, OffsetSizeTrait, RecordBatch, UInt8Array};
use arrow_buffer::{BooleanBufferBuilder, NullBuffer};
use arrow_cast::cast;
use arrow_schema::{ArrowError, DataType as Arrow};

use super::mapping::Mapped;
use crate::error::{Error, Result};

pub(super) struct Flat {
    pub values: ArrayRef,
    /// Which values are null, themselves or through a struct or fixed list around them.
    pub nulls: Option<NullBuffer>,
    /// For a variable-length column. They start at 0, and a null row has no values.
    pub offsets: Option<Vec<usize>>,
    pub null_rows: usize,
}

impl Flat {
    pub fn of(batch: &RecordBatch, column: &Mapped) -> Result<Self> {
        let path = &column.leaf.path;
        let mut flat = Self {
            values: Arc::clone(batch.column(path[0])),
            nulls: None,
            offsets: None,
            null_rows: 0,
        };
        flat.descend(&path[1..]).map_err(|cause| column.failure(&cause))?;
        Ok(flat)
    }

    fn descend(&mut self, mut path: &[usize]) -> Result<(), ArrowError> {
        loop {
            let array = Arc::clone(&self.values);
            self.nulls = NullBuffer::union(self.nulls.as_ref(), array.logical_nulls().as_ref())
                .filter(|nulls| nulls.null_count() > 0);
            self.values = match array.data_type() {
                Arrow::Dictionary(..) => {
                    let dictionary = array.as_any_dictionary();
                    arrow_select::take::take(dictionary.values(), dictionary.keys(), None)?
                }
                Arrow::RunEndEncoded(_, values) => cast(&array, values.data_type())?,
                Arrow::ListView(item) | Arrow::LargeListView(item) => {
                    cast(&array, &Arrow::LargeList(Arc::clone(item)))?
                }
                Arrow::Utf8View => cast(&array, &Arrow::LargeUtf8)?,
                Arrow::BinaryView => cast(&array, &Arrow::LargeBinary)?,
                Arrow::Duration(_) => cast(&array, &Arrow::Int64)?,
                Arrow::Struct(_) => {
                    let child = Arc::clone(array.as_struct().column(path[0]));
                    path = &path[1..];
                    child
                }
                Arrow::FixedSizeList(_, size) => {
                    self.spread(array.as_fixed_size_list().values(), array.len(), *size)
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
                Arrow::Utf8 => self.unlist_bytes(array.as_string::<i32>())?,
                Arrow::LargeUtf8 => self.unlist_bytes(array.as_string::<i64>())?,
                Arrow::Binary => self.unlist_bytes(array.as_binary::<i32>())?,
                Arrow::LargeBinary => self.unlist_bytes(array.as_binary::<i64>())?,
                _ => return Ok(()),
            };
        }
    }

    fn spread(&mut self, values: &dyn Array, len: usize, size: i32) -> ArrayRef {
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
        let first = offsets[0].as_usize();
        let mut offsets: Vec<usize> =
            offsets.iter().map(|offset| offset.as_usize() - first).collect();
        let mut values = values.slice(first, offsets[offsets.len() - 1]);
        if let Some(nulls) = self.nulls.take() {
            self.null_rows = nulls.null_count();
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
        self.offsets = Some(offsets);
        Ok(values)
    }

    pub fn is_null(&self, index: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(index))
    }

    /// The row, of `rows`, that a value belongs to.
    pub fn row_of(&self, index: usize, rows: usize) -> usize {
        match &self.offsets {
            Some(offsets) => offsets.partition_point(|&offset| offset <= index) - 1,
            None => index / (self.values.len() / rows),
        }
    }
}

impl Mapped {
    pub(super) fn failure(&self, cause: &ArrowError) -> Error {
        Error::Input {
            format: "Arrow",
            line: None,
            reason: format!("column {:?}: {cause}", self.name),
        }
    }
}
