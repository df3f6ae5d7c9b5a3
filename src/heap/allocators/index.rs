//! Finds the arrays in the heap that have a given hash.
//!
//! A general hash table measured half as fast on millions of short arrays, where the time goes
//! to cache misses and fresh pages. Here only 4 bytes a slot are touched at random, and the
//! entries are written once, in order.

use std::io;

use crate::disk::memory::Block;
use crate::heap::Placement;

/// The worst case: eight 4-byte slots, and a 12-byte entry that is being copied.
pub(super) const BYTES_PER_ENTRY: usize = 56;
/// The number of buckets to warm at once.
pub(super) const LOOKAHEAD: usize = 48;
const SLOTS_PER_BUCKET: usize = 8;
/// Arrays made to collide could otherwise cost a step for every pair. At half load, chance
/// never comes near it.
const MAX_PROBES: usize = 32;

/// A hash, and a placement's bits.
type Entry = [u8; 12];

#[inline]
fn hash_of(entry: &Entry) -> u32 {
    u32::from_ne_bytes(entry.as_chunks().0[0])
}

#[inline]
fn placement_of(entry: &Entry) -> Placement {
    Placement::from_bits(u64::from_ne_bytes(entry.as_rchunks().1[0]))
}

/// Slots that fill from the front, and are searched all at once with no branch to mispredict.
///
/// A slot's low bits hold an entry's number, from 1. The others repeat its hash, which spares
/// most looks at the entry.
type Bucket = [u8; 4 * SLOTS_PER_BUCKET];

#[inline]
fn slots(bucket: &Bucket) -> [u32; SLOTS_PER_BUCKET] {
    std::array::from_fn(|index| u32::from_ne_bytes(bucket.as_chunks().0[index]))
}

#[inline]
fn count(bucket: &Bucket, test: impl Fn(u32) -> bool) -> usize {
    slots(bucket).into_iter().map(|slot| u32::from(test(slot))).sum::<u32>() as usize
}

#[derive(Debug, Clone)]
pub(super) struct Index {
    /// Open addressing, at most half full.
    buckets: Block,
    entries: Block,
    len: usize,
    capacity: usize,
}

impl Index {
    pub fn new(capacity: usize) -> Self {
        let (buckets, entries) = (vec![0; 2 * size_of::<Bucket>()], Vec::new());
        let (buckets, entries) = (Block::Small(buckets), Block::Small(entries));
        Self { buckets, entries, len: 0, capacity: capacity.min(1 << 29) }
    }

    /// The bits of a slot that hold an entry's number.
    #[inline]
    fn number_mask(buckets: &[Bucket]) -> u32 {
        (buckets.len() * SLOTS_PER_BUCKET - 1) as u32
    }

    #[inline]
    fn bucket_for(buckets: &[Bucket], hash: u32, step: usize) -> usize {
        (hash as usize).wrapping_add(step) & (buckets.len() - 1)
    }

    /// Brings the buckets for these hashes into the cache.
    pub fn warm(&self, hashes: impl Iterator<Item = u32>) {
        let buckets = self.buckets.as_chunks().0;
        let first_bytes = hashes.map(|hash| buckets[Self::bucket_for(buckets, hash, 0)][0]);
        std::hint::black_box(first_bytes.fold(0, |all, byte| all | byte));
    }

    /// The earliest location with this hash that `accept` takes.
    #[inline]
    pub fn find(&self, hash: u32, mut accept: impl FnMut(Placement) -> bool) -> Option<Placement> {
        let buckets = self.buckets.as_chunks().0;
        let mask = Self::number_mask(buckets);
        // The bits are the hash's, and the number below them is not 0.
        let is_alike = |slot: u32| (slot ^ (hash & !mask)).wrapping_sub(1) < mask;
        for step in 0..MAX_PROBES {
            let bucket = &buckets[Self::bucket_for(buckets, hash, step)];
            if count(bucket, is_alike) > 0 {
                let found = (slots(bucket).into_iter().filter(|&slot| is_alike(slot)))
                    .map(|slot| &self.entries()[(slot & mask) as usize - 1])
                    .find(|entry| hash_of(entry) == hash && accept(placement_of(entry)));
                if found.is_some() {
                    return found.map(placement_of);
                }
            }
            if slots(bucket)[SLOTS_PER_BUCKET - 1] == 0 {
                break;
            }
        }
        None
    }

    #[inline]
    fn entries(&self) -> &[Entry] {
        self.entries.as_chunks().0
    }

    /// False if there is no room.
    #[inline]
    pub fn insert(&mut self, hash: u32, placement: Placement) -> bool {
        let Some(placement) = placement.to_bits().filter(|_| self.len < self.capacity) else {
            return false;
        };
        if self.len == self.entries().len() && self.grow().is_err() {
            self.capacity = self.len;
            return false;
        }
        let entry: &mut Entry = &mut self.entries.as_chunks_mut().0[self.len];
        entry[..4].copy_from_slice(&hash.to_ne_bytes());
        entry[4..].copy_from_slice(&placement.to_ne_bytes());
        self.len += 1;
        self.link(hash, self.len)
    }

    #[inline(always)]
    fn link(&mut self, hash: u32, number: usize) -> bool {
        let buckets = self.buckets.as_chunks_mut().0;
        let slot = hash & !Self::number_mask(buckets) | number as u32;
        (0..MAX_PROBES).any(|step| {
            let bucket = &mut buckets[Self::bucket_for(buckets, hash, step)];
            let used = count(bucket, |slot| slot != 0);
            bucket.as_chunks_mut().0.get_mut(used).map(|free| *free = slot.to_ne_bytes()).is_some()
        })
    }

    #[cold]
    fn grow(&mut self) -> io::Result<()> {
        let room = (4 * self.len).max(SLOTS_PER_BUCKET);
        let mut entries = Block::zeroed(room * size_of::<Entry>())?;
        entries[..self.entries.len()].copy_from_slice(&self.entries);
        self.buckets = Block::zeroed(2 * room / SLOTS_PER_BUCKET * size_of::<Bucket>())?;
        self.entries = entries;
        // Writing the zeros costs one page fault a page; reading lazy ones first would cost two.
        self.buckets.fill(0);
        for entry in 0..self.len {
            if entry % LOOKAHEAD == 0 {
                self.warm(self.entries()[entry..self.len].iter().take(LOOKAHEAD).map(hash_of));
            }
            self.link(hash_of(&self.entries()[entry]), entry + 1);
        }
        Ok(())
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
