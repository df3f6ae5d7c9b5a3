//! A caller's choices about how Arrow data become FITS.

/// What to do with strings, given that FITS text is printable ASCII. The portable mapping
/// leaves a column alone if all of it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NonAscii {
    /// Any other character is an error that names its row and column.
    #[default]
    Refuse,
    /// Writes such a character as `\u00e9` or `\U0001f52d`, and a backslash as two, which
    /// Python's `unicode_escape` codec undoes.
    Escape,
    /// Makes a string column an array of UTF-8 bytes.
    Bytes,
}

/// Which Arrow columns are written, and how.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ArrowOptions {
    pub(crate) is_portable: bool,
    pub(super) columns: Option<Vec<String>>,
    pub(super) excluded: Vec<String>,
    pub(super) non_ascii: Option<NonAscii>,
    pub(super) units: Vec<(String, String)>,
    pub(super) types: Vec<(String, String)>,
    pub(super) null_values: Vec<(String, i128)>,
}

impl ArrowOptions {
    /// The direct mapping, which depends on the schema alone. It refuses text that is not ASCII
    /// and deep nesting, and Python's readers misread some of what it writes.
    pub fn new() -> Self {
        Self::default()
    }

    /// The mapping that takes any real table, and that astropy, `fitsio` and TOPCAT all read
    /// rightly. It depends on the data: call [`survey`](super::ArrowMapping::survey) first.
    pub fn portable() -> Self {
        Self { is_portable: true, ..Self::default() }
    }

    /// Leaves these columns out. They are named as for [`columns`](Self::columns).
    pub fn exclude(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { excluded: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets a column's unit, in place of any in its metadata.
    pub fn unit(mut self, column: impl Into<String>, unit: impl Into<String>) -> Self {
        self.units.push((column.into(), unit.into()));
        self
    }

    /// Gives a column this TFORM, such as `J`, `20A`, `3E` or `PD`, whatever its data. A value
    /// that does not fit is an error; only floats are rounded.
    pub fn column_type(mut self, column: impl Into<String>, tform: impl Into<String>) -> Self {
        self.types.push((column.into(), tform.into()));
        self
    }

    /// Writes only these columns, in this order. A struct's name stands for all its fields;
    /// `parent_child` picks one.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Chooses what becomes of text that is not printable ASCII.
    pub fn non_ascii(self, non_ascii: NonAscii) -> Self {
        Self { non_ascii: Some(non_ascii), ..self }
    }

    /// Chooses the value that stands for null in an integer column. The default is the least
    /// value of a signed type and the greatest of an unsigned one.
    pub fn null_value(mut self, column: impl Into<String>, value: impl Into<i128>) -> Self {
        self.null_values.push((column.into(), value.into()));
        self
    }
}

/// How much of a field the options choose.
#[cfg(feature = "convert")]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    Nothing,
    SomeFieldsInside,
    All,
}

#[cfg(feature = "convert")]
impl ArrowOptions {
    /// `name` is joined from those that lead to the field, and `outer` is the choice of its parent.
    pub(crate) fn choice(&self, name: &str, outer: Option<Choice>) -> Choice {
        let is_inside =
            |chosen: &String| chosen.strip_prefix(name).is_some_and(|rest| rest.starts_with('_'));
        match &self.columns {
            _ if self.excluded.iter().any(|excluded| excluded == name) => Choice::Nothing,
            None => Choice::All,
            Some(names)
                if outer == Some(Choice::All) || names.iter().any(|chosen| chosen == name) =>
            {
                Choice::All
            }
            Some(names) if names.iter().any(is_inside) => Choice::SomeFieldsInside,
            Some(_) => Choice::Nothing,
        }
    }
}
