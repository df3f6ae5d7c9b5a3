//! Offers the arrays of one heap to an allocator, to make another.
//!
//! A small heap can stand for terabytes of aliases, and one array can be larger than memory.
//! The built-in allocators are known well enough to spare them both.

use std::io;

use hashbrown::HashMap;

use crate::disk::{self, CHUNK};
use crate::error::{IoContext, Result};
use crate::heap::{Allocator, ArrayQueue, HeapStore, Hole, Location, Span};
use crate::heap::{CellIndex, SHORT};
use crate::layout::extent::TableExtent;
use crate::layout::resolve::Placed;
use crate::read::arrays::{Array, Arrays};
use crate::read::hdu::READING;

/// A shorter alias is as quick to hash again as to remember.
pub(crate) const SHORTEST_REMEMBERED: u64 = 256;
const MAX_REMEMBERED: usize = 400_000;
const LONGEST_LOADED: u64 = 8 << 20;

/// Which arrays are read into memory for the allocator. The others are shown to it as zeros of
/// the right length, which take no memory while they are not written to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Loading {
    /// For a caller's allocator, which may look at anything.
    All,
    /// The store gets the real bytes of a long array, piece by piece.
    UnlessLong,
    /// The same, for an allocator that shares: a long array's zeros begin with its real hash.
    UnlessLongButHashed,
    /// For a dry run that compares nothing.
    Nothing,
}

/// What became of arrays that are one and the same in the old heap.
#[derive(Debug, Default)]
pub(crate) struct Aliases(HashMap<(u64, u64, u8), Location>);

impl Aliases {
    fn key(array: &Array) -> (u64, u64, u8) {
        (array.offset, array.len(), array.letter.element_size() as u8)
    }

    fn get(&self, array: &Array) -> Option<Location> {
        (array.len() >= SHORTEST_REMEMBERED).then(|| self.0.get(&Self::key(array)).copied())?
    }

    fn remember(&mut self, array: &Array, location: Location) {
        if array.len() >= SHORTEST_REMEMBERED && self.0.len() < MAX_REMEMBERED {
            self.0.insert(Self::key(array), location);
        }
    }

    /// If aliases at least double a heap, the bytes that remain when they are remembered.
    pub fn distinct_bytes(
        arrays: &impl Arrays,
        payload: u64,
        heap_len: u64,
    ) -> Result<Option<u64>> {
        if payload / 2 <= heap_len {
            return Ok(None);
        }
        let (mut seen, mut bytes) = (Self::default(), 0);
        arrays.for_each(|array| {
            if seen.get(&array).is_none() {
                seen.remember(&array, Location::default());
                bytes += array.len();
            }
            Ok(())
        })?;
        Ok(Some(bytes))
    }
}

#[derive(Debug)]
pub(crate) struct HeapReplay {
    loading: Loading,
    aliases: Option<Aliases>,
    loaded: Vec<u8>,
    zeros: Vec<u8>,
}

impl HeapReplay {
    /// With `keeps_aliases`, an alias of an earlier array shares its new place unasked.
    pub fn new(loading: Loading, keeps_aliases: bool) -> Self {
        Self {
            loading,
            aliases: keeps_aliases.then(Aliases::default),
            loaded: Vec::new(),
            zeros: Vec::new(),
        }
    }

    #[inline]
    pub fn place(
        &mut self,
        extent: &mut TableExtent,
        allocator: &mut impl Allocator,
        store: &mut impl HeapStore,
        arrays: &impl Arrays,
        array: Array,
    ) -> Result<Placed> {
        let Array { row, slot, count, offset, .. } = array;
        if let Some(location) = self.aliases.as_ref().and_then(|aliases| aliases.get(&array)) {
            extent.raise_emax(slot, count);
            extent.count_alias(array.len());
            return Ok(Placed { count, location });
        }
        let len = usize::try_from(array.len()).unwrap_or(usize::MAX);
        let spans = &[Span { count, start: 0, end: len }];
        let placed = match self.loading {
            Loading::Nothing => extent.place(
                allocator,
                store,
                CellIndex { row, slot },
                ArrayQueue { buffer: self.zeros(len)?, spans },
            )?,
            Loading::UnlessLong | Loading::UnlessLongButHashed if array.len() > LONGEST_LOADED => {
                // Those that wait must not be taken for this one.
                extent.end_lookahead_early(allocator, store)?;
                let is_hashed = self.loading == Loading::UnlessLongButHashed;
                let (store, buffer) = (&mut Piecewise { store, arrays, offset }, self.zeros(len)?);
                if is_hashed {
                    buffer[..8]
                        .copy_from_slice(&store.hash(len).while_trying(READING)?.to_be_bytes());
                }
                extent.place(
                    allocator,
                    store,
                    CellIndex { row, slot },
                    ArrayQueue { buffer, spans },
                )?
            }
            _ => {
                if self.loaded.len() < len + SHORT {
                    self.loaded.resize(len + SHORT, 0);
                }
                arrays.read(offset, &mut self.loaded[..len]).while_trying(READING)?;
                extent.place(
                    allocator,
                    store,
                    CellIndex { row, slot },
                    ArrayQueue { buffer: &self.loaded, spans },
                )?
            }
        };
        if let Some(aliases) = &mut self.aliases {
            aliases.remember(&array, placed.location);
        }
        Ok(placed)
    }

    fn zeros(&mut self, len: usize) -> Result<&mut [u8]> {
        if self.zeros.len() < len {
            let len = len.max(self.zeros.len().saturating_add(self.zeros.len() / 4));
            self.zeros = Vec::new();
            // Asking first turns an abort into an error.
            let asked = Vec::<u8>::new().try_reserve_exact(len);
            asked
                .map_err(io::Error::from)
                .while_trying("reserve address space for the longest array")?;
            self.zeros = vec![0; len];
        }
        Ok(&mut self.zeros)
    }
}

/// Takes an array from the old heap, whatever bytes it is handed.
struct Piecewise<'a, S, A> {
    store: &'a mut S,
    arrays: &'a A,
    offset: u64,
}

impl<S, A: Arrays> Piecewise<'_, S, A> {
    fn hash(&self, len: usize) -> io::Result<u64> {
        let mut buffer = vec![0; CHUNK];
        disk::pieces(0..len as u64, CHUNK).try_fold(0, |hash, (done, len)| {
            self.arrays.read(self.offset + done, &mut buffer[..len])?;
            Ok(twox_hash::XxHash3_64::oneshot_with_seed(hash, &buffer[..len]))
        })
    }
}

impl<S: HeapStore, A: Arrays> HeapStore for Piecewise<'_, S, A> {
    fn append(&mut self, segment: usize, mut hole: Hole, _: &[u8], len: usize) -> io::Result<()> {
        let mut buffer = vec![0; CHUNK];
        for (done, len) in disk::pieces(0..len as u64, CHUNK) {
            self.arrays.read(self.offset + done, &mut buffer[..len])?;
            self.store.append(segment, hole, &buffer, len)?;
            hole.len = 0;
        }
        Ok(())
    }

    fn matches(&mut self, at: Location, zeros: &[u8]) -> io::Result<bool> {
        let mut buffer = vec![0; CHUNK];
        for (done, len) in disk::pieces(0..zeros.len() as u64, CHUNK) {
            self.arrays.read(self.offset + done, &mut buffer[..len])?;
            if !self.store.matches(Location { offset: at.offset + done, ..at }, &buffer[..len])? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
