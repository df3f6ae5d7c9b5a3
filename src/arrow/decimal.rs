//! Decimals as text, and back. Text is also their exact way to and from a double.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type};
use arrow_array::{Array, ArrayRef, PrimitiveArray};
use arrow_buffer::i256;
use arrow_schema::DataType as Arrow;

/// A double gives back every decimal of this many digits.
pub(crate) const DOUBLE_DIGITS: usize = 15;

/// The precision and the scale.
pub(crate) fn parameters(arrow: &Arrow) -> Option<(u8, i8)> {
    match *arrow {
        Arrow::Decimal32(precision, scale)
        | Arrow::Decimal64(precision, scale)
        | Arrow::Decimal128(precision, scale)
        | Arrow::Decimal256(precision, scale) => Some((precision, scale)),
        _ => None,
    }
}

pub(crate) fn text(array: &dyn Array, index: usize) -> String {
    let integer = match array.data_type() {
        Arrow::Decimal32(..) => array.as_primitive::<Decimal32Type>().value(index).to_string(),
        Arrow::Decimal64(..) => array.as_primitive::<Decimal64Type>().value(index).to_string(),
        Arrow::Decimal128(..) => array.as_primitive::<Decimal128Type>().value(index).to_string(),
        _ => array.as_primitive::<Decimal256Type>().value(index).to_string(),
    };
    let scale = parameters(array.data_type()).map_or(0, |(_, scale)| scale);
    let places = usize::from(scale.unsigned_abs());
    if scale <= 0 {
        return if integer == "0" { integer } else { integer + &"0".repeat(places) };
    }
    let (sign, digits) = integer.split_at(usize::from(integer.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{sign}{whole}.{fraction}")
}

pub(crate) fn significant_digits(text: &str) -> usize {
    text.trim_matches(['-', '0', '.']).bytes().filter(u8::is_ascii_digit).count()
}

fn parse(text: &str, precision: u8, scale: i8) -> Option<i256> {
    let (sign, unsigned) = text.split_at(usize::from(text.starts_with('-')));
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let shift = isize::from(scale) - fraction.len() as isize;
    let digits = format!("{whole}{fraction}{}", "0".repeat(shift.max(0) as usize));
    let (kept, dropped) =
        digits.split_at_checked(digits.len().saturating_sub((-shift).max(0) as usize))?;
    let kept = kept.trim_start_matches('0');
    let fits = kept.len() <= precision.into()
        && kept.bytes().all(|digit| digit.is_ascii_digit())
        && dropped.bytes().all(|digit| digit == b'0');
    fits.then(|| i256::from_string(&format!("{sign}0{kept}")))?
}

/// `None` if some text is no value of the type.
pub(crate) fn array(
    texts: impl Iterator<Item = Option<impl AsRef<str>>>,
    arrow: &Arrow,
) -> Option<ArrayRef> {
    let (precision, scale) = parameters(arrow)?;
    let values = texts.map(|text| {
        text.map_or(Some(None), |text| parse(text.as_ref(), precision, scale).map(Some))
    });
    let wide = values.collect::<Option<PrimitiveArray<Decimal256Type>>>()?;
    let arrow = arrow.clone();
    Some(match arrow {
        Arrow::Decimal32(..) => Arc::new(
            wide.unary::<_, Decimal32Type>(|value| value.as_i128() as i32).with_data_type(arrow),
        ),
        Arrow::Decimal64(..) => Arc::new(
            wide.unary::<_, Decimal64Type>(|value| value.as_i128() as i64).with_data_type(arrow),
        ),
        Arrow::Decimal128(..) => {
            Arc::new(wide.unary::<_, Decimal128Type>(i256::as_i128).with_data_type(arrow))
        }
        _ => Arc::new(wide.with_data_type(arrow)),
    })
}
