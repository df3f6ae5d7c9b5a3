//! Finds, among sorted texts, those that begin with given bytes of one length.

use std::ops::Range;

use hashbrown::HashMap;

const BASE: u64 = 0x9e37_79b9_7f4a_7c15;
/// So that a filter lets one stranger in 32 through.
const FILTER_BITS_PER_TEXT: usize = 32;

#[derive(Debug)]
pub(super) struct Bucket {
    /// Hashes that collide only make it wider.
    pub ranks: Range<u32>,
    /// How many of its texts are looked for at this length, and not yet found inside another.
    pub wanted: u32,
}

/// Says of most hashes that they were never added, and is small enough for the cache.
#[derive(Debug)]
struct Filter {
    words: Vec<u64>,
    shift: u32,
}

impl Filter {
    fn of(hashes: Vec<u64>) -> Self {
        let bits = (hashes.len() * FILTER_BITS_PER_TEXT).next_power_of_two().max(64);
        let mut filter = Self { words: vec![0; bits / 64], shift: 64 - bits.ilog2() };
        for bit in hashes.into_iter().map(|hash| hash >> filter.shift) {
            filter.words[bit as usize / 64] |= 1 << (bit % 64);
        }
        filter
    }

    #[inline(always)]
    fn may_have(&self, hash: u64) -> bool {
        let bit = hash >> self.shift;
        self.words[bit as usize / 64] >> (bit % 64) & 1 == 1
    }
}

#[derive(Debug)]
pub(super) struct Prefixes {
    pub len: usize,
    /// The bytes that the hash takes at a time: 1, 2, 4 or 8.
    unit: usize,
    buckets: HashMap<u64, Bucket>,
    /// The sum over the buckets.
    pub wanted: usize,
    wanted_filter: Filter,
    /// That sum when the filter was made.
    filtered: usize,
}

/// A product carries bits only upwards, and big-endian integers would have none further down.
#[inline(always)]
fn spread(unit: &[u8]) -> u64 {
    let mut bytes = [0; 8];
    bytes[..unit.len()].copy_from_slice(unit);
    let value = u64::from_le_bytes(bytes);
    value.wrapping_add(value >> 31)
}

#[inline(always)]
fn hash_of<const UNIT: usize>(bytes: &[u8]) -> u64 {
    let units = bytes.as_chunks::<UNIT>().0.iter();
    units.fold(0, |hash: u64, unit| hash.wrapping_add(spread(unit)).wrapping_mul(BASE))
}

impl Prefixes {
    /// Each text comes with whether it is wanted at this length.
    pub fn new<'a>(
        len: usize,
        unit: usize,
        sorted: impl Iterator<Item = (&'a [u8], bool)>,
    ) -> Self {
        let (buckets, wanted, filtered) = Default::default();
        let wanted_filter = Filter::of(Vec::new());
        let mut prefixes = Self { len, unit, buckets, wanted, wanted_filter, filtered };
        for (rank, (text, is_wanted)) in (0..).zip(sorted).filter(|own| own.1.0.len() >= len) {
            let entry = prefixes.buckets.entry(prefixes.hash(text));
            let bucket = entry.or_insert(Bucket { ranks: rank..rank, wanted: 0 });
            bucket.ranks.end = rank + 1;
            bucket.wanted += u32::from(is_wanted);
            prefixes.wanted += usize::from(is_wanted);
        }
        prefixes.renew_filter();
        prefixes
    }

    fn renew_filter(&mut self) {
        let wanted = self.buckets.iter().filter(|(_, bucket)| bucket.wanted > 0);
        self.wanted_filter = Filter::of(wanted.map(|(&hash, _)| hash).collect());
        self.filtered = self.wanted;
    }

    fn hash(&self, text: &[u8]) -> u64 {
        let prefix = &text[..self.len];
        match self.unit {
            1 => hash_of::<1>(prefix),
            2 => hash_of::<2>(prefix),
            4 => hash_of::<4>(prefix),
            _ => hash_of::<8>(prefix),
        }
    }

    /// The ranks of the texts that may begin as this one does, which is no shorter than a prefix.
    pub fn ranks_like(&self, text: &[u8]) -> Range<u32> {
        self.buckets.get(&self.hash(text)).map_or(0..0, |bucket| bucket.ranks.clone())
    }

    /// Stops looking for a text that was wanted.
    pub fn cross_off(&mut self, text: &[u8]) {
        let hash = self.hash(text);
        self.buckets.entry(hash).and_modify(|bucket| bucket.wanted -= 1);
        self.wanted -= 1;
        if self.wanted < self.filtered / 2 {
            self.renew_filter();
        }
    }

    /// Gives each offset past 0 at which a wanted text may begin, with the hash there.
    pub fn scan(&self, text: &[u8], found: &mut Vec<(u32, u64)>, most: usize) {
        match self.unit {
            1 => self.scan_by::<1>(text, found, most),
            2 => self.scan_by::<2>(text, found, most),
            4 => self.scan_by::<4>(text, found, most),
            _ => self.scan_by::<8>(text, found, most),
        }
    }

    fn scan_by<const UNIT: usize>(&self, text: &[u8], found: &mut Vec<(u32, u64)>, most: usize) {
        let Some((first, rest)) = text.split_at_checked(self.len) else { return };
        let (mut hash, weight) =
            (hash_of::<UNIT>(first), BASE.wrapping_pow((self.len / UNIT) as u32));
        let pairs = text.as_chunks::<UNIT>().0.iter().zip(rest.as_chunks::<UNIT>().0);
        for (index, (old, new)) in pairs.take(most / UNIT).enumerate() {
            let change = spread(new).wrapping_sub(spread(old).wrapping_mul(weight));
            hash = hash.wrapping_add(change).wrapping_mul(BASE);
            if self.wanted_filter.may_have(hash) {
                found.push((((index + 1) * UNIT) as u32, hash));
            }
        }
    }

    /// The ranks under a hash that [`Self::scan`] gave, if any of their texts is still wanted.
    pub fn wanted_ranks(&self, hash: u64) -> Option<Range<u32>> {
        self.buckets
            .get(&hash)
            .filter(|bucket| bucket.wanted > 0)
            .map(|bucket| bucket.ranks.clone())
    }
}
