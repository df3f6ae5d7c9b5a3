//! The definition of one column.

use super::column_cards::{ColumnCard, Content};
use super::display::suits_display;
use crate::element::{Codec, DataType, Element, Scaling};
use crate::error::{ColumnProblem, Error, Result};
use crate::header::column_keyword::ColumnKeyword;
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

/// The definition of one column, with all its cards. [`Schema::new`](crate::Schema::new) checks it.
///
/// A column from a file keeps the spelling, comments and order of its cards, and they take its
/// new number wherever it is put.
///
/// ```
/// use fitsheap::{Column, DataType, Schema, Shape};
///
/// let schema = Schema::new([
///     Column::scalar::<u16>("QUALITY").null(u16::MAX),
///     Column::text("NAME", 12).keyword("TUCD", "meta.id"),
///     Column::fixed::<f32>("STAMP", 6).dims([3, 2]).display("F8.3"),
///     Column::variable::<i16>("FLUX").scaled(0.001, 0.0).unit("Jy"),
///     Column::from_tform("RA", "J")?.physical(1e-6, 0.0).tnull(-1).comment("J2000"),
///     Column::new("CHOSEN_AT_RUN_TIME", DataType::F64, Shape::Variable),
/// ])?;
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Column {
    /// Empty only for a column that had no name in its file.
    pub(crate) name: String,
    /// With any TZERO that only makes an unsigned type or `i8`.
    pub(crate) data_type: DataType,
    pub(crate) shape: Shape,
    pub(crate) unit: Option<String>,
    pub(crate) display: Option<String>,
    /// TDIM, first axis fastest.
    pub(crate) dims: Option<Vec<usize>>,
    /// Any other TSCAL and TZERO.
    pub(crate) scaling: Option<Scaling>,
    /// Whether a TSCAL of 1 or a TZERO of 0 is written too.
    pub(crate) spells_out_scaling: bool,
    /// A value of `data_type`.
    pub(crate) null: Option<i128>,
    /// A limit.
    pub(crate) emax: Option<u64>,
    /// That of its file, which longer cells raise.
    pub(crate) found_emax: Option<u64>,
    /// `None` leaves the choice to the table.
    pub(crate) descriptor: Option<Descriptor>,
    pub(crate) repeat: Option<u64>,
    pub(crate) suffix: String,
    pub(crate) cards: Vec<ColumnCard>,
    /// Its number in the header that it came from.
    pub(crate) found_as: Option<usize>,
    /// A keyword that was given although a setting stands for it.
    pub(crate) misused_root: Option<String>,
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
            spells_out_scaling: false,
            null: None,
            emax: None,
            found_emax: None,
            descriptor: None,
            repeat: None,
            suffix: String::new(),
            cards: Vec::new(),
            found_as: None,
            misused_root: None,
        }
    }

    /// A column with this TFORM, such as `J`, `12A`, `13X` or `PE`. Its P or Q holds unless the
    /// table's options name one, and an emax is a limit.
    pub fn from_tform(name: impl Into<String>, tform: &str) -> Result<Self> {
        let name = name.into();
        let refusal =
            || format!("{tform:?} is no TFORM; give one such as J, D, 20A, 13X, 3E or PE");
        let tform = Tform::parse(tform).ok_or_else(|| Error::unsuitable(&name, refusal()))?;
        Ok(Self::of_tform(name, tform))
    }

    pub(crate) fn of_tform(name: String, tform: Tform) -> Self {
        let Tform { repeat, descriptor, letter, emax, suffix } = tform;
        let (shape, repeat) = match (descriptor, repeat) {
            (Some(_), _) => (Shape::Variable, repeat),
            (None, None) => (Shape::Scalar, None),
            (None, Some(count)) => (Shape::Fixed(count.try_into().unwrap_or(usize::MAX)), None),
        };
        Self {
            descriptor,
            repeat,
            emax,
            suffix,
            ..Self::new(name, DataType::of_letter(letter), shape)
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
        Self { scaling: Some(Scaling { scale, zero }), spells_out_scaling: true, ..self }
    }

    /// Sets TSCAL and TZERO as a reader takes them. Unlike [`scaled`](Self::scaled), the
    /// standard's offsets make an unsigned type or `i8`, and a TSCAL of 1 or TZERO of 0 has no card.
    pub fn physical(mut self, scale: f64, zero: f64) -> Self {
        let tnull = self.tnull_value();
        self.set_scaling(Scaling { scale, zero }, (zero.fract() == 0.0).then_some(zero as i128));
        self.set_tnull(tnull);
        self
    }

    /// Sets TNULL itself, which is the stored value. [`null`](Self::null) takes one of the
    /// column's type.
    pub fn tnull(mut self, stored: i64) -> Self {
        self.set_tnull(Some(stored));
        self
    }

    /// Gives it another name.
    pub fn renamed(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets the comment of its TTYPE card.
    pub fn comment(mut self, comment: impl Into<String>) -> Self {
        let keyword = ColumnKeyword::of_root("TTYPE");
        self.cards.retain(|card| card.keyword != keyword);
        let content = Content::Given(Value::Undefined, comment.into());
        self.cards.insert(0, ColumnCard { keyword, content });
        self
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

    /// Adds a card whose keyword is `root` plus the column's number, such as `TUCD3`. Where
    /// more follows the number, write `n` for it: `TCRVnA`.
    pub fn keyword(self, root: impl Into<String>, value: impl Into<Value>) -> Self {
        self.commented_keyword(root, value, "")
    }

    /// As [`keyword`](Self::keyword), with a comment.
    pub fn commented_keyword(
        mut self,
        root: impl Into<String>,
        value: impl Into<Value>,
        comment: impl Into<String>,
    ) -> Self {
        let root = root.into();
        let keyword = ColumnKeyword::of_pattern(&root);
        if keyword.is_defining() {
            return Self { misused_root: Some(root), ..self };
        }
        self.cards
            .push(ColumnCard { keyword, content: Content::Given(value.into(), comment.into()) });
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

    /// Its name, or `#` and its number if it has none.
    pub(crate) fn label(&self) -> std::borrow::Cow<'_, str> {
        match self.found_as.filter(|_| self.name.is_empty()) {
            Some(number) => format!("#{number}").into(),
            None => (&self.name).into(),
        }
    }

    pub(crate) fn is_variable(&self) -> bool {
        self.shape == Shape::Variable
    }

    /// The elements of a cell that lies in the row.
    pub(crate) fn count(&self) -> usize {
        match self.shape {
            Shape::Scalar => 1,
            Shape::Fixed(count) => count,
            Shape::Variable => 0,
        }
    }

    /// For text in the row, the width of a string and the number of them. A TDIM that does not
    /// fill the cell is ignored, since real files have text beyond it.
    pub(crate) fn strings(&self) -> Option<(usize, usize)> {
        let whole = self.count();
        let fills = |_: &usize| whole > 0 && self.least_count() == whole as u64;
        let width = self.dims.as_ref().and_then(|dims| dims.first().copied()).filter(fills);
        (self.data_type == DataType::Text && !self.is_variable())
            .then(|| width.map_or((whole, 1), |width| (width, whole / width)))
    }

    /// `whole_zero` is TZERO with every digit, if it is an integer.
    pub(super) fn set_scaling(&mut self, scaling: Scaling, whole_zero: Option<i128>) {
        let stored = self.data_type.storage().0;
        let types = [stored, DataType::I8, DataType::U16, DataType::U32, DataType::U64];
        let plain = types.into_iter().find(|plain| {
            scaling.scale == 1.0 && Some(plain.storage()) == whole_zero.map(|zero| (stored, zero))
        });
        self.data_type = plain.unwrap_or(stored);
        self.scaling = plain.is_none().then_some(scaling);
    }

    /// The stored value that stands for null.
    pub(crate) fn tnull_value(&self) -> Option<i64> {
        self.null.map(|null| (null - self.data_type.storage().1) as i64)
    }

    pub(crate) fn set_tnull(&mut self, stored: Option<i64>) {
        self.null = stored.map(|stored| i128::from(stored) + self.data_type.storage().1);
    }

    pub(crate) fn codec(&self) -> Codec {
        let tnull = self.tnull_value();
        Codec { data_type: self.data_type, scaling: self.scaling, tnull, verbatim: false }
    }

    /// Its TFORM before any layout.
    pub(crate) fn declared_tform(&self) -> Tform {
        let emax = self.emax.or(self.found_emax);
        Tform { emax, ..self.tform(self.descriptor.unwrap_or(Descriptor::P), 0) }
    }

    /// Its TFORM without an emax.
    pub(crate) fn bare_tform(&self) -> Tform {
        Tform { emax: None, ..self.declared_tform() }
    }

    /// Its bytes in a row, with the descriptor that it declares.
    pub(crate) fn width(&self) -> u64 {
        match self.shape {
            Shape::Variable => self.declared_tform().width(),
            _ => self.data_type.letter().bytes_for(self.count() as u64),
        }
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

    /// Checks that the settings agree with the type and with each other.
    pub(crate) fn check(&self) -> Result<(), ColumnProblem> {
        // What a file had is kept, unless no value could be encoded under it.
        let is_new = self.found_as.is_none();
        let name = &self.name;
        let is_legal = (1..=68).contains(&name.len())
            && name.bytes().all(is_printable)
            && !name.ends_with(' ');
        if !is_legal && (is_new || self.card_text("TTYPE").unwrap_or_default() != *name) {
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
            self.emax.is_some() || self.repeat.is_some() || (is_new && !self.suffix.is_empty());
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
             "TNULL", "is for integer columns, and must be a value that the column can store"),
            (is_new && self.dims.as_ref().is_some_and(|dims| dims.is_empty() || dims.contains(&0)),
             "TDIM", "needs at least one axis, and none of length 0"),
            (is_new && self.dims.is_some() && self.least_count() > room,
             "TDIM", "has more elements than a cell can hold; shrink it or widen the column"),
            (is_new && self.display.as_ref().is_some_and(|format| !suits_display(format, data_type, is_scaled)),
             "TDISP", "must be a Fortran format that suits the type, such as A8, L1, I6, F8.3 or E12.4"),
        ];
        match faults.into_iter().find(|fault| fault.0) {
            Some((_, keyword, reason)) => Err(ColumnProblem::Setting { keyword, reason }),
            None => Ok(()),
        }
    }
}
