//! A caller's own allocator, set beside the built-in ones.
//!
//! `cargo run --example own_allocator`

use fitsheap::{Allocator, Candidate, Column, Placement, Request, Schema, TableBuilder};

/// Shares an array with the one above it in its column. That needs almost no memory, and suits
/// telemetry that seldom changes.
#[derive(Default)]
struct SameAsAbove {
    above: std::collections::HashMap<usize, Placement>,
}

impl Allocator for SameAsAbove {
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        let column = request.column_index();
        let placement = match self.above.get(&column) {
            Some(&above) if request.is_stored_at(above) => above,
            _ => request.end_of(0).aligned_to(request.element_size()),
        };
        self.above.insert(column, placement);
        placement
    }

    fn alignment(&self, element_size: usize) -> usize {
        element_size
    }
}

fn main() -> fitsheap::Result<()> {
    let schema = Schema::new([
        Column::scalar::<u32>("SECOND"),
        Column::variable_text("STATE"),
        Column::variable::<f64>("SETPOINTS"),
    ])?;
    let mut table = TableBuilder::with_allocator(schema, SameAsAbove::default());
    for second in 0..3600_u32 {
        let state = if second % 600 < 30 { "slewing" } else { "tracking" };
        table.push_row((second, state, vec![f64::from(second / 60); 4 + second as usize / 900]))?;
    }
    println!("{}\n", table.report()?);

    let mut candidates = Candidate::all();
    candidates.push(Candidate::new("same as above", SameAsAbove::default()));
    print!("{}", table.compare(candidates)?);
    Ok(())
}
