//! The keywords that belong to a column, and so change with its number.

use std::borrow::Cow;
use std::fmt;

use super::keyword::is_keyword_text;
use crate::syntax::wide::{self, CONTAINER, WideStyle};

/// The roots of the cards that a column's own settings stand for, in the order of writing.
pub(crate) const DEFINING: [&str; 8] =
    ["TTYPE", "TFORM", "TUNIT", "TNULL", "TSCAL", "TZERO", "TDIM", "TDISP"];
/// Where a column of an ASCII table starts.
pub(crate) const ASCII_START: &str = "TBCOL";

/// Roots that only the column's number follows: the standard's, those in common use, and ours.
const PLAIN: &[&str] = &[
    "TLMIN",
    "TLMAX",
    "TDMIN",
    "TDMAX",
    "TCOMM",
    "TUCD",
    "TUTYP",
    "TBUCD",
    "TRPOS",
    "TRDIR",
    "CREF",
    "TDRPX",
    "TDDLT",
    "TDDES",
    "TEVTB",
    "TPACK",
    "TCCLS",
    "TDOC",
    "MJDOB",
    "MJDA",
    "DOBS",
    "DAVG",
    "OBSGX",
    "OBSGY",
    "OBSGZ",
    "FHCOL",
    "FHNAM",
    "FHTYP",
    "FHUSE",
    ASCII_START,
];
/// The number may be followed by the letter of an alternate coordinate system.
const WITH_ALTERNATE: &[&str] = &[
    "WCAX", "WCSN", "WCST", "WCSX", "TWCS", "LONP", "LATP", "EQUI", "RADE", "RFRQ", "RWAV", "SPEC",
    "SOBS", "SSRC", "VSYS", "ZSOU", "VANG",
];
/// The same, after `T` for a pixel list or after an axis for the array in a cell.
const OF_AXIS: &[&str] = &[
    "CTYP", "CTY", "CUNI", "CUN", "CRVL", "CRV", "CDLT", "CDE", "CRPX", "CRP", "CROT", "CNAM",
    "CNA", "CRDE", "CRD", "CSYE", "CSY", "CZPH", "CZP", "CPER", "CPR",
];
/// After `T` or an axis, and with `_` and a parameter's index after the number.
const WITH_PARAMETER: &[&str] = &["V", "PV", "S", "PS"];
/// The matrices of a pixel list, in which `_` and another column's number follow.
const WITH_PARTNER: &[&str] = &["TP", "TPC", "TC", "TCD"];
/// The matrices of a cell, after two axes.
const OF_TWO_AXES: &[&str] = &["PC", "CD"];
/// These are numbered by something other than columns.
const LOOK_ALIKES: &[&str] = &["TFLAG", "TFDOC", "TEMNAM", "TEMP", "TIME", "TSTART", "TSTOP"];

/// A column's keyword without its number. It prints with `n` for the number, unless that is last.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct ColumnKeyword {
    root: Cow<'static, str>,
    /// The other column in a keyword such as `TPn_k`.
    pub partner: Option<usize>,
    suffix: String,
}

/// The digits at the start, and the rest.
fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

fn is_alternate(text: &str) -> bool {
    matches!(text.as_bytes(), [] | [b'A'..=b'Z'])
}

fn is_known(root: &str, suffix: &str) -> bool {
    let (axes, name) = split_digits(root);
    let of_axis = if axes.len() == 1 { Some(name) } else { root.strip_prefix('T') };
    let is_among = |names: &[&str]| of_axis.is_some_and(|name| names.contains(&name));
    match suffix.strip_prefix('_') {
        Some(index) => is_among(WITH_PARAMETER) && !index.is_empty(),
        None => {
            (suffix.is_empty() && PLAIN.contains(&root))
                || (is_alternate(suffix)
                    && (is_among(OF_AXIS)
                        || WITH_ALTERNATE.contains(&root)
                        || (axes.len() == 2 && OF_TWO_AXES.contains(&name))))
        }
    }
}

/// The root, the number and what follows it.
fn split(keyword: &str) -> Option<(&str, usize, &str)> {
    let axes = split_digits(keyword).0.len();
    let (root, rest) = keyword.split_at(axes + keyword[axes..].find(|c: char| c.is_ascii_digit())?);
    let (digits, suffix) = split_digits(rest);
    Some((root, digits.parse().ok().filter(|_| !digits.starts_with('0'))?, suffix))
}

impl ColumnKeyword {
    pub fn of_root(root: &'static str) -> Self {
        Self { root: root.into(), partner: None, suffix: String::new() }
    }

    /// From the form in which it prints. [`Self::is_well_formed`] checks it.
    pub fn of_pattern(pattern: &str) -> Self {
        let (root, suffix) = pattern.split_once('n').unwrap_or((pattern, ""));
        Self::with_suffix(root, suffix, usize::MAX)
    }

    fn with_suffix(root: &str, suffix: &str, columns: usize) -> Self {
        let (digits, rest) = split_digits(suffix.strip_prefix('_').unwrap_or_default());
        let partner = digits.parse().ok().filter(|partner| {
            WITH_PARTNER.contains(&root) && (1..=columns).contains(partner) && is_alternate(rest)
        });
        let suffix = if partner.is_some() { rest } else { suffix };
        Self { root: root.to_owned().into(), partner, suffix: suffix.to_owned() }
    }

    /// The column and pattern of an upper-case keyword, in a table of so many columns.
    pub fn parse(keyword: &str, columns: usize) -> Option<(Self, usize)> {
        let known = |root: &str, suffix: &str| match DEFINING.iter().find(|own| **own == root) {
            Some(root) => suffix.is_empty().then(|| Self::of_root(root)),
            None => (is_known(root, suffix)
                || (WITH_PARTNER.contains(&root) && suffix.starts_with('_')))
            .then(|| Self::with_suffix(root, suffix, columns)),
        };
        if let Some(extended) = keyword.strip_prefix("XT ") {
            let (root, number, suffix) = split(extended)?;
            let any = || Self::with_suffix(root, suffix, columns);
            return Some((known(root, suffix).unwrap_or_else(any), number));
        }
        if let Some((root, number, suffix)) = split(keyword)
            && let Some(pattern) = known(root, suffix)
        {
            return Some((pattern, number));
        }
        // SPECSYS would pass for SPEC of column 13,809, so only the longer roots count.
        let (root, number) = wide::split_keyword(keyword).filter(|(root, number)| {
            columns > CONTAINER && *number <= columns && (root.len() == 5 || root.starts_with('T'))
        })?;
        Some((known(root, "")?, number))
    }

    /// The number in a keyword that is not known, but is formed like a column's.
    pub fn number_in_look_alike(keyword: &str) -> Option<usize> {
        let (root, number, suffix) = split(keyword).filter(|_| keyword.len() <= 8)?;
        let starts_alike = root.starts_with(|c: char| c == 'T' || c.is_ascii_digit());
        (starts_alike && root.len() > 2 && is_alternate(suffix) && !LOOK_ALIKES.contains(&root))
            .then_some(number)
    }

    /// Its root, if nothing but the number follows that.
    pub fn plain_root(&self) -> Option<&str> {
        (self.suffix.is_empty() && self.partner.is_none()).then_some(&self.root)
    }

    pub fn is(&self, root: &str) -> bool {
        self.plain_root() == Some(root)
    }

    pub fn is_defining(&self) -> bool {
        self.plain_root().is_some_and(|root| DEFINING.contains(&root) || root == ASCII_START)
    }

    /// A digit beside the column's number would blend with it.
    pub fn is_well_formed(&self) -> bool {
        let is_digit = |c: char| c.is_ascii_digit();
        is_keyword_text(&self.root, 5)
            && !self.root.ends_with(is_digit)
            && (self.suffix.is_empty() || is_keyword_text(&self.suffix, 4))
            && !self.suffix.starts_with(is_digit)
    }

    fn ending(&self) -> String {
        self.partner.map_or(self.suffix.clone(), |partner| format!("_{partner}{}", self.suffix))
    }

    /// Its keywords for column `number` of `columns`, each with whether it is a HIERARCH one.
    /// There are none if the number leaves no room for it.
    pub fn spellings(
        &self,
        style: WideStyle,
        number: usize,
        columns: usize,
    ) -> impl Iterator<Item = (String, bool)> + use<> {
        let ending = self.ending();
        style.keywords(&self.root, number, columns).filter_map(move |(keyword, hierarch)| {
            let is_numbered = ending.is_empty() || !wide::is_extended(number, columns);
            let keyword = keyword + &ending;
            (hierarch || (is_numbered && keyword.len() <= 8)).then_some((keyword, hierarch))
        })
    }
}

impl fmt::Display for ColumnKeyword {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.plain_root() {
            Some(root) => f.write_str(root),
            None => write!(f, "{}n{}", self.root, self.ending()),
        }
    }
}
