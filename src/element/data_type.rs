//! The types that a column can have.

use std::fmt;
use std::ops::RangeInclusive;

use crate::syntax::tform::Letter;

/// The type of a column's elements, for schemas that are known only at run time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DataType {
    /// `L`, from `bool`.
    Bool,
    /// `X`, from a `BitSlice`, `BitVec` or `BitArray`.
    Bit,
    /// `A`, from a string of printable ASCII.
    Text,
    /// `B`.
    U8,
    /// `B` with TZERO -128.
    I8,
    /// `I`.
    I16,
    /// `I` with TZERO 32768.
    U16,
    /// `J`.
    I32,
    /// `J` with TZERO 2147483648.
    U32,
    /// `K`.
    I64,
    /// `K` with TZERO 9223372036854775808.
    U64,
    /// `E`, from `f32`, or from `f16` or `bf16` widened exactly.
    F32,
    /// `D`.
    F64,
    /// `C`, from `Complex<f32>`.
    Complex32,
    /// `M`, from `Complex<f64>`.
    Complex64,
}

impl DataType {
    /// Narrowest first.
    pub(crate) const NUMBERS: [Self; 12] = {
        use DataType::{Complex32, Complex64, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
        [U8, I8, I16, U16, I32, U32, I64, U64, F32, F64, Complex32, Complex64]
    };

    #[inline]
    pub(crate) fn letter(self) -> Letter {
        match self {
            Self::Bool => Letter::L,
            Self::Bit => Letter::X,
            Self::Text => Letter::A,
            Self::U8 | Self::I8 => Letter::B,
            Self::I16 | Self::U16 => Letter::I,
            Self::I32 | Self::U32 => Letter::J,
            Self::I64 | Self::U64 => Letter::K,
            Self::F32 => Letter::E,
            Self::F64 => Letter::D,
            Self::Complex32 => Letter::C,
            Self::Complex64 => Letter::M,
        }
    }

    /// The type of a column that has no TZERO.
    pub(crate) fn of_letter(letter: Letter) -> Self {
        match letter {
            Letter::L => Self::Bool,
            Letter::X => Self::Bit,
            Letter::A => Self::Text,
            Letter::B => Self::U8,
            Letter::I => Self::I16,
            Letter::J => Self::I32,
            Letter::K => Self::I64,
            Letter::E => Self::F32,
            Letter::D => Self::F64,
            Letter::C => Self::Complex32,
            Letter::M => Self::Complex64,
        }
    }

    /// The type that lies in the file, and the TZERO that turns it into this one.
    pub(crate) fn storage(self) -> (Self, i128) {
        match self {
            Self::I8 => (Self::U8, -128),
            Self::U16 => (Self::I16, 1 << 15),
            Self::U32 => (Self::I32, 1 << 31),
            Self::U64 => (Self::I64, 1 << 63),
            native => (native, 0),
        }
    }

    /// The values of an integer type.
    pub(crate) fn range(self) -> Option<RangeInclusive<i128>> {
        let (stored, zero) = self.storage();
        let (least, bits) = match stored {
            Self::U8 => (0, 8),
            Self::I16 => (i16::MIN.into(), 16),
            Self::I32 => (i32::MIN.into(), 32),
            Self::I64 => (i128::from(i64::MIN), 64),
            _ => return None,
        };
        Some(least + zero..=least + zero + (1 << bits) - 1)
    }

    /// The narrowest type that holds every value of both.
    pub(crate) fn holding(self, other: Self) -> Option<Self> {
        use DataType::{Complex32, Complex64, F32, F64};
        let holds = |wide: Self, narrow: Self| match (wide.range(), narrow.range()) {
            (Some(wide), Some(narrow)) => {
                wide.start() <= narrow.start() && narrow.end() <= wide.end()
            }
            (None, Some(_)) => {
                !wide.is_complex() && narrow.letter().element_size() < wide.letter().element_size()
            }
            _ => wide == narrow || matches!((wide, narrow), (F64, F32) | (Complex64, Complex32)),
        };
        let wider = Self::NUMBERS
            .into_iter()
            .filter(|wide| wide.range().is_some() || self.range().and(other.range()).is_none());
        (self == other)
            .then_some(self)
            .or_else(|| wider.into_iter().find(|&wide| holds(wide, self) && holds(wide, other)))
    }

    /// The next wider signed type of an integer type.
    pub(crate) fn wider(self) -> Option<Self> {
        match self.letter().element_size() {
            1 => Some(Self::I16),
            2 => Some(Self::I32),
            4 => Some(Self::I64),
            _ => None,
        }
    }

    /// Null values for an integer type, best first: inward from the end furthest from everyday
    /// numbers. They are all the values of a 16-bit type, and for a wider one plenty.
    pub(crate) fn null_candidates(self) -> impl Iterator<Item = i128> {
        let inward = |range: RangeInclusive<i128>| {
            let (least, most) = range.into_inner();
            (0..=most - least).map(move |step| if least < 0 { least + step } else { most - step })
        };
        self.range().into_iter().flat_map(inward).take(Self::NULL_CANDIDATES)
    }

    pub(crate) const NULL_CANDIDATES: usize = 1 << 16;

    pub(crate) fn is_complex(self) -> bool {
        matches!(self, Self::Complex32 | Self::Complex64)
    }

    pub(crate) fn is_number(self) -> bool {
        !matches!(self, Self::Bool | Self::Bit | Self::Text)
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bit => f.pad("bits"),
            Self::Complex32 => f.pad("Complex<f32>"),
            Self::Complex64 => f.pad("Complex<f64>"),
            other => f.pad(&format!("{other:?}").to_lowercase()),
        }
    }
}
