//! Finds the arrays in the heap that have a given hash.
//!
//! A general hash table measured half as fast on millions of short arrays, where the time goes
//! to cache misses and fresh pages. Here only 4 bytes a slot are touched at random, and the
//! entries are written once, in order.

use crate::heap::Placement;

/// The worst case: a 12-byte entry in a `Vec` that has just doubled, and eight 4-byte slots.
pub(super) const BYTES_PER_ENTRY: usize = 56;
/// The number of buckets to warm at once.
pub(super) const LOOKAHEAD: usize = 48;
const SLOTS_PER_BUCKET: usize = 8;
/// Arrays made to collide could otherwise cost a step for every pair. At half load, chance
/// never comes near it.
const MAX_PROBES: usize = 32;

#[derive(Debug, Clone, Copy)]
#[repr(C, packed(4))]
struct Entry {
    hash: u32,
    placement: u64,
}

/// Slots that fill from the front, and are searched all at once with no branch to mispredict.
///
/// A slot's low bits hold an entry's number, from 1. The others repeat its hash, which spares
/// most looks at the entry.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
struct Bucket([u32; SLOTS_PER_BUCKET]);

impl Bucket {
    #[inline]
    fn count(&self, test: impl Fn(u32) -> bool) -> usize {
        self.0.iter().map(|&slot| u32::from(test(slot))).sum::<u32>() as usize
    }
}

#[derive(Debug, Clone)]
pub(super) struct Index {
    /// Open addressing, at most half full.
    buckets: Vec<Bucket>,
    entries: Vec<Entry>,
    capacity: usize,
}

impl Index {
    pub fn new(capacity: usize) -> Self {
        let buckets = vec![Bucket::default(); 2];
        Self { buckets, entries: Vec::new(), capacity: capacity.min(1 << 29) }
    }

    /// The bits of a slot that hold an entry's number.
    #[inline]
    fn number_mask(&self) -> u32 {
        (self.buckets.len() * SLOTS_PER_BUCKET - 1) as u32
    }

    #[inline]
    fn bucket_for(&self, hash: u32, step: usize) -> usize {
        (hash as usize).wrapping_add(step) & (self.buckets.len() - 1)
    }

    /// Brings the buckets for these hashes into the cache.
    pub fn warm(&self, hashes: impl Iterator<Item = u32>) {
        let first_slots = hashes.map(|hash| self.buckets[self.bucket_for(hash, 0)].0[0]);
        std::hint::black_box(first_slots.fold(0, |all, slot| all | slot));
    }

    /// The earliest location with this hash that `accept` takes.
    #[inline]
    pub fn find(&self, hash: u32, mut accept: impl FnMut(Placement) -> bool) -> Option<Placement> {
        let mask = self.number_mask();
        // The bits are the hash's, and the number below them is not 0.
        let is_alike = |slot: u32| (slot ^ (hash & !mask)).wrapping_sub(1) < mask;
        for step in 0..MAX_PROBES {
            let bucket = &self.buckets[self.bucket_for(hash, step)];
            if bucket.count(is_alike) > 0 {
                let slots = bucket.0.iter().filter(|&&slot| is_alike(slot));
                let found =
                    slots.map(|slot| self.entries[(slot & mask) as usize - 1]).find(|entry| {
                        entry.hash == hash && accept(Placement::from_bits(entry.placement))
                    });
                if let Some(entry) = found {
                    return Some(Placement::from_bits(entry.placement));
                }
            }
            if bucket.0[SLOTS_PER_BUCKET - 1] == 0 {
                break;
            }
        }
        None
    }

    /// False if there is no room.
    #[inline]
    pub fn insert(&mut self, hash: u32, placement: Placement) -> bool {
        let Some(placement) = placement.to_bits().filter(|_| self.entries.len() < self.capacity)
        else {
            return false;
        };
        if self.entries.len() >= self.buckets.len() * SLOTS_PER_BUCKET / 2 {
            self.grow();
        }
        self.entries.push(Entry { hash, placement });
        self.link(hash, self.entries.len())
    }

    #[inline]
    fn link(&mut self, hash: u32, number: usize) -> bool {
        let slot = hash & !self.number_mask() | number as u32;
        (0..MAX_PROBES).any(|step| {
            let at = self.bucket_for(hash, step);
            let len = self.buckets[at].count(|slot| slot != 0);
            self.buckets[at].0.get_mut(len).map(|free| *free = slot).is_some()
        })
    }

    #[cold]
    fn grow(&mut self) {
        let len = std::mem::take(&mut self.buckets).len() * 4;
        // Writing the zeros costs one page fault a page; reading lazy ones first would cost two.
        self.buckets.resize(len, Bucket::default());
        for entry in 0..self.entries.len() {
            if entry % LOOKAHEAD == 0 {
                self.warm(self.entries[entry..].iter().take(LOOKAHEAD).map(|entry| entry.hash));
            }
            self.link(self.entries[entry].hash, entry + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(offset: u64) -> Placement {
        Placement::from_bits(offset)
    }

    #[test]
    fn one_hash_overflows_its_bucket_in_order_and_only_so_far() {
        // Zero looks like a free slot, and all ones wraps around the table's end.
        for hash in [0, u32::MAX] {
            let mut index = Index::new(usize::MAX);
            let kept: Vec<_> = (0..300).map(at).filter(|&at| index.insert(hash, at)).collect();
            assert_eq!(kept.len(), MAX_PROBES * SLOTS_PER_BUCKET);
            let mut offered = Vec::new();
            let refuse = |location| {
                offered.push(location);
                false
            };
            assert_eq!(index.find(hash, refuse), None);
            assert_eq!(offered, kept);
        }
    }
}
