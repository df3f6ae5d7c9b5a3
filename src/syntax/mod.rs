//! FITS syntax: blocks, records, values, TFORM, checksums and extended-column keywords. No I/O.

pub(crate) mod checksum;
pub(crate) mod record;
pub(crate) mod tform;
pub(crate) mod value;
pub(crate) mod wide;

/// Every header and data unit is a whole number of blocks of this size.
pub(crate) const BLOCK: u64 = 2880;

/// The bytes that complete the last block of something `len` bytes long.
pub(crate) fn fill_after(len: u64) -> u64 {
    (BLOCK - len % BLOCK) % BLOCK
}

/// Whether FITS allows the byte in a header or a string cell.
pub(crate) fn is_printable(byte: u8) -> bool {
    (0x20..=0x7e).contains(&byte)
}
