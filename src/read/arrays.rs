//! The arrays of a table that already has a heap, in a file or in a builder.

use std::io;

use crate::error::Result;
use crate::syntax::tform::Letter;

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
        position & (self.letter.element_size() as u64 - 1) == 0
    }
}

pub(crate) trait Arrays {
    /// Whether one read may go on into the arrays that follow.
    const READS_NEIGHBOURS: bool;

    /// Visits the arrays that are not empty, row by row.
    fn for_each(&self, visit: impl FnMut(Array) -> Result<()>) -> Result<()>;

    /// Reads bytes of the heap.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}
