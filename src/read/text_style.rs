//! How a file has filled its text columns, which no card says.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::arrays::Arrays;
use super::hdu::READING;
use super::table::{FoundTable, Slot};
use crate::disk;
use crate::element::DataType;
use crate::error::{IoContext, Result};
use crate::syntax::is_printable;

/// Only the first rows are looked at.
const SAMPLE_BYTES: u64 = 256 << 10;
const WIDEST_SAMPLED_ROW: u64 = 16 << 20;
/// For each column in the heap, whose cells are each a read of their own.
const SAMPLED_CELLS: usize = 256;
const LONGEST_SAMPLED_CELL: u64 = 4 << 10;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct TextStyle {
    /// It is padded with spaces, and not with NUL. Python's `fitsio` shows the difference.
    pub spaces: bool,
    /// That of its bytes outside printable ASCII, if it has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<Encoding>,
    /// The one byte that stands for an empty string in the heap, as CFITSIO writes it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blank: Option<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Encoding {
    Utf8,
    Latin1,
}

impl TextStyle {
    pub fn is_usual(&self) -> bool {
        *self == Self::default()
    }

    fn of<'a>(strings: impl Iterator<Item = &'a [u8]> + Clone) -> Self {
        // CFITSIO leaves a cell that was never written as NUL, whatever it pads with.
        let mut ends = strings.clone().filter(|text| text[0] != 0).filter_map(|text| text.last());
        let texts = strings.filter_map(|text| text.split(|&byte| byte == 0).next());
        let mut odd = texts.filter(|text| !text.iter().all(|&byte| is_printable(byte))).peekable();
        let has_odd = odd.peek().is_some();
        let encoding = if odd.all(|text| str::from_utf8(text).is_ok()) {
            Encoding::Utf8
        } else {
            Encoding::Latin1
        };
        Self {
            spaces: ends.find(|end| b"\0 ".contains(end)) == Some(&b' '),
            encoding: has_odd.then_some(encoding),
            blank: None,
        }
    }
}

impl FoundTable<'_> {
    /// By their numbers, the styles of those text columns that have an unusual one.
    pub(crate) fn text_styles(&self) -> Result<BTreeMap<usize, TextStyle>> {
        let has_text = self.columns.iter().any(|column| column.data_type == DataType::Text);
        if !has_text || !(1..=WIDEST_SAMPLED_ROW).contains(&self.naxis1) {
            return Ok(BTreeMap::new());
        }
        let rows = self.rows.min((SAMPLE_BYTES / self.naxis1).max(1));
        let mut sample = vec![0; (rows * self.naxis1) as usize];
        disk::read_at(&self.input.file, self.hdu.data_start, &mut sample).while_trying(READING)?;
        let style = |index: usize| {
            let (width, count) = self.columns[index].strings()?;
            let cells = sample
                .chunks_exact(self.naxis1 as usize)
                .map(|row| &row[self.offsets[index]..][..width * count]);
            let style = TextStyle::of(cells.flat_map(|cell| cell.chunks(width.max(1))));
            (!style.is_usual()).then_some((index + 1, style))
        };
        let mut styles: BTreeMap<_, _> = (0..self.columns.len()).filter_map(style).collect();
        for (slot, Slot { column, .. }) in self.slots.iter().enumerate() {
            if self.columns[*column].data_type == DataType::Text {
                let style = self.heap_style(slot, &sample)?;
                styles.extend((!style.is_usual()).then_some((column + 1, style)));
            }
        }
        Ok(styles)
    }

    fn heap_style(&self, slot: usize, rows: &[u8]) -> Result<TextStyle> {
        let rows = (0..).zip(rows.chunks_exact(self.naxis1 as usize)).take(SAMPLED_CELLS);
        // A descriptor that is wrong is reported when its row is read.
        let arrays = rows.filter_map(|(index, row)| self.array_in(row, index, slot).ok());
        let mut cells = Vec::new();
        for array in arrays.filter(|array| array.count <= LONGEST_SAMPLED_CELL) {
            let mut cell = vec![0; array.count as usize];
            self.read(array.offset, &mut cell).while_trying(READING)?;
            cells.push(cell);
        }
        let first_blank = cells.iter().find(|cell| matches!(cell[..], [] | [b' ' | 0]));
        let texts = cells.iter().map(Vec::as_slice).filter(|cell| !cell.is_empty());
        Ok(TextStyle {
            spaces: false,
            blank: first_blank.and_then(|cell| cell.first().copied()),
            ..TextStyle::of(texts)
        })
    }
}
