use twox_hash::XxHash3_64;

use super::index::{BYTES_PER_ENTRY, Index, LOOKAHEAD};
use super::packed::Packed;
use crate::heap::{Allocator, Placement, Request};

pub(super) const DEFAULT_BUDGET: usize = 256 << 20;

/// Stores identical arrays once, across rows, columns and types.
///
/// Arrays are identical when their bytes are: 0.0 and -0.0 differ, and equal NaNs share. A hash
/// only finds the candidates. New arrays go where the inner allocator says, and each alias
/// keeps the alignment that it promises for the alias's own type.
///
/// Every reader reads shared arrays correctly. But CFITSIO edits a cell in place, which changes
/// its aliases too, so do not share in a file that will be edited.
///
/// ```
/// use fitsheap::{Aligned, Column, Dedup, Schema, TableBuilder};
///
/// let schema = Schema::new([Column::variable::<f32>("GRID")])?;
/// let mut table = TableBuilder::with_allocator(schema, Dedup::new(Aligned::element()));
/// table.push_row(([1.0_f32, 2.5],))?;
/// table.push_row(([1.0_f32, 2.5],))?;
/// assert_eq!(table.report()?.shared_bytes, 8);
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Dedup<A = Packed> {
    inner: A,
    index: Index,
    /// The hashes of a run of cells, and the number of its first, counting along the rows.
    hashes: Vec<u32>,
    first_hashed: u64,
    /// Whether any array of that run was shared, which makes it likely of the next run.
    has_shared: bool,
}

impl<A: Allocator> Dedup<A> {
    /// Shares within a budget of 256 MiB, enough for 4.7 million distinct arrays of any size.
    pub fn new(inner: A) -> Self {
        Self::with_budget(inner, DEFAULT_BUDGET)
    }

    /// Shares within a budget of memory: 56 bytes for each distinct array, taken as needed.
    ///
    /// Once it is spent, arrays seen before are still shared, and new ones are stored each time
    /// they come. The output stays correct and deterministic, and
    /// [`Report::budget_exhausted`](crate::Report::budget_exhausted) says that it happened.
    pub fn with_budget(inner: A, bytes: usize) -> Self {
        Self {
            inner,
            index: Index::new(bytes / BYTES_PER_ENTRY),
            hashes: Vec::new(),
            first_hashed: 0,
            has_shared: false,
        }
    }

    /// Hashes the arrays that follow too, so that their cache misses in the index overlap.
    #[inline]
    fn hash(&mut self, request: &Request<'_>) -> u32 {
        let cell = request.cell_index();
        if cell.wrapping_sub(self.first_hashed) >= self.hashes.len() as u64 {
            let hash = |bytes| XxHash3_64::oneshot(bytes) as u32;
            self.hashes.clear();
            self.hashes.extend(request.upcoming().take(LOOKAHEAD).map(hash));
            self.first_hashed = cell;
            self.index.warm(self.hashes.iter().copied());
            if std::mem::take(&mut self.has_shared) && self.hashes.len() > 1 {
                self.warm_candidates(request);
            }
        }
        self.hashes[(cell - self.first_hashed) as usize]
    }

    /// Overlaps the misses in the heap too. One loop would have each wait for its entry.
    #[inline(never)]
    fn warm_candidates(&self, request: &Request<'_>) {
        let mut candidates = [None; LOOKAHEAD];
        for (candidate, &hash) in candidates.iter_mut().zip(&self.hashes) {
            *candidate = self.index.find(hash, |_| true);
        }
        for (candidate, bytes) in candidates.into_iter().zip(request.upcoming()) {
            if let Some(placement) = candidate {
                request.prefetch(placement, bytes.len());
            }
        }
    }
}

impl<A: Allocator> Allocator for Dedup<A> {
    #[inline]
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        let hash = self.hash(request);
        if let Some(placement) = self.index.find(hash, |at| request.is_stored_at(at)) {
            self.has_shared = true;
            return placement;
        }
        let placement = self.inner.place(request);
        if !self.index.insert(hash, placement) {
            request.note_budget_exhausted();
        }
        placement
    }

    fn alignment(&self, element_size: usize) -> usize {
        self.inner.alignment(element_size)
    }

    fn lookahead(&self) -> usize {
        self.inner.lookahead()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Column, Schema, TableBuilder};

    #[test]
    fn arrays_with_one_hash_stay_apart() {
        let mut seen = std::collections::HashMap::new();
        let hash = |value: i64| XxHash3_64::oneshot(&value.to_be_bytes()) as u32;
        let (first, second) =
            (0..).find_map(|v| seen.insert(hash(v), v).map(|old| (old, v))).unwrap();
        let schema = Schema::new([Column::variable::<i64>("V")]).unwrap();
        let mut table = TableBuilder::with_allocator(schema, Dedup::new(Packed));
        for value in [first, second, second, first] {
            table.push_row(([value],)).unwrap();
        }
        let report = table.report().unwrap();
        assert_eq!((report.heap_bytes, report.shared_bytes), (16, 16));
    }
}
