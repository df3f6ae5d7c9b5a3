//! Which texts lie inside others, and which continue others.

use std::ops::Range;

const NONE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
struct Node {
    /// The text that it lies inside, or else the one that continues it.
    other: u32,
    /// Its offset in the first, or the bytes that the second repeats.
    bytes: u32,
    /// For the first and the last of a chain, the one at its other end.
    other_end: u32,
    is_inside: bool,
    has_previous: bool,
}

#[derive(Debug)]
pub(super) struct Links(Vec<Node>);

/// Chains of texts.
#[derive(Debug, Default)]
pub(super) struct Runs {
    /// Each text's run, and its offset in that.
    pub places: Vec<(u32, u32)>,
    /// The texts of the runs in turn, each with the bytes that it repeats of the one before.
    members: Vec<(u32, u32)>,
    ends: Vec<u32>,
}

impl Links {
    pub fn new(texts: usize) -> Self {
        let alone = |index| Node {
            other: NONE,
            bytes: 0,
            other_end: index,
            is_inside: false,
            has_previous: false,
        };
        Self((0..texts as u32).map(alone).collect())
    }

    /// `inner` is the shorter, and not yet joined to any.
    pub fn put_inside(&mut self, inner: usize, outer: usize, offset: usize) {
        let node = &mut self.0[inner];
        (node.other, node.bytes, node.is_inside) = (outer as u32, offset as u32, true);
    }

    pub fn is_outermost(&self, text: usize) -> bool {
        !self.0[text].is_inside
    }

    /// Whether `next` begins a chain, and another than the one that `last` ends.
    pub fn can_follow(&self, last: usize, next: usize) -> bool {
        let node = self.0[next];
        !node.is_inside && !node.has_previous && self.0[last].other_end != next as u32
    }

    pub fn join(&mut self, last: usize, next: usize, repeated: usize) {
        let (head, tail) = (self.0[last].other_end, self.0[next].other_end);
        (self.0[last].other, self.0[last].bytes) = (next as u32, repeated as u32);
        self.0[next].has_previous = true;
        self.0[head as usize].other_end = tail;
        self.0[tail as usize].other_end = head;
    }

    pub fn into_runs(self, texts: &[&[u8]]) -> Runs {
        let mut runs = Runs { places: vec![(NONE, 0); texts.len()], ..Runs::default() };
        let heads = self.0.iter().enumerate().filter(|(_, n)| !n.is_inside && !n.has_previous);
        for (head, _) in heads {
            let (mut text, mut repeated, mut end) = (head as u32, 0, 0);
            while let Some(node) = self.0.get(text as usize) {
                runs.places[text as usize] = (runs.ends.len() as u32, end - repeated);
                runs.members.push((text, repeated));
                end += texts[text as usize].len() as u32 - repeated;
                (text, repeated) = (node.other, node.bytes);
            }
            runs.ends.push(runs.members.len() as u32);
        }
        let mut unplaced = Vec::new();
        for mut text in 0..texts.len() {
            while runs.places[text].0 == NONE {
                unplaced.push(text);
                text = self.0[text].other as usize;
            }
            while let Some(inner) = unplaced.pop() {
                let Node { other, bytes, .. } = self.0[inner];
                let (run, offset) = runs.places[other as usize];
                runs.places[inner] = (run, offset + bytes);
            }
        }
        runs
    }
}

impl Runs {
    pub fn range(ends: &[u32], run: usize) -> Range<usize> {
        run.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[run] as usize
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[(u32, u32)]> {
        (0..self.ends.len()).map(|run| &self.members[Self::range(&self.ends, run)])
    }
}
