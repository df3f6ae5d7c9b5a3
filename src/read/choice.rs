//! Finds the HDU that a caller means.

use std::convert::Infallible;
use std::str::FromStr;
use std::sync::PoisonError;

use hashbrown::HashMap;

use super::hdu::{Hdu, HduKind, changed};
use super::hdus::Hdus;
use super::input::Input;
use crate::error::{Error, Result, listed};

/// Which HDU of a file is meant. A number, a name, or a name and a version converts into it.
/// It parses from `2`, `EVENTS` or `EVENTS,2`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HduChoice {
    /// The first binary table.
    #[default]
    FirstTable,
    /// The HDU with this number, counting from 0 for the primary one.
    Number(usize),
    /// The first HDU with this EXTNAME, whatever its case.
    Name(String),
    /// The first HDU with this EXTNAME and EXTVER. One with no EXTVER has version 1.
    Version(String, i64),
}

impl From<usize> for HduChoice {
    fn from(number: usize) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for HduChoice {
    fn from(name: &str) -> Self {
        Self::Name(name.to_owned())
    }
}

impl From<(&str, i64)> for HduChoice {
    fn from((name, version): (&str, i64)) -> Self {
        Self::Version(name.to_owned(), version)
    }
}

impl FromStr for HduChoice {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        let versioned = || {
            let (name, version) = text.rsplit_once(',')?;
            Some(Self::Version(name.to_owned(), version.trim().parse().ok()?))
        };
        Ok(text.parse().ok().map(Self::Number).or_else(versioned).unwrap_or_else(|| text.into()))
    }
}

/// Where the HDUs start that have been passed, so that choosing each in turn takes linear time.
#[derive(Debug, Default)]
pub(super) struct Directory {
    starts: Vec<u64>,
    /// The index of the first HDU that each choice by name stands for.
    indices: HashMap<(String, Option<i64>), usize>,
    end: u64,
}

/// The names, with and without its version, that an HDU answers to.
fn keys(hdu: &Hdu) -> Vec<(String, Option<i64>)> {
    let name = hdu.name().unwrap_or_default().to_ascii_uppercase();
    let mut keys = vec![(name.clone(), None), (name.clone(), Some(hdu.version()))];
    if hdu.index == 0 {
        keys.extend([None, Some(hdu.version())].map(|version| ("PRIMARY".to_owned(), version)));
    }
    // A name may itself end in a comma and a number.
    if let Ok(HduChoice::Version(name, version)) = name.parse() {
        keys.push((name, Some(version)));
    }
    keys
}

impl HduChoice {
    fn key(&self) -> Option<(String, Option<i64>)> {
        match self {
            Self::Name(name) => Some((name.trim_end().to_ascii_uppercase(), None)),
            Self::Version(name, version) => {
                Some((name.trim_end().to_ascii_uppercase(), Some(*version)))
            }
            _ => None,
        }
    }

    fn means(&self, hdu: &Hdu) -> bool {
        match self {
            Self::FirstTable => {
                matches!(hdu.kind(), HduKind::BinaryTable | HduKind::CompressedTable)
            }
            Self::Number(number) => hdu.index == *number,
            _ => self.key().is_some_and(|key| keys(hdu).contains(&key)),
        }
    }

    /// The HDU, whatever its kind.
    pub(crate) fn find(&self, input: &Input) -> Result<Hdu> {
        if *self == Self::FirstTable {
            return self.find_in(&mut input.hdus());
        }
        let mut directory = input.directory.lock().unwrap_or_else(PoisonError::into_inner);
        let known = match self {
            Self::Number(number) => Some(*number).filter(|&number| number < directory.starts.len()),
            _ => self.key().and_then(|key| directory.indices.get(&key).copied()),
        };
        if let Some(index) = known {
            return Hdus::within(input, index, directory.starts[index])
                .next_hdu()?
                .ok_or_else(|| changed(index));
        }
        let mut hdus = Hdus::within(input, directory.starts.len(), directory.end);
        while let Some(hdu) = hdus.next_hdu()? {
            directory.starts.push(hdu.start);
            directory.end = hdu.end();
            for key in keys(&hdu) {
                directory.indices.entry(key).or_insert(hdu.index);
            }
            if self.means(&hdu) {
                return Ok(hdu);
            }
        }
        self.find_in(&mut input.hdus())
    }

    pub(super) fn find_in(&self, hdus: &mut Hdus<'_>) -> Result<Hdu> {
        let mut seen = Vec::new();
        // Where there is no table, an HDU with data is given, for a message that names its kind.
        let mut stand_in = None;
        while let Some(hdu) = hdus.next_hdu()? {
            if self.means(&hdu) {
                return Ok(hdu);
            }
            hdus.check_whole(&hdu)?;
            let version =
                if hdu.version() == 1 { String::new() } else { format!(",{}", hdu.version()) };
            seen.push(
                format!("{} {}{version}", hdu.index, hdu.name().unwrap_or_default())
                    .trim_end()
                    .to_owned(),
            );
            if *self == Self::FirstTable && hdu.data_len > 0 && stand_in.is_none() {
                stand_in = Some(hdu);
            }
        }
        let missing = match self {
            Self::FirstTable => "binary table".to_owned(),
            Self::Number(number) => format!("HDU {number}"),
            Self::Name(name) => format!("HDU named {name:?}"),
            Self::Version(name, version) => format!("HDU named {name:?} with version {version}"),
        };
        stand_in.ok_or_else(|| {
            Error::unavailable(format!("the file has no {missing}; its HDUs are {}", listed(seen)))
        })
    }
}
