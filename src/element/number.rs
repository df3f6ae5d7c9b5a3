//! The Rust types that are one element of a cell.

use half::{bf16, f16};
use num_complex::Complex;

use super::DataType;

/// A Rust type that is one element of a FITS array.
///
/// These are `bool`, the integers of 8 to 64 bits, `f16`, `bf16`, `f32`, `f64`, `Complex<f32>`,
/// `Complex<f64>`, and an `Option` of any of them, where `None` is a null. The trait is sealed.
pub trait Element: Storable {}

impl<T: Storable> Element for T {}

/// An element's value, whatever its type.
#[derive(Debug, Clone, Copy)]
pub enum Number {
    Null,
    Integer(i128),
    Real(f64),
    Complex(f64, f64),
}

pub trait Storable: Copy {
    const TYPE: DataType;
    const SIZE: usize;
    const NULLABLE: bool = false;

    /// Writes the `SIZE` big-endian bytes of a value that is not null.
    fn store(self, out: &mut [u8]);

    fn number(self) -> Number;
}

macro_rules! storable {
    ($($source:ty: $data_type:ident, $size:literal, |$value:ident| $bytes:expr, $number:expr;)+) => {$(
        impl Storable for $source {
            const TYPE: DataType = DataType::$data_type;
            const SIZE: usize = $size;

            #[inline(always)]
            fn store(self, out: &mut [u8]) {
                let $value = self;
                out.copy_from_slice(&$bytes);
            }

            #[inline(always)]
            fn number(self) -> Number {
                let $value = self;
                $number
            }
        }
    )+};
}

// Flipping the top bit subtracts the TZERO of the types that FITS lacks.
storable! {
    bool: Bool, 1, |v| [if v { b'T' } else { b'F' }], Number::Integer(v.into());
    u8: U8, 1, |v| [v], Number::Integer(v.into());
    i8: I8, 1, |v| (v ^ i8::MIN).to_be_bytes(), Number::Integer(v.into());
    i16: I16, 2, |v| v.to_be_bytes(), Number::Integer(v.into());
    u16: U16, 2, |v| (v ^ (1 << 15)).to_be_bytes(), Number::Integer(v.into());
    i32: I32, 4, |v| v.to_be_bytes(), Number::Integer(v.into());
    u32: U32, 4, |v| (v ^ (1 << 31)).to_be_bytes(), Number::Integer(v.into());
    i64: I64, 8, |v| v.to_be_bytes(), Number::Integer(v.into());
    u64: U64, 8, |v| (v ^ (1 << 63)).to_be_bytes(), Number::Integer(v.into());
    f16: F32, 4, |v| v.to_f32_const().to_be_bytes(), Number::Real(v.into());
    bf16: F32, 4, |v| v.to_f32_const().to_be_bytes(), Number::Real(v.into());
    f32: F32, 4, |v| v.to_be_bytes(), Number::Real(v.into());
    f64: F64, 8, |v| v.to_be_bytes(), Number::Real(v);
    Complex<f32>: Complex32, 8, |v| *[v.re.to_be_bytes(), v.im.to_be_bytes()].as_flattened(),
        Number::Complex(v.re.into(), v.im.into());
    Complex<f64>: Complex64, 16, |v| *[v.re.to_be_bytes(), v.im.to_be_bytes()].as_flattened(),
        Number::Complex(v.re, v.im);
}

impl<T: Storable> Storable for Option<T> {
    const TYPE: DataType = T::TYPE;
    const SIZE: usize = T::SIZE;
    const NULLABLE: bool = true;

    #[inline(always)]
    fn store(self, out: &mut [u8]) {
        if let Some(value) = self {
            value.store(out);
        }
    }

    #[inline(always)]
    fn number(self) -> Number {
        self.map_or(Number::Null, T::number)
    }
}

/// Stores a run of values, with AVX2 byte shuffles where the processor has them.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn store_all<T: Storable>(values: &[T], out: &mut [u8]) {
    // Short arrays of mixed lengths go in overlapping steps, which leave few branches to mispredict.
    match values.len() {
        0 => {}
        1..4 => store_in_steps::<T, 3, 1>(values, out),
        4..=16 => store_in_steps::<T, 4, 4>(values, out),
        17..=64 => store_in_steps::<T, 8, 8>(values, out),
        _ => store_each(values, out),
    }
}

#[inline(always)]
fn store_in_steps<T: Storable, const STEPS: usize, const LEN: usize>(values: &[T], out: &mut [u8]) {
    let out = &mut out[..values.len() * T::SIZE];
    for step in 0..STEPS {
        let start = (step * LEN).min(values.len() - LEN);
        store_each(&values[start..][..LEN], &mut out[start * T::SIZE..][..LEN * T::SIZE]);
    }
}

#[inline(always)]
fn store_each<T: Storable>(values: &[T], out: &mut [u8]) {
    for (value, bytes) in values.iter().zip(out.chunks_exact_mut(T::SIZE)) {
        value.store(bytes);
    }
}
