use super::dedup::DEFAULT_BUDGET;
use super::{Aligned, ByColumn, Compact, Dedup, Overlap, Packed};
use crate::error::{Error, Result};
use crate::heap::Allocator;

/// A combination of the built-in allocators that is chosen at run time, as on a command line.
///
/// ```
/// use fitsheap::{Column, Preset, Schema, TableBuilder};
///
/// let preset = Preset::dedup().aligned_to(16)?.by_column();
/// let schema = Schema::new([Column::variable::<f32>("FLUX")])?;
/// let table = TableBuilder::with_allocator(schema, preset.allocator());
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Preset {
    policy: Policy,
    pub(crate) is_sharing: bool,
    pub(crate) overlaps: bool,
    by_column: bool,
    budget: usize,
}

#[derive(Debug, Clone, Copy)]
enum Policy {
    Packed,
    Aligned(Aligned),
    BySize,
}

impl Preset {
    /// [`Packed`].
    pub fn packed() -> Self {
        Self {
            policy: Policy::Packed,
            is_sharing: false,
            overlaps: false,
            by_column: false,
            budget: DEFAULT_BUDGET,
        }
    }

    /// [`Aligned`] to the element size.
    pub fn aligned() -> Self {
        Self { policy: Policy::Aligned(Aligned::element()), ..Self::packed() }
    }

    /// [`Dedup`] over [`Packed`].
    pub fn dedup() -> Self {
        Self { is_sharing: true, ..Self::packed() }
    }

    /// [`Compact`].
    pub fn compact() -> Self {
        Self { policy: Policy::BySize, ..Self::dedup() }
    }

    /// [`Overlap`] over [`Packed`].
    pub fn overlap() -> Self {
        Self { overlaps: true, ..Self::dedup() }
    }

    /// Packed in column order, which is safe in every reader's hands.
    pub(crate) fn safe() -> Self {
        Self::packed().by_column()
    }

    pub(crate) fn is_plain_packed(&self) -> bool {
        matches!(self.policy, Policy::Packed) && !self.is_sharing && !self.by_column
    }

    /// Places new arrays as [`Aligned::to`] does. Not for `compact`, which pads only the start.
    pub fn aligned_to(self, alignment: usize) -> Result<Self> {
        if let Policy::BySize = self.policy {
            let reason = "the compact layout aligns to the element size and never pads between arrays; \
                          for another alignment use the dedup or the aligned layout";
            return Err(Error::Conflict { reason });
        }
        Ok(Self { policy: Policy::Aligned(Aligned::to(alignment)?), ..self })
    }

    /// Wraps the allocator in [`ByColumn`].
    pub fn by_column(self) -> Self {
        Self { by_column: true, ..self }
    }

    /// Sets the memory for sharing, as [`Dedup::with_budget`] does.
    pub fn budget(self, bytes: usize) -> Self {
        Self { budget: bytes, ..self }
    }

    /// The same placement, with nothing shared.
    pub fn without_sharing(self) -> Self {
        Self { is_sharing: false, overlaps: false, ..self }
    }

    /// A fresh allocator, for one table.
    pub fn allocator(&self) -> Box<dyn Allocator + Send + Sync> {
        let mut allocator: Box<dyn Allocator + Send + Sync> = match self.policy {
            Policy::Packed => Box::new(Packed),
            Policy::Aligned(aligned) => Box::new(aligned),
            Policy::BySize => Box::new(Compact::without_sharing()),
        };
        if self.overlaps {
            allocator = Box::new(Overlap::with_budget(allocator, self.budget));
        } else if self.is_sharing {
            allocator = Box::new(Dedup::with_budget(allocator, self.budget));
        }
        if self.by_column {
            allocator = Box::new(ByColumn::new(allocator));
        }
        allocator
    }
}

impl Default for Preset {
    fn default() -> Self {
        Self::packed()
    }
}
