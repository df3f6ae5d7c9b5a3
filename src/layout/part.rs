//! A table whose parts are laid out apart, and then side by side.

use std::ops::Range;

use super::extent::TableExtent;
use super::resolve::Layout;
use crate::heap::column_order::follow_one_another;
use crate::syntax::tform::Descriptor;

/// All that the joint layout needs to know of one part.
#[derive(Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct PartExtent {
    pub rows: u64,
    /// The bytes of each column, if they are to lie apart, or else those of its whole heap.
    pub lane_lens: Vec<u64>,
    /// Each column's offset in the part's own heap and its bytes, if its arrays lie end to end.
    columns: Option<Vec<(u64, u64)>>,
    payload: u64,
    shared: u64,
    emax: Vec<u64>,
    nulls_made_empty: u64,
    budget_exhausted: bool,
}

impl TableExtent {
    pub fn as_part(&self) -> PartExtent {
        PartExtent {
            rows: self.rows,
            lane_lens: self.usage.lane_lens(),
            columns: self.usage.column_order.stretches(&self.usage.join().0),
            payload: self.usage.payload,
            shared: self.usage.shared(),
            emax: self.emax.clone(),
            nulls_made_empty: self.nulls_made_empty,
            budget_exhausted: self.usage.budget_exhausted,
        }
    }

    /// Gives the segments that the part's lanes become.
    pub fn add_part(&mut self, part: &PartExtent) -> Range<usize> {
        self.usage.budget_exhausted |= part.budget_exhausted;
        self.rows += part.rows;
        self.nulls_made_empty += part.nulls_made_empty;
        part.emax.iter().enumerate().for_each(|(slot, &emax)| self.raise_emax(slot, emax));
        self.usage.add_part(&part.lane_lens, part.payload, part.shared)
    }

    /// Whether the joint heap is packed in column order. Each part comes with its offset in it.
    pub fn has_parts_in_column_order(&self, parts: &[(&PartExtent, u64)]) -> bool {
        let stretches_of = |slot: usize| {
            parts.iter().filter_map(move |(part, start)| {
                part.columns.as_ref()?.get(slot).map(|(offset, len)| (start + offset, *len))
            })
        };
        self.is_by_column()
            || (parts.iter().all(|(part, _)| part.columns.is_some())
                && follow_one_another((0..self.emax.len()).flat_map(stretches_of)))
    }

    /// The layout of this part, in a table with these descriptors and these offsets of its lanes.
    pub fn layout_within(&self, descriptors: &[Descriptor], lane_starts: &[u64]) -> Layout {
        let (starts, heap_len) = self.usage.join();
        let is_q: Vec<bool> = descriptors.iter().map(|&own| own == Descriptor::Q).collect();
        let descriptor_bytes: usize = descriptors.iter().map(|own| own.width()).sum();
        Layout {
            descriptor: Descriptor::P,
            is_q: if is_q.contains(&true) { is_q } else { Vec::new() },
            naxis1: (self.shape.fixed_bytes + descriptor_bytes) as u64,
            naxis2: self.rows,
            gap: 0,
            heap_len,
            segment_starts: match lane_starts {
                [whole] => starts.iter().map(|start| whole + start).collect(),
                columns => columns.to_vec(),
            },
            tickets: self.lookahead.tickets.clone(),
            emax: self.emax.clone(),
        }
    }
}
