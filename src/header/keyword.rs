//! Which keywords a caller may use, and for what.

use crate::error::CardProblem;
use crate::syntax::is_printable;
use crate::syntax::value::Value;

const STRUCTURAL: &[&str] = &[
    "SIMPLE", "XTENSION", "BITPIX", "NAXIS", "PCOUNT", "GCOUNT", "GROUPS", "EXTEND", "TFIELDS",
    "THEAP", "END", "CHECKSUM", "DATASUM", "XT_ICOL", "XT_NCOL", "CONTINUE", "HIERARCH",
    "LONGSTRN", "BSCALE", "BZERO", "BLANK", "ZIMAGE", "ZTABLE",
];

/// Roots of the column keywords that the writer derives from the schema.
const COLUMN_ROOTS: &[&str] =
    &["TTYPE", "TFORM", "TUNIT", "TNULL", "TSCAL", "TZERO", "TDISP", "TDIM", "TBCOL"];

/// Roots of other column keywords in common use, and those of the origin cards.
const OTHER_COLUMN_ROOTS: &[&str] = &[
    "TCOMM", "TUCD", "TUTYP", "TLMIN", "TLMAX", "TDMIN", "TDMAX", "TCTYP", "TCUNI", "TCRVL",
    "TCDLT", "TCRPX", "TCROT", "FHCOL", "FHNAM", "FHTYP", "FHUSE",
];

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

fn is_keyword_text(text: &str, limit: usize) -> bool {
    (1..=limit).contains(&text.len())
        && text.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_'))
}

pub(crate) fn column_roots() -> impl Iterator<Item = &'static str> {
    COLUMN_ROOTS.iter().chain(OTHER_COLUMN_ROOTS).copied()
}

pub(crate) fn is_column_root(root: &str) -> bool {
    column_roots().any(|known| known == root)
}

pub(crate) fn check_plain(keyword: &str) -> Result<(), CardProblem> {
    is_keyword_text(keyword, 8).then_some(()).ok_or(CardProblem::Keyword)
}

pub(crate) fn check_hierarch(keyword: &str) -> Result<(), CardProblem> {
    let is_allowed = |byte: u8| is_printable(byte) && !matches!(byte, b'=' | b'\'');
    let is_valid = keyword.split(' ').all(|word| !word.is_empty() && word.bytes().all(is_allowed));
    is_valid.then_some(()).ok_or(CardProblem::HierarchKeyword)
}

/// A root ending in a digit would blend with the column number that follows it.
pub(crate) fn check_root(root: &str) -> Result<(), CardProblem> {
    let is_valid = is_keyword_text(root, 5) && !root.ends_with(|c: char| c.is_ascii_digit());
    is_valid.then_some(()).ok_or(CardProblem::Root)
}

/// Refuses a keyword that would change how a reader finds or decodes the data.
pub(crate) fn check_free(keyword: &str) -> Result<(), CardProblem> {
    // Readers look HIERARCH keywords up without the prefix and without regard to case.
    let keyword = keyword.to_ascii_uppercase();
    if matches!(keyword.as_str(), "COMMENT" | "HISTORY") {
        return Err(CardProblem::Commentary);
    }
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let is_base26 = |text: &str| text.len() == 3 && text.bytes().all(|b| b.is_ascii_uppercase());
    let is_structural = STRUCTURAL.contains(&keyword.as_str())
        || keyword.starts_with("XT ")
        || keyword.strip_prefix("NAXIS").is_some_and(is_number)
        || COLUMN_ROOTS
            .iter()
            .filter_map(|root| keyword.strip_prefix(root))
            .any(|index| is_number(index) || is_base26(index));
    if is_structural { Err(CardProblem::Structural) } else { Ok(()) }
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
