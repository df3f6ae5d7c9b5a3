//! Readies an existing file for more HDUs.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use crate::disk::atomic::{AtomicFile, Existing};
use crate::disk::{self, watch};
use crate::error::{Error, IoContext, Result};
use crate::read::hdu::Hdus;

/// A draft that holds the file with its last block completed, and its length.
pub(super) fn copy_for_appending(path: &Path) -> Result<(AtomicFile, u64)> {
    // Opening it for writing honours a read-only file, which a rename alone would not.
    let original = File::options().read(true).write(true).open(path).at_path("open", path)?;
    let metadata = original.metadata().at_path("open", path)?;
    let len = metadata.len();
    let (mut hdus, mut last, mut fill_byte) = (Hdus::new(&original, len), 0, 0);
    while let Some(hdu) = hdus.next()? {
        if let Some(reason) = hdu.shortfall(len) {
            return Err(hdu.malformed(reason));
        }
        (last, fill_byte) = (hdu.index, hdu.fill_byte());
    }
    let end = hdus.position;
    if end < len {
        let reason = format!(
            "{} bytes that are no HDU follow it, and would hide a new table; cut the file to {end} bytes",
            len - end
        );
        return Err(Error::malformed(last, reason));
    }
    let draft = AtomicFile::create(path, Existing::Update(Box::new(metadata)))?;
    let mut copy = &**draft.file();
    watch::phase("copying");
    let copy_piece = |(start, piece): (u64, usize)| {
        watch::advance(start as f64 / len as f64);
        watch::checkpoint()?;
        io::copy(&mut (&original).take(piece as u64), &mut copy).map(drop)
    };
    (&original)
        .rewind()
        .and_then(|()| disk::pieces(0..len, 32 << 20).try_for_each(copy_piece))
        .and_then(|()| io::copy(&mut io::repeat(fill_byte).take(end - len), &mut copy))
        .at_path("copy", path)?;
    Ok((draft, end))
}
