//! One cell of an existing table, as the cell of a column with another form.

use std::ops::Range;

use crate::element::{Codec, DataType, Number, Rounding, pack_bits};
use crate::error::{CellProblem, IoContext, Result};
use crate::read::arrays::Arrays;
use crate::read::hdu::READING;
use crate::read::table::FoundTable;
use crate::schema::column::Column;
use crate::schema::origin;

#[derive(Debug, Clone)]
pub(super) enum CellSource {
    /// These bytes of the row, which hold so many elements.
    Row(Range<usize>, usize),
    /// The array of the descriptor with this index.
    Heap(usize),
}

impl CellSource {
    pub fn of(table: &FoundTable<'_>, index: usize) -> Self {
        let (column, start) = (&table.columns[index], table.offsets[index]);
        match table.slots.binary_search_by_key(&index, |slot| slot.column) {
            Ok(slot) => Self::Heap(slot),
            Err(_) => Self::Row(start..start + column.width() as usize, column.count()),
        }
    }

    /// The cell's bytes and the number of its elements.
    pub fn read<'a>(
        &self,
        table: &FoundTable<'_>,
        row: &'a [u8],
        buffer: &'a mut Vec<u8>,
    ) -> Result<(&'a [u8], usize)> {
        match *self {
            Self::Row(ref bytes, count) => Ok((&row[bytes.clone()], count)),
            Self::Heap(slot) => {
                let array = table.array_in(row, 0, slot)?;
                buffer.resize(array.len() as usize, 0);
                table.read(array.offset, buffer).while_trying(READING)?;
                Ok((buffer, array.count as usize))
            }
        }
    }
}

/// The physical value of each element of a cell.
pub(super) fn numbers<'a>(
    codec: &'a Codec,
    bytes: &'a [u8],
    count: usize,
) -> impl Iterator<Item = Number> + 'a {
    let size = codec.data_type.letter().element_size();
    (0..count).map(move |index| match codec.data_type {
        DataType::Bit => codec.decode(&[bytes[index / 8] >> (7 - index % 8) & 1]),
        _ => codec.decode(&bytes[index * size..][..size]),
    })
}

/// What must be done to a cell's bytes.
#[derive(Debug, Clone)]
pub(super) enum Change {
    Elements {
        from: Codec,
        to: Codec,
        rounding: Rounding,
        /// That of the new cell, unless it is in the heap.
        count: Option<usize>,
    },
    Text {
        /// Of each old string, unless the cell is one.
        old_width: Option<usize>,
        is_utf8: bool,
        trims_spaces: bool,
        /// The width and the number of the new strings, unless they are in the heap.
        new: Option<(usize, usize)>,
    },
}

impl Change {
    /// `None` if the bytes can stay as they are.
    pub fn between(old: &Column, new: &Column, may_round: bool) -> Option<Self> {
        let is_alike = old.data_type == new.data_type
            && old.is_variable() == new.is_variable()
            && old.count() == new.count();
        if old.holds_text() && new.holds_text() {
            let keeps_spaces = |column: &Column| {
                column.data_type == DataType::U8 || column.sound_origin().has(origin::EXACT)
            };
            let trims_spaces = keeps_spaces(new) && !keeps_spaces(old);
            return (!is_alike || old.strings() != new.strings() || trims_spaces).then(|| {
                Self::Text {
                    old_width: old.strings().map(|(width, _)| width),
                    is_utf8: old.data_type == DataType::U8,
                    trims_spaces,
                    new: new.strings(),
                }
            });
        }
        let (mut from, mut to) = (old.codec(), new.codec());
        if from.scaling == to.scaling {
            (from.scaling, to.scaling) = (None, None);
        }
        let is_same = is_alike
            && from.scaling == to.scaling
            && (from.tnull.is_none() || from.tnull == to.tnull);
        let rounding =
            if may_round { Rounding::Allowed } else { Rounding::refused_for(old.physical_type()) };
        (!is_same).then(|| Self::Elements {
            from,
            to,
            rounding,
            count: (!new.is_variable()).then(|| new.count()),
        })
    }

    /// Replaces `out` with the new cell, and gives the number of its elements.
    pub fn apply(&self, old: &[u8], found: usize, out: &mut Vec<u8>) -> Result<usize, CellProblem> {
        out.clear();
        match *self {
            Self::Elements { count: Some(expected), .. } if expected != found => {
                Err(CellProblem::Count { expected, found })
            }
            Self::Elements { ref from, ref to, rounding, .. } => {
                let size = to.data_type.letter().element_size();
                out.resize(found * size, 0);
                for (number, out) in numbers(from, old, found).zip(out.chunks_exact_mut(size)) {
                    to.convert(number, rounding, out)?;
                }
                if to.data_type == DataType::Bit {
                    let bits = std::mem::replace(out, vec![0; found.div_ceil(8)]);
                    pack_bits(&bits, out);
                }
                Ok(found)
            }
            Self::Text { old_width, is_utf8, trims_spaces, new } => {
                for text in old.chunks(old_width.unwrap_or(old.len()).max(1)) {
                    let end =
                        text.iter().position(|&byte| byte == 0 && !is_utf8).unwrap_or(text.len());
                    let is_too_long = new.is_some_and(|(width, _)| end > width);
                    let is_padding = |byte: &&u8| **byte == b' ' && (trims_spaces || is_too_long);
                    let text =
                        &text[..end - text[..end].iter().rev().take_while(is_padding).count()];
                    let start = out.len();
                    out.extend_from_slice(text);
                    match new {
                        Some((width, _)) if text.len() > width => {
                            return Err(CellProblem::TooLong {
                                limit: width as u64,
                                found: text.len(),
                            });
                        }
                        Some((width, _)) => out.resize(start + width, 0),
                        None => {}
                    }
                }
                if let Some((width, count)) = new {
                    if out.len() > width * count {
                        return Err(CellProblem::Count {
                            expected: count,
                            found: out.len() / width.max(1),
                        });
                    }
                    out.resize(width * count, 0);
                }
                Ok(out.len())
            }
        }
    }
}

/// A cell that must be changed.
#[derive(Debug, Clone)]
pub(super) struct CellMove {
    pub source: CellSource,
    pub change: Change,
}

#[derive(Debug, Default)]
pub(super) struct CellBuffers {
    pub old: Vec<u8>,
    pub new: Vec<u8>,
}

impl CellMove {
    /// Leaves the new cell in `buffers.new`. Every cell has been tried before.
    pub fn apply(
        &self,
        table: &FoundTable<'_>,
        row: &[u8],
        buffers: &mut CellBuffers,
    ) -> Result<usize> {
        let (old, count) = self.source.read(table, row, &mut buffers.old)?;
        self.change.apply(old, count, &mut buffers.new).map_err(|_| table.hdu.changed())
    }
}
