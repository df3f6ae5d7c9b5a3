//! Finds the arrays in the heap that have a given hash.
//!
//! A general hash table measured half as fast on millions of short arrays, where the time goes
//! to cache misses and fresh pages. Here only 4 bytes a slot are touched at random, and the
//! entries are written once, in order.

use super::Location;

/// The worst case: a 12-byte entry in a `Vec` that has just doubled, and eight 4-byte slots.
pub(super) const BYTES_PER_ENTRY: usize = 56;
const OFFSET_BITS: u32 = 44;
/// Arrays made to collide could otherwise cost a step for every pair. At half load, chance
/// never comes near it.
const MAX_PROBES: usize = 256;

#[derive(Debug, Clone, Copy)]
#[repr(C, packed(4))]
struct Entry {
    hash: u32,
    location: u64,
}

#[derive(Debug, Clone)]
pub(super) struct Index {
    /// Open addressing, at most half full. The bits that pick a slot hold an entry's number,
    /// from 1; the others repeat its hash, which spares most looks at the entry.
    slots: Vec<u32>,
    entries: Vec<Entry>,
    capacity: usize,
}

impl Index {
    pub fn new(capacity: usize) -> Self {
        Self { slots: vec![0; 16], entries: Vec::new(), capacity: capacity.min(1 << 29) }
    }

    #[inline]
    fn mask(&self) -> u32 {
        (self.slots.len() - 1) as u32
    }

    /// Brings the slots for these hashes into the cache.
    pub fn warm(&self, hashes: &[u32]) {
        let mask = self.mask();
        std::hint::black_box(
            hashes.iter().fold(0, |all, hash| all | self.slots[(hash & mask) as usize]),
        );
    }

    /// The earliest location with this hash that `accept` takes.
    #[inline]
    pub fn find(&self, hash: u32, mut accept: impl FnMut(Location) -> bool) -> Option<Location> {
        let mask = self.mask();
        for step in 0..MAX_PROBES {
            let slot = self.slots[(hash as usize + step) & mask as usize];
            if slot == 0 {
                break;
            }
            if (slot ^ hash) & !mask == 0 {
                let Entry { hash: known, location } = self.entries[(slot & mask) as usize - 1];
                let segment = (location >> OFFSET_BITS) as usize;
                let location = Location { segment, offset: location & ((1 << OFFSET_BITS) - 1) };
                if known == hash && accept(location) {
                    return Some(location);
                }
            }
        }
        None
    }

    /// False if there is no room.
    #[inline]
    pub fn insert(&mut self, hash: u32, Location { segment, offset }: Location) -> bool {
        let fits = offset >> OFFSET_BITS == 0 && segment >> (64 - OFFSET_BITS) == 0;
        if !fits || self.entries.len() == self.capacity {
            return false;
        }
        if self.entries.len() >= self.slots.len() / 2 {
            self.grow();
        }
        self.entries.push(Entry { hash, location: (segment as u64) << OFFSET_BITS | offset });
        self.link(self.entries.len() - 1)
    }

    #[inline]
    fn link(&mut self, entry: usize) -> bool {
        let (hash, mask) = (self.entries[entry].hash, self.mask());
        let mut places = (0..MAX_PROBES).map(|step| (hash as usize + step) & mask as usize);
        let free = places.find(|&place| self.slots[place] == 0);
        free.map(|place| self.slots[place] = hash & !mask | (entry as u32 + 1)).is_some()
    }

    #[cold]
    fn grow(&mut self) {
        let len = std::mem::take(&mut self.slots).len() * 4;
        // Writing the zeros costs one page fault a page; reading lazy ones first would cost two.
        self.slots.resize(len, 0);
        for entry in 0..self.entries.len() {
            self.link(entry);
        }
    }
}
