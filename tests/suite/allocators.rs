//! Where each allocator puts arrays, and what becomes of a faulty one.

use fitsheap::{
    Aligned, Allocator, ByColumn, Column, Compact, Dedup, Error, Packed, Placement, Request,
    Scattered,
};

use crate::{assert_error, builder_with, bytes_of, read_back, reader};

/// Two rows of 24 bytes, each with 3 bytes of B, 8 of D and 4 of I; only the D arrays differ.
fn mixed(allocator: impl Allocator) -> reader::Table {
    let mut table = builder_with(
        allocator,
        [Column::variable::<u8>("B"), Column::variable::<f64>("D"), Column::variable::<i16>("I")],
    );
    table.push_row((b"abc", [1.0], [1_i16, 2])).unwrap();
    table.push_row((b"abc", [2.0], [1_i16, 2])).unwrap();
    read_back(&table)
}

#[test]
fn each_allocator_gives_its_offsets() {
    let offsets = |table: reader::Table| [0, 1, 2].map(|column| table.offsets(column));
    assert_eq!(offsets(mixed(Packed)), [[0, 15], [3, 18], [11, 26]]);
    assert_eq!(offsets(mixed(Aligned::element())), [[0, 20], [8, 24], [16, 32]]);
    assert_eq!(offsets(mixed(Aligned::to(32).unwrap())), [[16, 112], [48, 144], [80, 176]]);
    assert_eq!(offsets(mixed(Dedup::new(Packed))), [[0, 0], [3, 15], [11, 11]]);
    assert_eq!(offsets(mixed(Compact::new())), [[20, 20], [0, 8], [16, 16]]);
    assert_eq!(offsets(mixed(Compact::without_sharing())), [[24, 27], [0, 8], [16, 20]]);
    assert_eq!(offsets(mixed(ByColumn::new(Packed))), [[0, 3], [6, 14], [22, 26]]);
    assert_eq!(
        offsets(mixed(ByColumn::new(Dedup::new(Aligned::element())))),
        [[0, 0], [8, 16], [24, 24]]
    );
    assert_eq!(offsets(mixed(Scattered::new(0).reversed())), [[27, 12], [19, 4], [15, 0]]);
}

#[test]
fn scattered_poisons_its_holes_misaligns_and_follows_its_seed() {
    let table = mixed(Scattered::new(5).holes(9, 0xEE));
    assert_eq!(table.heap.iter().filter(|&&byte| byte == 0xEE).count(), table.heap.len() - 30);
    assert!((36..=84).contains(&table.heap.len()));
    assert!(
        mixed(Scattered::new(5).shuffled().misaligned()).positions().all(|(at, _)| at % 2 == 1)
    );
    let heap = |seed| mixed(Scattered::new(seed).shuffled()).heap;
    assert!(heap(1) == heap(1) && heap(1) != heap(2));
}

#[test]
fn dedup_goes_by_bytes() {
    let mut table = builder_with(
        Dedup::new(Packed),
        [Column::variable::<f64>("D"), Column::variable::<i64>("K")],
    );
    let other_nan = f64::from_bits(f64::NAN.to_bits() + 1);
    for value in [0.0, -0.0, f64::NAN, f64::NAN, other_nan] {
        table.push_row(([value], [i64::MIN])).unwrap();
    }
    let read = read_back(&table);
    assert_eq!((read.offsets(0), read.offsets(1)), (vec![0, 8, 16, 16, 24], vec![8; 5]));
}

#[test]
fn an_alias_is_aligned_for_its_own_type() {
    let columns =
        [Column::variable::<u8>("ODD"), Column::variable::<u8>("B"), Column::variable::<i32>("J")];
    let mut table = builder_with(Dedup::new(Aligned::element()), columns);
    table.push_row(([9_u8], [0_u8, 0, 0, 1], [1])).unwrap();
    table.push_row(([9_u8], [0_u8, 0, 0, 2], [1])).unwrap();
    table.push_row(([9_u8], [0_u8, 0, 0, 1], [2])).unwrap();
    let read = read_back(&table);
    assert_eq!((read.offsets(1), read.offsets(2)), (vec![1, 12, 1], vec![8, 8, 12]));
}

#[test]
fn past_its_budget_dedup_shares_less_and_says_so() {
    let run = |budget| {
        let mut table =
            builder_with(Dedup::with_budget(Packed, budget), [Column::variable::<i32>("V")]);
        (0..200).for_each(|row| table.push_row(([row % 100],)).unwrap());
        assert_eq!(
            read_back(&table).bytes(0).concat(),
            Vec::from_iter((0..200).flat_map(|row: i32| (row % 100).to_be_bytes()))
        );
        table.report().map(|report| (report.shared_bytes, report.budget_exhausted)).unwrap()
    };
    assert_eq!([run(56 * 100), run(56 * 30), run(0)], [(400, false), (120, true), (0, true)]);
}

struct Faulty<F>(usize, F);

impl<F: FnMut(&mut Request<'_>) -> Placement> Allocator for Faulty<F> {
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        self.1(request)
    }

    fn alignment(&self, _: usize) -> usize {
        self.0
    }
}

#[test]
fn a_faulty_allocator_gives_an_error_and_no_file() {
    let attempt = |alignment, second: fn(Placement) -> Placement| {
        let place = |request: &mut Request<'_>| {
            if request.row_index() == 0 { request.end_of(0) } else { second(request.end_of(0)) }
        };
        let mut table = builder_with(Faulty(alignment, place), [Column::variable::<u8>("V")]);
        let outcome = table.push_row((b"abc",)).and_then(|()| table.push_row((b"bcd",)));
        assert!(matches!(table.write_to(Vec::new()), Err(Error::Broken)));
        outcome
    };
    assert_error(attempt(1, |end| end.with_offset(0)), &["row 2", "\"V\"", "other bytes"]);
    assert_error(attempt(1, |end| end.with_offset(1)), &["other bytes"]);
    assert_error(attempt(1, |end| end.with_offset(u64::MAX)), &["hole"]);
    assert_error(attempt(1, |end| end.aligned_to(0)), &["hole"]);
    assert_error(attempt(4, |end| end), &["4-byte alignment"]);
    assert_error(attempt(3, |end| end), &["align to 3"]);
    assert_error(Aligned::to(128), &["128"]);
}

#[test]
fn a_placement_from_another_table_is_refused() {
    let mut kept = None;
    let mut allocator =
        Faulty(1, |request: &mut Request<'_>| *kept.get_or_insert_with(|| request.end_of(7)));
    let mut first = builder_with(&mut allocator, [Column::variable::<u8>("V")]);
    first.push_row((b"abc",)).unwrap();
    assert_eq!(reader::table(&bytes_of(&first), 1).heap, b"abc");
    drop(first);
    assert_error(
        builder_with(&mut allocator, [Column::variable::<u8>("V")]).push_row((b"abc",)),
        &["another table"],
    );
}
