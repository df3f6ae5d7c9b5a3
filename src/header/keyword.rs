//! What each keyword is for, and which ones a caller may use.

use super::column_keyword::ColumnKeyword;
use crate::error::CardProblem;
use crate::syntax::is_printable;
use crate::syntax::value::Value;

/// What the writer computes from a table's size and layout, beside NAXISn.
const LAYOUT: &[&str] = &[
    "XTENSION", "BITPIX", "NAXIS", "PCOUNT", "GCOUNT", "TFIELDS", "THEAP", "CHECKSUM", "DATASUM",
    "XT_ICOL", "XT_NCOL",
];
/// These would make a reader take the HDU for another kind, or misread the header itself.
const OTHER_STRUCTURE: &[&str] =
    &["SIMPLE", "GROUPS", "END", "CONTINUE", "HIERARCH", "ZIMAGE", "ZTABLE"];
const IMAGE_STRUCTURE: &[&str] = &["EXTEND", "BSCALE", "BZERO", "BLANK"];

/// Reserved keywords with a text value, which the standard does not let CONTINUE extend.
const RESERVED_TEXT: &[&str] = &[
    "EXTNAME", "DATE", "DATE-OBS", "DATE-BEG", "DATE-AVG", "DATE-END", "DATEREF", "ORIGIN",
    "TELESCOP", "INSTRUME", "OBSERVER", "OBJECT", "AUTHOR", "REFERENC", "BUNIT", "RADESYS",
    "TIMESYS", "TIMEUNIT", "SPECSYS",
];
const RESERVED_TEXT_ROOTS: &[&str] =
    &["TTYPE", "TFORM", "TUNIT", "TDISP", "TDIM", "TCTYP", "TCUNI"];
const RESERVED_INTEGER: &[&str] = &["EXTVER", "EXTLEVEL"];
const RESERVED_NUMBER: &[&str] = &["EQUINOX", "EPOCH", "MJD-OBS", "MJDREF", "DATAMIN", "DATAMAX"];

/// What a card is for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Role {
    /// It says how large the data are and how they lie, so the writer computes it.
    Layout,
    /// It makes the HDU another kind than a binary table.
    OtherStructure,
    /// It describes an image, and means nothing in a table.
    ImageStructure,
    /// It belongs to the column with this number, from 1.
    Column(ColumnKeyword, usize),
    Free,
}

/// The role of an upper-case keyword in a table of so many columns.
pub(crate) fn role(keyword: &str, columns: usize) -> Role {
    let is_axis = |rest: &str| !rest.is_empty() && rest.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((pattern, number)) = ColumnKeyword::parse(keyword, columns) {
        Role::Column(pattern, number)
    } else if LAYOUT.contains(&keyword) || keyword.strip_prefix("NAXIS").is_some_and(is_axis) {
        Role::Layout
    } else if OTHER_STRUCTURE.contains(&keyword) {
        Role::OtherStructure
    } else if IMAGE_STRUCTURE.contains(&keyword) {
        Role::ImageStructure
    } else {
        Role::Free
    }
}

pub(super) fn is_keyword_text(text: &str, limit: usize) -> bool {
    (1..=limit).contains(&text.len())
        && text.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_'))
}

pub(crate) fn check_plain(keyword: &str) -> Result<(), CardProblem> {
    is_keyword_text(keyword, 8).then_some(()).ok_or(CardProblem::Keyword)
}

pub(crate) fn check_hierarch(keyword: &str) -> Result<(), CardProblem> {
    let is_allowed = |byte: u8| is_printable(byte) && !matches!(byte, b'=' | b'\'');
    let is_valid = keyword.split(' ').all(|word| !word.is_empty() && word.bytes().all(is_allowed));
    is_valid.then_some(()).ok_or(CardProblem::HierarchKeyword)
}

/// Refuses a keyword that would change how a reader finds or decodes the data.
pub(crate) fn check_free(keyword: &str) -> Result<(), CardProblem> {
    // Readers look HIERARCH keywords up without the prefix and without regard to case.
    let keyword = keyword.to_ascii_uppercase();
    if matches!(keyword.as_str(), "COMMENT" | "HISTORY") {
        return Err(CardProblem::Commentary);
    }
    match role(&keyword, usize::MAX) {
        _ if keyword.starts_with("XT ") => Err(CardProblem::Structural),
        Role::Column(pattern, _) if !pattern.is_defining() => Ok(()),
        Role::Free => Ok(()),
        _ => Err(CardProblem::Structural),
    }
}

pub(crate) fn check_value_type(keyword: &str, value: &Value) -> Result<(), CardProblem> {
    let expected = match value {
        Value::Text(_) if RESERVED_TEXT.contains(&keyword) => return Ok(()),
        Value::Integer(_) if !RESERVED_TEXT.contains(&keyword) => return Ok(()),
        _ if RESERVED_TEXT.contains(&keyword) => "text",
        _ if RESERVED_INTEGER.contains(&keyword) => "an integer",
        Value::Real(_) => return Ok(()),
        _ if RESERVED_NUMBER.contains(&keyword) => "a number",
        _ => return Ok(()),
    };
    Err(CardProblem::ValueType { expected })
}

pub(crate) fn may_continue(keyword: &str) -> bool {
    let keyword = keyword.strip_prefix("XT ").unwrap_or(keyword);
    !RESERVED_TEXT.contains(&keyword)
        && !RESERVED_TEXT_ROOTS.iter().any(|root| keyword.starts_with(root))
}
