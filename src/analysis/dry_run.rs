//! Lays a table out without keeping its bytes, and measures the result.

use std::cell::LazyCell;

use super::pointer_store::PointerStore;
use super::search::partition_near;
use super::short_arrays::ShortArrays;
use crate::error::Result;
use crate::heap::column_order::ColumnOrder;
use crate::heap::{Allocator, Location};
use crate::layout::extent::TableExtent;
use crate::layout::options::TableOptions;
use crate::layout::resolve::{Layout, Placed};
use crate::read::arrays::Arrays;
use crate::relayout::replay::{HeapReplay, Loading, SHORTEST_REMEMBERED};

/// Stepping over fewer unused bytes than this, as over alignment padding, is no jump.
const NEAR: u64 = 64;

/// What one layout costs a disk and a reader.
///
/// A reader *jumps* when the array that it wants is not the next in the heap. Stepping over less
/// than 64 bytes of padding is no jump, and neither is starting on another column.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct LayoutCost {
    /// The layout's name.
    pub name: String,
    /// The whole file.
    pub file_bytes: u64,
    /// The heap.
    pub heap_bytes: u64,
    /// Heap bytes that are in no array.
    pub padding_bytes: u64,
    /// Bytes of arrays that need no room of their own.
    pub shared_bytes: u64,
    /// Arrays that are not empty.
    pub arrays: u64,
    /// Those whose position in the file is a multiple of their element size.
    pub aligned_arrays: u64,
    /// Jumps of a reader that goes row by row.
    pub row_jumps: u64,
    /// Jumps of a reader that goes column by column.
    pub column_jumps: u64,
    /// Whether the allocator spent its memory budget, and so may have shared less.
    pub budget_exhausted: bool,
    /// Whether the heap is packed in column order, so that astropy can write the table back unharmed.
    pub astropy_safe: bool,
}

impl LayoutCost {
    /// The share of the arrays that are aligned, from 0 to 1; 1 if there are none.
    pub fn aligned_share(&self) -> f64 {
        if self.arrays == 0 { 1.0 } else { self.aligned_arrays as f64 / self.arrays as f64 }
    }
}

/// How far a reader of the heap has come.
#[derive(Clone, Copy, Default)]
struct Reader {
    end: Option<u64>,
    /// Where it last was among the sorted offsets.
    index: usize,
}

/// Counts the aligned arrays, and the jumps of a reader that goes by rows and of one by columns.
/// `offsets` has each array's, in order. The cost's sizes are left to the caller.
pub(super) fn measure(
    name: &str,
    arrays: &impl Arrays,
    theap: u64,
    offsets: &[u64],
) -> Result<LayoutCost> {
    let mut cost = LayoutCost { name: name.to_owned(), ..LayoutCost::default() };
    let sorted = LazyCell::new(|| {
        let mut sorted = offsets.to_vec();
        sorted.sort_unstable();
        sorted
    });
    let (mut offsets, mut by_row, mut by_column) = (offsets.iter(), Reader::default(), Vec::new());
    let mut order = ColumnOrder::default();
    arrays.for_each(|array| {
        let Some(&offset) = offsets.next() else { return Ok(()) };
        order.add(array.slot, Location { segment: 0, offset }, array.len());
        let jumps = |reader: &mut Reader| {
            let Some(end) = reader.end.replace(offset + array.len()) else { return 0 };
            let is_next = offset == end
                || (offset.wrapping_sub(end) < NEAR && {
                    reader.index = partition_near(&sorted, reader.index, |&start| start < end);
                    sorted[reader.index] == offset
                });
            u64::from(!is_next)
        };
        by_column.resize(by_column.len().max(array.slot + 1), Reader::default());
        cost.arrays += 1;
        cost.aligned_arrays += u64::from(array.is_aligned_at(theap + offset));
        cost.row_jumps += jumps(&mut by_row);
        cost.column_jumps += jumps(&mut by_column[array.slot]);
        Ok(())
    })?;
    Ok(LayoutCost { astropy_safe: order.holds(&[0]), ..cost })
}

/// A table to lay out.
pub(super) struct DryRun<'a, A> {
    pub arrays: &'a A,
    pub rows: u64,
    pub options: &'a TableOptions,
    pub extent: &'a dyn Fn(&dyn Allocator) -> TableExtent,
    /// The size of the file if the table had a layout.
    pub file_bytes: &'a dyn Fn(&Layout) -> Result<u64>,
}

impl<A: Arrays> DryRun<'_, A> {
    pub fn cost(
        &self,
        name: &str,
        allocator: impl Allocator,
        loading: Loading,
        keeps_aliases: bool,
    ) -> Result<LayoutCost> {
        let mut extent = (self.extent)(&allocator);
        let locations = self.place_all(&mut extent, allocator, loading, keeps_aliases)?;
        extent.count_rows(self.rows);
        let layout = extent.resolve(self.options)?;
        let offsets = locations.into_heap_offsets(&layout);
        let report = extent.report(&layout, 0);
        Ok(LayoutCost {
            file_bytes: (self.file_bytes)(&layout)?,
            heap_bytes: report.heap_bytes,
            padding_bytes: report.padding_bytes,
            shared_bytes: report.shared_bytes,
            budget_exhausted: report.budget_exhausted,
            ..measure(name, self.arrays, layout.theap(), &offsets)?
        })
    }

    fn place_all(
        &self,
        extent: &mut TableExtent,
        allocator: impl Allocator,
        loading: Loading,
        keeps_aliases: bool,
    ) -> Result<Locations> {
        let (loads, slots) =
            (loading != Loading::Nothing, extent.shape().descriptor_count() as u64);
        let mut trial = Trial {
            extent,
            allocator,
            store: PointerStore::new(self.arrays, loads),
            locations: Locations::default(),
        };
        let (mut replay, mut ahead) =
            (HeapReplay::new(loading, keeps_aliases), ShortArrays::default());
        self.arrays.for_each(|array| {
            let cell = array.row * slots + array.slot as u64;
            let waits = array.len() < SHORTEST_REMEMBERED;
            if !waits || !ahead.has_room_for(cell) {
                trial.place_waiting(&mut ahead)?;
            }
            if waits {
                return ahead.add(loads.then_some(self.arrays), &array, cell);
            }
            let Trial { extent, allocator, store, locations } = &mut trial;
            store.point_at(array.offset);
            replay
                .place(extent, allocator, store, self.arrays, array)
                .map(|placed| locations.push(placed))
        })?;
        trial.place_waiting(&mut ahead)?;
        trial.extent.place_waiting(&mut trial.allocator, &mut trial.store)?;
        Ok(trial.locations)
    }
}

/// One layout in the making.
struct Trial<'a, L, A> {
    extent: &'a mut TableExtent,
    allocator: L,
    store: PointerStore<'a, A>,
    locations: Locations,
}

impl<L: Allocator, A: Arrays> Trial<'_, L, A> {
    fn place_waiting(&mut self, ahead: &mut ShortArrays) -> Result<()> {
        for (cell, source, queue) in ahead.waiting() {
            self.store.point_at(source);
            self.locations.push(self.extent.place(
                &mut self.allocator,
                &mut self.store,
                cell,
                queue,
            )?);
        }
        ahead.clear();
        Ok(())
    }
}

/// Where each array was put, in 12 bytes.
#[derive(Default)]
struct Locations {
    segments: Vec<u32>,
    offsets: Vec<u64>,
}

impl Locations {
    #[inline]
    fn push(&mut self, Placed { location, .. }: Placed) {
        self.segments.push(location.segment as u32);
        self.offsets.push(location.offset);
    }

    fn into_heap_offsets(mut self, layout: &Layout) -> Vec<u64> {
        for (offset, segment) in self.offsets.iter_mut().zip(self.segments) {
            let location = Location { segment: segment as usize, offset: *offset };
            *offset = layout.offset_of(Placed { count: 1, location });
        }
        self.offsets
    }
}
