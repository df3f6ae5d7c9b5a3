//! The values that FITS holds as text.

use std::borrow::Cow;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type, UInt8Type};

use super::flatten::{Fault, Flat, lengths};
use super::leaf::Kind;
use crate::arrow::decimal;
use crate::arrow::escape::{escape_into, is_plain};
use crate::arrow::time::TimeFormat;
use crate::element::{Codec, Encode};
use crate::error::CellProblem;

pub(super) const UUID_WIDTH: usize = 36;

/// Strings end to end. A null one is empty.
pub(super) struct Texts<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub offsets: Cow<'a, [usize]>,
}

/// The instant of one of a leaf's times.
pub(super) fn instant(flat: &Flat, kind: Kind, index: usize) -> (i64, i64, i64) {
    match (kind, flat.values.as_primitive_opt::<Int64Type>()) {
        (Kind::Time(format), Some(counts)) => format.split(counts.value(index)),
        (Kind::JulianDate { is_utc }, _) => {
            let part = |part: usize| {
                flat.values.as_struct().column(part).as_primitive::<Float64Type>().value(index)
            };
            TimeFormat::split_julian_date(part(0), part(1), is_utc)
        }
        _ => {
            TimeFormat::split_nanoseconds(flat.values.as_primitive::<Decimal128Type>().value(index))
        }
    }
}

impl Kind {
    pub(super) fn time_format(self) -> Option<TimeFormat> {
        match self {
            Self::Time(format) => Some(format),
            Self::JulianDate { .. } => Some(TimeFormat::FINEST),
            _ => None,
        }
    }
}

impl<'a> Texts<'a> {
    /// `is_exact` refuses a date that has a time of day, and does not drop that.
    pub fn of(flat: &'a Flat, kind: Kind, is_exact: bool) -> Result<Self, Fault> {
        if let (Kind::Text, Some(offsets)) = (kind, flat.lists.last()) {
            return Ok(Self {
                bytes: flat.values.as_primitive::<UInt8Type>().values()[..].into(),
                offsets: offsets.into(),
            });
        }
        let (mut bytes, mut offsets) = (Vec::new(), vec![0]);
        for index in 0..flat.values.len() {
            match kind.time_format() {
                _ if flat.is_null(index) => {}
                Some(format) => match instant(flat, kind, index) {
                    instant if format.holds(instant) || (!is_exact && format.reaches(instant)) => {
                        format.write(instant, &mut bytes)
                    }
                    _ => return Err(Fault::Item(index, CellProblem::TimeOutOfRange)),
                },
                None if kind == Kind::Uuid => {
                    for (place, byte) in
                        flat.values.as_fixed_size_binary().value(index).iter().enumerate()
                    {
                        bytes.extend([4, 6, 8, 10].contains(&place).then_some(b'-'));
                        bytes.extend(
                            [byte >> 4, byte & 15]
                                .map(|digit| b"0123456789abcdef"[usize::from(digit)]),
                        );
                    }
                }
                None => bytes.extend(decimal::text(&flat.values, index).bytes()),
            }
            offsets.push(bytes.len());
        }
        Ok(Self { bytes: bytes.into(), offsets: offsets.into() })
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.offsets.windows(2).map(|bounds| &self.bytes[bounds[0]..bounds[1]])
    }

    /// `None` if escaping changes nothing.
    pub fn escaped(&self) -> Option<Texts<'static>> {
        if is_plain(&self.bytes) && !self.bytes.contains(&b'\\') {
            return None;
        }
        let (mut escaped, mut offsets) = (String::new(), vec![0]);
        for text in self.iter() {
            escape_into(&String::from_utf8_lossy(text), &[], &mut escaped);
            offsets.push(escaped.len());
        }
        Some(Texts { bytes: escaped.into_bytes().into(), offsets: offsets.into() })
    }

    /// The first string that is not printable ASCII, and the character that is not.
    pub fn first_unprintable(&self) -> Option<(usize, char)> {
        let find = |(index, text)| {
            Some((index, String::from_utf8_lossy(text).chars().find(|c| !(' '..='~').contains(c))?))
        };
        (!is_plain(&self.bytes)).then(|| self.iter().enumerate().find_map(find))?
    }

    pub fn longest(&self) -> usize {
        lengths(&self.offsets).max().unwrap_or(0)
    }

    /// Adds empty strings, so that each of the rows has `most`.
    pub fn filled_up(self, rows: &[usize], most: usize) -> Self {
        let mut offsets = vec![0];
        for bounds in rows.windows(2) {
            offsets.extend((1..=most).map(|slot| self.offsets[bounds[1].min(bounds[0] + slot)]));
        }
        Self { offsets: offsets.into(), ..self }
    }
}

/// Text that is known to be printable, and to fit the width if there is one to pad it to.
pub(super) struct CheckedText<'a> {
    pub texts: Texts<'a>,
    pub width: Option<usize>,
}

impl Encode for CheckedText<'_> {
    fn element_count(&self) -> usize {
        self.width.map_or(self.texts.bytes.len(), |width| width * (self.texts.offsets.len() - 1))
    }

    fn encode_into(
        &self,
        range: Range<usize>,
        _: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        let Texts { bytes, offsets } = &self.texts;
        match self.width.filter(|_| self.element_count() > bytes.len()) {
            None => out.copy_from_slice(&bytes[range]),
            Some(width) => {
                out.fill(0);
                for (cell, bounds) in
                    out.chunks_exact_mut(width).zip(offsets[range.start / width..].windows(2))
                {
                    cell[..bounds[1] - bounds[0]].copy_from_slice(&bytes[bounds[0]..bounds[1]]);
                }
            }
        }
        Ok(())
    }

    fn always_encodes(&self, _: &Codec) -> bool {
        true
    }
}
