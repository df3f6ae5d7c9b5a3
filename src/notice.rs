//! What a user must be told although the work succeeded, and the settings that would help.

use std::fmt;

use crate::error::listed;

/// What a [`Notice`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum NoticeKind {
    /// A value, type, name or card is not as it was given.
    Changed,
    /// Something that was given is left out.
    Dropped,
    /// The file is right, but a usual reader gets it wrong.
    Reader,
    /// A card or an input breaks the standard or a convention.
    Standard,
}

/// Something that was changed or left out, or that a reader may get wrong.
///
/// It prints as one line for a Rust user. A front end words the remedy itself, with
/// [`message`](Self::message).
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Notice {
    kind: NoticeKind,
    column: Option<String>,
    text: String,
    remedy: Option<Remedy>,
}

impl Notice {
    /// A notice that is about no one column.
    pub fn new(kind: NoticeKind, text: impl Into<String>) -> Self {
        Self { kind, column: None, text: text.into(), remedy: None }
    }

    /// `text` follows the column's name, and so starts with a space or a colon.
    pub(crate) fn about(kind: NoticeKind, column: &str, text: impl fmt::Display) -> Self {
        let text = format!("column {column:?}{text}");
        Self { column: Some(column.to_owned()), ..Self::new(kind, text) }
    }

    /// One notice for some keywords or other names, unless there are none.
    pub(crate) fn listing(
        kind: NoticeKind,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        text: impl FnOnce(String) -> String,
    ) -> Option<Self> {
        let names = listed(names);
        (!names.is_empty()).then(|| Self::new(kind, text(names)))
    }

    /// One notice for some columns, unless there are none.
    pub(crate) fn for_columns(
        kind: NoticeKind,
        columns: impl IntoIterator<Item = impl AsRef<str>>,
        text: impl FnOnce(String) -> String,
    ) -> Option<Self> {
        let mut columns = columns.into_iter().peekable();
        let column = columns.peek().map(|first| first.as_ref().to_owned());
        Some(Self { column, ..Self::listing(kind, columns, text)? })
    }

    pub(crate) fn with_remedy(self, remedy: Remedy) -> Self {
        Self { remedy: Some(remedy), ..self }
    }

    /// What it is about.
    pub fn kind(&self) -> NoticeKind {
        self.kind
    }

    /// The column that it is about, or the first of several.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }

    /// Its text, with the remedy in the words of `spell`.
    pub fn message(&self, spell: impl FnOnce(&Remedy) -> String) -> String {
        match &self.remedy {
            Some(remedy) => format!("{}; {}", self.text, spell(remedy)),
            None => self.text.clone(),
        }
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message(Remedy::to_string))
    }
}

pub(crate) fn texts(notices: &[Notice]) -> Vec<String> {
    notices.iter().map(Notice::to_string).collect()
}

/// A way out that takes a setting, which Rust, the command and Python each call by another name.
/// It prints in Rust's words.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Remedy {
    /// Allow the output to be replaced.
    Overwrite,
    /// Leave these columns out.
    Exclude(Vec<String>),
    /// Escape text, or store it as bytes.
    NonAscii,
    /// Make a column null in the parts that lack it.
    FillMissing,
    /// Read the columns as they are stored.
    AsStored,
    /// Choose a column's type.
    ChooseType,
    /// Describe the columns past 999 by HIERARCH cards alone.
    HierarchStyle,
    /// Survey the values before they are written.
    Survey,
    /// Give an integer column a value that stands for null.
    NullValue,
    /// Give a card no value.
    UndefinedValue,
    /// Pack the heap in column order.
    SafeLayout,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Overwrite => "choose another name, or ask to overwrite it",
            Self::Exclude(columns) => {
                return write!(f, "leave {} out with ArrowOptions::exclude", listed(columns));
            }
            Self::NonAscii => "escape it or store it as bytes with ArrowOptions::non_ascii, as --non-ascii escape does",
            Self::FillMissing => "to make it null there, use ConcatOptions::fill_missing",
            Self::AsStored => "if it was edited after import, use ReadOptions::as_stored",
            Self::ChooseType => {
                "import their sources together, or give both one ArrowOptions::column_type"
            }
            Self::HierarchStyle => "use the HIERARCH-only style, WideStyle::Hierarch",
            Self::Survey => {
                "let ArrowMapping::survey find a free one, or set ArrowOptions::null_value"
            }
            Self::NullValue => "give a value, or set Column::null on an integer column",
            Self::UndefinedValue => "use Value::Undefined or leave the card out",
            Self::SafeLayout => "the safe layout is ByColumn::new(Packed)",
        })
    }
}
