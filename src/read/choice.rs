//! Finds the table that a caller means.

use super::breach::{Breach, Defect};
use super::input::Input;
use super::survey::header_breaches;
use super::table::FoundTable;
use crate::error::{Error, Result, listed};
use crate::read::hdu::Hdu;

/// Which table of a file is meant. A number or a name converts into it.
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

/// What an HDU is and the way out, unless it is an ordinary binary table.
fn other_kind(hdu: &Hdu) -> Option<(&'static str, &'static str)> {
    let kind = hdu.header.text("XTENSION").filter(|_| hdu.index > 0);
    Some(match kind.as_deref() {
        Some("BINTABLE") if hdu.header.is_true("ZTABLE") => {
            ("a compressed table", "unpack it with funpack")
        }
        Some("BINTABLE") if hdu.header.is_true("ZIMAGE") => {
            ("a compressed image", "read it with astropy.io.fits or CFITSIO")
        }
        Some("BINTABLE" | "A3DTABLE") => return None,
        Some("TABLE") => {
            ("an ASCII table", "read it with astropy, whose Table.write makes a binary one")
        }
        None | Some("IMAGE") => ("an image", "read it with astropy.io.fits or CFITSIO"),
        Some(_) => ("an extension of unknown kind", "read it with the program that wrote it"),
    })
}

impl HduChoice {
    /// The HDU, whatever its kind.
    pub(crate) fn find(&self, input: &Input) -> Result<Hdu> {
        let (mut hdus, mut seen, mut stand_in) = (input.hdus(), Vec::new(), None);
        while let Some(hdu) = hdus.next()? {
            let name = hdu.header.text("EXTNAME").unwrap_or_default();
            let is_meant = match self {
                Self::FirstTable => other_kind(&hdu).is_none() || hdu.header.is_true("ZTABLE"),
                Self::Number(number) => hdu.index == *number,
                Self::Name(wanted) => name.eq_ignore_ascii_case(wanted.trim_end()),
            };
            if is_meant {
                return Ok(hdu);
            }
            if let Some(reason) = hdu.shortfall(input.len) {
                return Err(hdu.malformed(reason));
            }
            seen.push(format!("{} {name}", hdu.index).trim_end().to_owned());
            if *self == Self::FirstTable && hdu.data_len > 0 && stand_in.is_none() {
                stand_in = Some(hdu);
            }
        }
        let missing = match self {
            Self::FirstTable => "binary table".to_owned(),
            Self::Number(number) => format!("HDU {number}"),
            Self::Name(name) => format!("HDU named {name:?}"),
        };
        stand_in.ok_or_else(|| {
            Error::unavailable(format!("the file has no {missing}; its HDUs are {}", listed(seen)))
        })
    }
}

impl<'a> FoundTable<'a> {
    /// The HDU as a table whose header leaves no cell in doubt. Its descriptors are not looked at.
    pub(crate) fn expect(input: &'a Input, hdu: &'a Hdu) -> Result<Self> {
        let refusal = |(kind, way_out)| {
            Error::unavailable(format!(
                "HDU {} is {kind}, not a binary table; choose another HDU, or {way_out}",
                hdu.index
            ))
        };
        if let Some(kind) = other_kind(hdu) {
            return Err(refusal(kind));
        }
        if let Some(reason) = hdu.shortfall(input.len) {
            return Err(hdu.malformed(reason));
        }
        let table = Self::parse_table(input, hdu)
            .map_err(|reason| Breach::new(Defect::BadHeader, hdu.index, reason).to_error())?;
        match header_breaches(&table).iter().find(|breach| breach.defect.is_fatal()) {
            Some(breach) => Err(breach.to_error()),
            None => Ok(table),
        }
    }
}
