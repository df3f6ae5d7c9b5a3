//! The definition of one column.

use crate::element::{Codec, DataType, Element, Scaling};
use crate::error::ColumnProblem;
use crate::syntax::is_printable;
use crate::syntax::tform::{Descriptor, Tform};
use crate::syntax::value::Value;

/// How many elements each cell of a column has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// One.
    Scalar,
    /// This many, in the row itself. Shorter text is padded.
    Fixed(usize),
    /// Any number, in the heap.
    Variable,
}

/// The definition of one column. [`Schema::new`](crate::Schema::new) checks it.
///
/// ```
/// use fitsheap::{Column, DataType, Schema, Shape};
///
/// let schema = Schema::new([
///     Column::scalar::<u16>("QUALITY").null(u16::MAX),
///     Column::text("NAME", 12).keyword("TUCD", "meta.id"),
///     Column::fixed::<f32>("STAMP", 6).dims([3, 2]).display("F8.3"),
///     Column::variable::<i16>("FLUX").scaled(0.001, 0.0).unit("Jy"),
///     Column::new("CHOSEN_AT_RUN_TIME", DataType::F64, Shape::Variable),
/// ])?;
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Column {
    name: String,
    data_type: DataType,
    shape: Shape,
    unit: Option<String>,
    display: Option<String>,
    dims: Option<Vec<usize>>,
    scaling: Option<Scaling>,
    pub(super) null: Option<i128>,
    pub(crate) emax: Option<u64>,
    repeat: Option<u64>,
    suffix: String,
    pub(crate) own_keywords: Vec<(String, Value)>,
}

impl Column {
    /// A column whose type is chosen at run time.
    pub fn new(name: impl Into<String>, data_type: DataType, shape: Shape) -> Self {
        Self {
            name: name.into(),
            data_type,
            shape,
            unit: None,
            display: None,
            dims: None,
            scaling: None,
            null: None,
            emax: None,
            repeat: None,
            suffix: String::new(),
            own_keywords: Vec::new(),
        }
    }

    /// One value in each row.
    pub fn scalar<T: Element>(name: impl Into<String>) -> Self {
        Self::new(name, T::TYPE, Shape::Scalar)
    }

    /// Exactly `count` values in each row.
    pub fn fixed<T: Element>(name: impl Into<String>, count: usize) -> Self {
        Self::new(name, T::TYPE, Shape::Fixed(count))
    }

    /// Any number of values in each row.
    pub fn variable<T: Element>(name: impl Into<String>) -> Self {
        Self::new(name, T::TYPE, Shape::Variable)
    }

    /// Up to `width` characters in each row, padded with NUL.
    pub fn text(name: impl Into<String>, width: usize) -> Self {
        Self::new(name, DataType::Text, Shape::Fixed(width))
    }

    /// Text of any length.
    pub fn variable_text(name: impl Into<String>) -> Self {
        Self::new(name, DataType::Text, Shape::Variable)
    }

    /// Exactly `count` bits in each row.
    pub fn bits(name: impl Into<String>, count: usize) -> Self {
        Self::new(name, DataType::Bit, Shape::Fixed(count))
    }

    /// Any number of bits in each row. astropy cannot read such a table.
    pub fn variable_bits(name: impl Into<String>) -> Self {
        Self::new(name, DataType::Bit, Shape::Variable)
    }

    /// Sets TUNIT.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// Sets TDISP, a Fortran format such as `F8.3`.
    pub fn display(self, format: impl Into<String>) -> Self {
        Self { display: Some(format.into()), ..self }
    }

    /// Sets TDIM, first axis fastest. A cell that is not empty needs at least that many elements.
    pub fn dims(self, dims: impl Into<Vec<usize>>) -> Self {
        Self { dims: Some(dims.into()), ..self }
    }

    /// Sets TSCAL and TZERO: `physical = zero + scale * stored`.
    ///
    /// The column's type is then the stored one. It takes physical values of any number type
    /// and rounds them, halves away from zero; NaN is a null. [`Stored`](crate::Stored) values
    /// go in as they are.
    pub fn scaled(self, scale: f64, zero: f64) -> Self {
        Self { scaling: Some(Scaling { scale, zero }), ..self }
    }

    /// Gives up one value of an integer column's type to stand for `None`, and sets TNULL.
    ///
    /// Floats, logicals and text have their own nulls, and need no such value.
    pub fn null(self, value: impl Into<i128>) -> Self {
        Self { null: Some(value.into()), ..self }
    }

    /// Declares a variable column's emax, and refuses longer cells. Otherwise emax is exact.
    pub fn emax(self, emax: u64) -> Self {
        Self { emax: Some(emax), ..self }
    }

    /// Spells out the `r` of a variable column's `rPt`: 1, or 0 for a column that takes no room
    /// and only empty cells. Few readers accept 0.
    pub fn descriptor_count(self, count: u64) -> Self {
        Self { repeat: Some(count), ..self }
    }

    /// Sets the characters that end a variable column's TFORM, after `(emax)`.
    pub fn tform_suffix(self, suffix: impl Into<String>) -> Self {
        Self { suffix: suffix.into(), ..self }
    }

    /// Adds a card whose keyword is `root` plus the column's number, such as `TUCD3`.
    pub fn keyword(mut self, root: impl Into<String>, value: impl Into<Value>) -> Self {
        self.own_keywords.push((root.into(), value.into()));
        self
    }

    /// The column's name, TTYPE.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of its elements.
    pub fn data_type(&self) -> DataType {
        self.data_type
    }

    /// How many elements a cell has.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Whether rows hold a descriptor for it.
    pub(crate) fn has_descriptor(&self) -> bool {
        self.shape == Shape::Variable && self.repeat != Some(0)
    }

    /// The fewest elements in a cell that is not empty.
    pub(crate) fn least_count(&self) -> u64 {
        self.dims.iter().flatten().fold(1, |product, &len| product.saturating_mul(len as u64))
    }

    pub(crate) fn codec(&self) -> Codec {
        let tnull = self.null.map(|null| (null - self.data_type.storage().1) as i64);
        Codec { data_type: self.data_type, scaling: self.scaling, tnull, verbatim: false }
    }

    pub(crate) fn tform(&self, descriptor: Descriptor, emax: u64) -> Tform {
        let (repeat, descriptor) = match self.shape {
            Shape::Scalar => (None, None),
            Shape::Fixed(count) => (Some(count as u64), None),
            Shape::Variable => (self.repeat, Some(descriptor)),
        };
        let (letter, suffix) = (self.data_type.letter(), self.suffix.clone());
        Tform { repeat, descriptor, letter, emax: descriptor.map(|_| emax), suffix }
    }

    /// The root and value of each of its cards.
    pub(crate) fn cards(&self, tform: &Tform) -> impl Iterator<Item = (&str, Value)> {
        let offset = self.data_type.storage().1;
        let zero = match self.scaling {
            Some(scaling) => Some(scaling.zero.into()),
            None => (offset != 0).then_some(Value::Integer(offset)),
        };
        let tdim = self.dims.as_ref().map(|dims| {
            format!("({})", dims.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
        });
        let standard = [
            ("TTYPE", Some(Value::from(&self.name))),
            ("TFORM", Some(tform.to_string().into())),
            ("TUNIT", self.unit.as_ref().map(Value::from)),
            ("TNULL", self.codec().tnull.map(Value::from)),
            ("TSCAL", self.scaling.map(|scaling| scaling.scale.into())),
            ("TZERO", zero),
            ("TDIM", tdim.map(Value::from)),
            ("TDISP", self.display.as_ref().map(Value::from)),
        ];
        let own = self.own_keywords.iter().map(|(root, value)| (root.as_str(), value.clone()));
        standard.into_iter().filter_map(|(root, value)| Some((root, value?))).chain(own)
    }

    /// Checks that the settings agree with the type and with each other.
    pub(crate) fn check(&self) -> Result<(), ColumnProblem> {
        let name = &self.name;
        if !(1..=68).contains(&name.len()) || !name.bytes().all(is_printable) || name.ends_with(' ')
        {
            return Err(ColumnProblem::Name);
        }
        let (data_type, is_variable) = (self.data_type, self.shape == Shape::Variable);
        let room = match self.shape {
            Shape::Scalar => 1,
            Shape::Fixed(count) => count as u64,
            Shape::Variable => self.emax.unwrap_or(u64::MAX),
        };
        let is_scaled = self.scaling.is_some();
        let is_usable = |s: Scaling| s.scale.is_finite() && s.scale != 0.0 && s.zero.is_finite();
        let has_array_settings =
            self.emax.is_some() || self.repeat.is_some() || !self.suffix.is_empty();
        let fits_type = |null: i128| data_type.range().is_some_and(|range| range.contains(&null));
        #[rustfmt::skip]
        let faults = [
            (has_array_settings && !is_variable,
             "TFORM", "takes emax, a descriptor count or a suffix only for a variable column; drop them"),
            (self.repeat > Some(1), "TFORM", "allows a descriptor count of 0 or 1"),
            (self.emax > Some(Descriptor::Q.limit()), "TFORM", "allows an emax up to 2^63 - 1"),
            (is_scaled && !data_type.is_number(), "TSCAL", "is not for logicals, bits or text; drop it"),
            (is_scaled && data_type.storage().1 != 0,
             "TZERO", "is already in use for this type; scale a u8, i16, i32 or i64 column"),
            (!self.scaling.is_none_or(is_usable), "TSCAL", "must be finite and not 0, and TZERO finite"),
            (!self.null.is_none_or(fits_type),
             "TNULL", "is for integer columns, and must be a value of the column's type"),
            (self.dims.as_ref().is_some_and(|dims| dims.is_empty() || dims.contains(&0)),
             "TDIM", "needs at least one axis, and none of length 0"),
            (self.dims.is_some() && self.least_count() > room,
             "TDIM", "has more elements than a cell can hold; shrink it or widen the column"),
            (self.display.as_ref().is_some_and(|format| !suits_display(format, data_type, is_scaled)),
             "TDISP", "must be a Fortran format that suits the type, such as A8, L1, I6, F8.3 or E12.4"),
        ];
        match faults.into_iter().find(|fault| fault.0) {
            Some((_, keyword, reason)) => Err(ColumnProblem::Setting { keyword, reason }),
            None => Ok(()),
        }
    }
}

pub(crate) fn suits_display(format: &str, data_type: DataType, is_scaled: bool) -> bool {
    let (code, sizes) = format.split_at(format.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
    let is_integer = data_type.range().is_some() || data_type == DataType::Bit || is_scaled;
    let (suits_type, size_counts) = match code {
        "A" => (data_type == DataType::Text, 1..=1),
        "L" => (data_type == DataType::Bool, 1..=1),
        "I" | "B" | "O" | "Z" => (is_integer, 1..=2),
        "F" | "EN" | "ES" => (data_type.is_number(), 2..=2),
        "E" | "D" => (data_type.is_number(), 2..=3),
        "G" => (true, 2..=3),
        _ => return false,
    };
    let sizes: Vec<&str> = match sizes.split_once('.') {
        Some((width, rest)) => std::iter::once(width).chain(rest.split('E')).collect(),
        None => vec![sizes],
    };
    let is_size = |size: &&str| !size.is_empty() && size.bytes().all(|byte| byte.is_ascii_digit());
    suits_type && size_counts.contains(&sizes.len()) && sizes.iter().all(is_size)
}
