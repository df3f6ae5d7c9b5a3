//! The heap's bytes: a log for each segment.

use std::io;

use super::backing::BackingFiles;
use super::byte_log::ByteLog;
use crate::disk::cache::PageCache;
use crate::heap::{HeapStore, Hole, Location};

/// Unwritten bytes that the segments may hold together, however many there are.
const BUFFER_BUDGET: usize = 8 << 20;
/// An array this long is written faster from this core's cache than by way of another core.
const LONG: usize = 32 << 10;
const CACHE_LINE: usize = 64;
/// The processor fetches the rest of a longer array by itself.
const MOST_WARMED: usize = 2 << 10;

#[derive(Debug)]
pub(crate) struct HeapBytes {
    pub logs: Vec<ByteLog>,
    pub files: Option<BackingFiles>,
    /// The bytes kept free for each segment in the output file, if all have their places there.
    rooms: Vec<u64>,
    buffered: usize,
    cache: PageCache,
}

impl HeapBytes {
    pub fn in_memory() -> Self {
        Self {
            logs: vec![ByteLog::default()],
            files: None,
            rooms: Vec::new(),
            buffered: 0,
            cache: PageCache::default(),
        }
    }

    /// Gives each segment a place in the output file, counted from that of the first.
    pub fn reserve(&mut self, starts: &[u64], sizes: &[u64]) {
        let origin = self.logs[0].output_position;
        self.logs.resize_with(starts.len(), ByteLog::default);
        for (log, &start) in self.logs.iter_mut().zip(starts) {
            log.output_position = origin.map(|origin| origin.saturating_add(start));
        }
        self.rooms = sizes.to_vec();
    }

    /// Moves all segments but the first out of the output file, once their places prove wrong.
    pub fn give_up_places(&mut self) -> io::Result<()> {
        self.rooms.clear();
        let Some(files) = &mut self.files else { return Ok(()) };
        self.logs[1..].iter_mut().try_for_each(|log| log.move_to(None, files))
    }

    /// Keeps a segment that is about to grow from being written over the next.
    fn check_room(&mut self, segment: usize, more: usize) -> io::Result<()> {
        match self.rooms.get(segment) {
            Some(&room) if self.logs[segment].len() + more as u64 > room => self.give_up_places(),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn append_anywhere(&mut self, segment: usize, hole: Hole, bytes: &[u8]) -> io::Result<()> {
        self.check_room(segment, hole.len + bytes.len())?;
        if segment >= self.logs.len() {
            self.logs.resize_with(segment + 1, ByteLog::default);
        }
        let log = &mut self.logs[segment];
        let before = log.tail.capacity();
        for done in (0..hole.len).step_by(64) {
            log.append(&[hole.byte; 64][..64.min(hole.len - done)], &mut self.files)?;
        }
        match &mut self.files {
            Some(files) if bytes.len() >= LONG => log.write_through(bytes, files)?,
            files => log.append(bytes, files)?,
        }
        self.buffered += log.tail.capacity().saturating_sub(before);
        if self.buffered > BUFFER_BUDGET { self.flush_all() } else { Ok(()) }
    }

    fn flush_all(&mut self) -> io::Result<()> {
        (0..self.rooms.len()).try_for_each(|segment| self.check_room(segment, 0))?;
        if let Some(files) = &mut self.files {
            for log in &mut self.logs {
                log.flush(files)?;
                log.tail = Vec::new();
            }
        }
        self.buffered = 0;
        Ok(())
    }
}

impl HeapStore for HeapBytes {
    #[inline(always)]
    fn append(&mut self, segment: usize, hole: Hole, bytes: &[u8], len: usize) -> io::Result<()> {
        if hole.len == 0
            && self.logs.get_mut(segment).is_some_and(|log| log.append_short(bytes, len))
        {
            return Ok(());
        }
        self.append_anywhere(segment, hole, &bytes[..len])
    }

    fn warm(&self, Location { segment, offset }: Location, len: usize) {
        let stored = self.logs.get(segment).and_then(|log| log.in_memory_at(offset));
        let stored = stored.or_else(|| self.cache.peek(segment, offset)).unwrap_or_default();
        let wanted = &stored[..stored.len().min(len).min(MOST_WARMED)];
        let lines = wanted.iter().step_by(CACHE_LINE).chain(wanted.last());
        std::hint::black_box(lines.fold(0, |all, byte| all | byte));
    }

    fn matches(
        &mut self,
        Location { segment, mut offset }: Location,
        mut bytes: &[u8],
    ) -> io::Result<bool> {
        let log = &self.logs[segment];
        while !bytes.is_empty() {
            let load = |offset, page: &mut [u8]| log.read(offset, page, &self.files);
            let stored = match log.in_memory_at(offset) {
                Some(run) => &run[..run.len().min(bytes.len())],
                None => self.cache.read((segment, log.written), offset, bytes.len(), load)?,
            };
            let Some(rest) = bytes.strip_prefix(stored) else { return Ok(false) };
            (offset, bytes) = (offset + stored.len() as u64, rest);
        }
        Ok(true)
    }
}
