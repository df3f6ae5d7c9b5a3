//! A binary table in an existing file: its columns, rows and heap.

use std::cell::RefCell;
use std::io;

use super::arrays::{Array, Arrays};
use super::column_cards::ColumnCards;
use super::input::Input;
use crate::disk::cache::PageCache;
use crate::disk::{self, CHUNK};
use crate::error::{IoContext, Result};
use crate::read::hdu::{Hdu, READING};
use crate::schema::row_shape::{ArrayColumn, RowShape};
use crate::syntax::tform::{Descriptor, Letter, Tform};
use crate::syntax::wide::CONTAINER;

/// From this length on, an array is read directly and not through the cache.
const LONG_READ: usize = 16 << 10;

#[derive(Debug)]
pub(crate) struct FoundColumn {
    /// TTYPE, or `#` and the column's number.
    pub name: String,
    pub tform: Tform,
    /// Where its TFORM cards stand in the header; an extended column may have two.
    pub tform_cards: Vec<usize>,
    /// TDIM, first axis fastest.
    pub dims: Option<Vec<u64>>,
}

impl FoundColumn {
    pub fn tdim_product(&self) -> Option<u64> {
        self.dims
            .as_ref()
            .map(|dims| dims.iter().fold(1_u64, |product, &len| product.saturating_mul(len)))
    }
}

/// A descriptor's place in a row.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slot {
    pub column: usize,
    pub offset: usize,
    pub descriptor: Descriptor,
    pub letter: Letter,
}

#[derive(Debug)]
pub(crate) struct FoundTable<'a> {
    pub input: &'a Input,
    pub hdu: &'a Hdu,
    pub columns: Vec<FoundColumn>,
    pub slots: Vec<Slot>,
    pub shape: RowShape,
    pub naxis1: u64,
    pub rows: u64,
    pub theap: u64,
    pub pcount: u64,
    cache: RefCell<PageCache>,
}

impl<'a> FoundTable<'a> {
    /// `None` if the HDU is no binary table; the reason if its header makes no sense as one.
    pub fn parse(input: &'a Input, hdu: &'a Hdu) -> Option<Result<Self, String>> {
        let kind = hdu.header.text("XTENSION").filter(|_| hdu.index > 0)?;
        // A3DTABLE is the name that the format had before it was standard.
        matches!(kind.as_str(), "BINTABLE" | "A3DTABLE").then(|| Self::parse_table(input, hdu))
    }

    pub fn parse_table(input: &'a Input, hdu: &'a Hdu) -> Result<Self, String> {
        let size = |keyword: &str, default| hdu.header.size(keyword, default);
        let (naxis1, rows, pcount) =
            (size("NAXIS1", None)?, size("NAXIS2", None)?, size("PCOUNT", Some(0))?);
        let rows_len = naxis1.saturating_mul(rows);
        if rows_len.saturating_add(pcount) != hdu.data_len || naxis1 > isize::MAX as u64 / 4 {
            return Err("BITPIX, NAXIS, NAXIS1 or GCOUNT is not that of a binary table".to_owned());
        }
        let fields = size("TFIELDS", None)?;
        let count = size("XT_NCOL", Some(fields))?;
        let is_wide =
            fields == CONTAINER as u64 && size("XT_ICOL", Some(0))? == fields && count > fields;
        if fields > CONTAINER as u64 || (count != fields && !is_wide) {
            return Err("TFIELDS, XT_ICOL and XT_NCOL do not agree".to_owned());
        }
        let columns = find_columns(hdu, count as usize)?;
        let (mut slots, mut shape, mut offset) = (Vec::new(), RowShape::default(), 0_u64);
        for (column, FoundColumn { tform, .. }) in columns.iter().enumerate() {
            if tform.width() > naxis1 - offset {
                return Err(format!("the columns are wider than NAXIS1, {naxis1}"));
            }
            match (tform.descriptor, tform.repeat.unwrap_or(1)) {
                (Some(descriptor), 1) => {
                    slots.push(Slot {
                        column,
                        offset: offset as usize,
                        descriptor,
                        letter: tform.letter,
                    });
                    shape.add_descriptor();
                }
                (Some(_), 2..) => {
                    return Err(format!("column {} has more than one descriptor", column + 1));
                }
                _ => shape.fixed_bytes += tform.width() as usize,
            }
            offset += tform.width();
        }
        if offset < naxis1 {
            return Err(format!("the columns take {offset} bytes, but NAXIS1 is {naxis1}"));
        }
        let theap = size("THEAP", Some(rows_len))?;
        Ok(Self {
            input,
            hdu,
            columns,
            slots,
            shape,
            naxis1,
            rows,
            theap,
            pcount,
            cache: RefCell::default(),
        })
    }

    pub fn column_cards(&self) -> ColumnCards<'a> {
        ColumnCards::new(&self.hdu.header, self.columns.len())
    }

    pub fn name(&self) -> Option<String> {
        self.hdu.header.text("EXTNAME").filter(|name| !name.is_empty())
    }

    pub fn rows_len(&self) -> u64 {
        self.naxis1 * self.rows
    }

    pub fn heap_len(&self) -> u64 {
        self.hdu.data_len.saturating_sub(self.theap)
    }

    /// Why its heap may hold live bytes that no descriptor points to, if it may.
    pub fn hidden_contents(&self) -> Option<&'static str> {
        if self.hdu.header.is_true("ZTABLE") {
            return Some("it is a compressed table, whose heap holds descriptors of its own");
        }
        (self.slots.is_empty() && self.pcount > 0)
            .then_some("it has a heap but no variable-length column")
    }

    pub fn array_columns(&self) -> Vec<ArrayColumn<'_>> {
        let describe = |slot: &Slot| {
            let FoundColumn { name, tform, .. } = &self.columns[slot.column];
            ArrayColumn { index: slot.column, name, letter: tform.letter, least_emax: 0 }
        };
        self.slots.iter().map(describe).collect()
    }

    /// Visits the rows that the file has, some at a time, with the index of the first.
    pub fn for_each_rows(&self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let (start, width) = (self.hdu.data_start, self.naxis1.max(1));
        let present = self.rows_len().min(self.input.len.saturating_sub(start) / width * width);
        let mut buffer = Vec::new();
        for (offset, len) in
            disk::pieces(0..present, (CHUNK as u64 / width).max(1) as usize * width as usize)
        {
            self.input.note_progress(
                start + (self.hdu.data_len as f64 * (offset as f64 / present as f64)) as u64,
            );
            buffer.resize(len, 0);
            disk::read_at(&self.input.file, start + offset, &mut buffer).while_trying(READING)?;
            visit(offset / width, &buffer)?;
        }
        Ok(())
    }

    /// Visits every descriptor as it stands: row, slot, count and offset.
    pub fn for_each_descriptor(
        &self,
        mut visit: impl FnMut(u64, usize, i64, i64) -> Result<()>,
    ) -> Result<()> {
        if self.slots.is_empty() {
            return Ok(());
        }
        self.for_each_rows(|first, rows| {
            for (row, bytes) in (first..).zip(rows.chunks_exact(self.naxis1 as usize)) {
                for (index, slot) in self.slots.iter().enumerate() {
                    let (count, offset) = slot.descriptor.read(&bytes[slot.offset..]);
                    visit(row, index, count, offset)?;
                }
            }
            Ok(())
        })
    }

    /// The array that a descriptor stands for, if it lies within the heap.
    #[inline]
    pub fn array(&self, row: u64, slot: usize, count: i64, offset: i64) -> Option<Array> {
        let letter = self.slots[slot].letter;
        let offset = if count == 0 { 0 } else { u64::try_from(offset).ok()? };
        let array = Array { row, slot, letter, count: u64::try_from(count).ok()?, offset };
        (offset.saturating_add(array.len()) <= self.heap_len()).then_some(array)
    }
}

impl Arrays for FoundTable<'_> {
    const READS_NEIGHBOURS: bool = true;

    fn for_each(&self, mut visit: impl FnMut(Array) -> Result<()>) -> Result<()> {
        self.for_each_descriptor(|row, slot, count, offset| {
            match self.array(row, slot, count, offset) {
                Some(array) if count > 0 => visit(array),
                _ => Ok(()),
            }
        })
    }

    #[inline(always)]
    fn read(&self, offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        let (mut position, file) = (self.hdu.data_start + self.theap + offset, &self.input.file);
        if buffer.len() >= LONG_READ {
            self.input.note_progress(position);
            return disk::read_at(file, position, buffer);
        }
        let mut cache = self.cache.borrow_mut();
        while !buffer.is_empty() {
            let load = |position, page: &mut [u8]| disk::read_at(file, position, page);
            let bytes = cache.read((0, self.input.len), position, buffer.len(), load)?;
            let (head, rest) = buffer.split_at_mut(bytes.len());
            head.copy_from_slice(bytes);
            (position, buffer) = (position + bytes.len() as u64, rest);
        }
        Ok(())
    }
}

fn find_columns(hdu: &Hdu, count: usize) -> Result<Vec<FoundColumn>, String> {
    let (cards, is_compressed) =
        (ColumnCards::new(&hdu.header, count), hdu.header.is_true("ZTABLE"));
    let find = |number: usize| {
        let tform_cards = cards.positions("TFORM", number);
        let parse =
            |&card: &usize| hdu.header.records[card].text().and_then(|text| Tform::parse(&text));
        let tform = tform_cards
            .first()
            .and_then(parse)
            .filter(|first| tform_cards.iter().all(|card| parse(card).as_ref() == Some(first)));
        if let Some(root) =
            ["TSCAL", "TZERO", "TNULL", "TDIM"].into_iter().find(|root| !cards.agree(root, number))
        {
            return Err(format!(
                "the {root} of column {number} is given twice, with different values"
            ));
        }
        Ok(FoundColumn {
            name: cards.text("TTYPE", number).unwrap_or_else(|| format!("#{number}")),
            tform: tform.ok_or_else(|| {
                format!("the TFORM of column {number} is missing, invalid or given two ways")
            })?,
            tform_cards,
            // In a compressed table TDIM describes the cells as they were before.
            dims: cards
                .text("TDIM", number)
                .filter(|_| !is_compressed)
                .and_then(|tdim| axes(&tdim)),
        })
    };
    (1..=count).map(find).collect()
}

fn axes(tdim: &str) -> Option<Vec<u64>> {
    tdim.trim()
        .strip_prefix('(')?
        .strip_suffix(')')?
        .split(',')
        .map(|len| len.trim().parse().ok())
        .collect()
}
