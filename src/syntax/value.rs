//! The values that a header card can hold.

use num_complex::Complex;

use crate::error::CardProblem;

/// The value of a header card. Rust's numbers, `bool` and strings convert into it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `T` or `F`.
    Logical(bool),
    /// An integer, written with every digit.
    Integer(i128),
    /// A finite number, written with the fewest digits that read back exactly.
    Real(f64),
    /// The real and imaginary parts of a complex integer.
    ComplexInteger(i64, i64),
    /// The real and imaginary parts of a complex number.
    Complex(f64, f64),
    /// Printable ASCII. Readers ignore trailing spaces.
    Text(String),
    /// A keyword that is present but has no value.
    Undefined,
}

impl Value {
    /// A logical or a number as a card writes it, or nothing at all.
    pub(crate) fn parse(literal: &str) -> Option<Self> {
        let real = |text: &str| {
            text.trim().replace(['D', 'd'], "E").parse::<f64>().ok().filter(|real| real.is_finite())
        };
        if let Some((re, im)) =
            literal.strip_prefix('(').and_then(|open| open.strip_suffix(')')?.split_once(','))
        {
            let integers = re.trim().parse().ok().zip(im.trim().parse().ok());
            return integers
                .map(|(re, im)| Self::ComplexInteger(re, im))
                .or_else(|| Some(Self::Complex(real(re)?, real(im)?)));
        }
        match literal {
            "" => Some(Self::Undefined),
            "T" | "F" => Some(Self::Logical(literal == "T")),
            _ => literal.parse().ok().map(Self::Integer).or_else(|| real(literal).map(Self::Real)),
        }
    }

    /// The value as it stands in a card, before any padding.
    pub(crate) fn literal(&self) -> Result<String, CardProblem> {
        Ok(match self {
            Self::Logical(value) => if *value { "T" } else { "F" }.to_owned(),
            Self::Integer(value) => value.to_string(),
            Self::Real(value) => real_literal(*value)?,
            Self::ComplexInteger(re, im) => format!("({re}, {im})"),
            Self::Complex(re, im) => format!("({}, {})", real_literal(*re)?, real_literal(*im)?),
            Self::Text(text) => quoted(text),
            Self::Undefined => String::new(),
        })
    }
}

fn quoted(text: &str) -> String {
    let mut literal = String::with_capacity(text.len() + 2);
    // Each piece gets a quote on both sides, which doubles those between the pieces.
    text.split('\'').for_each(|piece| literal.extend(["'", piece, "'"]));
    literal
}

fn real_literal(value: f64) -> Result<String, CardProblem> {
    if !value.is_finite() {
        return Err(CardProblem::NotFinite);
    }
    let shortest = format!("{value:?}");
    Ok(match shortest.split_once('e') {
        Some((digits, exponent)) if digits.contains('.') => format!("{digits}E{exponent}"),
        Some((digits, exponent)) => format!("{digits}.0E{exponent}"),
        None => shortest,
    })
}

/// Widens by way of decimal, so that `0.1_f32` is written as 0.1.
fn widen(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(f64::from(value))
}

macro_rules! value_from {
    ($($($source:ty),+ => |$value:ident| $result:expr;)+) => {$($(
        impl From<$source> for Value {
            fn from($value: $source) -> Self {
                $result
            }
        }
    )+)+};
}

value_from! {
    bool => |value| Self::Logical(value);
    i8, u8, i16, u16, i32, u32, i64, u64 => |value| Self::Integer(value.into());
    isize, usize => |value| Self::Integer(value as i128);
    f32 => |value| Self::Real(widen(value));
    f64 => |value| Self::Real(value);
    Complex<i32> => |value| Self::ComplexInteger(value.re.into(), value.im.into());
    Complex<i64> => |value| Self::ComplexInteger(value.re, value.im);
    Complex<f32> => |value| Self::Complex(widen(value.re), widen(value.im));
    Complex<f64> => |value| Self::Complex(value.re, value.im);
    &str, &String => |value| Self::Text(value.to_owned());
    String => |value| Self::Text(value);
}
