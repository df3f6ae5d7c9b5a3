//! Random schemas, rows, allocators and options.

use fastrand::Rng;
use fitsheap::{Candidate, Card, FileOptions, FitsWriter, TableBuilder, TableOptions};

use crate::model::{self, ALLOCATORS, Model};
use crate::{bytes_of, presets, reader, repacked};

fn build(
    model: &Model,
    allocator: usize,
    options: &TableOptions,
) -> TableBuilder<Box<dyn fitsheap::Allocator>> {
    let mut table = TableBuilder::with_allocator(model.schema(), model::allocator(allocator).0);
    table.set_options(options.clone());
    (0..model.rows).for_each(|row| table.push_row(model.row(row)).unwrap());
    table
}

fn small_case(seed: u64) -> (Rng, Model, usize, TableOptions) {
    let mut rng = Rng::with_seed(seed);
    let (rows, columns) = (rng.usize(..14), rng.usize(1..9));
    let model = Model::random(&mut rng, rows, columns, 40);
    let options = model::options(&mut rng, &model);
    (rng, model, seed as usize % ALLOCATORS, options)
}

#[test]
fn tables_round_trip_and_the_report_is_true() {
    for seed in 0..650 {
        let (_, model, allocator, options) = small_case(seed);
        let mut bytes = Vec::new();
        let mut file = FileOptions::new().checksums(true).create_in(&mut bytes).unwrap();
        let report = file.write_table(&build(&model, allocator, &options)).unwrap();
        file.finish().unwrap();

        let table = reader::table(&bytes, 1);
        assert_eq!(table.cells(), model.expected(), "seed {seed}");
        table.assert_well_formed();
        assert!(table.hdu.checksums_hold(), "seed {seed}");
        let least = model::allocator(allocator).1;
        assert!(
            least == 0 || table.positions().all(|(at, size)| at % size.max(least) == 0),
            "seed {seed}"
        );

        let arrays = table
            .columns
            .iter()
            .flat_map(|column| &column.cells)
            .filter(|cell| cell.offset.is_some());
        let mut is_used = vec![false; table.heap.len()];
        arrays
            .clone()
            .for_each(|cell| is_used[cell.offset.unwrap()..][..cell.bytes.len()].fill(true));
        let payload: usize = arrays.map(|cell| cell.bytes.len()).sum();
        let used = is_used.iter().filter(|&&used| used).count();
        let measured = [
            table.theap,
            table.hdu.number("PCOUNT"),
            payload,
            payload - used,
            table.heap.len() - used,
            bytes.len() - 2880,
        ];
        let reported = [
            report.theap,
            report.pcount,
            report.payload_bytes,
            report.shared_bytes,
            report.padding_bytes,
            report.hdu_bytes,
        ];
        assert_eq!(reported, measured.map(|figure| figure as u64), "seed {seed}");
    }
}

#[test]
fn fits_well_finds_the_same_array_lengths() {
    for seed in 0..100 {
        let (_, model, allocator, options) = small_case(seed);
        let bytes = bytes_of(&build(&model, allocator, &options));
        let table = fits_well::FitsReader::from_bytes(&bytes).unwrap().read_table(1).unwrap();
        for (index, column) in model
            .columns
            .iter()
            .enumerate()
            .filter(|(_, column)| column.column.shape() == fitsheap::Shape::Variable)
        {
            let mut cells = fits_well::table::Ragged::new(
                fits_well::table::ColumnData::U8(Vec::new()),
                Vec::new(),
            );
            table.column(index).unwrap().vla_into(&mut cells).unwrap();
            let counts: Vec<usize> = (0..model.rows).map(|row| cells.range(row).len()).collect();
            assert_eq!(
                counts,
                column.expected.iter().map(|cell| cell.count).collect::<Vec<_>>(),
                "seed {seed}"
            );
        }
    }
}

/// Streams in a random mix of rows and batches, to a sink or a file, with or without a count.
fn assert_every_way_agrees(rng: &mut Rng, model: &Model, allocator: usize, options: &TableOptions) {
    // Cards that come late move the header's end across a block boundary.
    let late_cards = if rng.bool() { 40 } else { 0 };
    let cards = || (0..late_cards).map(|index| Card::new(&format!("LATE{index}"), index).unwrap());
    let file_options = FileOptions::new().checksums(rng.bool()).overwrite(true);
    let written = |mut table: TableBuilder<_>| {
        cards().for_each(|card| table.add_card(card).unwrap());
        let mut bytes = Vec::new();
        let mut file = file_options.create_in(&mut bytes).unwrap();
        file.write_table(&table).unwrap();
        file.finish().unwrap();
        bytes
    };
    let expected = written(build(model, allocator, options));
    assert!(reader::table(&expected, 1).cells() == model.expected());

    let mut table = TableBuilder::with_allocator(model.schema(), model::allocator(allocator).0);
    table.set_options(options.clone());
    table.push_columns(&model.batch(rng, 0, model.rows)).unwrap();
    assert!(written(table) == expected, "borrowed columns, allocator {allocator}, {options:?}");

    let mut stream = |file: FitsWriter<std::fs::File>, options: &TableOptions| {
        let mut table = file
            .stream_table(model.schema(), model::allocator(allocator).0, options.clone())
            .unwrap();
        let mut row = 0;
        while row < model.rows {
            let end = rng.usize(row..=model.rows.min(row + 1 + model.rows / 3));
            table.push_columns(&model.batch(rng, row, end)).unwrap();
            row = model.rows.min(end + rng.usize(1..=1 + model.rows / 3));
            (end..row).for_each(|row| table.push_row(model.row(row)).unwrap());
        }
        cards().for_each(|card| table.add_card(card).unwrap());
        table.finish().unwrap();
    };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("streamed.fits");
    for options in [options.clone(), options.clone().rows(model.rows as u64)] {
        stream(file_options.create(&path).unwrap(), &options);
        assert!(
            std::fs::read(&path).unwrap() == expected,
            "to a path, allocator {allocator}, {options:?}"
        );
        stream(file_options.create_in(std::fs::File::create(&path).unwrap()).unwrap(), &options);
        assert!(
            std::fs::read(&path).unwrap() == expected,
            "to a sink, allocator {allocator}, {options:?}"
        );
    }
}

#[test]
fn every_way_in_gives_the_same_bytes() {
    for seed in 0..130 {
        let (mut rng, model, allocator, options) = small_case(seed);
        assert_every_way_agrees(&mut rng, &model, allocator, &options);
    }
}

#[test]
fn every_way_in_gives_the_same_bytes_once_buffers_spill() {
    for (seed, rows, longest) in [(1, 3000, 40), (2, 12, 30_000)] {
        let mut rng = Rng::with_seed(seed);
        let model = Model::random(&mut rng, rows, 8, longest);
        let report = build(&model, 3, &TableOptions::new()).report().unwrap();
        assert!(
            report.heap_bytes > 300_000 && (rows < 100 || report.theap > 140_000),
            "too small to spill: {report}"
        );
        for allocator in 0..ALLOCATORS {
            let options = model::options(&mut rng, &model);
            assert_every_way_agrees(&mut rng, &model, allocator, &options);
        }
    }
}

#[test]
fn repacking_gives_the_bytes_of_a_fresh_table_and_compare_foretells_them() {
    for seed in 0..130 {
        let (mut rng, model, allocator, options) = small_case(seed);
        let source = build(&model, allocator, &options);
        let preset = if rng.bool() {
            presets()[rng.usize(..4)]
        } else {
            presets()[rng.usize(..4)].by_column()
        };
        let mut fresh = TableBuilder::with_allocator(model.schema(), preset.allocator());
        (0..model.rows).for_each(|row| fresh.push_row(model.row(row)).unwrap());
        let (bytes, _) = repacked(&bytes_of(&source), preset, &TableOptions::new()).unwrap();
        assert!(bytes == bytes_of(&fresh), "seed {seed}");

        let other = rng.usize(..ALLOCATORS);
        let foretold =
            &source.compare([Candidate::new("other", model::allocator(other).0)]).unwrap().layouts
                [0];
        let real = bytes_of(&build(&model, other, &options));
        let table = reader::table(&real, 1);
        let measured =
            [real.len(), table.heap.len(), table.misaligned()].map(|figure| figure as u64);
        assert_eq!(
            [foretold.file_bytes, foretold.heap_bytes, foretold.arrays - foretold.aligned_arrays],
            measured,
            "seed {seed}"
        );
    }
}
