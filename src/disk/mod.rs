//! What the other modules need from the operating system.

mod access;
pub(crate) mod atomic;
pub(crate) mod background;
pub(crate) mod cache;
pub(crate) mod compression;
pub(crate) mod cores;
pub(crate) mod folder;
#[cfg(feature = "gzip")]
mod gzip;
pub(crate) mod links;
pub(crate) mod memory;
pub(crate) mod owner;
pub(crate) mod pipes;
#[cfg(any(not(unix), test))]
mod seeking;
pub(crate) mod signature;
pub(crate) mod watch;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

/// Bytes moved in one call: enough to amortise it, and small enough to stay in the L2 cache.
pub(crate) const CHUNK: usize = 128 << 10;

#[cfg(unix)]
pub(crate) fn read_at(file: &File, position: u64, buffer: &mut [u8]) -> io::Result<()> {
    watch::checkpoint()?;
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, position)
}

#[cfg(unix)]
pub(crate) fn write_at(file: &File, position: u64, bytes: &[u8]) -> io::Result<()> {
    watch::checkpoint()?;
    std::os::unix::fs::FileExt::write_all_at(file, bytes, position)
}

#[cfg(not(unix))]
pub(crate) use seeking::{read_at, write_at};

/// Writes one run of bytes and then another, if possible in one call.
pub(crate) fn write_both_at(
    file: &File,
    position: u64,
    first: &[u8],
    second: &[u8],
) -> io::Result<()> {
    watch::checkpoint()?;
    #[cfg(target_os = "linux")]
    let done = rustix::io::retry_on_intr(|| {
        rustix::io::pwritev(file, &[first, second].map(io::IoSlice::new), position)
    })?;
    #[cfg(not(target_os = "linux"))]
    let done = 0;
    let (in_first, in_second) = (done.min(first.len()), done.saturating_sub(first.len()));
    write_at(file, position + in_first as u64, &first[in_first..])?;
    write_at(file, position + (first.len() + in_second) as u64, &second[in_second..])
}

/// A network file system may report a failed write only now.
pub(crate) fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}

/// The bytes free on the folder's volume, where the system tells.
pub(crate) fn free_space(folder: &Path) -> Option<u64> {
    #[cfg(unix)]
    if let Ok(volume) = rustix::fs::statvfs(folder) {
        return (volume.f_blocks > 0).then(|| volume.f_bavail.saturating_mul(volume.f_frsize));
    }
    let _ = folder;
    None
}

/// Cuts a range into pieces of at most `size`.
pub(crate) fn pieces(
    range: Range<u64>,
    size: usize,
) -> impl DoubleEndedIterator<Item = (u64, usize)> {
    let (len, size) = (range.end.saturating_sub(range.start), size as u64);
    (0..len.div_ceil(size))
        .map(move |n| (range.start + n * size, size.min(len - n * size) as usize))
}
