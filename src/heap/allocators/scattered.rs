use twox_hash::XxHash3_64;

use crate::heap::{Allocator, Placement, Request};

/// Enough to shuffle a fixture fully, while a table of any size still streams.
const SHUFFLE_SEGMENTS: u64 = 1 << 14;

/// An awkward but legal heap, for testing readers. The same seed gives the same heap.
///
/// ```
/// use fitsheap::Scattered;
///
/// let awkward = Scattered::new(7).shuffled().holes(32, 0xA5).misaligned();
/// ```
#[derive(Debug, Clone)]
pub struct Scattered {
    seed: u64,
    order: Order,
    longest_hole: u16,
    poison: u8,
    misaligned: bool,
    placed: u64,
}

#[derive(Debug, Clone, Copy)]
enum Order {
    Rows,
    Shuffled,
    Reversed,
}

impl Scattered {
    /// Starts from a packed heap in row order; the other methods disturb it.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            order: Order::Rows,
            longest_hole: 0,
            poison: 0xA5,
            misaligned: false,
            placed: 0,
        }
    }

    /// Puts the arrays in a random order.
    pub fn shuffled(self) -> Self {
        Self { order: Order::Shuffled, ..self }
    }

    /// Puts the last array first. A stream needs about 200 bytes of memory an array for this.
    pub fn reversed(self) -> Self {
        Self { order: Order::Reversed, ..self }
    }

    /// Leaves 1 to `longest` bytes of `poison` before each array.
    pub fn holes(self, longest: u16, poison: u8) -> Self {
        Self { longest_hole: longest, poison, ..self }
    }

    /// Starts every array at an odd position in the file.
    pub fn misaligned(self) -> Self {
        Self { misaligned: true, ..self }
    }
}

impl Allocator for Scattered {
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        let random = XxHash3_64::oneshot_with_seed(self.seed, &self.placed.to_be_bytes());
        self.placed += 1;
        let end = request.end_of(match self.order {
            Order::Rows => 0,
            Order::Shuffled => random % SHUFFLE_SEGMENTS,
            Order::Reversed => u64::MAX - self.placed,
        });
        let hole = (random >> 32).checked_rem(self.longest_hole.into()).map_or(0, |len| len + 1);
        if self.misaligned {
            // An odd offset is an odd position only if the segment starts at an even one.
            request.align_segment(end, 2);
        }
        end.with_offset((end.offset() + hole) | u64::from(self.misaligned))
            .with_hole_byte(self.poison)
    }
}
