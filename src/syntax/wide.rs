//! Keywords for columns past 999, after Mark Taylor's extended-column convention.

use crate::error::{Error, Result};

/// The ordinary column that holds all the extended ones, and the first of them.
pub(crate) const CONTAINER: usize = 999;
pub(crate) const CONTAINER_NAME: &str = "XT_MORECOLS";
pub(crate) const LAST_BASE26: usize = CONTAINER - 1 + 26 * 26 * 26;

/// Which cards describe columns 999 and up in a table of more than 999 columns.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WideStyle {
    /// Both sets, for up to 18,574 columns.
    #[default]
    Both,
    /// `TFORMAAA` and so on, for up to 18,574 columns. TOPCAT and STILTS cannot read these alone.
    Base26,
    /// `HIERARCH XT TFORM999` and so on, for any number of columns.
    Hierarch,
}

impl WideStyle {
    pub(crate) fn check(self, columns: usize) -> Result<()> {
        if self != Self::Hierarch && columns > LAST_BASE26 {
            return Err(Error::TooManyColumns { columns });
        }
        Ok(())
    }

    /// The keywords for `root` of column `number` (from 1) of `columns`, each with whether it
    /// is a HIERARCH one.
    pub(crate) fn keywords(
        self,
        root: &str,
        number: usize,
        columns: usize,
    ) -> impl Iterator<Item = (String, bool)> + use<> {
        let pair = if is_extended(number, columns) {
            let has_base26 = self != Self::Hierarch && number <= LAST_BASE26;
            [
                has_base26.then(|| ([root, &base26(number)].concat(), false)),
                (self != Self::Base26).then(|| (["XT ", root, &number.to_string()].concat(), true)),
            ]
        } else {
            [Some((format!("{root}{number}"), false)), None]
        };
        pair.into_iter().flatten()
    }
}

pub(crate) fn is_extended(number: usize, columns: usize) -> bool {
    columns > CONTAINER && number >= CONTAINER
}

fn base26(number: usize) -> String {
    let digit = |place: usize| char::from(b'A' + ((number - CONTAINER) / place % 26) as u8);
    [26 * 26, 26, 1].into_iter().map(digit).collect()
}

/// The root and column number that a keyword would stand for as an extended-column one.
pub(crate) fn split_keyword(keyword: &str) -> Option<(&str, usize)> {
    if let Some(indexed) = keyword.strip_prefix("XT ") {
        let root = indexed.trim_end_matches(|c: char| c.is_ascii_digit());
        return Some((root, indexed[root.len()..].parse().ok()?));
    }
    let (root, digits) = keyword.split_at_checked(keyword.len().checked_sub(3)?)?;
    let index = digits.bytes().try_fold(0, |index, digit| {
        digit.is_ascii_uppercase().then(|| index * 26 + usize::from(digit - b'A'))
    })?;
    Some((root, CONTAINER + index))
}
