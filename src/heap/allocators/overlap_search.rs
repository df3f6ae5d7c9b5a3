//! The greedy method: drops each text that lies inside another, and chains the rest by their
//! longest overlaps first.
//!
//! The texts are sorted, so that one search finds both those that a suffix begins with and those
//! that begin with it. Long comparisons are rationed, so that repetitive values take linear time.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::Range;

use hashbrown::HashMap;

use super::overlap_links::Links;

/// Texts are found by this many bytes at their start.
const KEY: usize = 8;
/// The bytes of each comparison that are not rationed.
const FREE_BYTES: usize = 256;
/// The ration for each byte of the text that is searched.
const RATION: usize = 32;

struct Search<'a> {
    texts: &'a [&'a [u8]],
    step: usize,
    /// The texts' indices in the order of their bytes. None of them begins with another.
    sorted: Vec<u32>,
    by_key: HashMap<[u8; KEY], Range<u32>>,
    /// The texts that are shorter than a key, and not yet found inside another.
    short: [HashMap<&'a [u8], u32>; KEY],
    links: Links,
}

pub(super) fn link_greedily(texts: &[&[u8]], step: usize) -> Links {
    let mut search = Search::new(texts, step);
    let outermost = search.sorted.clone();
    let starts: Vec<usize> =
        outermost.iter().map(|&text| search.find_inside(text as usize)).collect();
    search.chain(outermost.into_iter().map(|text| text as usize).zip(starts));
    search.links
}

/// The order of two texts as far as the shorter goes. The bytes compared come out of `ration`.
fn compare(first: &[u8], second: &[u8], ration: &mut usize) -> Ordering {
    let len = first.len().min(second.len());
    let pairs = first[..len].chunks(FREE_BYTES).zip(second[..len].chunks(FREE_BYTES));
    for (first, second) in pairs {
        match first.cmp(second) {
            Ordering::Equal if first.len() == FREE_BYTES => {
                *ration = ration.saturating_sub(FREE_BYTES)
            }
            order => return order,
        }
    }
    Ordering::Equal
}

impl<'a> Search<'a> {
    fn new(texts: &'a [&'a [u8]], step: usize) -> Self {
        let lead = |text: &[u8]| {
            let mut lead = [0; KEY];
            lead.iter_mut().zip(text).for_each(|(lead, byte)| *lead = *byte);
            u64::from_be_bytes(lead)
        };
        let mut order: Vec<(u64, u32)> =
            (0..).zip(texts).map(|(index, text)| (lead(text), index)).collect();
        order.sort_unstable_by(|a, b| {
            let bytes = || texts[a.1 as usize].cmp(texts[b.1 as usize]);
            a.0.cmp(&b.0).then_with(bytes).then(a.1.cmp(&b.1))
        });
        let mut search = Self {
            texts,
            step,
            sorted: Vec::with_capacity(texts.len()),
            by_key: HashMap::new(),
            short: Default::default(),
            links: Links::new(texts.len()),
        };
        for (place, &(_, index)) in order.iter().enumerate() {
            let text = texts[index as usize];
            let next = order.get(place + 1).map(|next| next.1 as usize);
            if let Some(outer) = next.filter(|&next| texts[next].starts_with(text)) {
                search.links.put_inside(index as usize, outer, 0);
                continue;
            }
            let rank = search.sorted.len() as u32;
            search.sorted.push(index);
            match text.first_chunk() {
                Some(key) => search.by_key.entry(*key).or_insert(rank..rank).end = rank + 1,
                None => drop(search.short[text.len()].insert(text, index)),
            }
        }
        search
    }

    /// The ranks of the texts that agree with a suffix for as far as both go.
    fn agreeing(&self, suffix: &[u8], ration: &mut usize) -> Range<usize> {
        let ranks = match suffix.first_chunk::<KEY>().map(|key| self.by_key.get(key)) {
            Some(Some(ranks)) => ranks.start as usize..ranks.end as usize,
            Some(None) => return 0..0,
            None => 0..self.sorted.len(),
        };
        let mut order = |&text: &u32| compare(self.texts[text as usize], suffix, ration);
        let start = ranks.start + self.sorted[ranks.clone()].partition_point(|t| order(t).is_lt());
        let rest = &self.sorted[start..ranks.end];
        match rest.first().map(&mut order) {
            Some(Ordering::Equal) => start..start + rest.partition_point(|t| order(t).is_eq()),
            _ => 0..0,
        }
    }

    /// Notes the texts that lie inside one. Gives the first offset at which another may continue it.
    fn find_inside(&mut self, outer: usize) -> usize {
        let text = self.texts[outer];
        let mut ration = RATION * text.len();
        let mut first_overlap = (text.len().saturating_sub(KEY) / self.step + 1) * self.step;
        let short_lens: Vec<usize> = (1..KEY).filter(|&len| !self.short[len].is_empty()).collect();
        let mut offset = self.step;
        while offset < text.len() && self.links.is_outermost(outer) {
            let suffix = &text[offset..];
            for &len in short_lens.iter().filter(|&&len| len <= suffix.len()) {
                if let Some(inner) = self.short[len].remove(&suffix[..len]) {
                    self.links.put_inside(inner as usize, outer, offset);
                }
            }
            let ranks = if suffix.len() < KEY { 0..0 } else { self.agreeing(suffix, &mut ration) };
            if let Some(&other) = self.sorted[ranks].first() {
                if self.texts[other as usize].len() <= suffix.len() {
                    self.links.put_inside(other as usize, outer, offset);
                } else {
                    first_overlap = first_overlap.min(offset);
                }
            }
            offset = self.next_offset(text, offset, ration);
        }
        first_overlap
    }

    /// Once the ration is spent, only the suffixes that cost none are tried.
    fn next_offset(&self, text: &[u8], offset: usize, ration: usize) -> usize {
        let free = text.len().saturating_sub(FREE_BYTES).next_multiple_of(self.step);
        (offset + self.step).max(if ration == 0 { free } else { 0 })
    }

    fn chain(&mut self, starts: impl Iterator<Item = (usize, usize)>) {
        let texts = self.texts;
        let mut heads = Heads::new(self.sorted.len());
        for (rank, &text) in self.sorted.iter().enumerate() {
            if !self.links.is_outermost(text as usize) {
                heads.take(rank);
            }
        }
        // Each text waits with the longest overlap that it may still have, and its ration.
        let mut waiting: BinaryHeap<_> = starts
            .filter(|&(text, offset)| self.links.is_outermost(text) && offset < texts[text].len())
            .map(|(text, offset)| {
                (texts[text].len() - offset, Reverse(text), RATION * texts[text].len())
            })
            .collect();
        while let Some((longest, Reverse(last), mut ration)) = waiting.pop() {
            let text = texts[last];
            let mut offset = text.len() - longest;
            while offset < text.len() {
                let suffix = &text[offset..];
                let ranks = self.agreeing(suffix, &mut ration);
                // The first may be the head of this very chain.
                let first = heads.next_from(ranks.start);
                let second = heads.next_from(first + 1);
                let rank =
                    [first, second].into_iter().filter(|rank| *rank < ranks.end).find(|&rank| {
                        let next = self.sorted[rank] as usize;
                        self.links.can_follow(last, next) && texts[next].len() > suffix.len()
                    });
                match rank {
                    None => offset = self.next_offset(text, offset, ration),
                    Some(_) if suffix.len() < longest => {
                        waiting.push((suffix.len(), Reverse(last), ration));
                        break;
                    }
                    Some(rank) => {
                        self.links.join(last, self.sorted[rank] as usize, suffix.len());
                        heads.take(rank);
                        break;
                    }
                }
            }
        }
    }
}

/// The ranks of the texts that begin a chain. Each entry points at itself or at a later one.
struct Heads(Vec<u32>);

impl Heads {
    fn new(ranks: usize) -> Self {
        Self((0..ranks as u32 + 2).collect())
    }

    fn take(&mut self, rank: usize) {
        self.0[rank] = rank as u32 + 1;
    }

    fn next_from(&mut self, mut rank: usize) -> usize {
        while self.0[rank] as usize != rank {
            self.0[rank] = self.0[self.0[rank] as usize];
            rank = self.0[rank] as usize;
        }
        rank
    }
}
