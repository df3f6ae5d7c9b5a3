//! Which bytes of a heap its arrays cover, without a step for each byte.

/// A start and an end.
pub(super) type Run = (u64, u64);

#[derive(Debug, Default, Clone)]
pub(super) struct Coverage {
    runs: Vec<Run>,
    overlaps: Vec<Run>,
    merged_len: usize,
}

impl Coverage {
    #[inline]
    pub fn add(&mut self, start: u64, len: u64) {
        match self.runs.last_mut() {
            Some(last) if last.1 == start => last.1 += len,
            _ => self.runs.push((start, start + len)),
        }
        // Merging as it grows keeps memory to the number of separate runs.
        if self.runs.len() > 2 * self.merged_len + (1 << 16) {
            self.merge();
        }
    }

    fn merge(&mut self) {
        merge(&mut self.runs, |overlap| self.overlaps.push(overlap));
        merge(&mut self.overlaps, |_| ());
        self.merged_len = self.runs.len() + self.overlaps.len();
    }

    /// The sorted runs that are covered at all, and those covered more than once.
    pub fn finish(mut self) -> (Vec<Run>, Vec<Run>) {
        self.merge();
        (self.runs, self.overlaps)
    }
}

fn merge(runs: &mut Vec<Run>, mut on_overlap: impl FnMut(Run)) {
    runs.sort_unstable();
    runs.dedup_by(|next, kept| {
        if next.0 < kept.1 {
            on_overlap((next.0, next.1.min(kept.1)));
        }
        let touches = next.0 <= kept.1;
        if touches {
            kept.1 = kept.1.max(next.1);
        }
        touches
    });
}

pub(super) fn total(runs: &[Run]) -> u64 {
    runs.iter().map(|(start, end)| end - start).sum()
}

/// What sorted runs leave out of `0..len`.
pub(super) fn gaps(runs: &[Run], len: u64) -> Vec<Run> {
    let starts = [0].into_iter().chain(runs.iter().map(|run| run.1));
    let ends = runs.iter().map(|run| run.0).chain([len]);
    starts.zip(ends).filter(|(start, end)| start < end).collect()
}
