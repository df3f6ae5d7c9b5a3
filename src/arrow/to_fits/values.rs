//! Turns a flattened Arrow column into values that the writer takes.

use std::cell::Cell as Flag;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Float16Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type,
    UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_cast::cast;
use arrow_schema::{ArrowError, DataType as Arrow};

use super::flatten::Flat;
use super::leaf::Kind;
use super::mapping::Mapped;
use super::options::NonAscii;
use super::text::{self, TimeFormat};
use crate::element::{Cell, Codec, DataType, Element, Encode};
use crate::error::CellProblem;
use crate::format::is_printable;

/// What an integer column has held so far. It may have either of the two, never both.
#[derive(Debug, Clone, Default)]
pub(super) struct Seen {
    pub null: Flag<bool>,
    null_value: Flag<bool>,
}

/// The index of a value that cannot be written, and why.
type Refusal = (usize, CellProblem);

pub(super) struct Values<'a> {
    pub cells: Box<dyn Cell + 'a>,
    /// New offsets, for text that was rewritten.
    pub offsets: Option<Vec<usize>>,
}

impl Flat {
    /// Casts to the type that [`values`] reads.
    pub fn conform(&mut self, kind: Kind) -> Result<(), ArrowError> {
        let target = match kind {
            Kind::Number(DataType::I16) => Arrow::Int16,
            Kind::Number(DataType::I32) => Arrow::Int32,
            Kind::Number(DataType::I64) | Kind::Time(_) => Arrow::Int64,
            Kind::Logical => Arrow::Boolean,
            _ => return Ok(()),
        };
        if matches!(self.values.data_type(), Arrow::Date32 | Arrow::Time32(_)) {
            self.values = cast(&self.values, &Arrow::Int32)?;
        }
        self.values = cast(&self.values, &target)?;
        Ok(())
    }
}

pub(super) fn values<'a>(
    flat: &'a Flat,
    column: &Mapped,
    seen: &'a Seen,
) -> Result<Values<'a>, Refusal> {
    let null = column.null.unwrap_or(0);
    let cells = match (column.kind, flat.values.data_type()) {
        (Kind::Text(mode), _) => return strings(flat, mode),
        (Kind::Time(format), _) => return times(flat, format),
        (Kind::Logical, _) => {
            let values = flat.values.as_boolean().values().iter().enumerate();
            Box::new(
                values
                    .map(|(index, value)| (!flat.is_null(index)).then_some(value))
                    .collect::<Vec<_>>(),
            )
        }
        (_, Arrow::Float16) => floats::<Float16Type>(flat, half::f16::NAN),
        (_, Arrow::Float32) => floats::<Float32Type>(flat, f32::from_bits(0x7fc0 << 16)),
        (_, Arrow::Float64) => floats::<Float64Type>(flat, f64::from_bits(0x7ff8 << 48)),
        (_, Arrow::Int8) => integers::<Int8Type>(flat, null as i8, seen)?,
        (_, Arrow::Int16) => integers::<Int16Type>(flat, null as i16, seen)?,
        (_, Arrow::Int32) => integers::<Int32Type>(flat, null as i32, seen)?,
        (_, Arrow::Int64) => integers::<Int64Type>(flat, null as i64, seen)?,
        (_, Arrow::UInt8) => integers::<UInt8Type>(flat, null as u8, seen)?,
        (_, Arrow::UInt16) => integers::<UInt16Type>(flat, null as u16, seen)?,
        (_, Arrow::UInt32) => integers::<UInt32Type>(flat, null as u32, seen)?,
        _ => integers::<UInt64Type>(flat, null as u64, seen)?,
    };
    Ok(Values { cells, offsets: None })
}

fn plain<T: ArrowPrimitiveType>(flat: &Flat) -> &[T::Native] {
    flat.values.as_primitive::<T>().values()
}

fn with_nulls_as<T: Copy>(values: &[T], flat: &Flat, null: T) -> Vec<T> {
    values
        .iter()
        .enumerate()
        .map(|(index, &value)| if flat.is_null(index) { null } else { value })
        .collect()
}

fn floats<T: ArrowPrimitiveType<Native: Element>>(
    flat: &Flat,
    nan: T::Native,
) -> Box<dyn Cell + '_> {
    match flat.nulls {
        Some(_) => Box::new(with_nulls_as(plain::<T>(flat), flat, nan)),
        None => Box::new(plain::<T>(flat)),
    }
}

fn integers<'a, T: ArrowPrimitiveType<Native: Element + Into<i128>>>(
    flat: &'a Flat,
    null: T::Native,
    seen: &'a Seen,
) -> Result<Box<dyn Cell + 'a>, Refusal> {
    let values = plain::<T>(flat);
    if flat.nulls.is_none() && !seen.null.get() {
        return Ok(Box::new(Watched { values, null, seen: &seen.null_value }));
    }
    let clash = match seen.null_value.get() {
        true => (0..values.len()).find(|&index| flat.is_null(index)),
        false => (0..values.len()).find(|&index| values[index] == null && !flat.is_null(index)),
    };
    if let Some(index) = clash {
        return Err((index, CellProblem::NullValueInUse { value: null.into() }));
    }
    seen.null.set(true);
    Ok(if flat.nulls.is_some() {
        Box::new(with_nulls_as(values, flat, null))
    } else {
        Box::new(values)
    })
}

/// Looks out for the null value as integers are encoded, while they are in the cache anyway.
struct Watched<'a, T> {
    values: &'a [T],
    null: T,
    seen: &'a Flag<bool>,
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
        self.seen.set(self.seen.get() || self.values[range].contains(&self.null));
        Ok(())
    }

    fn always_encodes(&self, codec: &Codec) -> bool {
        self.values.always_encodes(codec)
    }
}

fn strings(flat: &Flat, mode: NonAscii) -> Result<Values<'_>, Refusal> {
    let not_ascii = |index, character| (index, CellProblem::NonAsciiText { character });
    let whole = std::str::from_utf8(plain::<UInt8Type>(flat));
    let whole =
        whole.map_err(|error| not_ascii(error.valid_up_to(), char::REPLACEMENT_CHARACTER))?;
    let needs_care = |byte: u8| !is_printable(byte) | (mode == NonAscii::Escape) & (byte == b'\\');
    if !whole.bytes().fold(false, |any, byte| any | needs_care(byte)) {
        return Ok(Values { cells: Box::new(whole), offsets: None });
    }
    if mode != NonAscii::Escape {
        let (index, character) =
            whole.char_indices().find(|(_, c)| !(' '..='~').contains(c)).unwrap_or_default();
        return Err(not_ascii(index, character));
    }
    let (mut escaped, mut offsets) = (String::new(), vec![0]);
    for bounds in flat.offsets.iter().flat_map(|offsets| offsets.windows(2)) {
        text::escape(&whole[bounds[0]..bounds[1]], &mut escaped);
        offsets.push(escaped.len());
    }
    Ok(Values { cells: Box::new(escaped), offsets: Some(offsets) })
}

fn times(flat: &Flat, format: TimeFormat) -> Result<Values<'_>, Refusal> {
    let (mut text, mut offsets) = (String::new(), vec![0]);
    for (index, &value) in plain::<Int64Type>(flat).iter().enumerate() {
        if !flat.is_null(index) {
            format.write(value, &mut text).ok_or((index, CellProblem::TimeOutOfRange))?;
        }
        offsets.push(text.len());
    }
    Ok(Values { cells: Box::new(text), offsets: Some(offsets) })
}
