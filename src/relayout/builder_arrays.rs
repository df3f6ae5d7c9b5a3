//! A builder's arrays, offered as those of an existing table are.

use std::io;

use crate::error::{IoContext, Result};
use crate::layout::resolve::Layout;
use crate::read::arrays::{Array, Arrays};
use crate::read::hdu::READING;
use crate::store::table_data::TableData;
use crate::syntax::tform::Letter;
use crate::write::open_table::OpenTable;

type HeapReader<'a> = Box<dyn Fn(u64, &mut [u8]) -> io::Result<()> + 'a>;

/// The arrays that a builder holds, where `layout` would put them.
pub(crate) struct BuilderArrays<'a> {
    data: &'a TableData,
    layout: &'a Layout,
    letters: Vec<Letter>,
    read_heap: HeapReader<'a>,
}

impl<'a> BuilderArrays<'a> {
    pub fn new(table: &'a OpenTable, layout: &'a Layout) -> Self {
        let letters = table.definition.array_columns().iter().map(|column| column.letter).collect();
        Self {
            data: &table.data,
            layout,
            letters,
            read_heap: Box::new(table.data.heap_reader(layout)),
        }
    }
}

impl Arrays for BuilderArrays<'_> {
    const READS_NEIGHBOURS: bool = false;

    fn for_each(&self, mut visit: impl FnMut(Array) -> Result<()>) -> Result<()> {
        let shape = self.data.extent().shape();
        let (mut row, mut outcome) = (0, Ok(()));
        let visited = self.data.for_each_final_rows(self.layout, |rows| {
            for bytes in rows.chunks_exact(self.layout.naxis1 as usize) {
                let mut descriptor_bytes = 0;
                for (slot, &letter) in self.letters.iter().enumerate() {
                    let descriptor = self.layout.descriptor_of(slot);
                    let (count, offset) = descriptor
                        .read(&bytes[shape.descriptor_offset(slot, 0) + descriptor_bytes..]);
                    descriptor_bytes += descriptor.width();
                    if count > 0 && outcome.is_ok() {
                        outcome = visit(Array {
                            row,
                            slot,
                            letter,
                            count: count as u64,
                            offset: offset as u64,
                        });
                    }
                }
                row += 1;
            }
            Ok(())
        });
        visited.while_trying(READING).and(outcome)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        (self.read_heap)(offset, buffer)
    }
}
