//! The one rule for joining the parts of a table.
//!
//! Record batches are joined by casting and FITS tables by copying bytes. Both ask here which
//! columns are one, and what the joined column is.

use hashbrown::HashMap;

use super::units;
use crate::element::DataType;
use crate::notice::{Notice, NoticeKind};

/// CFITSIO refuses a wider text column.
const WIDEST_TEXT: usize = 28_799;
/// Python's `fitsio` cuts a longer `PA` cell short.
pub(crate) const LONGEST_HEAP_TEXT: usize = 5000;
/// Less padding than this is accepted in a file of any size.
const FREE_PADDING: u64 = 16 << 20;

/// The index among `names` of each of `wanted`. Case counts only where it tells two apart, and
/// of those that share a name the first goes with the first.
pub(crate) fn match_names(
    wanted: &[impl AsRef<str>],
    names: &[impl AsRef<str>],
) -> Vec<Option<usize>> {
    if wanted.iter().map(AsRef::as_ref).eq(names.iter().map(AsRef::as_ref)) {
        return (0..names.len()).map(Some).collect();
    }
    let mut matches = vec![None; wanted.len()];
    let mut is_taken = vec![false; names.len()];
    for key in [str::to_owned, str::to_ascii_uppercase] {
        let mut free = HashMap::<String, Vec<usize>>::new();
        for index in (0..names.len()).rev().filter(|&index| !is_taken[index]) {
            free.entry(key(names[index].as_ref())).or_default().push(index);
        }
        for (name, found) in wanted.iter().zip(&mut matches).filter(|pair| pair.1.is_none()) {
            *found = free.get_mut(&key(name.as_ref())).and_then(Vec::pop);
            found.iter().for_each(|&index| is_taken[index] = true);
        }
    }
    matches
}

/// The type for the elements of both. Where none holds every value of both types it is the one
/// that holds most, and each value must be checked.
pub(crate) fn element(first: DataType, second: DataType) -> Option<DataType> {
    let is_real = |data_type: DataType| data_type.is_number() && !data_type.is_complex();
    let last_resort = match (first, second) {
        (DataType::Bool, DataType::Bit) | (DataType::Bit, DataType::Bool) => Some(DataType::Bool),
        _ if first.range().and(second.range()).is_some() => Some(DataType::I64),
        _ => (is_real(first) && is_real(second)).then_some(DataType::F64),
    };
    first.holding(second).or(last_resort)
}

/// The value of a card that says what the numbers mean, such as the unit. A part that says
/// nothing takes the other's. The error says what differs.
pub(crate) fn meaning<'a>(
    what: &str,
    first: Option<&'a str>,
    second: Option<&'a str>,
) -> Result<Option<&'a str>, String> {
    match first.zip(second) {
        Some((first, second))
            if first != second && !(what == "unit" && units::are_same(first, second)) =>
        {
            Err(format!(
                "its {what} is {first:?} in one and {second:?} in the other; convert one of them"
            ))
        }
        _ => Ok(first.or(second)),
    }
}

/// Why text does not go in the row, padded to its widest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum HeapText {
    TooWide,
    Wasteful,
}

impl HeapText {
    /// `cell` is the padded width, and `table_bytes` the size of the table with no padding.
    pub fn reason(cell: usize, padding: u64, table_bytes: u64) -> Option<Self> {
        if cell > WIDEST_TEXT {
            return Some(Self::TooWide);
        }
        (padding >= FREE_PADDING && padding >= table_bytes).then_some(Self::Wasteful)
    }

    pub fn explain(self, is_bytes: bool) -> String {
        let why = match self {
            Self::TooWide => "is too wide for a text column",
            Self::Wasteful => "would more than double the file if it were padded",
        };
        format!(
            " {why}, so it is an array of {}",
            if is_bytes {
                "UTF-8 bytes (PB)"
            } else {
                "characters (PA), which astropy's writeto would damage"
            }
        )
    }
}

pub(crate) fn lacking_notice(columns: impl IntoIterator<Item = impl AsRef<str>>) -> Option<Notice> {
    Notice::for_columns(NoticeKind::Changed, columns, |names| {
        format!("columns that some parts lack are null or empty there: {names}")
    })
}

pub(crate) fn assumed_unit_notice(
    columns: impl IntoIterator<Item = impl AsRef<str>>,
) -> Option<Notice> {
    Notice::for_columns(NoticeKind::Changed, columns, |names| {
        format!("columns that have no unit in some parts take that of the others: {names}")
    })
}
