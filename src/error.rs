//! Every way that a call can fail.
//!
//! Text that came from a caller or a file is printed with `{:?}`, so that it
//! cannot carry control characters to a terminal.

use std::io;
use std::path::{Path, PathBuf};

use crate::element::DataType;
use crate::notice::Remedy;

/// The result of a fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and where.
///
/// Rows count from 1, as they do in FITS. HDUs count from 0, the primary one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message documents its variant and its fields.
pub enum Error {
    #[error("cannot {action}: {cause}")]
    #[non_exhaustive]
    Io { action: String, cause: io::Error },

    #[error("{path:?} already exists; {}", Remedy::Overwrite)]
    #[non_exhaustive]
    Exists { path: PathBuf },

    #[error(
        "{path:?} was changed by another writer in the meantime and is left as it is; try again"
    )]
    #[non_exhaustive]
    Changed { path: PathBuf },

    #[error(
        "{path:?} is a Parquet, Arrow or JSON file, and is never replaced by a FITS one; name another output, or remove it first"
    )]
    #[non_exhaustive]
    ReplacesInput { path: PathBuf },

    #[error("in {part:?}: {cause}")]
    #[non_exhaustive]
    InPart { part: String, cause: Box<Error> },

    #[error(
        "column {column:?} differs between {first:?} and {second:?}: {}{}",
        printable(reason),
        after(remedy.as_deref())
    )]
    #[non_exhaustive]
    PartsDiffer {
        column: String,
        first: String,
        second: String,
        reason: String,
        // Boxed, since Clippy would tell every caller that an error of 128 bytes is too large.
        remedy: Option<Box<Remedy>>,
    },

    #[error("FITS has no form for a union, an interval or such deep nesting; {}", Remedy::Exclude(columns.clone()))]
    #[non_exhaustive]
    NoFitsForm { columns: Vec<String> },

    /// What was asked for is not there, or is not of a kind that can be used.
    #[error("{}", printable(reason))]
    #[non_exhaustive]
    Unavailable { reason: String },

    #[error("column {column:?}: {problem}")]
    #[non_exhaustive]
    Column { column: String, problem: ColumnProblem },

    #[error("row {row}, column {column:?}: {problem}")]
    #[non_exhaustive]
    Cell { row: u64, column: String, problem: CellProblem },

    #[error("row {row}: {found} values for {expected} columns; give one for each column")]
    #[non_exhaustive]
    ColumnCount { row: u64, expected: usize, found: usize },

    #[error("{declared} rows were declared but {found} given; declare the right number, or none")]
    #[non_exhaustive]
    RowCount { declared: u64, found: u64 },

    #[error("keyword {keyword:?}: {problem}")]
    #[non_exhaustive]
    Card { keyword: String, problem: CardProblem },

    #[error("{columns} columns, but base-26 keywords end at 18574; {}", Remedy::HierarchStyle)]
    #[non_exhaustive]
    TooManyColumns { columns: usize },

    #[error("THEAP {theap} lies inside the rows; start the heap at {rows_bytes} or later")]
    #[non_exhaustive]
    HeapStartInRows { theap: u64, rows_bytes: u64 },

    #[error(
        "P descriptors cannot address a heap of {heap_bytes} bytes whose longest array has \
         {longest} elements; use Q or automatic descriptors"
    )]
    #[non_exhaustive]
    DescriptorOverflow { heap_bytes: u64, longest: u64 },

    #[error("{what} is over the limit of {limit}; make the table smaller, or split it")]
    #[non_exhaustive]
    TooLarge { what: &'static str, limit: u64 },

    #[error("cannot align to {alignment} bytes; use 1, 2, 4, 8, 16, 32 or 64")]
    #[non_exhaustive]
    Alignment { alignment: usize },

    #[error("row {row}, column {column:?}: the allocator {fault}; mend its `place` method")]
    #[non_exhaustive]
    Allocator { row: u64, column: String, fault: AllocatorFault },

    #[error("an earlier I/O or allocator failure left this writer incomplete; start a new one")]
    Broken,

    #[error("not a FITS file: {reason}")]
    #[non_exhaustive]
    NotFits { reason: &'static str },

    #[error("{}: {reason}{}", place(*hdu, *row, column.as_deref()), after(remedy.as_ref()))]
    #[non_exhaustive]
    Malformed {
        hdu: usize,
        row: Option<u64>,
        column: Option<String>,
        reason: String,
        remedy: Option<Remedy>,
    },

    #[error(
        "{needed} bytes are needed in {folder:?} but {free} are free; make room or choose another \
         folder, and if the input shares arrays use a layout that does too (dedup or compact)"
    )]
    #[non_exhaustive]
    NoSpace { needed: u64, free: u64, folder: PathBuf },

    #[error("{reason}")]
    #[non_exhaustive]
    Conflict { reason: &'static str },

    #[error("cannot read the input as {format}: {}{}", line_prefix(*line), printable(reason))]
    #[non_exhaustive]
    Input { format: &'static str, line: Option<u64>, reason: String },
}

impl Error {
    /// Its message, with any way out that takes a setting in the words of `spell`.
    pub fn message(&self, spell: impl FnOnce(&Remedy) -> String) -> String {
        let text = self.to_string();
        let Some(remedy) = self.remedy() else { return text };
        format!("{}{}", text.strip_suffix(&remedy.to_string()).unwrap_or(&text), spell(&remedy))
    }

    /// The remedy that ends its message.
    fn remedy(&self) -> Option<Remedy> {
        Some(match self {
            Self::InPart { cause, .. } => return cause.remedy(),
            Self::PartsDiffer { remedy, .. } => *remedy.clone()?,
            Self::Malformed { remedy, .. } => remedy.clone()?,
            Self::Exists { .. } => Remedy::Overwrite,
            Self::NoFitsForm { columns } => Remedy::Exclude(columns.clone()),
            Self::TooManyColumns { .. } => Remedy::HierarchStyle,
            Self::Cell { problem: CellProblem::NonAsciiText { .. }, .. } => Remedy::NonAscii,
            Self::Cell { problem: CellProblem::NullValueInUse { .. }, .. } => Remedy::Survey,
            Self::Cell { problem: CellProblem::NoNull, .. } => Remedy::NullValue,
            Self::Card { problem: CardProblem::NotFinite, .. }
            | Self::Column {
                problem: ColumnProblem::Card { problem: CardProblem::NotFinite, .. },
                ..
            } => Remedy::UndefinedValue,
            _ => return None,
        })
    }

    pub(crate) fn unsuitable(column: &str, reason: impl Into<String>) -> Self {
        let problem = ColumnProblem::Unsuitable { reason: reason.into() };
        Self::Column { column: column.to_owned(), problem }
    }

    pub(crate) fn unavailable(reason: impl Into<String>) -> Self {
        Self::Unavailable { reason: reason.into() }
    }

    /// Names the input that it came from, if that is one of several.
    pub(crate) fn in_part(self, part: &str, parts: usize) -> Self {
        match self {
            Self::Io { .. }
            | Self::PartsDiffer { .. }
            | Self::InPart { .. }
            | Self::NoSpace { .. } => self,
            cause if parts > 1 => Self::InPart { part: part.to_owned(), cause: Box::new(cause) },
            cause => cause,
        }
    }

    pub(crate) fn malformed(hdu: usize, reason: impl Into<String>) -> Self {
        Self::Malformed { hdu, row: None, column: None, reason: reason.into(), remedy: None }
    }
}

/// Names a place in an existing file.
pub(crate) fn place(hdu: usize, row: Option<u64>, column: Option<&str>) -> String {
    let row = row.map(|row| format!(", row {row}")).unwrap_or_default();
    let column = column.map(|column| format!(", column {column:?}")).unwrap_or_default();
    format!("HDU {hdu}{row}{column}")
}

fn after(remedy: Option<&Remedy>) -> String {
    remedy.map(|remedy| format!("; {remedy}")).unwrap_or_default()
}

/// The first of some names, quoted.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const SHOWN: usize = 20;
    let mut names = names.into_iter();
    let shown: Vec<String> =
        names.by_ref().take(SHOWN).map(|name| format!("{:?}", name.as_ref())).collect();
    shown.join(", ") + if names.next().is_some() { " and more" } else { "" }
}

fn line_prefix(line: Option<u64>) -> String {
    line.map(|line| format!("line {line}: ")).unwrap_or_default()
}

/// The text with all but printable ASCII escaped.
pub(crate) fn printable(text: &str) -> String {
    let escape =
        |c: char| if (' '..='~').contains(&c) { c.into() } else { c.escape_default().to_string() };
    text.chars().map(escape).collect()
}

/// Why a column's definition, or its part of a batch, was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum ColumnProblem {
    #[error("a name needs 1 to 68 printable ASCII characters and no trailing space; rename it")]
    Name,

    #[error("another column has this name (FITS ignores case); rename one")]
    DuplicateName,

    #[error("{keyword} {reason}")]
    #[non_exhaustive]
    Setting { keyword: &'static str, reason: &'static str },

    #[error("keyword {keyword:?}: {problem}")]
    #[non_exhaustive]
    Card { keyword: String, problem: CardProblem },

    #[error("it has {found} rows where earlier columns have {expected}; give all the same number")]
    #[non_exhaustive]
    RowCount { expected: usize, found: usize },

    #[error("{values} values do not divide into cells of {per_row}; give whole cells")]
    #[non_exhaustive]
    PartialCell { values: usize, per_row: usize },

    #[error(
        "a variable-length column needs offsets, one more than it has rows; use ColumnData::ragged"
    )]
    NoOffsets,

    #[error(
        "FITS has no form for {}; cast or flatten the column, or leave it out",
        printable(arrow_type)
    )]
    #[non_exhaustive]
    NoFitsForm { arrow_type: String },

    #[error("the input has no such column; it has {known}")]
    #[non_exhaustive]
    Unknown { known: String },

    #[error("this batch lacks it, or gives it another type; keep to the schema of the mapping")]
    BatchSchema,

    #[error("{}", printable(reason))]
    #[non_exhaustive]
    Unsuitable { reason: String },
}

/// Why a cell was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum CellProblem {
    #[error("it takes {expected}, not {found}; convert the value or change the column")]
    #[non_exhaustive]
    Type { expected: DataType, found: DataType },

    #[error("it takes {expected} elements, not {found}; use a variable-length column if they vary")]
    #[non_exhaustive]
    Count { expected: usize, found: usize },

    #[error("{found} elements exceed the limit of {limit}; shorten the value or widen the column")]
    #[non_exhaustive]
    TooLong { limit: u64, found: usize },

    #[error("{found} elements are fewer than the {needed} of TDIM; give that many, or none")]
    #[non_exhaustive]
    SmallerThanDims { needed: u64, found: usize },

    #[error("byte {byte:#04x} is not printable ASCII; escape the text, or store it as bytes")]
    #[non_exhaustive]
    NotAscii { byte: u8 },

    #[error(
        "{value} does not fit the stored type after scaling; change the scaling or widen the type"
    )]
    #[non_exhaustive]
    OutOfRange { value: f64 },

    #[error(
        "the value would be stored as TNULL ({tnull}) and read as null; choose another null value"
    )]
    #[non_exhaustive]
    CollidesWithNull { tnull: i64 },

    #[error("the column cannot hold a null; {}", Remedy::NullValue)]
    NoNull,

    #[error("{character:?} is not printable ASCII; {}", Remedy::NonAscii)]
    #[non_exhaustive]
    NonAsciiText { character: char },

    #[error(
        "the column has both nulls and {value}, the value that stands for them; {}",
        Remedy::Survey
    )]
    #[non_exhaustive]
    NullValueInUse { value: i128 },

    #[error(
        "the time is not within the years 0 to 9999, or not within a day; cast it to an integer"
    )]
    TimeOutOfRange,

    #[error(
        "{} does not fit the type that was chosen for the column; choose a wider one",
        printable(value)
    )]
    #[non_exhaustive]
    DoesNotFit { value: String },

    #[error("{}", printable(reason))]
    #[non_exhaustive]
    Unsuitable { reason: String },

    #[error(
        "the mapping was made for other values than these; give ArrowMapping::survey all the batches first"
    )]
    NotSurveyed,

    #[error(
        "offsets {start} to {end} are not a range of the {values} values; they must rise and stay in bounds"
    )]
    #[non_exhaustive]
    Offsets { start: i128, end: i128, values: usize },
}

/// Why a header card was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum CardProblem {
    #[error("a keyword is 1 to 8 of A-Z, 0-9, '-' and '_'; use Card::hierarch for a longer one")]
    Keyword,

    #[error("a HIERARCH keyword is printable ASCII words, one space apart, without '=' or quotes")]
    HierarchKeyword,

    #[error(
        "a column's keyword root is 1 to 5 of A-Z, 0-9, '-' and '_', and ends in a letter; write n for the number if more follows it"
    )]
    Root,

    #[error("the writer sets this keyword; use the column's or the table's own setting")]
    Structural,

    #[error("it is not a keyword with a value; use Card::comment or Card::history")]
    Commentary,

    #[error("the header already has it; give it once")]
    Duplicate,

    #[error("the standard reserves it for {expected}; give that, or choose another keyword")]
    #[non_exhaustive]
    ValueType { expected: &'static str },

    #[error("header text must be printable ASCII; replace or escape the other characters")]
    NotAscii,

    #[error("a header cannot hold NaN or infinity; {}", Remedy::UndefinedValue)]
    NotFinite,

    #[error("it does not fit in 80 bytes and may not be continued; shorten it")]
    TooLong,

    #[error("it does not fit in a HIERARCH card; shorten it, or use the base-26 style alone")]
    TooLongForHierarch,

    #[error(
        "an existing file keeps its primary header; leave the card out, or give it to a new table"
    )]
    ExistingHeader,
}

/// What the writer found wrong with an allocator's answer.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum AllocatorFault {
    #[error("chose offset {offset}, where other bytes already lie")]
    #[non_exhaustive]
    Overlap { offset: u64 },

    #[error("chose offset {offset}, which breaks its promise of {alignment}-byte alignment")]
    #[non_exhaustive]
    Misaligned { offset: u64, alignment: u64 },

    #[error("left a hole of {bytes} bytes, over the limit of 16 MiB")]
    #[non_exhaustive]
    Hole { bytes: u64 },

    #[error("returned a placement from another table")]
    ForeignPlacement,
}

/// Says what was being done when an I/O call failed.
pub(crate) trait IoContext<T> {
    fn while_trying(self, action: &str) -> Result<T>;
    fn at_path(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn while_trying(self, action: &str) -> Result<T> {
        self.map_err(|cause| Error::Io { action: action.to_owned(), cause })
    }

    fn at_path(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io { action: format!("{verb} {path:?}"), cause })
    }
}
