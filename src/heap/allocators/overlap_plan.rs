//! Joins the arrays in sight into runs, and says where in its run each array lies.
//!
//! Equal arrays are set aside first. Then a quick pass joins those that differ by one step, which
//! leaves little of a typical stream, and the greedy method takes what is left.

use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashMap;
use twox_hash::XxHash3_64;

use super::overlap_links::{Links, Runs};
use super::overlap_search::link_greedily;

const NO_RUN: u32 = u32::MAX;

pub(super) struct Text<'a> {
    pub bytes: &'a [u8],
    pub element_size: usize,
    pub alignment: usize,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Spot {
    run: u32,
    pub offset: u32,
    pub hash: u32,
    /// Whether no equal array comes before it.
    pub is_first: bool,
}

impl Spot {
    /// `None` for an array that overlaps no other.
    pub fn run(self) -> Option<usize> {
        (self.run != NO_RUN).then_some(self.run as usize)
    }
}

#[derive(Debug, Clone)]
pub(super) enum Piece {
    /// A cell's array, less so many bytes at its start.
    Cell(u32, u32),
    Merged(Range<u32>),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Plan {
    spots: Vec<Spot>,
    /// Where each run's pieces end.
    run_ends: Vec<u32>,
    pieces: Vec<Piece>,
    /// The bytes of what the quick pass has joined.
    merged: Vec<u8>,
}

/// The distinct arrays that have one element size and alignment.
#[derive(Default)]
struct Class<'a> {
    cells: Vec<u32>,
    arrays: Vec<&'a [u8]>,
    /// By an array's hash, its index in its class.
    indices: HashMap<u64, u32>,
}

impl Plan {
    /// An array whose hash `is_known` is stored already, and is left out.
    pub fn new<'a>(
        texts: impl ExactSizeIterator<Item = Text<'a>> + Clone,
        is_known: impl Fn(u32) -> bool,
    ) -> Self {
        let mut plan = Self { spots: Vec::with_capacity(texts.len()), ..Self::default() };
        let mut classes = BTreeMap::<(usize, usize), Class<'a>>::new();
        let mut repeats = Vec::new();
        // With the hashing out of the way, the tables' cache misses overlap.
        let hashes: Vec<u64> = texts.clone().map(|text| XxHash3_64::oneshot(text.bytes)).collect();
        for ((cell, Text { bytes, element_size, alignment }), hash) in (0..).zip(texts).zip(hashes)
        {
            let mut spot = Spot { run: NO_RUN, offset: 0, hash: hash as u32, is_first: true };
            if !bytes.is_empty() && !is_known(spot.hash) {
                // Equal bytes of another type are shared too, if they need the same alignment.
                let alike = classes.iter().filter(|(key, _)| key.1 == alignment);
                let equal = alike.map(|(_, class)| class).find_map(|class| class.find(hash, bytes));
                spot.is_first = equal.is_none();
                match equal {
                    Some(first) => repeats.push((cell, first)),
                    None => {
                        classes.entry((element_size, alignment)).or_default().add(cell, hash, bytes)
                    }
                }
            }
            plan.spots.push(spot);
        }
        for ((element_size, alignment), class) in classes {
            plan.add_class(class, element_size, element_size.max(alignment));
        }
        for (cell, first) in repeats {
            plan.spots[cell as usize] = Spot { is_first: false, ..plan.spots[first as usize] };
        }
        plan
    }

    /// Arrays begin a multiple of `step` bytes into their run.
    fn add_class(&mut self, mut class: Class<'_>, element_size: usize, step: usize) {
        let near = class.link_neighbours(element_size, step).into_runs(&class.arrays);
        let sources: Vec<Piece> = near.iter().map(|run| self.merge(run, &class)).collect();
        let array_of = |run: &[(u32, u32)]| class.arrays[run[0].0 as usize];
        let texts: Vec<&[u8]> = (sources.iter().zip(near.iter()))
            .map(|(source, run)| self.bytes(source, |_| array_of(run)))
            .collect();
        let far = link_greedily(&texts, element_size, step).into_runs(&texts);
        let places: Vec<(u32, u32)> = (near.places.iter())
            .map(|&(text, inner)| {
                let (run, outer) = far.places[text as usize];
                (run, outer + inner)
            })
            .collect();
        let mut members = vec![0_u32; far.iter().len()];
        places.iter().for_each(|&(run, _)| members[run as usize] += 1);
        let numbers: Vec<u32> = (far.iter().zip(members))
            .map(|(run, members)| if members > 1 { self.add_run(run, &sources) } else { NO_RUN })
            .collect();
        for (cell, (run, offset)) in class.cells.into_iter().zip(places) {
            let spot = &mut self.spots[cell as usize];
            (spot.run, spot.offset) = (numbers[run as usize], offset);
        }
    }

    fn merge(&mut self, run: &[(u32, u32)], class: &Class<'_>) -> Piece {
        if let [(only, _)] = run {
            return Piece::Cell(class.cells[*only as usize], 0);
        }
        let start = self.merged.len() as u32;
        for &(array, skipped) in run {
            self.merged.extend_from_slice(&class.arrays[array as usize][skipped as usize..]);
        }
        Piece::Merged(start..self.merged.len() as u32)
    }

    fn add_run(&mut self, run: &[(u32, u32)], sources: &[Piece]) -> u32 {
        self.pieces.extend(run.iter().map(|&(text, skipped)| match &sources[text as usize] {
            Piece::Cell(cell, _) => Piece::Cell(*cell, skipped),
            Piece::Merged(range) => Piece::Merged(range.start + skipped..range.end),
        }));
        self.run_ends.push(self.pieces.len() as u32);
        self.run_ends.len() as u32 - 1
    }

    pub fn cells(&self) -> usize {
        self.spots.len()
    }

    pub fn runs(&self) -> usize {
        self.run_ends.len()
    }

    pub fn spots(&self) -> impl Iterator<Item = Spot> {
        self.spots.iter().copied()
    }

    pub fn spot(&self, cell: usize) -> Spot {
        self.spots[cell]
    }

    pub fn pieces(&self, run: usize) -> &[Piece] {
        &self.pieces[Runs::range(&self.run_ends, run)]
    }

    pub fn begins_before(&self, run: usize, cell: usize) -> bool {
        self.pieces(run)
            .iter()
            .any(|piece| matches!(piece, Piece::Cell(own, _) if (*own as usize) < cell))
    }

    pub fn bytes<'s, 'a: 's>(
        &'s self,
        piece: &Piece,
        array_of: impl FnOnce(usize) -> &'a [u8],
    ) -> &'s [u8] {
        match piece {
            Piece::Cell(cell, skipped) => &array_of(*cell as usize)[*skipped as usize..],
            Piece::Merged(range) => &self.merged[range.start as usize..range.end as usize],
        }
    }
}

impl<'a> Class<'a> {
    /// The cell of an equal array.
    fn find(&self, hash: u64, bytes: &[u8]) -> Option<u32> {
        let index = *self.indices.get(&hash)? as usize;
        (self.arrays[index] == bytes).then(|| self.cells[index])
    }

    fn add(&mut self, cell: u32, hash: u64, bytes: &'a [u8]) {
        self.indices.insert(hash, self.arrays.len() as u32);
        self.cells.push(cell);
        self.arrays.push(bytes);
    }

    /// Links each array to one that has a step less at either end, or is one step further on.
    fn link_neighbours(&mut self, element_size: usize, step: usize) -> Links {
        let mut links = Links::new(self.arrays.len());
        let long = || self.arrays.iter().enumerate().filter(|(_, array)| array.len() > step);
        let mut hashes = vec![[0; 2]; self.arrays.len()];
        for (index, array) in long() {
            hashes[index] =
                [&array[..array.len() - element_size], &array[step..]].map(XxHash3_64::oneshot);
        }
        let candidates: Vec<_> =
            hashes.iter().map(|pair| pair.map(|hash| self.indices.get(&hash).copied())).collect();
        self.indices.clear();
        let by_start = &mut self.indices;
        for (index, array) in long() {
            let equal = |other: Option<u32>, bytes| {
                other.filter(|&other| self.arrays[other as usize] == bytes)
            };
            match equal(candidates[index][0], &array[..array.len() - element_size]) {
                Some(inner) => links.put_inside(inner as usize, index, 0),
                None => drop(by_start.entry(hashes[index][0]).or_insert(index as u32)),
            }
            if let Some(inner) = equal(candidates[index][1], &array[step..]) {
                links.put_inside(inner as usize, index, step);
            }
        }
        let followers: Vec<_> = hashes.iter().map(|pair| by_start.get(&pair[1]).copied()).collect();
        for (index, array) in long() {
            if links.is_outermost(index)
                && let Some(next) = followers[index]
                && links.can_follow(index, next as usize)
                && self.arrays[next as usize].starts_with(&array[step..])
            {
                links.join(index, next as usize, array.len() - step);
            }
        }
        self.indices = HashMap::new();
        links
    }
}
