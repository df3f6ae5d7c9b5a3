//! Parquet's INT96 times, which reach further than the 64 bits of nanoseconds that they read as.
//!
//! Read as nanoseconds they wrap around; read as microseconds they lose three digits. Together
//! the two readings give the whole value.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, Decimal128Array, TimestampMicrosecondArray, TimestampNanosecondArray, make_array,
};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType as Arrow, Field, TimeUnit};

use crate::arrow::types::{self, MARK, NANOSECONDS};

/// The mark of a timestamp that must not be cast to a finer unit.
pub(crate) const FAR: &str = "far";

pub(crate) fn far_field(field: Field, zone: Option<Arc<str>>, keeps_far_times: bool) -> Field {
    let (arrow, mark) = if keeps_far_times {
        (Arrow::Timestamp(TimeUnit::Microsecond, zone), FAR)
    } else {
        (Arrow::Decimal128(38, 0), NANOSECONDS)
    };
    types::with_entry(field.with_data_type(arrow), MARK, mark)
}

fn inner_types(arrow: &Arrow) -> Vec<&Arrow> {
    match arrow {
        Arrow::Struct(fields) => fields.iter().map(|field| field.data_type()).collect(),
        other => types::item_of(other).map(|item| item.data_type()).into_iter().collect(),
    }
}

/// `usual` is the type that `coarse` would have had in nanoseconds.
pub(crate) fn has_far_time(coarse: &ArrayData, usual: &Arrow) -> bool {
    match coarse.data_type() {
        same if same == usual => false,
        Arrow::Timestamp(..) => TimestampMicrosecondArray::from(coarse.clone())
            .iter()
            .flatten()
            .any(|time| time.unsigned_abs() >= i64::MAX as u64 / 1000),
        _ => coarse
            .child_data()
            .iter()
            .zip(inner_types(usual))
            .any(|(child, usual)| has_far_time(child, usual)),
    }
}

/// The values as the type that [`far_field`] gave them.
pub(crate) fn combine(
    coarse: &ArrayData,
    fine: &ArrayData,
    arrow: &Arrow,
) -> Result<ArrayRef, ArrowError> {
    Ok(match (coarse.data_type(), arrow) {
        (same, _) if same == arrow => make_array(coarse.clone()),
        (Arrow::Timestamp(..), Arrow::Decimal128(..)) => {
            let (coarse, fine) = (
                TimestampMicrosecondArray::from(coarse.clone()),
                TimestampNanosecondArray::from(fine.clone()),
            );
            let whole = |(coarse, &fine): (Option<i64>, &i64)| {
                coarse.map(|coarse| {
                    i128::from(coarse) * 1000
                        + i128::from(fine.wrapping_sub(coarse.wrapping_mul(1000)))
                })
            };
            Arc::new(
                coarse
                    .iter()
                    .zip(fine.values())
                    .map(whole)
                    .collect::<Decimal128Array>()
                    .with_data_type(arrow.clone()),
            )
        }
        _ => {
            let parts = coarse.child_data().iter().zip(fine.child_data()).zip(inner_types(arrow));
            let children = parts
                .map(|((coarse, fine), arrow)| Ok(combine(coarse, fine, arrow)?.to_data()))
                .collect::<Result<_, ArrowError>>()?;
            make_array(
                coarse
                    .clone()
                    .into_builder()
                    .data_type(arrow.clone())
                    .child_data(children)
                    .build()?,
            )
        }
    })
}
