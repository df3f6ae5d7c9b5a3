//! The Rust values that fill one cell, or a whole borrowed column.

use std::borrow::Cow;
use std::ops::Range;

use bitvec::prelude::{BitArray, BitBox, BitOrder, BitSlice, BitStore, BitVec};
use bitvec::view::BitViewSized;
use half::{bf16, f16};
use num_complex::Complex;

use super::number::Storable;
use super::{Codec, DataType};
use crate::error::CellProblem;

/// A value for one cell of a table. The trait is sealed.
///
/// | Column | Takes |
/// |---|---|
/// | scalar | one [`Element`](crate::Element) |
/// | fixed or variable array | a slice, array or `Vec` of elements |
/// | text | `&str` or `String` |
/// | bits | a `BitSlice`, `BitVec`, `BitBox` or `BitArray` of any order and storage |
///
/// A reference or `Box` stands for its contents, so `Box<dyn Cell>` mixes types in one `Vec`.
/// `None` is a null: every element of a fixed-width cell is null, and a variable one is empty.
pub trait Cell: Encode {}

impl<T: Encode + ?Sized> Cell for T {}

pub trait Encode {
    fn element_count(&self) -> usize;

    /// Encodes the elements in `range` into `out`, which has just the room for them.
    fn encode_into(
        &self,
        range: Range<usize>,
        codec: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem>;

    /// Whether encoding is sure to succeed.
    fn always_encodes(&self, _codec: &Codec) -> bool {
        false
    }

    fn is_null_cell(&self) -> bool {
        false
    }

    /// Stores it at the start of `out` if it is one value of just this type.
    #[inline(always)]
    fn store_scalar(&self, _data_type: DataType, _out: &mut [u8]) -> bool {
        false
    }
}

/// Marks values as the ones to lie in the file, to which no TSCAL or TZERO is applied.
///
/// They have the column's stored type (`i16` for a `u16` column). One that equals TNULL is a
/// null, and a string may hold NUL bytes.
///
/// ```
/// use fitsheap::{Column, Schema, Stored, TableBuilder};
///
/// let schema = Schema::new([Column::variable::<i16>("KELVIN").scaled(0.01, 273.0)])?;
/// let mut table = TableBuilder::new(schema);
/// table.push_row(([273.5, 274.0],))?; // physical values, stored as 50 and 100
/// table.push_row((Stored([50_i16, 100]),))?; // the same cell
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stored<C>(pub C);

impl<C: Encode> Encode for Stored<C> {
    fn element_count(&self) -> usize {
        self.0.element_count()
    }

    fn encode_into(
        &self,
        range: Range<usize>,
        codec: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        self.0.encode_into(range, &codec.stored(), out)
    }

    fn always_encodes(&self, codec: &Codec) -> bool {
        self.0.always_encodes(&codec.stored())
    }

    fn is_null_cell(&self) -> bool {
        self.0.is_null_cell()
    }
}

impl<T: Storable> Encode for [T] {
    #[inline]
    fn element_count(&self) -> usize {
        self.len()
    }

    #[inline]
    fn encode_into(
        &self,
        range: Range<usize>,
        codec: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        codec.encode(&self[range], out)
    }

    fn always_encodes(&self, codec: &Codec) -> bool {
        codec.takes_all::<T>()
    }

    #[inline(always)]
    fn store_scalar(&self, data_type: DataType, out: &mut [u8]) -> bool {
        let is_plain = self.len() == 1 && T::TYPE == data_type && !T::NULLABLE;
        if is_plain {
            self[0].store(&mut out[..T::SIZE]);
        }
        is_plain
    }
}

impl Encode for str {
    #[inline]
    fn element_count(&self) -> usize {
        self.len()
    }

    #[inline]
    fn encode_into(
        &self,
        range: Range<usize>,
        codec: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        codec.encode_text(&self.as_bytes()[range], out)
    }
}

impl<T: BitStore, O: BitOrder> Encode for BitSlice<T, O> {
    fn element_count(&self) -> usize {
        self.len()
    }

    fn encode_into(
        &self,
        range: Range<usize>,
        codec: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        codec.expect(DataType::Bit)?;
        for (bits, byte) in self[range].chunks(8).zip(out) {
            *byte = bits.iter().by_vals().fold(0, |byte, bit| byte << 1 | u8::from(bit))
                << (8 - bits.len());
        }
        Ok(())
    }
}

impl<C: Encode> Encode for Option<C> {
    #[inline]
    fn element_count(&self) -> usize {
        self.as_ref().map_or(0, C::element_count)
    }

    #[inline]
    fn encode_into(
        &self,
        range: Range<usize>,
        codec: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        self.as_ref().map_or(Ok(()), |cell| cell.encode_into(range, codec, out))
    }

    #[inline]
    fn is_null_cell(&self) -> bool {
        self.as_ref().is_none_or(C::is_null_cell)
    }
}

macro_rules! encode_as {
    ($([$($generics:tt)*] $source:ty => |$this:ident| $target:expr;)+) => {$(
        impl<$($generics)*> Encode for $source {
            #[inline]
            fn element_count(&self) -> usize {
                let $this = self;
                Encode::element_count($target)
            }

            #[inline]
            fn encode_into(&self, range: Range<usize>, codec: &Codec, out: &mut [u8]) -> Result<(), CellProblem> {
                let $this = self;
                Encode::encode_into($target, range, codec, out)
            }

            fn always_encodes(&self, codec: &Codec) -> bool {
                let $this = self;
                Encode::always_encodes($target, codec)
            }

            #[inline]
            fn is_null_cell(&self) -> bool {
                let $this = self;
                Encode::is_null_cell($target)
            }

            #[inline(always)]
            fn store_scalar(&self, data_type: DataType, out: &mut [u8]) -> bool {
                let $this = self;
                Encode::store_scalar($target, data_type, out)
            }
        }
    )+};
}

encode_as! {
    [C: Encode + ?Sized] &C => |cell| &**cell;
    [C: Encode + ?Sized] Box<C> => |cell| &**cell;
    [C: Encode + ToOwned + ?Sized] Cow<'_, C> => |cell| &**cell;
    [T: Storable] Vec<T> => |values| values.as_slice();
    [T: Storable, const N: usize] [T; N] => |values| values.as_slice();
    [] String => |text| text.as_str();
    [T: BitStore, O: BitOrder] BitVec<T, O> => |bits| bits.as_bitslice();
    [T: BitStore, O: BitOrder] BitBox<T, O> => |bits| bits.as_bitslice();
    [V: BitViewSized, O: BitOrder] BitArray<V, O> => |bits| bits.as_bitslice();
}

macro_rules! encode_scalars {
    ($($scalar:ty),+) => {
        encode_as! { $([] $scalar => |value| std::slice::from_ref(value);)+ }
    };
}

encode_scalars!(bool, u8, i8, i16, u16, i32, u32, i64, u64, f16, bf16, f32, f64);
encode_scalars!(Complex<f32>, Complex<f64>);
