//! Byte sequences that grow at their end, in memory or on disk.

use std::io;

use super::backing::BackingFiles;
use crate::disk::{self, CHUNK};
use crate::format::checksum::Checksum;
use crate::heap::SHORT;

#[derive(Debug, Default)]
pub(crate) struct ByteLog {
    /// The bytes after those that were written out.
    pub tail: Vec<u8>,
    pub written: u64,
    /// Where it lies in the output file, if it goes there and not to the spill file.
    pub output_position: Option<u64>,
    /// Offset in the log and position in the spill file of each run.
    runs: Vec<(u64, u64)>,
    written_sum: Checksum,
}

impl ByteLog {
    #[inline]
    pub fn len(&self) -> u64 {
        self.written + self.tail.len() as u64
    }

    pub fn sum(&self) -> Checksum {
        self.written_sum.plus(Checksum::of(&self.tail), self.written)
    }

    /// Appends the first `len` bytes if that can be done with one copy of constant length, which
    /// has none of the branches that arrays of mixed lengths make `memcpy` mispredict.
    #[inline(always)]
    pub fn append_short(&mut self, bytes: &[u8], len: usize) -> bool {
        let old_len = self.tail.len();
        match bytes.first_chunk::<SHORT>() {
            Some(padded) if len <= SHORT && self.tail.capacity() - old_len >= SHORT => {
                self.tail.extend_from_slice(padded);
                self.tail.truncate(old_len + len);
                true
            }
            _ => false,
        }
    }

    #[inline]
    pub fn append(&mut self, bytes: &[u8], files: &mut Option<BackingFiles>) -> io::Result<()> {
        match files {
            Some(files) if self.tail.len() + bytes.len() > CHUNK => {
                self.append_past_tail(bytes, files)
            }
            _ => {
                self.tail.extend_from_slice(bytes);
                Ok(())
            }
        }
    }

    #[inline(never)]
    fn append_past_tail(&mut self, mut bytes: &[u8], files: &mut BackingFiles) -> io::Result<()> {
        files.writer().expect_burst(bytes.len() / CHUNK);
        while let Some((head, rest)) = bytes.split_at_checked(CHUNK.saturating_sub(self.tail.len()))
        {
            self.tail.extend_from_slice(head);
            self.flush(files)?;
            bytes = rest;
        }
        self.tail.extend_from_slice(bytes);
        Ok(())
    }

    pub fn flush(&mut self, files: &mut BackingFiles) -> io::Result<()> {
        if self.tail.is_empty() {
            return Ok(());
        }
        let (len, sum) = (self.tail.len(), files.sum(&self.tail));
        let position = files.write(self.next_output_position(), &mut self.tail)?;
        self.note_written(position, len, sum);
        Ok(())
    }

    /// Writes bytes from where they lie, on this thread.
    pub fn write_through(&mut self, bytes: &[u8], files: &mut BackingFiles) -> io::Result<()> {
        self.flush(files)?;
        let (file, position) = files.place(self.next_output_position(), bytes.len())?;
        disk::write_at(&file, position, bytes)?;
        self.note_written(position, bytes.len(), files.sum(bytes));
        Ok(())
    }

    fn next_output_position(&self) -> Option<u64> {
        self.output_position.map(|start| start + self.written)
    }

    fn note_written(&mut self, position: u64, len: usize, sum: Checksum) {
        if self.output_position.is_none() {
            self.add_run(self.written, position);
        }
        self.written_sum = self.written_sum.plus(sum, self.written);
        self.written += len as u64;
    }

    fn add_run(&mut self, offset: u64, position: u64) {
        if self.runs.last().is_none_or(|&(start, at)| at + (offset - start) != position) {
            self.runs.push((offset, position));
        }
    }

    /// Takes what it wrote out of the output file's way.
    pub fn move_to_spill(&mut self, files: &mut BackingFiles) -> io::Result<()> {
        let Some(position) = self.output_position.take() else { return Ok(()) };
        files.wait()?;
        let mut buffer = Vec::new();
        for (offset, len) in disk::pieces(0..self.written, CHUNK) {
            buffer.resize(len, 0);
            disk::read_at(files.output()?, position + offset, &mut buffer)?;
            self.add_run(offset, files.write(None, &mut buffer)?);
        }
        Ok(())
    }

    pub fn read(
        &self,
        mut offset: u64,
        mut buffer: &mut [u8],
        files: &Option<BackingFiles>,
    ) -> io::Result<()> {
        while let Some(files) = files
            && offset < self.written
            && !buffer.is_empty()
        {
            files.wait()?;
            let (file, position, end) = match self.output_position {
                Some(start) => (&files.output, start + offset, self.written),
                None => {
                    let next = self.runs.partition_point(|run| run.0 <= offset);
                    let (start, position) = self.runs[next - 1];
                    let end = self.runs.get(next).map_or(self.written, |run| run.0);
                    (&files.spill, position + offset - start, end)
                }
            };
            let len = (end - offset).min(buffer.len() as u64) as usize;
            let (head, rest) = buffer.split_at_mut(len);
            disk::read_at(file.as_ref().ok_or(io::ErrorKind::NotFound)?, position, head)?;
            (offset, buffer) = (offset + len as u64, rest);
        }
        let start = offset.saturating_sub(self.written) as usize;
        buffer.copy_from_slice(&self.tail[start..start + buffer.len()]);
        Ok(())
    }

    /// Visits all its bytes in pieces, each a multiple of `unit` long.
    pub fn for_each_piece(
        &self,
        unit: usize,
        files: &Option<BackingFiles>,
        mut visit: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let size = (CHUNK / unit).max(1) * unit;
        if self.written == 0 {
            return self.tail.chunks(size).try_for_each(visit);
        }
        let mut buffer = vec![0; self.len().min(size as u64) as usize];
        disk::pieces(0..self.len(), size).try_for_each(|(offset, len)| {
            self.read(offset, &mut buffer[..len], files)?;
            visit(&buffer[..len])
        })
    }
}
