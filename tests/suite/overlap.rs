//! Arrays that share parts of each other, and the contract that allows it.

use std::cell::Cell;

use fitsheap::{
    Aligned, Allocator, ByColumn, Candidate, Column, ColumnData, Dedup, FitsWriter, Overlap,
    Packed, Placement, Preset, Request, Schema, TableBuilder, TableOptions,
};

use crate::{assert_error, builder_with, bytes_of, read_back, reader, repacked};

type Row = (Vec<f64>, Vec<i16>, Vec<u8>);

fn columns() -> [Column; 3] {
    [Column::variable::<f64>("D"), Column::variable::<i16>("I"), Column::variable::<u8>("B")]
}

/// Windows on a few sequences, some of which have very few values.
fn windows(seed: u64) -> Vec<Row> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let most = [1, 2, 5, 200][rng.usize(..4)];
    let sequence: Vec<u8> = (0..300).map(|_| rng.u8(..most)).collect();
    let window = |rng: &mut fastrand::Rng| &sequence[rng.usize(..250)..][..rng.usize(..40)];
    let row = |_| {
        let doubles = window(&mut rng).iter().map(|&value| f64::from(value)).collect();
        let shorts = window(&mut rng).iter().map(|&value| i16::from(value)).collect();
        (doubles, shorts, window(&mut rng).to_vec())
    };
    (0..seed % 90).map(row).collect()
}

fn built<A: Allocator>(allocator: A, rows: &[Row]) -> TableBuilder<A> {
    let mut table = builder_with(allocator, columns());
    rows.iter().for_each(|(a, b, c)| table.push_row((a, b, c)).unwrap());
    table
}

fn heap_of(allocator: impl Allocator, cells: &[Vec<i32>]) -> u64 {
    let mut table = builder_with(allocator, [Column::variable::<i32>("V")]);
    table.push_columns(&[ColumnData::cells(cells)]).unwrap();
    let expected: Vec<Vec<u8>> =
        cells.iter().map(|cell| cell.iter().flat_map(|v| v.to_be_bytes()).collect()).collect();
    assert!(read_back(&table).bytes(0) == expected);
    table.report().unwrap().heap_bytes
}

#[test]
fn any_table_keeps_its_cells_and_is_no_larger_than_under_dedup() {
    for seed in 0..120 {
        let rows = windows(seed);
        let packed = read_back(&built(Packed, &rows));
        let tables = [
            (Preset::overlap(), Preset::dedup()),
            (Preset::overlap().by_column(), Preset::dedup().by_column()),
        ];
        for (overlap, dedup) in tables {
            let found = read_back(&built(overlap.allocator(), &rows));
            found.assert_well_formed();
            assert_eq!(found.cells(), packed.cells(), "seed {seed}");
            let limit = read_back(&built(dedup.allocator(), &rows)).heap.len();
            assert!(found.heap.len() <= limit, "seed {seed}");
        }
        let aligned = read_back(&built(Overlap::new(Aligned::element()), &rows));
        assert_eq!((aligned.cells(), aligned.misaligned()), (packed.cells(), 0), "seed {seed}");
        let wide = read_back(&built(Overlap::new(Aligned::to(16).unwrap()), &rows));
        assert!(wide.cells() == packed.cells() && wide.positions().all(|(at, _)| at % 16 == 0));
        let wrapped = read_back(&built(Dedup::new(Overlap::with_budget(Packed, 9000)), &rows));
        assert_eq!(wrapped.cells(), packed.cells(), "seed {seed}");
    }
}

#[test]
fn every_way_in_gives_the_same_bytes_and_compare_foretells_them() {
    for (seed, budget) in [(89, 1 << 20), (88, 12_000), (87, 3000), (86, 0)] {
        let (rows, preset) = (windows(seed), Preset::overlap().budget(budget));
        let table = built(preset.allocator(), &rows);
        let expected = bytes_of(&table);

        let mut streamed = Vec::new();
        let file = FitsWriter::create_in(&mut streamed).unwrap();
        let schema = Schema::new(columns()).unwrap();
        let mut stream =
            file.stream_table(schema, preset.allocator(), TableOptions::new()).unwrap();
        rows.iter().for_each(|(a, b, c)| stream.push_row((a, b, c)).unwrap());
        assert_eq!(stream.finish().unwrap().budget_exhausted, budget < 1 << 20);
        assert!(streamed == expected, "budget {budget}");

        let packed = built(Packed, &rows);
        let again = repacked(&bytes_of(&packed), preset, &TableOptions::new()).unwrap().0;
        assert!(again == expected, "budget {budget}");
        let costs = packed.compare([Candidate::new("", preset.allocator())]).unwrap().layouts;
        assert_eq!(costs[0].heap_bytes as usize, reader::table(&expected, 1).heap.len());
    }
}

#[test]
fn windows_in_any_order_store_each_value_once() {
    let mut rng = fastrand::Rng::with_seed(7);
    for (step, longest) in [(1, 30), (3, 30), (1, 1000)] {
        let ends = (1..=40).map(|alert| alert * step);
        let of_object = |object: i32| {
            ends.clone().map(move |end| {
                (end - longest.min(end)..end).map(|at| object * 1000 + at).collect()
            })
        };
        let mut cells: Vec<Vec<i32>> = (0..20).flat_map(of_object).collect();
        for _ in 0..3 {
            assert_eq!(heap_of(Overlap::new(Packed), &cells), 20 * 40 * step as u64 * 4);
            rng.shuffle(&mut cells);
        }
    }
}

#[test]
fn runs_of_one_value_lie_inside_the_longest() {
    let cells: Vec<Vec<i32>> = (1..400).map(|len| vec![7; len * 37 % 1009]).collect();
    let longest = cells.iter().map(Vec::len).max().unwrap() as u64;
    assert_eq!(heap_of(Overlap::new(Packed), &cells), 4 * longest);
}

#[test]
fn a_report_midway_leaves_the_table_usable() {
    let rows = windows(80);
    let mut table = built(ByColumn::new(Overlap::new(Packed)), &rows[..40]);
    table.report().unwrap();
    rows[40..].iter().for_each(|(a, b, c)| table.push_row((a, b, c)).unwrap());
    assert_eq!(read_back(&table).cells(), read_back(&built(Packed, &rows)).cells());
}

/// Stores what `stored` makes of each array, `gap` bytes past the end, and answers with the end.
struct Storing {
    stored: fn(&[u8]) -> &[u8],
    gap: i64,
}

impl Allocator for Storing {
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        let end = request.end_of(0);
        let place = end.with_offset(end.offset().saturating_add_signed(self.gap));
        request.store(place, (self.stored)(request.bytes()));
        end
    }
}

#[test]
fn the_writer_checks_what_an_allocator_stores_itself() {
    let run = |allocator| {
        let mut table = builder_with(allocator, [Column::variable::<u8>("V")]);
        table.push_row((b"abc",))?;
        table.push_row((b"def",))?;
        Ok(read_back(&table).heap)
    };
    assert_eq!(run(Storing { stored: |all| all, gap: 0 }).unwrap(), b"abcdef");
    assert_error(run(Storing { stored: |all| &all[1..], gap: 0 }), &["row 1", "\"V\""]);
    assert_error(run(Storing { stored: |all| all, gap: 1 }), &["row 1", "\"V\""]);
    assert_error(run(Storing { stored: |all| all, gap: -1 }), &["row 2", "\"V\""]);
}

#[test]
fn a_look_ahead_shows_the_arrays_to_come() {
    struct Peeking<'a>(&'a Cell<usize>);

    impl Allocator for Peeking<'_> {
        fn place(&mut self, request: &mut Request<'_>) -> Placement {
            self.0.set(self.0.get().max(request.upcoming().map(<[u8]>::len).sum()));
            request.end_of(0)
        }

        fn lookahead(&self) -> usize {
            1 << 20
        }
    }

    let (rows, most_seen) = (windows(50), Cell::new(0));
    let packed = built(Packed, &rows);
    assert!(bytes_of(&built(Peeking(&most_seen), &rows)) == bytes_of(&packed));
    assert_eq!(most_seen.get() as u64, packed.report().unwrap().payload_bytes);
}
