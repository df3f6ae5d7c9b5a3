//! Reads the cells of some rows, column by column, in this machine's byte order.

use std::io;
use std::ops::Range;

use bytes::Bytes;

use super::input::Input;

use super::swap::{self, Piece};
use super::table::FoundTable;
use crate::disk::{self, memory};
use crate::syntax::tform::{Descriptor, Letter};

/// Rows and heap are decoded this much at a time, while they are in the cache.
const RUN_BYTES: usize = 256 << 10;
/// A wide table needs longer runs, or each column would miss the cache for a few cells.
const RUN_BYTES_PER_COLUMN: usize = 512;
const MOST_RUN_BYTES: usize = 8 << 20;
/// Reading over a shorter stretch of unwanted heap is quicker than another system call.
const LONGEST_SKIPPED: u64 = 1024;
/// What an array costs beside its elements.
const ARRAY_OVERHEAD: u64 = 24;
const ALIGNMENT: usize = 64;

#[derive(Debug, Clone, Copy)]
struct Field {
    offset: usize,
    letter: Letter,
    /// The bytes of a cell that lies in the row.
    width: usize,
    descriptor: Option<Descriptor>,
}

impl Field {
    /// The bytes in a number; a complex one is two.
    fn size(self) -> usize {
        self.letter.element_size()
            / if matches!(self.letter, Letter::C | Letter::M) { 2 } else { 1 }
    }
}

/// One column of some rows. Each cell of bits starts a byte.
#[derive(Debug)]
pub(crate) struct Cells {
    pub bytes: Bytes,
    /// For a variable-length column, where each row's elements start, and where the last one's end.
    pub offsets: Vec<usize>,
}

#[derive(Debug)]
pub(crate) enum CellFault {
    Io(io::Error),
    /// A descriptor points outside the heap.
    Descriptor,
}

impl From<io::Error> for CellFault {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}

#[derive(Debug)]
pub(crate) struct CellReader {
    input: Input,
    rows_start: u64,
    naxis1: usize,
    heap: Range<u64>,
    fields: Vec<Field>,
    /// What a row is expected to come to.
    mean_row_bytes: u64,
}

/// The arrays of one column.
#[derive(Default)]
struct ArrayList {
    offsets: Vec<usize>,
    /// Neighbours in the heap are one piece.
    pieces: Vec<Piece>,
    bytes: usize,
}

impl CellReader {
    /// Reads the columns with these indices.
    pub fn new(table: &FoundTable<'_>, columns: impl Iterator<Item = usize>) -> Self {
        let field = |index: usize| {
            let column = &table.columns[index];
            Field {
                offset: table.offsets[index],
                letter: column.data_type.letter(),
                width: if column.is_variable() { 0 } else { column.width() as usize },
                descriptor: column.descriptor.filter(|_| column.has_descriptor()),
            }
        };
        let fields: Vec<Field> = columns.map(field).collect();
        let arrays = fields.iter().filter(|field| field.descriptor.is_some()).count() as u64;
        let heap_share = table.heap_len() / table.rows.max(1) / table.slots.len().max(1) as u64;
        let fixed: u64 = fields.iter().map(|field| field.width.max(8) as u64).sum();
        let heap_start = table.hdu.data_start.saturating_add(table.theap);
        Self {
            input: table.input.clone(),
            rows_start: table.hdu.data_start,
            naxis1: table.naxis1 as usize,
            heap: heap_start..heap_start + table.heap_len(),
            mean_row_bytes: (fixed + arrays * (heap_share + ARRAY_OVERHEAD)).max(1),
            fields,
        }
    }

    /// The number of rows that should come to `bytes`.
    pub fn rows_in(&self, bytes: u64) -> u64 {
        (bytes / self.mean_row_bytes).max(1)
    }

    /// Reads at least one of the rows, and stops where their arrays would pass `budget` bytes.
    /// Gives the number of rows too.
    /// With a `list`, the range is one of that list of rows.
    pub fn read(
        &self,
        rows: Range<u64>,
        list: Option<&[u64]>,
        budget: u64,
    ) -> Result<(usize, Vec<Cells>), CellFault> {
        let most = (rows.end - rows.start) as usize;
        let (starts, len) = places(self.fields.iter().map(|field| field.width * most));
        let mut fixed = memory::Block::zeroed(len)?;
        let mut lists: Vec<ArrayList> = self
            .fields
            .iter()
            .map(|_| ArrayList { offsets: vec![0], ..ArrayList::default() })
            .collect();
        let run_bytes = (RUN_BYTES_PER_COLUMN * self.fields.len()).clamp(RUN_BYTES, MOST_RUN_BYTES);
        let run_rows = (run_bytes / self.naxis1.max(1)).max(1);
        let (mut run, mut done, mut spent) = (Vec::new(), 0, 0);
        while done < most {
            let offered = run_rows.min(most - done);
            run.resize(offered * self.naxis1, 0);
            self.read_rows(rows.start + done as u64, list, &mut run)?;
            let taken =
                self.affordable(&run, offered, budget, &mut spent).max(usize::from(done == 0));
            for ((field, start), list) in self.fields.iter().zip(&starts).zip(&mut lists) {
                let cells = &run[field.offset..];
                match field.descriptor {
                    Some(descriptor) => self.list_arrays(
                        cells.chunks(self.naxis1).take(taken),
                        descriptor,
                        *field,
                        list,
                    )?,
                    None if field.width == 0 => {}
                    None => swap::gather(
                        cells,
                        self.naxis1,
                        field.width,
                        field.size(),
                        &mut fixed[start + done * field.width..][..taken * field.width],
                    ),
                }
            }
            done += taken;
            if taken < offered || spent > budget {
                break;
            }
        }
        let (fixed, heap) = (Bytes::from_owner(fixed), self.read_arrays(&mut lists)?);
        let cells = self.fields.iter().zip(starts).zip(lists).zip(heap).map(
            |(((field, start), mut list), arrays)| {
                if field.width > 0 {
                    return Cells {
                        bytes: fixed.slice(start..start + done * field.width),
                        offsets: Vec::new(),
                    };
                }
                list.offsets.resize(done + 1, 0);
                Cells { bytes: arrays, offsets: list.offsets }
            },
        );
        Ok((done, cells.collect()))
    }

    fn read_rows(&self, first: u64, list: Option<&[u64]>, mut out: &mut [u8]) -> io::Result<()> {
        let read = |row: u64, out: &mut [u8]| {
            disk::read_at(&self.input.file, self.rows_start + row * self.naxis1 as u64, out)
        };
        let Some(list) = list else { return read(first, out) };
        let wanted = &list[first as usize..][..out.len() / self.naxis1.max(1)];
        for neighbours in wanted.chunk_by(|row, next| row + 1 == *next) {
            let (head, rest) = out.split_at_mut(neighbours.len() * self.naxis1);
            read(neighbours[0], head)?;
            out = rest;
        }
        Ok(())
    }

    /// How many of the rows have arrays that fit in what is left of the budget.
    fn affordable(&self, run: &[u8], rows: usize, budget: u64, spent: &mut u64) -> usize {
        let arrays: Vec<_> = self
            .fields
            .iter()
            .filter_map(|field| {
                Some((field.offset, field.descriptor?, field.letter.element_size() as u64))
            })
            .collect();
        let is_too_much = |row: &[u8]| {
            for &(offset, descriptor, size) in &arrays {
                *spent = spent.saturating_add(
                    (descriptor.read(&row[offset..]).0 as u64).saturating_mul(size),
                );
            }
            *spent > budget
        };
        if arrays.is_empty() {
            rows
        } else {
            run.chunks_exact(self.naxis1).position(is_too_much).unwrap_or(rows)
        }
    }

    fn list_arrays<'a>(
        &self,
        cells: impl Iterator<Item = &'a [u8]>,
        descriptor: Descriptor,
        field: Field,
        list: &mut ArrayList,
    ) -> Result<(), CellFault> {
        let mut elements = list.offsets[list.offsets.len() - 1];
        for cell in cells {
            let (count, offset) = descriptor.read(cell);
            if count != 0 {
                let (from, len) = (offset as u64, field.letter.bytes_for(count as u64));
                if count < 0 || from.saturating_add(len) > self.heap.end - self.heap.start {
                    return Err(CellFault::Descriptor);
                }
                match list.pieces.last_mut() {
                    Some(last) if last.from + last.len as u64 == from => last.len += len as usize,
                    _ => list.pieces.push(Piece {
                        from,
                        to: list.bytes,
                        len: len as usize,
                        size: field.size(),
                    }),
                }
                (elements, list.bytes) = (elements + count as usize, list.bytes + len as usize);
            }
            list.offsets.push(elements);
        }
        Ok(())
    }

    /// Goes through the heap once and in order, whatever the order of the arrays.
    fn read_arrays(&self, lists: &mut [ArrayList]) -> io::Result<Vec<Bytes>> {
        let (starts, len) = places(lists.iter().map(|list| list.bytes));
        let (mut out, mut pieces, mut window) =
            (memory::Block::zeroed(len)?, Vec::new(), Vec::new());
        for (list, start) in lists.iter_mut().zip(&starts) {
            pieces
                .extend(list.pieces.drain(..).map(|piece| Piece { to: start + piece.to, ..piece }));
        }
        // Each column's pieces are usually in order already, which this sort makes use of.
        pieces.sort_by_key(|piece| piece.from);
        let mut rest = &pieces[..];
        while let [first, others @ ..] = rest {
            let mut end = first.from + first.len as u64;
            let joins = |piece: &&Piece| {
                let new_end = end.max(piece.from + piece.len as u64);
                let joins =
                    piece.from <= end + LONGEST_SKIPPED && new_end - first.from <= RUN_BYTES as u64;
                end = if joins { new_end } else { end };
                joins
            };
            let (group, later) = rest.split_at(1 + others.iter().take_while(joins).count());
            if let [only] = group {
                for (index, part) in out[only.to..][..only.len].chunks_mut(RUN_BYTES).enumerate() {
                    disk::read_at(
                        &self.input.file,
                        self.heap.start + only.from + (index * RUN_BYTES) as u64,
                        part,
                    )?;
                    swap::in_place(part, only.size);
                }
            } else {
                window.resize((end - first.from) as usize, 0);
                disk::read_at(&self.input.file, self.heap.start + first.from, &mut window)?;
                swap::scatter(&window, first.from, group, &mut out);
            }
            rest = later;
        }
        let all = Bytes::from_owner(out);
        Ok(lists
            .iter()
            .zip(starts)
            .map(|(list, start)| all.slice(start..start + list.bytes))
            .collect())
    }
}

/// Where stretches of these lengths start in one block, and the block's length.
fn places(lengths: impl Iterator<Item = usize>) -> (Vec<usize>, usize) {
    let mut end = 0_usize;
    let mut place = |len: usize| {
        let start = end;
        end = start.saturating_add(len.next_multiple_of(ALIGNMENT));
        start
    };
    (lengths.map(&mut place).collect(), end)
}
