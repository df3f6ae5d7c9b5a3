//! A binary table in an existing file: its columns, rows and heap.

use std::cell::RefCell;
use std::io;

use super::arrays::{Array, Arrays};
use super::breach::{Breach, Defect};
use super::choice::HduChoice;
use super::hdu::{Hdu, HduKind, READING};
use super::input::Input;
use crate::disk::cache::PageCache;
use crate::disk::{self, CHUNK};
use crate::error::{Error, IoContext, Result};
use crate::schema::checked::Schema;
use crate::schema::column::Column;
use crate::schema::description::Description;
use crate::schema::row_shape::{ArrayColumn, RowShape};
use crate::syntax::tform::{Descriptor, Letter};
use crate::syntax::wide::CONTAINER;

/// From this length on, an array is read directly and not through the cache.
const LONG_READ: usize = 16 << 10;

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
    pub columns: Vec<Column>,
    /// Where each column starts in a row.
    pub offsets: Vec<usize>,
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
        use HduKind::{BinaryTable, CompressedImage, CompressedTable};
        matches!(hdu.kind(), BinaryTable | CompressedImage | CompressedTable)
            .then(|| Self::parse_table(input, hdu))
    }

    /// The HDU as a table whose header leaves no cell in doubt. Its descriptors are not looked at.
    pub fn expect(input: &'a Input, hdu: &'a Hdu) -> Result<Self> {
        hdu.expect_table()?;
        hdu.check_whole(input.len)?;
        let table = Self::parse_table(input, hdu)
            .map_err(|reason| Breach::new(Defect::BadHeader, hdu.index, reason).to_error())?;
        if let Some(breach) = table.header_breaches().iter().find(|breach| breach.defect.is_fatal())
        {
            return Err(breach.to_error());
        }
        match table.columns.iter().find_map(|column| Some((column, column.unreadable_scaling()?))) {
            Some((column, root)) => Err(Error::Malformed {
                hdu: hdu.index,
                row: None,
                column: Some(column.label().into_owned()),
                reason: format!("{root} is not a number; mend the card"),
                remedy: None,
            }),
            None => Ok(table),
        }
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
        let mut columns = Description::of(&hdu.header).into_columns()?;
        if hdu.header.is_true("ZTABLE") {
            // There TDIM describes the cells as they were before.
            columns.iter_mut().for_each(|column| column.dims = None);
        }
        let mut offsets = Vec::with_capacity(columns.len());
        let (mut slots, mut shape, mut offset) = (Vec::new(), RowShape::default(), 0_u64);
        for (column, tform) in columns.iter().map(Column::declared_tform).enumerate() {
            offsets.push(offset as usize);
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
                    shape.add_descriptor(None);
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
            offsets,
            slots,
            shape,
            naxis1,
            rows,
            theap,
            pcount,
            cache: RefCell::default(),
        })
    }

    pub fn name(&self) -> Option<String> {
        self.hdu.name()
    }

    pub(super) fn header_breaches(&self) -> Vec<Breach> {
        let (theap, rows_len, pcount) = (self.theap, self.rows_len(), self.pcount);
        let finding = if pcount == 0 {
            let has_card = self.hdu.header.find("THEAP").is_some();
            has_card.then(|| {
                (Defect::TheapWithoutHeap, "there is a THEAP card, but PCOUNT is 0".to_owned())
            })
        } else if theap < rows_len {
            Some((
                Defect::TheapInsideRows,
                format!("THEAP is {theap}, but the rows take {rows_len} bytes"),
            ))
        } else {
            let message = || {
                format!(
                    "PCOUNT is {pcount}, less than the gap of {} that THEAP makes",
                    theap - rows_len
                )
            };
            (theap > self.hdu.data_len).then(|| (Defect::PcountTooSmall, message()))
        };
        finding
            .map(|(defect, message)| Breach::new(defect, self.hdu.index, message))
            .into_iter()
            .collect()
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
            let name = self.columns[slot.column].label();
            ArrayColumn { index: slot.column, name, letter: slot.letter, least_emax: 0 }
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

    /// The array of a row whose descriptors have been found sound.
    #[inline]
    pub fn array_in(&self, bytes: &[u8], row: u64, slot: usize) -> Result<Array> {
        let (count, offset) = self.slots[slot].descriptor.read(&bytes[self.slots[slot].offset..]);
        self.array(row, slot, count, offset).ok_or_else(|| self.hdu.changed())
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

impl Hdu {
    /// Refuses any other kind of HDU by name.
    pub(crate) fn expect_table(&self) -> Result<()> {
        let (kind, way_out) = match self.kind() {
            HduKind::BinaryTable => return Ok(()),
            HduKind::CompressedTable => ("a compressed table", "unpack it with funpack"),
            HduKind::CompressedImage => {
                ("a compressed image", "read it with astropy.io.fits or CFITSIO")
            }
            HduKind::AsciiTable => {
                ("an ASCII table", "read it with astropy, whose Table.write makes a binary one")
            }
            HduKind::Image | HduKind::RandomGroups => {
                ("an image", "read it with astropy.io.fits or CFITSIO")
            }
            HduKind::Unknown => {
                ("an extension of unknown kind", "read it with the program that wrote it")
            }
        };
        Err(Error::unavailable(format!(
            "HDU {} is {kind}, not a binary table; choose another HDU, or {way_out}",
            self.index
        )))
    }

    /// The columns of a binary table, each with all its cards.
    pub fn schema(&self) -> Result<Schema> {
        self.expect_table()?;
        Schema::from_header(&self.header)
    }
}

impl Schema {
    /// The columns of a table in a file, each with all its cards. Only headers are read.
    ///
    /// ```
    /// use fitsheap::{Column, HduChoice, Schema, TableBuilder};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let template = folder.path().join("template.fits");
    /// # TableBuilder::new(Schema::new([Column::text("NAME", 12)])?).write_to_path(&template)?;
    /// let mut tonight = TableBuilder::new(Schema::read(&template, HduChoice::FirstTable)?);
    /// tonight.push_row(("Vega",))?;
    /// assert_eq!(tonight.report()?.naxis1, 12);
    /// # Ok::<(), fitsheap::Error>(())
    /// ```
    pub fn read(path: impl AsRef<std::path::Path>, hdu: impl Into<HduChoice>) -> Result<Self> {
        super::hdus::Hdus::open(path)?.find(hdu)?.schema()
    }
}
