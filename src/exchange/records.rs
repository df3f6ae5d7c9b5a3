//! The fields of C-style records, as NumPy's structured arrays hold them.
//!
//! Taking them out a slice at a time is three times as fast as NumPy's copy of each whole column.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::BinaryBuilder;
use arrow_array::{Array, ArrayRef, FixedSizeBinaryArray, StringArray, make_array};
use arrow_buffer::MutableBuffer;
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType as Arrow, Field};

use crate::arrow::escape::decode;
use crate::arrow::types;
use crate::read::swap;

pub(crate) const SLICE_BYTES: u64 = 1 << 20;

/// One number in a record, or one string that is padded with NUL. See
/// [`Source::records`](crate::Source::records).
#[derive(Debug, Clone, PartialEq)]
pub struct RecordField {
    name: String,
    arrow: Arrow,
    bytes: Range<usize>,
    is_big_endian: bool,
}

impl RecordField {
    /// A field of an integer or float type, or of `Utf8`, that takes these bytes of each record.
    pub fn new(
        name: impl Into<String>,
        arrow: Arrow,
        bytes: Range<usize>,
        is_big_endian: bool,
    ) -> Self {
        Self { name: name.into(), arrow, bytes, is_big_endian }
    }

    pub(crate) fn to_field(&self) -> Field {
        let field = Field::new(&self.name, self.arrow.clone(), true);
        if self.arrow == Arrow::Utf8 {
            types::with_entry(field, types::WIDTH, &self.bytes.len().to_string())
        } else {
            field
        }
    }

    pub(crate) fn extract(&self, records: &FixedSizeBinaryArray) -> Result<ArrayRef, ArrowError> {
        let (stride, count, arrow) =
            (records.value_length() as usize, records.len(), self.arrow.clone());
        let width = self.bytes.len();
        let fits = width > 0
            && self.bytes.end <= stride
            && (arrow == Arrow::Utf8 || arrow.primitive_width() == Some(width));
        let cells =
            records.value_data().get(self.bytes.start..).filter(|_| fits).ok_or_else(|| {
                ArrowError::SchemaError("a field does not fit its record".to_owned())
            })?;
        if arrow == Arrow::Utf8 {
            let mut texts = BinaryBuilder::with_capacity(count, count * width);
            for cell in cells.chunks(stride).map(|record| &record[..width]) {
                texts.append_value(
                    &cell[..cell.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)],
                );
            }
            let texts = texts.finish();
            return Ok(Arc::new(
                StringArray::try_from_binary(texts.clone())
                    .unwrap_or_else(|_| texts.iter().map(|text| text.map(decode)).collect()),
            ));
        }
        let mut values = MutableBuffer::from(vec![0_u64; (count * width).div_ceil(8)]);
        values.truncate(count * width);
        match self.is_big_endian {
            true => swap::gather(cells, stride, width, width, &mut values),
            false => swap::gather_as_they_are(cells, stride, width, &mut values),
        }
        Ok(make_array(ArrayData::builder(arrow).len(count).add_buffer(values.into()).build()?))
    }
}
