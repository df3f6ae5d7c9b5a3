//! Puts a number of any type in a column, if the column holds it.

use super::codec::{Codec, Scaling};
use super::data_type::DataType;
use super::number::{Number, Storable};
use crate::error::CellProblem;
use crate::syntax::tform::Letter;

/// What may happen to a float that a float column or a scaled one does not hold exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rounding {
    Allowed,
    /// It must read back as it is, but for the last digit that scaling costs a float of this size.
    Refused {
        float_bytes: usize,
    },
}

impl Rounding {
    pub fn refused_for(source: DataType) -> Self {
        let is_single = matches!(source, DataType::F32 | DataType::Complex32);
        Self::Refused { float_bytes: if is_single { 4 } else { 8 } }
    }
}

impl Number {
    fn text(self) -> String {
        match self {
            Self::Null => "null".to_owned(),
            Self::Integer(integer) => integer.to_string(),
            Self::Real(real) => format!("{real:?}"),
            Self::Complex(re, im) => format!("({re:?}, {im:?})"),
        }
    }

    /// The integer that it equals.
    fn whole(self) -> Option<i128> {
        match self {
            Self::Integer(integer) => Some(integer),
            Self::Real(real) => (real.fract() == 0.0 && real.abs() < 1e30).then_some(real as i128),
            _ => None,
        }
    }
}

impl Scaling {
    /// The offset, if that is all that it does to integers.
    fn whole_offset(self) -> Option<i128> {
        Number::Real(self.zero).whole().filter(|_| self.scale == 1.0)
    }
}

fn float(bytes: &[u8]) -> f64 {
    match bytes.first_chunk::<8>() {
        Some(double) => f64::from_be_bytes(*double),
        None => f32::from_be_bytes(bytes.as_chunks().0[0]).into(),
    }
}

impl Codec {
    /// The integer that some bytes hold before any scaling, or `None` for a null.
    pub(crate) fn unscaled_integer(&self, bytes: &[u8]) -> Option<i128> {
        let sign = if bytes.len() > 1 && bytes[0] >= 0x80 { -1 } else { 0 };
        let stored = bytes.iter().fold(sign, |value: i64, &byte| value << 8 | i64::from(byte));
        (Some(stored) != self.tnull).then(|| i128::from(stored) + self.data_type.storage().1)
    }

    /// The physical value of one element. A logical is 0 or 1, and so is a bit given as a byte.
    pub(crate) fn decode(&self, bytes: &[u8]) -> Number {
        let Scaling { scale, zero } = self.scaling.unwrap_or(Scaling { scale: 1.0, zero: 0.0 });
        let scaled =
            |stored: f64| if self.scaling.is_some() { zero + scale * stored } else { stored };
        match self.data_type.letter() {
            Letter::L | Letter::X | Letter::A => match bytes[0] {
                b'T' | 1 => Number::Integer(1),
                0 if self.data_type == DataType::Bit => Number::Integer(0),
                b'F' => Number::Integer(0),
                _ => Number::Null,
            },
            Letter::E | Letter::D => Number::Real(scaled(float(bytes))),
            Letter::C | Letter::M => {
                let (re, im) = bytes.split_at(bytes.len() / 2);
                Number::Complex(scaled(float(re)), scale * float(im))
            }
            _ => match (self.unscaled_integer(bytes), self.scaling.map(Scaling::whole_offset)) {
                (None, _) => Number::Null,
                (Some(integer), None) => Number::Integer(integer),
                (Some(integer), Some(Some(offset))) => Number::Integer(integer + offset),
                (Some(integer), Some(None)) => Number::Real(scaled(integer as f64)),
            },
        }
    }

    /// Stores one element, or a bit as a byte of 0 or 1. NaN is a null where there is no NaN.
    pub(crate) fn convert(
        &self,
        number: Number,
        rounding: Rounding,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        let misfit = || CellProblem::DoesNotFit { value: number.text() };
        let letter = self.data_type.letter();
        match (number, letter) {
            (Number::Null, _) => self.encode_nulls(out),
            (Number::Complex(re, im), Letter::C | Letter::M) => {
                let (re_out, im_out) = out.split_at_mut(out.len() / 2);
                let imaginary = self.scaling.map(|scaling| Scaling { zero: 0.0, ..scaling });
                let fits = store_real(re, self.scaling, rounding, re_out)
                    && store_real(im, imaginary, rounding, im_out);
                fits.then_some(()).ok_or_else(misfit)
            }
            (Number::Complex(..), _) | (_, Letter::A) => Err(misfit()),
            (Number::Integer(integer), Letter::E | Letter::D | Letter::C | Letter::M) => {
                let real = Number::Real(integer as f64);
                let stored = (real.whole() == Some(integer))
                    .then(|| self.convert(real, Rounding::refused_for(DataType::F64), out));
                stored.and_then(Result::ok).ok_or_else(misfit)
            }
            (Number::Real(real), Letter::C | Letter::M) => {
                self.convert(Number::Complex(real, 0.0), rounding, out).map_err(|_| misfit())
            }
            (Number::Real(real), Letter::E | Letter::D) => {
                store_real(real, self.scaling, rounding, out).then_some(()).ok_or_else(misfit)
            }
            (Number::Real(real), _) if real.is_nan() => self.encode_nulls(out),
            (_, Letter::L | Letter::X) => {
                let bit =
                    number.whole().filter(|whole| matches!(whole, 0 | 1)).ok_or_else(misfit)?;
                out[0] = if letter == Letter::X { bit as u8 } else { b"FT"[bit as usize] };
                Ok(())
            }
            _ => {
                let (stored_type, offset) = self.data_type.storage();
                let stored = self.unscaled(number, rounding).map(|unscaled| unscaled - offset);
                let fits =
                    |stored: &i128| stored_type.range().is_some_and(|range| range.contains(stored));
                out.copy_from_slice(
                    &stored.filter(fits).ok_or_else(misfit)?.to_be_bytes()[16 - out.len()..],
                );
                self.check_not_null(out)
            }
        }
    }

    fn unscaled(&self, number: Number, rounding: Rounding) -> Option<i128> {
        let Some(scaling) = self.scaling else { return number.whole() };
        if let Some((whole, offset)) = number.whole().zip(scaling.whole_offset()) {
            return Some(whole - offset);
        }
        let (physical, rounding) = match number {
            Number::Real(real) => (real, rounding),
            other => (other.whole()? as f64, Rounding::refused_for(DataType::F64)),
        };
        let stored = ((physical - scaling.zero) / scaling.scale).round();
        Number::Real(stored).whole().filter(|_| reads_back(stored, physical, scaling, rounding))
    }
}

fn reads_back(
    stored: f64,
    physical: f64,
    Scaling { scale, zero }: Scaling,
    rounding: Rounding,
) -> bool {
    let Rounding::Refused { float_bytes } = rounding else { return true };
    let epsilon = if float_bytes == 4 { f32::EPSILON.into() } else { f64::EPSILON };
    (zero + scale * stored - physical).abs() <= 2.0 * epsilon * physical.abs().max(zero.abs())
}

/// False if the value does not fit.
fn store_real(physical: f64, scaling: Option<Scaling>, rounding: Rounding, out: &mut [u8]) -> bool {
    let is_single = out.len() == 4;
    let narrowed = |stored: f64| if is_single { f64::from(stored as f32) } else { stored };
    let stored = match scaling {
        None => narrowed(physical),
        Some(Scaling { scale, zero }) => {
            // Undoing a scaling can miss by the last digit the value that was scaled.
            let near = narrowed((physical - zero) / scale);
            let neighbours = [near, near.next_up(), near.next_down()].map(narrowed);
            neighbours.into_iter().find(|stored| zero + scale * stored == physical).unwrap_or(near)
        }
    };
    if is_single {
        (stored as f32).store(out)
    } else {
        stored.store(out)
    }
    let is_kept = match scaling {
        None => stored == physical || rounding == Rounding::Allowed,
        Some(scaling) => reads_back(stored, physical, scaling, rounding),
    };
    !physical.is_finite() || (stored.is_finite() && is_kept)
}

/// Packs a cell's bits, which are given as bytes of 0 or 1.
pub(crate) fn pack_bits(bits: &[u8], out: &mut [u8]) {
    for (bits, byte) in bits.chunks(8).zip(out) {
        *byte = bits.iter().fold(0, |byte, bit| byte << 1 | bit) << (8 - bits.len());
    }
}
