//! A leaf's numbers and logicals, as the writer takes them.

use std::cell::Cell as Flag;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Float16Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type,
    UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, Float64Array, downcast_integer_array};
use arrow_schema::DataType as Arrow;
use num_complex::Complex;

use super::flatten::{Fault, Flat};
use super::leaf::Kind;
use super::plan::{Helper, Plan, Storage};
use crate::arrow::exact::{CastFault, cast_exactly};
use crate::arrow::{decimal, types};
use crate::element::{Cell, Codec, DataType, Element, Encode};
use crate::error::CellProblem;

const SINGLE_NAN: f32 = f32::from_bits(0x7fc0 << 16);
const DOUBLE_NAN: f64 = f64::from_bits(0x7ff8 << 48);

/// What a column has held so far. One of integers may have either of the two, never both.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Seen {
    pub null: bool,
    null_value: bool,
}

impl Seen {
    pub const NULL: Self = Self { null: true, null_value: false };
}

/// Whether an integer that is no null has this value.
pub(super) fn contains(flat: &Flat, wanted: i128) -> bool {
    fn search<T: Copy + PartialEq + TryFrom<i128>>(
        values: &[T],
        flat: &Flat,
        wanted: i128,
    ) -> bool {
        let Ok(wanted) = T::try_from(wanted) else { return false };
        values.contains(&wanted)
            && (0..values.len()).any(|index| values[index] == wanted && !flat.is_null(index))
    }
    let values = &flat.values;
    downcast_integer_array!(
        values => search(values.values(), flat, wanted),
        _ => false
    )
}

/// Casts the values to the type in which they are stored, where that is a number.
pub(super) fn cast_to_storage(flat: &mut Flat, kind: Kind, plan: &Plan) -> Result<(), Fault> {
    let refuted = |index| Fault::Item(index, CellProblem::NotSurveyed);
    let values = &flat.values;
    flat.values = match (kind, plan.storage) {
        (_, Storage::Logical) => arrow_cast::cast(values, &Arrow::Boolean)?,
        (Kind::Decimal { .. }, Storage::Number(_)) => {
            let double = |index| match decimal::text(values, index) {
                text if flat.is_null(index)
                    || decimal::significant_digits(&text) <= decimal::DOUBLE_DIGITS =>
                {
                    text.parse().map_err(|_| refuted(index))
                }
                _ => Err(refuted(index)),
            };
            doubles((0..values.len()).map(double).collect::<Result<_, _>>()?)
        }
        (Kind::JulianDate { .. }, Storage::Number(_)) => {
            doubles(pairs::<Float64Type>(flat).map(|(first, second)| first + second).collect())
        }
        (_, Storage::Number(number))
            if !number.is_complex() && types::fits_number(values.data_type()) != Some(number) =>
        {
            match cast_exactly(values, flat.nulls.as_ref(), &types::arrow_element(number)) {
                Err(CastFault::Value(index, _)) => return Err(refuted(index)),
                other => other?,
            }
        }
        _ => return Ok(()),
    };
    Ok(())
}

fn doubles(values: Vec<f64>) -> ArrayRef {
    std::sync::Arc::new(Float64Array::from(values))
}

fn pairs<T: ArrowPrimitiveType>(flat: &Flat) -> impl Iterator<Item = (T::Native, T::Native)> {
    let part =
        |index| flat.values.as_struct().column(index).as_primitive::<T>().values().iter().copied();
    part(0).zip(part(1))
}

/// With `is_checked`, the caller knows that no value equals the plan's null unless it means one.
pub(super) fn cells<'a>(
    flat: &'a Flat,
    plan: &Plan,
    seen: &'a Flag<Seen>,
    is_checked: bool,
) -> Result<Box<dyn Cell + 'a>, Fault> {
    let null = plan.null.unwrap_or(0);
    let integers = Integers { flat, plan, seen, is_checked };
    Ok(match flat.values.data_type() {
        Arrow::Boolean => {
            seen.update(|seen| Seen { null: seen.null || flat.nulls.is_some(), ..seen });
            Box::new(with_nulls_as(flat.values.as_boolean().values().iter().map(Some), flat, None))
        }
        Arrow::Struct(_) if plan.storage == Storage::Number(DataType::Complex32) => {
            complex::<Float32Type>(flat, SINGLE_NAN)
        }
        Arrow::Struct(_) => complex::<Float64Type>(flat, DOUBLE_NAN),
        Arrow::Float16 => replacing_nulls::<Float16Type>(flat, half::f16::NAN),
        Arrow::Float32 => replacing_nulls::<Float32Type>(flat, SINGLE_NAN),
        Arrow::Float64 => replacing_nulls::<Float64Type>(flat, DOUBLE_NAN),
        Arrow::Int8 => integers.cells::<Int8Type>(null as i8)?,
        Arrow::Int16 => integers.cells::<Int16Type>(null as i16)?,
        Arrow::Int32 => integers.cells::<Int32Type>(null as i32)?,
        Arrow::Int64 => integers.cells::<Int64Type>(null as i64)?,
        Arrow::UInt8 => integers.cells::<UInt8Type>(null as u8)?,
        Arrow::UInt16 => integers.cells::<UInt16Type>(null as u16)?,
        Arrow::UInt32 => integers.cells::<UInt32Type>(null as u32)?,
        _ => integers.cells::<UInt64Type>(null as u64)?,
    })
}

fn with_nulls_as<T: Copy>(values: impl Iterator<Item = T>, flat: &Flat, null: T) -> Vec<T> {
    values
        .enumerate()
        .map(|(index, value)| if flat.is_null(index) { null } else { value })
        .collect()
}

fn complex<T: ArrowPrimitiveType>(flat: &Flat, nan: T::Native) -> Box<dyn Cell>
where
    Complex<T::Native>: Element,
{
    Box::new(with_nulls_as(
        pairs::<T>(flat).map(|(re, im)| Complex::new(re, im)),
        flat,
        Complex::new(nan, nan),
    ))
}

fn replacing_nulls<T: ArrowPrimitiveType<Native: Element>>(
    flat: &Flat,
    null: T::Native,
) -> Box<dyn Cell + '_> {
    let values: &[T::Native] = flat.values.as_primitive::<T>().values();
    match flat.nulls {
        Some(_) => Box::new(with_nulls_as(values.iter().copied(), flat, null)),
        None => Box::new(values),
    }
}

struct Integers<'a, 'p> {
    flat: &'a Flat,
    plan: &'p Plan,
    seen: &'a Flag<Seen>,
    is_checked: bool,
}

impl<'a> Integers<'a, '_> {
    fn cells<T: ArrowPrimitiveType<Native: Element + Into<i128>>>(
        self,
        null: T::Native,
    ) -> Result<Box<dyn Cell + 'a>, Fault> {
        let Self { flat, plan, seen, is_checked } = self;
        if is_checked {
            seen.update(|seen| Seen { null: seen.null || flat.nulls.is_some(), ..seen });
            return Ok(replacing_nulls::<T>(flat, null));
        }
        let values: &[T::Native] = flat.values.as_primitive::<T>().values();
        let first_null = || flat.nulls.as_ref()?.iter().position(|is_valid| !is_valid);
        if plan.null.is_none() {
            return match first_null().filter(|_| !plan.helpers.contains(&Helper::Null)) {
                Some(index) => Err(Fault::Item(index, CellProblem::NotSurveyed)),
                None => Ok(replacing_nulls::<T>(flat, null)),
            };
        }
        if flat.nulls.is_none() && !seen.get().null {
            return Ok(Box::new(Watched { values, null, seen }));
        }
        let clash = match seen.get().null_value {
            true => first_null(),
            false => (0..values.len()).find(|&index| values[index] == null && !flat.is_null(index)),
        };
        if let Some(index) = clash {
            return Err(Fault::Item(index, CellProblem::NullValueInUse { value: null.into() }));
        }
        seen.update(|seen| Seen { null: true, ..seen });
        Ok(replacing_nulls::<T>(flat, null))
    }
}

/// Looks out for the null value as integers are encoded, while they are in the cache anyway.
struct Watched<'a, T> {
    values: &'a [T],
    null: T,
    seen: &'a Flag<Seen>,
}

impl<T: Element + PartialEq> Encode for Watched<'_, T> {
    fn element_count(&self) -> usize {
        self.values.len()
    }

    fn encode_into(
        &self,
        range: Range<usize>,
        codec: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        codec.encode(&self.values[range.clone()], out)?;
        let is_here = self.values[range].contains(&self.null);
        self.seen.update(|seen| Seen { null_value: seen.null_value || is_here, ..seen });
        Ok(())
    }

    fn always_encodes(&self, codec: &Codec) -> bool {
        self.values.always_encodes(codec)
    }
}
