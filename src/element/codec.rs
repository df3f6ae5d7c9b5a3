//! How one column turns values into bytes: type checks, nulls and scaling.

use super::DataType;
use super::number::{Number, Storable, store_all};
use crate::error::CellProblem;
use crate::syntax::is_printable;

/// `physical = zero + scale * stored`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scaling {
    pub scale: f64,
    pub zero: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Codec {
    pub data_type: DataType,
    pub scaling: Option<Scaling>,
    pub tnull: Option<i64>,
    /// The values are the file's own, so one equal to TNULL is meant as a null.
    pub verbatim: bool,
}

impl Codec {
    /// The codec for values that are already as the file stores them.
    pub fn stored(&self) -> Self {
        Self { data_type: self.data_type.storage().0, scaling: None, verbatim: true, ..*self }
    }

    /// Whether every value of `T` is stored as it is, with nothing to check.
    #[inline]
    pub fn takes_all<T: Storable>(&self) -> bool {
        T::TYPE == self.data_type
            && !T::NULLABLE
            && self.scaling.is_none()
            && (self.tnull.is_none() || self.verbatim)
    }

    #[inline]
    pub fn expect(&self, found: DataType) -> Result<(), CellProblem> {
        if found == self.data_type {
            return Ok(());
        }
        Err(CellProblem::Type { expected: self.data_type, found })
    }

    #[inline]
    pub fn encode<T: Storable>(&self, values: &[T], out: &mut [u8]) -> Result<(), CellProblem> {
        if !self.takes_all::<T>() {
            return self.encode_checked(values, out);
        }
        store_all(values, out);
        Ok(())
    }

    fn encode_checked<T: Storable>(&self, values: &[T], out: &mut [u8]) -> Result<(), CellProblem> {
        if let Some(scaling) = self.scaling {
            // Any kind of number can be a physical value.
            if !T::TYPE.is_number() || T::TYPE.is_complex() != self.data_type.is_complex() {
                self.expect(T::TYPE)?;
            }
            let outs = out.chunks_exact_mut(self.data_type.letter().element_size());
            return values
                .iter()
                .zip(outs)
                .try_for_each(|(v, out)| self.scale(scaling, v.number(), out));
        }
        self.expect(T::TYPE)?;
        for (value, out) in values.iter().zip(out.chunks_exact_mut(T::SIZE)) {
            if let Number::Null = value.number() {
                self.encode_nulls(out)?;
            } else {
                value.store(out);
                self.check_not_null(out)?;
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn check_not_null(&self, stored: &[u8]) -> Result<(), CellProblem> {
        match self.tnull {
            Some(tnull) if !self.verbatim && tnull.to_be_bytes().ends_with(stored) => {
                Err(CellProblem::CollidesWithNull { tnull })
            }
            _ => Ok(()),
        }
    }

    pub fn encode_text(&self, text: &[u8], out: &mut [u8]) -> Result<(), CellProblem> {
        self.expect(DataType::Text)?;
        // A NUL ends a string early, which only a caller who gives stored values can mean.
        let is_allowed = |byte: u8| is_printable(byte) | (self.verbatim & (byte == 0));
        // The fold has no early exit, so that it vectorises.
        if text.iter().fold(0, |any, &byte| any | u8::from(!is_printable(byte))) != 0
            && let Some(byte) = text.iter().copied().find(|&byte| !is_allowed(byte))
        {
            return Err(CellProblem::NotAscii { byte });
        }
        out.copy_from_slice(text);
        Ok(())
    }

    /// Makes every element of `out` null.
    pub fn encode_nulls(&self, out: &mut [u8]) -> Result<(), CellProblem> {
        let mut repeat = |null: &[u8]| {
            out.chunks_exact_mut(null.len()).for_each(|out| out.copy_from_slice(null))
        };
        match (self.data_type, self.tnull) {
            (DataType::Bool | DataType::Text, _) => repeat(&[0]),
            (DataType::F32 | DataType::Complex32, _) => repeat(&(0x7fc0_u32 << 16).to_be_bytes()),
            (DataType::F64 | DataType::Complex64, _) => repeat(&(0x7ff8_u64 << 48).to_be_bytes()),
            (integer, Some(tnull)) => {
                repeat(&tnull.to_be_bytes()[8 - integer.letter().element_size()..])
            }
            (_, None) => return Err(CellProblem::NoNull),
        }
        Ok(())
    }

    fn scale(&self, scaling: Scaling, number: Number, out: &mut [u8]) -> Result<(), CellProblem> {
        let Scaling { scale, zero } = scaling;
        let (physical, exact) = match number {
            Number::Null => return self.encode_nulls(out),
            Number::Complex(re, im) => {
                let (re_out, im_out) = out.split_at_mut(out.len() / 2);
                store_float(re, (re - zero) / scale, re_out)?;
                return store_float(im, im / scale, im_out);
            }
            // A plain offset must not cost a 64-bit integer its last digits.
            Number::Integer(value) if scale == 1.0 && zero.fract() == 0.0 => {
                (value as f64, Some(value.saturating_sub(zero as i128)))
            }
            Number::Integer(value) => (value as f64, None),
            Number::Real(value) => (value, None),
        };
        let stored = (physical - zero) / scale;
        let Some(range) = self.data_type.range() else {
            return store_float(physical, stored, out);
        };
        if physical.is_nan() {
            return self.encode_nulls(out);
        }
        let stored = exact.unwrap_or(stored.round() as i128);
        if !range.contains(&stored) {
            return Err(CellProblem::OutOfRange { value: physical });
        }
        out.copy_from_slice(&stored.to_be_bytes()[16 - out.len()..]);
        self.check_not_null(out)
    }
}

fn store_float(physical: f64, stored: f64, out: &mut [u8]) -> Result<(), CellProblem> {
    let is_single = out.len() == 4;
    let is_finite = if is_single { (stored as f32).is_finite() } else { stored.is_finite() };
    if physical.is_finite() && !is_finite {
        return Err(CellProblem::OutOfRange { value: physical });
    }
    if is_single {
        (stored as f32).store(out)
    } else {
        stored.store(out)
    }
    Ok(())
}
