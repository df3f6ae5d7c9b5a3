//! TFORM: a field's type and width, and the descriptors of variable-length arrays.

use std::fmt;

/// The eleven FITS data types, by their letters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Letter {
    L = b'L',
    X = b'X',
    B = b'B',
    I = b'I',
    J = b'J',
    K = b'K',
    A = b'A',
    E = b'E',
    D = b'D',
    C = b'C',
    M = b'M',
}

impl Letter {
    fn parse(letter: char) -> Option<Self> {
        use Letter::{A, B, C, D, E, I, J, K, L, M, X};
        [L, X, B, I, J, K, A, E, D, C, M].into_iter().find(|known| known.as_char() == letter)
    }

    pub fn as_char(self) -> char {
        char::from(self as u8)
    }

    /// Bytes in one element; 1 for bits.
    #[inline]
    pub fn element_size(self) -> usize {
        match self {
            Self::L | Self::X | Self::B | Self::A => 1,
            Self::I => 2,
            Self::J | Self::E => 4,
            Self::K | Self::D | Self::C => 8,
            Self::M => 16,
        }
    }

    /// Bytes in `count` elements, saturating.
    #[inline]
    pub fn bytes_for(self, count: u64) -> u64 {
        match self {
            Self::X => count.div_ceil(8),
            _ => count.saturating_mul(self.element_size() as u64),
        }
    }
}

/// The two kinds of array descriptor: an element count, then a byte offset into the heap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub enum Descriptor {
    /// Two 32-bit integers, for a heap of up to 2 GiB.
    P,
    /// Two 64-bit integers.
    Q,
}

impl Descriptor {
    #[inline]
    pub(crate) fn width(self) -> usize {
        match self {
            Self::P => 8,
            Self::Q => 16,
        }
    }

    /// The largest count or offset: the integers are signed.
    #[inline]
    pub(crate) fn limit(self) -> u64 {
        match self {
            Self::P => i32::MAX as u64,
            Self::Q => i64::MAX as u64,
        }
    }

    #[inline]
    pub(crate) fn write(self, count: u64, offset: u64, out: &mut [u8]) {
        match self {
            Self::P => out[..8].copy_from_slice(&(count << 32 | offset).to_be_bytes()),
            Self::Q => {
                out[..8].copy_from_slice(&count.to_be_bytes());
                out[8..16].copy_from_slice(&offset.to_be_bytes());
            }
        }
    }

    #[inline]
    pub(crate) fn read(self, bytes: &[u8]) -> (i64, i64) {
        let word = |index: usize| i64::from_be_bytes(bytes.as_chunks().0[index]);
        match self {
            Self::P => (word(0) >> 32, i64::from(word(0) as i32)),
            Self::Q => (word(0), word(1)),
        }
    }
}

impl fmt::Display for Descriptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::P { "P" } else { "Q" })
    }
}

/// `rTa`, `rPt(emax)a` or `rQt(emax)a`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Tform {
    /// An absent repeat count means 1.
    pub repeat: Option<u64>,
    pub descriptor: Option<Descriptor>,
    pub letter: Letter,
    pub emax: Option<u64>,
    pub suffix: String,
}

impl Tform {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
        let repeat = if digits.is_empty() { None } else { Some(digits.parse().ok()?) };
        let mut letters = rest.chars();
        let mut next = || letters.next().map(|letter| letter.to_ascii_uppercase());
        let (descriptor, letter) = match next()? {
            'P' => (Some(Descriptor::P), next()?),
            'Q' => (Some(Descriptor::Q), next()?),
            letter => (None, letter),
        };
        let rest = letters.as_str();
        let bracket = descriptor.and(rest.trim_start().strip_prefix('('));
        let (emax, suffix) =
            bracket.map_or(("", rest), |open| open.split_once(')').unwrap_or((open, "")));
        let (letter, emax) = (Letter::parse(letter)?, emax.trim().parse().ok());
        Some(Self { repeat, descriptor, letter, emax, suffix: suffix.to_owned() })
    }

    /// Bytes in a row, saturating.
    pub fn width(&self) -> u64 {
        let repeat = self.repeat.unwrap_or(1);
        match self.descriptor {
            Some(descriptor) => repeat.saturating_mul(descriptor.width() as u64),
            None => self.letter.bytes_for(repeat),
        }
    }
}

impl fmt::Display for Tform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.repeat.iter().try_for_each(|repeat| write!(f, "{repeat}"))?;
        self.descriptor.iter().try_for_each(|descriptor| write!(f, "{descriptor}"))?;
        write!(f, "{}", self.letter.as_char())?;
        self.emax.iter().try_for_each(|emax| write!(f, "({emax})"))?;
        f.write_str(&self.suffix)
    }
}
