//! A caller's choices about how Arrow data become FITS.

/// What to do with strings, given that FITS text is printable ASCII.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NonAscii {
    /// Any other character is an error that names its row and column.
    #[default]
    Refuse,
    /// Writes such a character as `\u00e9` or `\U0001f52d`, and a backslash as two, which
    /// Python's `unicode_escape` codec undoes.
    Escape,
    /// Makes every string column an array of UTF-8 bytes.
    Bytes,
}

/// Which Arrow columns are written, and how.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ArrowOptions {
    pub(crate) columns: Option<Vec<String>>,
    pub(super) non_ascii: NonAscii,
    pub(super) null_values: Vec<(String, i128)>,
}

impl ArrowOptions {
    /// The defaults: all columns, and text that is not ASCII refused.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes only these columns, in this order. A struct's name stands for all its fields;
    /// `parent_child` picks one.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Chooses what becomes of text that is not printable ASCII.
    pub fn non_ascii(self, non_ascii: NonAscii) -> Self {
        Self { non_ascii, ..self }
    }

    /// Chooses the value that stands for null in an integer column. The default is the least
    /// value of a signed type and the greatest of an unsigned one.
    pub fn null_value(mut self, column: impl Into<String>, value: impl Into<i128>) -> Self {
        self.null_values.push((column.into(), value.into()));
        self
    }
}
