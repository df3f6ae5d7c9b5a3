//! Byte sequences that grow at their end, in memory or on disk.

use std::io;

use super::backing::BackingFiles;
use crate::disk::memory::BlockList;
use crate::disk::{self, CHUNK};
use crate::heap::SHORT;
use crate::syntax::checksum::Checksum;

/// Where a long array's write ends. The rest is copied to wait for the next, so a coarser boundary
/// costs more than ext4 gains by it.
const DIRECT_BOUNDARY: u64 = CHUNK as u64 / 2;
/// Bytes that are moved within or between files go from one thread to the other this many at a time.
const MOVED_AT_ONCE: usize = 4 * CHUNK;

/// A log in memory is one `Vec` up to this size, whose room the next table can be given again.
const SMALL_LOG: usize = 8 << 20;

#[derive(Debug, Default)]
pub(crate) struct ByteLog {
    /// The bytes after those that were written out.
    pub tail: Vec<u8>,
    pub written: u64,
    /// What the tail may hold beyond [`CHUNK`].
    extra_room: usize,
    /// Where they were written to, if there are no files.
    in_memory: BlockList,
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

    pub fn sum(&self, files: &Option<BackingFiles>) -> io::Result<Checksum> {
        if files.as_ref().is_none_or(|files| files.keeps_sums) {
            let runs = self.runs_in_memory();
            return Ok(runs
                .fold(self.written_sum, |sum, (offset, run)| sum.plus(Checksum::of(run), offset)));
        }
        // The header gained its checksums after the bytes had gone by.
        let mut sum = Checksum::default();
        self.for_each_piece(4, files, |bytes| {
            sum = sum.plus(Checksum::of(bytes), 0);
            Ok(())
        })?;
        Ok(sum)
    }

    /// Some bytes from `offset` on, unless they are in a file.
    #[inline]
    pub fn in_memory_at(&self, offset: u64) -> Option<&[u8]> {
        match offset.checked_sub(self.written) {
            Some(start) => self.tail.get(start as usize..).filter(|run| !run.is_empty()),
            None => self.in_memory.run_at(offset),
        }
    }

    /// All the bytes that are in no file, each run after its offset.
    fn runs_in_memory(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let at = |offset| Some((offset, self.in_memory_at(offset)?));
        let first = at(0).or_else(|| at(self.written));
        std::iter::successors(first, move |(offset, run)| at(offset + run.len() as u64))
    }

    /// Appends the first `len` bytes if that can be done with one copy of constant length, which
    /// has none of the branches that arrays of mixed lengths make `memcpy` mispredict.
    #[inline(always)]
    pub fn append_short(&mut self, bytes: &[u8], len: usize) -> bool {
        let old_len = self.tail.len();
        match bytes.first_chunk::<SHORT>() {
            Some(padded)
                if len <= SHORT
                    && old_len + SHORT <= self.tail.capacity().min(CHUNK + self.extra_room) =>
            {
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
            _ if self.tail.len() + bytes.len() <= CHUNK + self.extra_room => {
                self.tail.extend_from_slice(bytes)
            }
            Some(files) => return self.append_past_tail(bytes, files),
            None => return self.hold(bytes),
        }
        Ok(())
    }

    #[inline(never)]
    fn hold(&mut self, bytes: &[u8]) -> io::Result<()> {
        let len = self.tail.len() + bytes.len();
        if self.written == 0 && len <= SMALL_LOG {
            // Doubling would leave so much free memory behind that glibc gave it back to the system.
            let room = if len <= SMALL_LOG / 8 { SMALL_LOG / 8 } else { SMALL_LOG };
            self.tail.reserve_exact(room - self.tail.len());
            self.extra_room = room - CHUNK;
            self.tail.extend_from_slice(bytes);
            return Ok(());
        }
        if self.written == 0 {
            self.in_memory = BlockList::starting_with(std::mem::take(&mut self.tail));
        }
        self.in_memory.push(&self.tail).and_then(|()| self.in_memory.push(bytes))?;
        self.written += len as u64;
        self.tail.clear();
        self.extra_room = 0;
        Ok(())
    }

    #[inline(never)]
    fn append_past_tail(&mut self, mut bytes: &[u8], files: &mut BackingFiles) -> io::Result<()> {
        files.writer().expect_burst(bytes.len());
        while self.tail.len() > self.bytes_to_boundary() {
            let rest = self.tail.split_off(self.bytes_to_boundary());
            self.flush(files)?;
            self.tail.extend(rest);
        }
        while let Some((head, rest)) =
            bytes.split_at_checked(self.bytes_to_boundary() - self.tail.len())
        {
            self.tail.extend_from_slice(head);
            self.flush(files)?;
            bytes = rest;
        }
        self.tail.extend_from_slice(bytes);
        Ok(())
    }

    /// The length of the next write. Those that end on a multiple of [`CHUNK`] in the file let
    /// Linux cache it in large pieces, which on ext4 takes a quarter less time.
    fn bytes_to_boundary(&self) -> usize {
        CHUNK - (self.next_output_position().unwrap_or(0) % CHUNK as u64) as usize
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

    /// Appends with no help from the other thread, and from where the bytes lie if it can.
    pub fn write_through(&mut self, bytes: &[u8], files: &mut BackingFiles) -> io::Result<()> {
        let end = self.next_output_position().unwrap_or(0) + self.tail.len() as u64;
        let kept = ((end + bytes.len() as u64) % DIRECT_BOUNDARY) as usize;
        let (head, rest) = bytes.split_at(bytes.len().saturating_sub(kept));
        if !head.is_empty() {
            let len = self.tail.len() + head.len();
            let sum = files.sum(&self.tail).plus(files.sum(head), self.tail.len() as u64);
            let (file, position) = files.place(self.next_output_position(), len)?;
            disk::write_both_at(&file, position, &self.tail, head)?;
            self.note_written(position, len, sum);
            self.tail.clear();
        }
        self.tail.extend_from_slice(rest);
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

    /// Moves what it wrote to a position in the output, or else out of the output's way. This
    /// thread reads while the other writes.
    pub fn move_to(&mut self, position: Option<u64>, files: &mut BackingFiles) -> io::Result<()> {
        if position == self.output_position {
            return Ok(());
        }
        files.wait()?;
        let (runs, output_position) = (std::mem::take(&mut self.runs), self.output_position);
        let old = Self { runs, output_position, written: self.written, ..Self::default() };
        let (mut pieces, mut buffer) = (disk::pieces(0..self.written, MOVED_AT_ONCE), Vec::new());
        // The new place may overlap the old.
        let is_backwards = output_position.is_some() && position > output_position;
        while let Some((offset, len)) =
            if is_backwards { pieces.next_back() } else { pieces.next() }
        {
            buffer.resize(len, 0);
            old.read_from_files(offset, &mut buffer, files)?;
            let written_at = files.write(position.map(|start| start + offset), &mut buffer)?;
            if position.is_none() {
                self.add_run(offset, written_at);
            }
        }
        self.output_position = position;
        Ok(())
    }

    pub fn read(
        &self,
        mut offset: u64,
        mut buffer: &mut [u8],
        files: &Option<BackingFiles>,
    ) -> io::Result<()> {
        if let Some(files) = files
            && offset < self.written
        {
            let len = (self.written - offset).min(buffer.len() as u64) as usize;
            let (head, rest) = buffer.split_at_mut(len);
            files.wait()?;
            self.read_from_files(offset, head, files)?;
            (offset, buffer) = (offset + len as u64, rest);
        }
        while !buffer.is_empty() {
            let run = self.in_memory_at(offset).ok_or(io::ErrorKind::UnexpectedEof)?;
            let (head, rest) = buffer.split_at_mut(run.len().min(buffer.len()));
            head.copy_from_slice(&run[..head.len()]);
            (offset, buffer) = (offset + head.len() as u64, rest);
        }
        Ok(())
    }

    fn read_from_files(
        &self,
        mut offset: u64,
        mut buffer: &mut [u8],
        files: &BackingFiles,
    ) -> io::Result<()> {
        while !buffer.is_empty() {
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
        if files.is_none() && unit == 1 {
            return self.runs_in_memory().try_for_each(|(_, run)| visit(run));
        }
        let mut buffer = vec![0; self.len().min(size as u64) as usize];
        disk::pieces(0..self.len(), size).try_for_each(|(offset, len)| {
            self.read(offset, &mut buffer[..len], files)?;
            visit(&buffer[..len])
        })
    }
}
