//! Finds the cards that we accept, but that `fitsverify` counts as errors.

use crate::notice::{Notice, NoticeKind};
use crate::syntax::record::Record;

const IMAGE_ONLY: &[&str] = &["BUNIT", "DATAMIN", "DATAMAX", "BLOCKED"];
const GROUP_ROOTS: &[&str] = &["PTYPE", "PSCAL", "PZERO"];
const COLUMN_TEXT_ROOTS: &[&str] = &["TCTYP", "TCUNI"];
const COLUMN_NUMBER_ROOTS: &[&str] = &["TCRVL", "TCDLT", "TCRPX", "TCROT"];
const AXIS_TEXT_ROOTS: &[&str] = &["CTYPE", "CUNIT", "CNAME", "PS"];
const AXIS_NUMBER_ROOTS: &[&str] =
    &["CRPIX", "CRVAL", "CDELT", "CROTA", "CRDER", "CSYER", "PC", "CD", "PV"];
const TEXT: &[&str] = &["CREATOR", "RADECSYS", "RADESYS", "SPECSYS", "SSYSOBS", "SSYSSRC"];
const NUMBERS: &[&str] = &[
    "MJD-AVG", "LONPOLE", "LATPOLE", "RESTFRQ", "RESTFREQ", "RESTWAV", "OBSGEO-X", "OBSGEO-Y",
    "OBSGEO-Z", "VELOSYS", "ZSOURCE", "VELANGL", "WCSAXES",
];

/// `columns` is `None` for an image or an empty primary HDU.
pub(crate) fn notices(records: &[Record], columns: Option<usize>) -> Vec<Notice> {
    let is_suspect = |record: &&Record| {
        !record.is_hierarch() && !record.0.starts_with(b"TTYPE") && !record.0.starts_with(b"TFORM")
    };
    let suspects: Vec<_> = records
        .iter()
        .filter(is_suspect)
        .filter_map(|record| Some((record.keyword()?, record)))
        .collect();
    let declared =
        suspects.iter().find(|card| card.0 == "WCSAXES").and_then(|card| card.1.integer());
    let own = suspects.iter().find(|card| card.0 == "NAXIS").and_then(|card| card.1.integer());
    let axes = declared.or(own).map_or(0, |axes| axes.max(0) as usize);
    let notice = |(keyword, record): &(_, &Record)| {
        let keyword: &std::borrow::Cow<'_, str> = keyword;
        let fault = fault(keyword, record, columns, axes)?;
        let text =
            format!("keyword {keyword:?} {fault}; it is written, but fitsverify counts an error");
        Some(Notice::new(NoticeKind::Standard, text))
    };
    suspects.iter().filter_map(notice).collect()
}

fn fault(
    keyword: &str,
    record: &Record,
    columns: Option<usize>,
    axes: usize,
) -> Option<&'static str> {
    let (literal, text) = (record.literal()?, record.text()?);
    let (is_text, number) = (literal.starts_with('\''), literal.parse::<f64>().ok());
    let (root, rest) =
        keyword.split_at(keyword.find(|c: char| c.is_ascii_digit()).unwrap_or(keyword.len()));
    let index = rest
        .split(|c: char| !c.is_ascii_digit())
        .next()
        .and_then(|digits| digits.parse::<usize>().ok());
    let has_root = |roots: &[&str]| index.is_some() && roots.contains(&root);
    // An alternate coordinate system adds a letter.
    let is_one_of = |names: &[&str]| {
        names.contains(&keyword) || (keyword.len() == 8 && names.contains(&&keyword[..7]))
    };
    let is_for_column = has_root(COLUMN_TEXT_ROOTS) || has_root(COLUMN_NUMBER_ROOTS);
    let is_for_axis = (has_root(AXIS_TEXT_ROOTS) || has_root(AXIS_NUMBER_ROOTS))
        && (root.len() > 2 || rest.contains('_'));
    let is_past = |count: usize| !index.is_some_and(|index| (1..=count).contains(&index));
    let wants_text = has_root(COLUMN_TEXT_ROOTS)
        || (is_for_axis && has_root(AXIS_TEXT_ROOTS))
        || is_one_of(TEXT);
    let wants_number = !wants_text && (is_for_column || is_for_axis || is_one_of(NUMBERS));
    let faults = [
        (
            keyword.starts_with("DATE") && !(is_text && is_date(&text)),
            "is not a date such as 2026-03-14 or 2026-03-14T01:59:26",
        ),
        (
            (columns.is_some() && IMAGE_ONLY.contains(&keyword)) || has_root(GROUP_ROOTS),
            "belongs in another kind of HDU",
        ),
        (is_for_column && is_past(columns.unwrap_or(0)), "is for a column that this HDU lacks"),
        (is_for_axis && is_past(axes), "is for an image axis that this HDU lacks"),
        (wants_text && !is_text, "is reserved for text"),
        (wants_number && number.is_none(), "is reserved for a number"),
        (has_root(&["CDELT"]) && number == Some(0.0), "may not be 0"),
        (keyword == "BLOCKED" && !matches!(&*literal, "T" | "F"), "is reserved for a logical"),
        (
            keyword.starts_with("TDISP") && !has_possible_sizes(&text),
            "has sizes that no value can be shown in",
        ),
    ];
    faults.into_iter().find(|fault| fault.0).map(|fault| fault.1)
}

fn is_date(text: &str) -> bool {
    let shape: String = text.chars().map(|c| if c.is_ascii_digit() { '9' } else { c }).collect();
    let field = |start: usize, len: usize| text[start..start + len].parse::<u32>().unwrap_or(0);
    let is_day = |year: u32, month: u32, day: u32| {
        let is_leap =
            year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
        let days = [31, 28 + u32::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
        days.get((month as usize).wrapping_sub(1)).is_some_and(|&days| (1..=days).contains(&day))
    };
    let Some(time) = shape.strip_prefix("9999-99-99") else {
        return shape == "99/99/99" && is_day(1900 + field(6, 2), field(3, 2), field(0, 2));
    };
    let is_time = time.strip_prefix("T99:99:99").is_some_and(|fraction| {
        matches!(fraction.trim_end_matches('9'), "." | "")
            && !fraction.starts_with('9')
            && field(11, 2) < 24
            && field(14, 2) < 60
            && field(17, 2) <= 60
    });
    is_day(field(0, 4), field(5, 2), field(8, 2)) && (time.is_empty() || is_time)
}

/// Whether a TDISP's width has room for its digits.
pub(crate) fn has_possible_sizes(format: &str) -> bool {
    let sizes = format.trim_start_matches(char::is_alphabetic);
    let code = &format[..format.len() - sizes.len()];
    let sizes: Vec<u64> =
        sizes.split(['.', 'E']).map(|size| size.parse::<u32>().map_or(0, u64::from)).collect();
    let (width, digits, exponent) =
        (sizes[0], sizes.get(1).copied().unwrap_or(0), sizes.get(2).copied().unwrap_or(2));
    width > 0
        && match code {
            "F" => digits < width,
            "E" | "D" | "EN" | "ES" => digits > 0 && exponent > 0 && digits + exponent + 3 <= width,
            "G" => digits > 0 && exponent > 0,
            _ => digits <= width,
        }
}
