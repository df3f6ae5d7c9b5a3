//! Casts that change no value.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, BooleanArray};
use arrow_buffer::NullBuffer;
use arrow_cast::cast;
use arrow_cast::display::array_value_to_string;
use arrow_schema::{ArrowError, DataType as Arrow};

pub(crate) enum CastFault {
    /// The index of a value that does not fit, and its text.
    Value(usize, String),
    Arrow(ArrowError),
}

impl From<ArrowError> for CastFault {
    fn from(cause: ArrowError) -> Self {
        Self::Arrow(cause)
    }
}

/// Casts values that hold no others. Those that `nulls` marks need not fit, NaN may become a
/// null, and only a float that is asked to be a narrower float is rounded.
pub(crate) fn cast_exactly(
    values: &ArrayRef,
    nulls: Option<&NullBuffer>,
    to: &Arrow,
) -> Result<ArrayRef, CastFault> {
    let from = values.data_type();
    if from == to {
        return Ok(Arc::clone(values));
    }
    let mut result = cast(values, to)?;
    if from.is_floating() && *to == Arrow::Boolean {
        let doubles = cast(values, &Arrow::Float64)?;
        let is_nan = BooleanArray::from_unary(doubles.as_primitive::<Float64Type>(), f64::is_nan);
        result = arrow_select::nullif::nullif(&result, &is_nan)?;
    }
    let doubles = from.is_floating().then(|| cast(values, &Arrow::Float64)).transpose()?;
    let double = |index: usize| {
        doubles.as_ref().map_or(0.0, |doubles| doubles.as_primitive::<Float64Type>().value(index))
    };
    let nulls = NullBuffer::union(nulls, values.logical_nulls().as_ref());
    let first = |is_wrong: &dyn Fn(usize) -> bool| {
        (0..values.len()).find(|&index| {
            nulls.as_ref().is_none_or(|nulls| nulls.is_valid(index))
                && !double(index).is_nan()
                && is_wrong(index)
        })
    };
    let may_round = (from.is_numeric()
        && !(from.is_integer() && to.is_integer())
        && (to.is_numeric() || *to == Arrow::Boolean))
        || (from.is_integer() && *to == Arrow::Boolean)
        || (from.is_temporal() && to.is_temporal());
    let wrong = match result.as_primitive_opt::<Float32Type>() {
        Some(singles) if from.is_floating() => {
            first(&|index| singles.value(index).is_infinite() && double(index).is_finite())
        }
        _ if from.is_floating() && to.is_floating() => None,
        _ if may_round => {
            let (before, after) = (values.to_data(), cast(&result, from)?.to_data());
            let is_zero = |index| from.is_floating() && double(index) == 0.0;
            (before != after)
                .then(|| {
                    first(&|index| {
                        before.slice(index, 1) != after.slice(index, 1) && !is_zero(index)
                    })
                })
                .flatten()
        }
        _ => (result.null_count() > values.null_count())
            .then(|| first(&|index| result.is_null(index)))
            .flatten(),
    };
    match wrong {
        Some(index) => Err(CastFault::Value(
            index,
            array_value_to_string(values, index).unwrap_or_else(|_| "a value".to_owned()),
        )),
        None => Ok(result),
    }
}
