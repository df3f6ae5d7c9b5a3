//! Where the descriptors lie in a row.

use crate::syntax::tform::{Descriptor, Letter};

/// A row with its descriptors taken out, and where they go back in.
#[derive(Debug, Clone, Default)]
pub(crate) struct RowShape {
    pub fixed_bytes: usize,
    /// For each descriptor, the fixed bytes before it.
    cuts: Vec<usize>,
    /// For each descriptor, the kind that its column asks for.
    pub asked: Vec<Option<Descriptor>>,
}

impl RowShape {
    pub fn add_descriptor(&mut self, asked: Option<Descriptor>) {
        self.asked.push(asked);
        self.cuts.push(self.fixed_bytes);
    }

    #[inline]
    pub fn descriptor_count(&self) -> usize {
        self.cuts.len()
    }

    #[inline]
    pub fn width(&self, descriptor_width: usize) -> usize {
        self.fixed_bytes + self.cuts.len() * descriptor_width
    }

    #[inline]
    pub fn descriptor_offset(&self, slot: usize, descriptor_width: usize) -> usize {
        self.cuts[slot] + slot * descriptor_width
    }

    /// Replaces `out` with the rows, their descriptors changed in width by `convert`, which is
    /// given each one's index. The shape must have a descriptor.
    pub fn convert(
        &self,
        rows: &[u8],
        old_width: usize,
        out: &mut Vec<u8>,
        new_width: impl Fn(usize) -> usize,
        mut convert: impl FnMut(usize, &[u8], &mut [u8]),
    ) {
        let old_row = self.width(old_width);
        let new_row = self.fixed_bytes + (0..self.cuts.len()).map(&new_width).sum::<usize>();
        out.resize(rows.len() / old_row * new_row, 0);
        for (old, new) in rows.chunks_exact(old_row).zip(out.chunks_exact_mut(new_row)) {
            let (mut from, mut to, mut done) = (0, 0, 0);
            for (slot, &cut) in self.cuts.iter().enumerate() {
                let len = cut - done;
                new[to..to + len].copy_from_slice(&old[from..from + len]);
                convert(
                    slot,
                    &old[from + len..][..old_width],
                    &mut new[to + len..][..new_width(slot)],
                );
                (from, to, done) = (from + len + old_width, to + len + new_width(slot), cut);
            }
            new[to..].copy_from_slice(&old[from..]);
        }
    }
}

/// A column that has descriptors.
#[derive(Debug, Clone)]
pub(crate) struct ArrayColumn<'a> {
    pub index: usize,
    pub name: std::borrow::Cow<'a, str>,
    pub letter: Letter,
    pub least_emax: u64,
}
