//! Turns stored values back into the type that they had.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, UInt8Type};
use arrow_array::{Array, ArrayRef, FixedSizeBinaryArray, Int64Array, LargeBinaryArray, NullArray};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_cast::cast;
use arrow_schema::{ArrowError, DataType as Arrow};

use super::reading::ColumnReading;
use crate::arrow::decimal;
use crate::arrow::exact::{CastFault, cast_exactly};
use crate::arrow::time::TimeFormat;

pub(super) fn misfit(what: &str) -> ArrowError {
    ArrowError::InvalidArgumentError(what.to_owned())
}

fn foreign_value() -> ArrowError {
    misfit("a value is not of the type that its card gives")
}

fn exactly(values: &ArrayRef, to: &Arrow) -> Result<ArrayRef, ArrowError> {
    cast_exactly(values, None, to).map_err(|fault| match fault {
        CastFault::Arrow(cause) => cause,
        CastFault::Value(..) => foreign_value(),
    })
}

/// Any values but binary ones.
pub(super) fn values(stored: ArrayRef, reading: &ColumnReading) -> Result<ArrayRef, ArrowError> {
    let to = reading.value_type();
    let values = match (stored.data_type(), TimeFormat::of(to)) {
        (same, _) if same == to => stored,
        (_, _) if *to == Arrow::Null && stored.logical_null_count() == stored.len() => {
            Arc::new(NullArray::new(stored.len()))
        }
        (Arrow::Utf8 | Arrow::LargeUtf8, format) if !to.is_string() => {
            let large = cast(&stored, &Arrow::LargeUtf8)?;
            let texts =
                large.as_string::<i64>().iter().map(|text| text.filter(|text| !text.is_empty()));
            match format {
                Some(format) => times(
                    &(Arc::new(parsed::<_, Int64Array>(texts, |text| format.parse(text))?)
                        as ArrayRef),
                    to,
                )?,
                None if reading.is_uuid => {
                    Arc::new(FixedSizeBinaryArray::try_from_sparse_iter_with_size(
                        parsed::<_, Vec<_>>(texts, uuid)?.into_iter(),
                        16,
                    )?)
                }
                None => decimal::array(texts, to).ok_or_else(foreign_value)?,
            }
        }
        (Arrow::Float64, _) if decimal::parameters(to).is_some() => {
            let texts = stored
                .as_primitive::<Float64Type>()
                .values()
                .iter()
                .map(|value| (!value.is_nan()).then(|| value.to_string()));
            decimal::array(texts, to).ok_or_else(foreign_value)?
        }
        _ if to.is_temporal() => times(&stored, to)?,
        _ if *to == Arrow::Null => return Err(foreign_value()),
        _ => exactly(&stored, to)?,
    };
    cast(&values, &reading.arrow)
}

fn parsed<'a, T, C: FromIterator<Option<T>>>(
    texts: impl Iterator<Item = Option<&'a str>>,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<C, ArrowError> {
    texts.map(|text| text.map(|text| parse(text).ok_or_else(foreign_value)).transpose()).collect()
}

fn times(counts: &ArrayRef, to: &Arrow) -> Result<ArrayRef, ArrowError> {
    let counts = exactly(
        counts,
        if to.primitive_width() == Some(4) { &Arrow::Int32 } else { &Arrow::Int64 },
    )?;
    Ok(arrow_array::make_array(counts.to_data().into_builder().data_type(to.clone()).build()?))
}

fn uuid(text: &str) -> Option<[u8; 16]> {
    let digits = Some(text.replace('-', "")).filter(|digits| digits.len() == 32)?;
    u128::from_str_radix(&digits, 16).ok().map(u128::to_be_bytes)
}

/// A binary value is null if its bytes are.
pub(super) fn binary(
    bytes: &ArrayRef,
    offsets: &[usize],
    to: &Arrow,
) -> Result<ArrayRef, ArrowError> {
    let bytes = exactly(bytes, &Arrow::UInt8)?;
    let bytes = bytes.as_primitive::<UInt8Type>();
    let is_valid = |bounds: &[usize]| bounds[0] == bounds[1] || bytes.is_valid(bounds[0]);
    let nulls =
        (bytes.null_count() > 0).then(|| offsets.windows(2).map(is_valid).collect::<NullBuffer>());
    if let Arrow::FixedSizeBinary(size) = *to {
        return Ok(Arc::new(FixedSizeBinaryArray::try_new_with_len(
            size,
            bytes.values().inner().clone(),
            nulls,
            offsets.len() - 1,
        )?));
    }
    let offsets = OffsetBuffer::new(offsets.iter().map(|&offset| offset as i64).collect());
    cast(&LargeBinaryArray::try_new(offsets, bytes.values().inner().clone(), nulls)?, to)
}
