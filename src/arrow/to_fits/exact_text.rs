//! A leaf's text in a column whose form is given.

use super::cell_shape::{CellShape, RowItems};
use super::exact::{Authority, Encoded, ExactForm};
use super::flatten::{Fault, Flat};
use super::leaf::{Kind, Leaf};
use super::text::{CheckedText, Texts};
use super::values::Values;
use crate::arrow::escape::is_plain;
use crate::element::DataType;
use crate::error::CellProblem;
use crate::read::text_style::Encoding;

fn unsuitable(reason: impl Into<String>) -> CellProblem {
    CellProblem::Unsuitable { reason: reason.into() }
}

pub(super) fn values<'a>(
    form: &ExactForm,
    flat: &'a Flat,
    leaf: &Leaf,
    shape: &CellShape,
    rows: RowItems,
) -> Result<Values<'a>, Fault> {
    let column = &form.column;
    let texts = match leaf.kind {
        _ if leaf.is_typeless() => {
            Texts { bytes: Vec::new().into(), offsets: vec![0; flat.values.len() + 1].into() }
        }
        Kind::Byte => Texts::of(flat, Kind::Text, true)?,
        kind => Texts::of(flat, kind, true)?,
    };
    let is_plain = column.data_type == DataType::U8 || is_plain(&texts.bytes);
    let minds_spaces = form.authority == Authority::Source && texts.bytes.contains(&b' ');
    if let Some(width) = shape.text_width.filter(|_| !column.is_variable())
        && rows.is_regular
        && is_plain
        && !form.text.spaces
        && (1..=width).contains(&texts.longest().max(1))
        && !(minds_spaces && texts.iter().any(|text| text.ends_with(b" ")))
    {
        return Ok(Values {
            cells: Box::new(CheckedText { texts, width: Some(width) }),
            offsets: None,
        });
    }
    let fill = if form.text.spaces { b' ' } else { 0 };
    let mut bytes = Vec::with_capacity(texts.bytes.len());
    let mut offsets = vec![0];
    for row in 0..flat.rows {
        let row_start = bytes.len();
        for index in rows.items(row).unwrap_or_default() {
            let start = bytes.len();
            let text = &texts.bytes[texts.offsets[index]..texts.offsets[index + 1]];
            let mut push = || {
                if minds_spaces && text.ends_with(b" ") {
                    return Err(unsuitable("readers would take its trailing spaces for padding"));
                }
                if is_plain {
                    bytes.extend_from_slice(text)
                } else {
                    encode(text, form.text.encoding, &mut bytes)?
                }
                match (shape.text_width, bytes.len() - start) {
                    (Some(width), found) if found > width => {
                        return Err(CellProblem::TooLong { limit: width as u64, found });
                    }
                    // An empty string in the heap is an empty cell, whatever TDIM says.
                    (_, 0) if column.is_variable() && leaf.levels.is_empty() => {
                        bytes.extend(form.text.blank.filter(|_| column.least_count() <= 1))
                    }
                    (Some(width), _) => bytes.resize(start + width, fill),
                    (None, _) => {}
                }
                Ok(())
            };
            push().map_err(|problem| Fault::Row(row, problem))?;
        }
        let found = bytes.len() - row_start;
        let limit = if column.has_descriptor() {
            column.emax.unwrap_or(u64::MAX)
        } else {
            column.count() as u64
        };
        if found as u64 > limit {
            return Err(Fault::Row(row, CellProblem::TooLong { limit, found }));
        }
        if !column.has_descriptor() {
            bytes.resize(row_start + column.count(), 0);
        } else if found > 0 && (found as u64) < column.least_count() {
            return Err(Fault::Row(
                row,
                CellProblem::SmallerThanDims { needed: column.least_count(), found },
            ));
        }
        offsets.push(bytes.len());
    }
    Ok(Values {
        cells: Box::new(Encoded { bytes, size: 1 }),
        offsets: column.has_descriptor().then_some(offsets),
    })
}

/// Text outside printable ASCII goes only into a column whose file had such text already.
fn encode(text: &[u8], encoding: Option<Encoding>, out: &mut Vec<u8>) -> Result<(), CellProblem> {
    for character in String::from_utf8_lossy(text).chars() {
        match (encoding, u8::try_from(character)) {
            (_, Ok(byte @ b' '..=b'~')) | (Some(Encoding::Latin1), Ok(byte @ 1..)) => {
                out.push(byte)
            }
            (Some(Encoding::Utf8), _) if character != '\0' => {
                out.extend(character.encode_utf8(&mut [0; 4]).bytes())
            }
            _ => {
                return Err(unsuitable(format!(
                    "{character:?} is not printable ASCII, which is all that FITS text holds; replace it"
                )));
            }
        }
    }
    Ok(())
}
