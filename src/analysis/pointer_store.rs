//! A heap that points into the old one in place of copying from it.

use std::io;

use super::search::partition_near;
use crate::heap::{HeapStore, Hole, Location};
use crate::read::arrays::Arrays;

/// Sources from here on stand for a hole, and end in its byte. No heap is that long.
const HOLE: u64 = !0xff;
/// Sources from here on count into the bytes that the store keeps itself.
const KEPT: u64 = 1 << 63;

#[derive(Debug, Clone, Copy)]
struct Stretch {
    end: u64,
    /// The offset of its first byte in the old heap, or a [`HOLE`].
    source: u64,
}

pub(super) struct PointerStore<'a, A> {
    arrays: &'a A,
    /// `None` if nothing will be compared.
    segments: Option<Vec<Vec<Stretch>>>,
    /// Where in the old heap the next bytes come from.
    next: u64,
    /// The bytes that came with no place in the old heap.
    kept: Vec<u8>,
    buffer: Vec<u8>,
}

impl<'a, A> PointerStore<'a, A> {
    pub fn new(arrays: &'a A, will_compare: bool) -> Self {
        Self {
            arrays,
            segments: will_compare.then(Vec::new),
            next: 0,
            kept: Vec::new(),
            buffer: Vec::new(),
        }
    }

    /// Says where in the old heap the array that is placed next lies.
    #[inline]
    pub fn point_at(&mut self, offset: u64) {
        self.next = offset;
    }
}

fn start_of(stretches: &[Stretch], index: usize) -> u64 {
    index.checked_sub(1).map_or(0, |before| stretches[before].end)
}

impl<A: Arrays> HeapStore for PointerStore<'_, A> {
    #[inline]
    fn append(&mut self, segment: usize, hole: Hole, _: &[u8], len: usize) -> io::Result<()> {
        let Some(segments) = &mut self.segments else { return Ok(()) };
        segments.resize_with(segments.len().max(segment + 1), Vec::new);
        let stretches = &mut segments[segment];
        let start = start_of(stretches, stretches.len()) + hole.len as u64;
        if hole.len > 0 {
            stretches.push(Stretch { end: start, source: HOLE | u64::from(hole.byte) });
        }
        let last_len = start - start_of(stretches, stretches.len().saturating_sub(1));
        match stretches.last_mut() {
            Some(last)
                if A::READS_NEIGHBOURS && last.source.saturating_add(last_len) == self.next =>
            {
                last.end += len as u64
            }
            _ => stretches.push(Stretch { end: start + len as u64, source: self.next }),
        }
        self.next += len as u64;
        Ok(())
    }

    fn append_loose(&mut self, segment: usize, hole: Hole, bytes: &[u8]) -> io::Result<()> {
        let next = std::mem::replace(&mut self.next, KEPT + self.kept.len() as u64);
        self.kept.extend_from_slice(bytes);
        let outcome = self.append(segment, hole, bytes, bytes.len());
        self.next = next;
        outcome
    }

    fn matches(
        &mut self,
        Location { segment, mut offset }: Location,
        mut bytes: &[u8],
    ) -> io::Result<bool> {
        let Some(stretches) = self.segments.as_ref().map(|segments| &segments[segment]) else {
            return Ok(false);
        };
        let share = offset as f64 / start_of(stretches, stretches.len()) as f64;
        let guess = (share * stretches.len() as f64) as usize;
        let mut index = partition_near(stretches, guess, |stretch| stretch.end <= offset);
        while !bytes.is_empty() {
            let Stretch { end, source } = stretches[index];
            self.buffer.resize((end - offset).min(bytes.len() as u64) as usize, 0);
            let (skipped, len) = (offset - start_of(stretches, index), self.buffer.len());
            match source {
                HOLE.. => self.buffer.fill(source as u8),
                KEPT.. => self
                    .buffer
                    .copy_from_slice(&self.kept[(source - KEPT + skipped) as usize..][..len]),
                _ => self.arrays.read(source + skipped, &mut self.buffer)?,
            }
            let Some(rest) = bytes.strip_prefix(self.buffer.as_slice()) else { return Ok(false) };
            (index, offset, bytes) = (index + 1, end, rest);
        }
        Ok(true)
    }
}
