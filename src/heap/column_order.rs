//! Whether a heap is packed in column order, the only kind that astropy can write back.
//!
//! When astropy writes a table whose arrays it has not read, it copies the heap and computes the
//! descriptors anew, as if each column's arrays followed the last column's.

use super::store::Location;
use crate::notice::{Notice, NoticeKind, Remedy};

#[derive(Debug, Default)]
pub(crate) struct ColumnOrder {
    /// For each column, where its first array lies and the bytes of all.
    columns: Vec<(Location, u64)>,
    is_broken: bool,
}

impl ColumnOrder {
    #[inline(always)]
    pub fn may_hold(&self) -> bool {
        !self.is_broken
    }

    pub fn rule_out(&mut self) {
        self.is_broken = true;
    }

    /// Takes the arrays of each column in the order of the rows.
    #[inline(always)]
    pub fn add(&mut self, slot: usize, location: Location, len: u64) {
        if self.is_broken || len == 0 {
            return;
        }
        if slot >= self.columns.len() {
            self.columns.resize(slot + 1, Default::default());
        }
        let (first, bytes) = &mut self.columns[slot];
        if *bytes == 0 {
            *first = location;
        }
        self.is_broken = location != Location { offset: first.offset + *bytes, ..*first };
        *bytes += len;
    }

    /// Each column's offset in the heap and its bytes, if its arrays lie end to end.
    pub fn stretches(&self, segment_starts: &[u64]) -> Option<Vec<(u64, u64)>> {
        let stretch = |&(first, bytes): &(Location, u64)| {
            (segment_starts[first.segment] + first.offset, bytes)
        };
        self.may_hold().then(|| self.columns.iter().map(stretch).collect())
    }

    pub fn holds(&self, segment_starts: &[u64]) -> bool {
        self.stretches(segment_starts).is_some_and(follow_one_another)
    }
}

/// Whether the stretches fill a heap from its start, in this order.
pub(crate) fn follow_one_another(stretches: impl IntoIterator<Item = (u64, u64)>) -> bool {
    let mut filled = stretches.into_iter().filter(|&(_, len)| len > 0);
    filled.try_fold(0, |end, (start, len)| (start == end).then_some(end + len)).is_some()
}

/// `lead` says which table it is, if there are several.
pub(crate) fn astropy_notice(lead: &str) -> Notice {
    let text = format!(
        "{lead}astropy reads this heap rightly, but if it opens the file and calls writeto, the copy's arrays can be silently wrong"
    );
    Notice::new(NoticeKind::Reader, text).with_remedy(Remedy::SafeLayout)
}
