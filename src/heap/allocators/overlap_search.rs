//! The greedy method: drops each text that lies inside another, and chains the rest by their
//! longest overlaps first.
//!
//! The texts are sorted, so that one search finds both those that a suffix begins with and those
//! that begin with it. Long comparisons are rationed, so that repetitive values take linear time.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::Range;

use super::overlap_links::Links;
use super::overlap_prefixes::Prefixes;

/// The bounds of the longest prefix that texts are found by.
const SHORTEST_KEY: usize = 8;
const LONGEST_KEY: usize = 1024;
/// The bytes of a text that are scanned at a time, which bounds the list of finds.
const SCANNED_BYTES: usize = 64 << 10;
/// The bytes of each comparison that are not rationed.
const FREE_BYTES: usize = 256;
/// The ration for each byte of the text that is searched.
const RATION: usize = 32;

struct Search<'a> {
    texts: &'a [&'a [u8]],
    step: usize,
    /// The texts' indices in the order of their bytes. None of them begins with another.
    sorted: Vec<u32>,
    /// For prefixes of one unit, and of twice as many each time. A text is looked for by the longest that it has.
    levels: Vec<Prefixes>,
    links: Links,
    finds: Vec<(u32, u64)>,
}

/// All texts are whole elements, and may begin a multiple of `step` bytes into another.
pub(super) fn link_greedily(texts: &[&[u8]], element_size: usize, step: usize) -> Links {
    let mut search = Search::new(texts, element_size.min(8), step);
    let outermost = search.sorted.clone();
    let starts: Vec<usize> =
        outermost.iter().map(|&text| search.find_inside(text as usize)).collect();
    search.chain(outermost.into_iter().map(|text| text as usize).zip(starts));
    search.links
}

/// Twice what tells nine sorted texts in ten from the next, so that few suffixes match by chance.
fn key_len(texts: &[&[u8]], sorted: &[u32]) -> usize {
    let common = |pair: &[u32]| {
        let bytes = texts[pair[0] as usize].iter().zip(texts[pair[1] as usize]);
        bytes.take(LONGEST_KEY).take_while(|(first, second)| first == second).count()
    };
    let mut lens: Vec<usize> =
        sorted.windows(2).step_by(sorted.len() / 1000 + 1).map(common).collect();
    lens.sort_unstable();
    let usual = lens.get(lens.len() * 9 / 10).map_or(0, |len| len + 1);
    (2 * usual).next_power_of_two().clamp(SHORTEST_KEY, LONGEST_KEY)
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
    fn new(texts: &'a [&'a [u8]], unit: usize, step: usize) -> Self {
        let lead = |text: &[u8]| {
            let mut lead = [0; 8];
            lead.iter_mut().zip(text).for_each(|(lead, byte)| *lead = *byte);
            u64::from_be_bytes(lead)
        };
        let mut order: Vec<(u64, u32)> =
            (0..).zip(texts).map(|(index, text)| (lead(text), index)).collect();
        order.sort_unstable_by(|a, b| {
            let bytes = || texts[a.1 as usize].cmp(texts[b.1 as usize]);
            a.0.cmp(&b.0).then_with(bytes).then(a.1.cmp(&b.1))
        });
        let (mut sorted, mut links) = (Vec::with_capacity(texts.len()), Links::new(texts.len()));
        for (place, &(_, index)) in order.iter().enumerate() {
            let next = order.get(place + 1).map(|next| next.1 as usize);
            match next.filter(|&next| texts[next].starts_with(texts[index as usize])) {
                Some(outer) => links.put_inside(index as usize, outer, 0),
                None => sorted.push(index),
            }
        }
        drop(order);
        let key = key_len(texts, &sorted);
        let level = |len: usize| {
            let texts = sorted.iter().map(|&text| texts[text as usize]);
            Prefixes::new(len, unit, texts.map(|text| (text, len == key || text.len() < 2 * len)))
        };
        let levels = (unit.ilog2()..=key.ilog2()).map(|power| level(1 << power)).collect();
        Self { texts, step, sorted, levels, links, finds: Vec::new() }
    }

    /// The level of the longest prefix that a text has.
    fn level_of(&self, text: &[u8]) -> usize {
        ((text.len() / self.levels[0].len).ilog2() as usize).min(self.levels.len() - 1)
    }

    /// Those of the ranks whose texts agree with a suffix for as far as both go.
    fn agreeing(&self, ranks: Range<u32>, suffix: &[u8], ration: &mut usize) -> Range<usize> {
        let ranks = ranks.start as usize..ranks.end as usize;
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
        let (text, top) = (self.texts[outer], self.levels.len() - 1);
        let mut first_overlap =
            (text.len().saturating_sub(self.levels[top].len) / self.step + 1) * self.step;
        let mut finds = std::mem::take(&mut self.finds);
        for level in 0..=top {
            let mut ration = RATION * text.len();
            for start in (0..text.len()).step_by(SCANNED_BYTES) {
                if self.levels[level].wanted > 0 && self.links.is_outermost(outer) {
                    self.levels[level].scan(&text[start..], &mut finds, SCANNED_BYTES);
                }
                for (offset, hash) in finds.drain(..) {
                    let offset = start + offset as usize;
                    let is_affordable = ration > 0 || text.len() - offset <= FREE_BYTES;
                    if is_affordable
                        && offset.is_multiple_of(self.step)
                        && let Some(ranks) = self.levels[level].wanted_ranks(hash)
                        && self.try_offset(outer, offset, ranks, &mut ration)
                    {
                        first_overlap = first_overlap.min(offset);
                    }
                }
            }
        }
        self.finds = finds;
        first_overlap
    }

    /// Notes a text that lies at the offset. Says whether one begins there and goes on past the end.
    fn try_offset(
        &mut self,
        outer: usize,
        offset: usize,
        ranks: Range<u32>,
        ration: &mut usize,
    ) -> bool {
        let suffix = &self.texts[outer][offset..];
        let Some(&other) = self.sorted[self.agreeing(ranks, suffix, ration)].first() else {
            return false;
        };
        let text = self.texts[other as usize];
        if text.len() <= suffix.len() && self.links.is_outermost(other as usize) {
            self.links.put_inside(other as usize, outer, offset);
            let level = self.level_of(text);
            self.levels[level].cross_off(text);
        }
        text.len() > suffix.len()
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
                let alike = self.levels[self.level_of(suffix)].ranks_like(suffix);
                let ranks = self.agreeing(alike, suffix, &mut ration);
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
