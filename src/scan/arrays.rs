//! The arrays of a table that already has a heap, in a file or in a builder.

use std::io;

use crate::error::{IoContext, Result};
use crate::format::hdu::READING;
use crate::format::tform::Letter;
use crate::heap::Allocator;
use crate::table::body::Body;
use crate::table::layout::Layout;
use crate::table::pipeline::Pipeline;
use crate::table::spool::Spool;

/// One cell of a variable-length column.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Array {
    pub row: u64,
    pub slot: usize,
    pub letter: Letter,
    pub count: u64,
    /// In the heap that it comes from.
    pub offset: u64,
}

impl Array {
    #[inline]
    pub fn len(&self) -> u64 {
        self.letter.bytes_for(self.count)
    }

    /// Whether it could be viewed in place at this offset from the first row.
    pub fn is_aligned_at(&self, position: u64) -> bool {
        position.is_multiple_of(self.letter.element_size() as u64)
    }
}

pub(crate) trait Arrays {
    /// Visits the arrays that are not empty, row by row.
    fn for_each(&self, visit: impl FnMut(Array) -> Result<()>) -> Result<()>;

    /// Reads bytes of one array; from a file, also of its neighbours.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}

/// The arrays that a builder holds, where `layout` would put them.
pub(crate) struct HeldArrays<'a> {
    body: &'a Body,
    layout: &'a Layout,
    letters: Vec<Letter>,
    segments: Vec<(u64, &'a Spool)>,
}

impl<'a> HeldArrays<'a> {
    pub fn new<A: Allocator>(pipeline: &'a Pipeline<A>, layout: &'a Layout) -> Self {
        let letters =
            pipeline.definition.array_columns().iter().map(|column| column.letter).collect();
        Self { body: &pipeline.body, layout, letters, segments: pipeline.body.segments(layout) }
    }
}

impl Arrays for HeldArrays<'_> {
    fn for_each(&self, mut visit: impl FnMut(Array) -> Result<()>) -> Result<()> {
        let (descriptor, shape) = (self.layout.descriptor, &self.body.tally.shape);
        let (mut row, mut outcome) = (0, Ok(()));
        let visited = self.body.for_each_final_rows(self.layout, |rows| {
            for bytes in rows.chunks_exact(self.layout.naxis1 as usize) {
                for (slot, &letter) in self.letters.iter().enumerate() {
                    let (count, offset) = descriptor
                        .read(&bytes[shape.descriptor_offset(slot, descriptor.width())..]);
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
        let (start, segment) =
            self.segments[self.segments.partition_point(|segment| segment.0 <= offset) - 1];
        segment.read(offset - start, buffer, &None)
    }
}
