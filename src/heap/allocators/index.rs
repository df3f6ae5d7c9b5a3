//! Finds the arrays in the heap that have a given hash.
//!
//! A general hash table measured half as fast on millions of short arrays, where the time goes
//! to cache misses and fresh pages. Here only one small bucket is touched at random, and the
//! entries are written once, in order.

use std::io;

use crate::disk::memory::Block;
use crate::heap::Placement;

/// The worst case, just as the index grows: a whole bucket, and an entry that is being copied.
pub(super) const BYTES_PER_ENTRY: usize = 56;
/// The number of buckets to warm at once.
pub(super) const LOOKAHEAD: usize = 48;
const SLOTS_PER_BUCKET: usize = 6;
/// The mean at which the index grows.
const ENTRIES_PER_BUCKET: usize = 4;
/// Arrays made to collide could otherwise cost a step for every pair. Chance fills so many
/// buckets in a row less than once in 10^15.
const MAX_PROBES: usize = 80;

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

/// A head, and then entries' numbers in slots that fill from the front.
///
/// The head has a byte of each slot's hash, which spares most looks at the entry, and ends with
/// the count of slots in use.
type Bucket = [u8; HEAD + 4 * SLOTS_PER_BUCKET];

const HEAD: usize = size_of::<u64>();
const COUNT: usize = HEAD - 1;

/// Never 0, which a free slot has. Few tables are so large that these bits choose the bucket too.
#[inline]
fn tag(hash: u32) -> u8 {
    ((hash >> 24) as u8).max(1)
}

/// The slots whose tag is the hash's, in order. All are compared at once, with no branch.
#[inline]
fn slots_like(bucket: &Bucket, hash: u32) -> impl Iterator<Item = usize> {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    const TAGS: u64 = (1 << (8 * SLOTS_PER_BUCKET)) - 1;
    let unlike = u64::from_le_bytes(bucket.as_chunks().0[0]) ^ u64::from_le_bytes([tag(hash); 8]);
    // The top bit of each byte that is 0.
    let mut alike = !(((unlike & LOW_BITS) + LOW_BITS) | unlike | LOW_BITS) & TAGS;
    std::iter::from_fn(move || {
        let slot = (alike != 0).then_some(alike.trailing_zeros() as usize / 8)?;
        alike &= alike - 1;
        Some(slot)
    })
}

#[derive(Debug, Clone)]
pub(super) struct Index {
    /// Open addressing, at most two thirds full.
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
        for step in 0..MAX_PROBES {
            let bucket: &Bucket = &buckets[Self::bucket_for(buckets, hash, step)];
            for slot in slots_like(bucket, hash) {
                let number = u32::from_ne_bytes(bucket[HEAD..].as_chunks().0[slot]);
                let entry = &self.entries()[number as usize];
                if hash_of(entry) == hash && accept(placement_of(entry)) {
                    return Some(placement_of(entry));
                }
            }
            if usize::from(bucket[COUNT]) < SLOTS_PER_BUCKET {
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
        self.link(hash, self.len - 1)
    }

    #[inline(always)]
    fn link(&mut self, hash: u32, number: usize) -> bool {
        let buckets = self.buckets.as_chunks_mut().0;
        for step in 0..MAX_PROBES {
            let bucket: &mut Bucket = &mut buckets[Self::bucket_for(buckets, hash, step)];
            let slot = usize::from(bucket[COUNT]);
            if slot < SLOTS_PER_BUCKET {
                (bucket[slot], bucket[COUNT]) = (tag(hash), slot as u8 + 1);
                bucket[HEAD..].as_chunks_mut().0[slot] = (number as u32).to_ne_bytes();
                return true;
            }
        }
        false
    }

    #[cold]
    fn grow(&mut self) -> io::Result<()> {
        let room = (4 * self.len).max(2 * ENTRIES_PER_BUCKET);
        let mut entries = Block::zeroed(room * size_of::<Entry>())?;
        entries[..self.entries.len()].copy_from_slice(&self.entries);
        self.buckets = Block::zeroed(room / ENTRIES_PER_BUCKET * size_of::<Bucket>())?;
        self.entries = entries;
        // Writing the zeros costs one page fault a page; reading lazy ones first would cost two.
        self.buckets.fill(0);
        for entry in 0..self.len {
            if entry % LOOKAHEAD == 0 {
                self.warm(self.entries()[entry..self.len].iter().take(LOOKAHEAD).map(hash_of));
            }
            self.link(hash_of(&self.entries()[entry]), entry);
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
    fn a_full_index_finds_every_entry() {
        let mut rng = fastrand::Rng::with_seed(1);
        let hashes: Vec<u32> = (0..1 << 17).map(|_| rng.u32(..)).collect();
        let mut index = Index::new(hashes.len());
        assert!(hashes.iter().zip(0..).all(|(&hash, offset)| index.insert(hash, at(offset))));
        assert_eq!(index.entries().len(), hashes.len());
        for (&hash, wanted) in hashes.iter().zip((0..).map(at)) {
            assert_eq!(index.find(hash, |found| found == wanted), Some(wanted));
        }
        assert!(!index.insert(0, at(0)));
    }

    #[test]
    fn one_hash_overflows_its_bucket_in_order_and_only_so_far() {
        // Zero would look like a free slot, and all ones wraps around the table's end.
        for hash in [0, u32::MAX] {
            let mut index = Index::new(usize::MAX);
            let kept: Vec<_> = (0..600).map(at).filter(|&at| index.insert(hash, at)).collect();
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
