//! One file that many hosts write side by side.
//!
//! An NFS client caches whole pages, and may write back bytes that another host has changed in
//! the meantime. Lustre stays coherent, but only by passing a lock on the page to and fro. So no
//! page has two writers: each host writes only the pages that are wholly its own, and leaves the
//! ends of its ranges in a side file, which one host puts in once all have finished.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;

use crate::disk;
use crate::syntax::checksum::Checksum;

/// The largest page in common use.
const PAGE: u64 = 64 << 10;

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct SharedFile {
    /// It has its full length, and is zero wherever nothing is written.
    pub path: PathBuf,
    pub side_folder: PathBuf,
}

/// One part's bytes on their way into the file. Writing a part again does no harm.
pub(crate) struct PartWriter {
    file: File,
    /// Each run after its position and its length.
    edges: Vec<u8>,
    sum: Option<Checksum>,
}

impl SharedFile {
    fn open(&self) -> io::Result<File> {
        File::options().write(true).open(&self.path)
    }

    pub fn start_part(&self, keeps_sum: bool) -> io::Result<PartWriter> {
        Ok(PartWriter {
            file: self.open()?,
            edges: Vec::new(),
            sum: keeps_sum.then(Checksum::default),
        })
    }

    fn side_file(&self, part: usize) -> PathBuf {
        self.side_folder.join(part.to_string())
    }

    /// Closing sends the bytes to the server, so the side file appears only once they are there.
    pub fn finish_part(
        &self,
        part: usize,
        PartWriter { file, edges, sum }: PartWriter,
        sync: bool,
    ) -> io::Result<()> {
        close(file, sync)?;
        let (mut side, name) = tempfile::NamedTempFile::new_in(&self.side_folder)?.into_parts();
        side.write_all(&sum.unwrap_or_default().value().to_be_bytes())?;
        side.write_all(&edges)?;
        disk::close(side)?;
        Ok(name.persist(self.side_file(part))?)
    }

    /// Puts in all the parts' edges, and then the bytes that `header` makes of the parts' sum.
    pub fn stitch(
        &self,
        parts: usize,
        position: u64,
        header: impl FnOnce(Checksum) -> io::Result<Vec<u8>>,
        sync: bool,
    ) -> io::Result<()> {
        let (file, mut total) = (self.open()?, Checksum::default());
        for part in 0..parts {
            let side = std::fs::read(self.side_file(part))?;
            let (sum, mut rest) =
                side.split_first_chunk::<4>().ok_or(io::ErrorKind::UnexpectedEof)?;
            total = total.plus(Checksum::of(sum), 0);
            while let Some((lead, after)) = rest.split_first_chunk::<16>() {
                let [position, len] =
                    [0, 1].map(|index| u64::from_be_bytes(lead.as_chunks().0[index]));
                let (bytes, later) =
                    after.split_at_checked(len as usize).ok_or(io::ErrorKind::UnexpectedEof)?;
                disk::write_at(&file, position, bytes)?;
                rest = later;
            }
        }
        disk::write_at(&file, position, &header(total)?)?;
        close(file, sync)
    }
}

fn close(file: File, sync: bool) -> io::Result<()> {
    if sync {
        file.sync_data()?;
    }
    disk::close(file)
}

impl PartWriter {
    /// Writes bytes that lie within `own`, a range that no other part writes in.
    pub fn write(&mut self, own: &Range<u64>, position: u64, bytes: &[u8]) -> io::Result<()> {
        self.sum = self.sum.map(|sum| sum.plus(Checksum::of(bytes), position));
        let index = |at: u64| at.saturating_sub(position).min(bytes.len() as u64) as usize;
        let start = index(own.start.next_multiple_of(PAGE));
        let end = index(own.end / PAGE * PAGE).max(start);
        for edge in [0..start, end..bytes.len()].into_iter().filter(|edge| !edge.is_empty()) {
            self.edges.extend(
                [position + edge.start as u64, edge.len() as u64]
                    .map(u64::to_be_bytes)
                    .as_flattened(),
            );
            self.edges.extend_from_slice(&bytes[edge]);
        }
        disk::write_at(&self.file, position + start as u64, &bytes[start..end])
    }
}
