//! The code of `docs/writing-an-allocator.md`.

use std::collections::HashMap;

use fitsheap::{Allocator, Candidate, Column, Input, Placement, Request, Schema, TableBuilder};

struct EndToEnd;

impl Allocator for EndToEnd {
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        request.end_of(0)
    }
}

#[derive(Default)]
struct Sliding {
    /// The last array of each column, which is also how the column's segment ends.
    last: HashMap<usize, Vec<u8>>,
}

impl Allocator for Sliding {
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        let (bytes, column) = (request.bytes(), request.column_index());
        let last = self.last.insert(column, bytes.to_vec()).unwrap_or_default();
        let shared = (1..=bytes.len()).rfind(|&len| last.ends_with(&bytes[..len])).unwrap_or(0);

        let end = request.end_of(column as u64);
        request.store(end, &bytes[shared..]);
        end.with_offset(end.offset() - shared as u64)
    }
}

/// 100 rows, each of which has the latest ten values of a series.
fn history<A: Allocator>(allocator: A) -> fitsheap::Result<TableBuilder<A>> {
    let schema = Schema::new([Column::variable::<i32>("COUNTS")])?;
    let mut table = TableBuilder::with_allocator(schema, allocator);
    for first in 1..=100 {
        table.push_row((Vec::from_iter(first..first + 10),))?;
    }
    Ok(table)
}

#[test]
fn each_value_is_stored_once() -> fitsheap::Result<()> {
    assert_eq!(history(EndToEnd)?.report()?.heap_bytes, 100 * 10 * 4);
    assert_eq!(history(Sliding::default())?.report()?.heap_bytes, 109 * 4);
    Ok(())
}

#[test]
fn the_file_is_sound() -> fitsheap::Result<()> {
    let mut file = Vec::new();
    history(Sliding::default())?.write_to(&mut file)?;
    let found = fitsheap::inspect(&Input::from_reader(&file[..])?)?;
    assert!(found.breaches.is_empty());
    assert_eq!(found.tables[0].dead_bytes, 0);
    Ok(())
}

#[test]
fn no_built_in_allocator_does_better() -> fitsheap::Result<()> {
    let mut candidates = Candidate::all();
    candidates.push(Candidate::new("sliding", Sliding::default()));
    let comparison = history(EndToEnd)?.compare(candidates)?;
    println!("{comparison}");
    let sizes = || comparison.layouts.iter().map(|layout| layout.heap_bytes);
    assert_eq!(sizes().min(), sizes().next_back());
    Ok(())
}

#[test]
fn the_page_shows_this_code() {
    let page = include_str!("../../docs/writing-an-allocator.md").replace('\r', "");
    let blocks = page.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next());
    let shown = Vec::from_iter(blocks).join("\n");
    assert!(shown.contains("#[test]"));
    assert!(include_str!("allocator_guide.rs").replace('\r', "").contains(&shown));
}
