//! The heap's bytes: a spool for each segment.

use std::io;

use super::spool::{Files, Spool};
use crate::disk::cache::PageCache;
use crate::heap::{Hole, Location, Store};

/// Unwritten bytes that the segments may hold together, however many there are.
const BUFFER_BUDGET: usize = 8 << 20;
/// An array this long is written faster from this core's cache than by way of another core.
const LONG: usize = 32 << 10;
const CACHE_LINE: usize = 64;
/// The processor fetches the rest of a longer array by itself.
const MOST_WARMED: usize = 2 << 10;

#[derive(Debug)]
pub(crate) struct Segments {
    pub spools: Vec<Spool>,
    pub files: Option<Files>,
    buffered: usize,
    cache: PageCache,
}

impl Segments {
    pub fn in_memory() -> Self {
        Self {
            spools: vec![Spool::default()],
            files: None,
            buffered: 0,
            cache: PageCache::default(),
        }
    }

    #[inline(never)]
    fn append_anywhere(&mut self, segment: usize, hole: Hole, bytes: &[u8]) -> io::Result<()> {
        if segment >= self.spools.len() {
            self.spools.resize_with(segment + 1, Spool::default);
        }
        let spool = &mut self.spools[segment];
        let before = spool.tail.capacity();
        for done in (0..hole.len).step_by(64) {
            spool.append(&[hole.byte; 64][..64.min(hole.len - done)], &mut self.files)?;
        }
        match &mut self.files {
            Some(files) if bytes.len() >= LONG => spool.write_through(bytes, files)?,
            files => spool.append(bytes, files)?,
        }
        self.buffered += spool.tail.capacity().saturating_sub(before);
        if let Some(files) = &mut self.files
            && self.buffered > BUFFER_BUDGET
        {
            for spool in &mut self.spools {
                spool.flush(files)?;
                spool.tail = Vec::new();
            }
            self.buffered = 0;
        }
        Ok(())
    }
}

impl Store for Segments {
    #[inline(always)]
    fn append(&mut self, segment: usize, hole: Hole, bytes: &[u8], len: usize) -> io::Result<()> {
        if hole.len == 0
            && self.spools.get_mut(segment).is_some_and(|spool| spool.append_short(bytes, len))
        {
            return Ok(());
        }
        self.append_anywhere(segment, hole, &bytes[..len])
    }

    fn warm(&self, Location { segment, offset }: Location, len: usize) {
        let stored =
            self.spools.get(segment).and_then(|spool| match offset.checked_sub(spool.written) {
                Some(start) => spool.tail.get(start as usize..),
                None => self.cache.peek(segment, offset),
            });
        let stored = stored.unwrap_or_default();
        let wanted = &stored[..stored.len().min(len).min(MOST_WARMED)];
        let lines = wanted.iter().step_by(CACHE_LINE).chain(wanted.last());
        std::hint::black_box(lines.fold(0, |all, byte| all | byte));
    }

    fn matches(
        &mut self,
        Location { segment, mut offset }: Location,
        mut bytes: &[u8],
    ) -> io::Result<bool> {
        let spool = &self.spools[segment];
        while offset < spool.written && !bytes.is_empty() {
            let load = |offset, page: &mut [u8]| spool.read(offset, page, &self.files);
            let stored = self.cache.read((segment, spool.written), offset, bytes.len(), load)?;
            let Some(rest) = bytes.strip_prefix(stored) else { return Ok(false) };
            (offset, bytes) = (offset + stored.len() as u64, rest);
        }
        Ok(spool.tail[offset.saturating_sub(spool.written) as usize..].starts_with(bytes))
    }
}
