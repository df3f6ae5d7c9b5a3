//! What is particular to streams. That they give the builder's bytes is a property test.

use std::{fs, io};

use fitsheap::{
    Aligned, ByColumn, Column, Dedup, Error, FileOptions, FitsWriter, Packed, Schema, TableOptions,
    TableWriter,
};

use crate::{assert_error, builder, reader};

fn schema() -> Schema {
    Schema::new([Column::variable::<u8>("V")]).unwrap()
}

#[test]
fn a_wrong_count_or_a_drop_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.fits");
    fs::write(&path, "old").unwrap();
    let start = |rows| {
        let file = FileOptions::new().overwrite(true).create(&path).unwrap();
        let mut table =
            file.stream_table(schema(), Packed, TableOptions::new().rows(rows)).unwrap();
        table.push_row((vec![7_u8; 1 << 20],)).unwrap();
        table
    };
    assert_error(start(2).finish(), &["2 rows were declared but 1 given"]);
    drop(start(1));
    assert_eq!(
        (fs::read(&path).unwrap(), fs::read_dir(&folder).unwrap().count()),
        (b"old".to_vec(), 1)
    );

    let mut table = start(1);
    assert_error(table.push_row((b"more",)), &["1 rows were declared but 2 given"]);
    assert_eq!(table.finish().unwrap().heap_bytes, 1 << 20);
    assert_error(
        FitsWriter::create_in(io::sink()).unwrap().stream_table(
            schema(),
            Packed,
            TableOptions::new().rows(u64::MAX),
        ),
        &["limit"],
    );
}

#[test]
fn a_refused_row_leaves_no_trace_among_the_rows_that_wait() {
    let columns = [Column::variable::<u8>("V"), Column::variable_text("T"), Column::text("N", 2)];
    let mut bytes = Vec::new();
    let mut table = FitsWriter::create_in(&mut bytes)
        .unwrap()
        .stream_table(Schema::new(columns).unwrap(), Packed, TableOptions::new())
        .unwrap();
    let cell = |row: u64| vec![row as u8; row as usize % 4];
    for row in 0..1000 {
        let place = format!("row {}, column \"N\"", row + 1);
        assert_error(table.push_row(([0xEE_u8; 9], None::<&str>, "long")), &[&place]);
        table.push_row((cell(row), "", "ok")).unwrap();
        assert_eq!(table.rows(), row + 1);
    }
    let report = table.finish().unwrap();
    assert_eq!((report.emax[0].emax, report.nulls_made_empty), (3, 0));
    let read = reader::table(&bytes, 1);
    assert!(read.bytes(0) == Vec::from_iter((0..1000).map(cell)));
    assert!(read.heap == Vec::from_iter((0..1000).flat_map(cell)));
}

struct FailsAfter(usize);

impl io::Write for FailsAfter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(self.0);
        self.0 -= taken;
        if taken == 0 { Err(io::ErrorKind::StorageFull.into()) } else { Ok(taken) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_sink_that_fails_at_any_byte_gives_an_error() {
    for room in 0..=3 * 2880 {
        let mut table = FitsWriter::create_in(FailsAfter(room))
            .unwrap()
            .stream_table(schema(), Packed, TableOptions::new())
            .unwrap();
        table.push_row((b"abc",)).unwrap();
        assert_eq!(matches!(table.finish(), Err(Error::Io { .. })), room < 3 * 2880, "{room}");
    }
    let mut file = FitsWriter::create_in(FailsAfter(3000)).unwrap();
    assert_error(file.write_table(&builder([])), &["cannot write"]);
    assert!(matches!(file.finish(), Err(Error::Broken)));
}

#[test]
fn the_spill_folder_is_the_callers_choice() {
    let folder = tempfile::tempdir().unwrap();
    let file =
        FileOptions::new().spill_dir(folder.path().join("missing")).create_in(io::sink()).unwrap();
    let mut table = file.stream_table(schema(), Packed, TableOptions::new()).unwrap();
    assert_error(table.push_row((vec![7_u8; 1 << 20],)), &["missing"]);
    assert!(matches!(table.finish(), Err(Error::Broken)));
}

#[test]
fn a_declared_count_needs_no_spill_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = FileOptions::new()
        .spill_dir(folder.path().join("missing"))
        .create(folder.path().join("t.fits"))
        .unwrap();
    let schema = Schema::new([Column::scalar::<u8>("B"), Column::variable::<f64>("V")]).unwrap();
    let mut table = file
        .stream_table(schema, Dedup::new(Aligned::element()), TableOptions::new().rows(50_001))
        .unwrap();
    (0..50_001).for_each(|row| table.push_row((0_u8, [f64::from(row % 40_000)])).unwrap());
    assert_eq!(table.finish().unwrap().shared_bytes, 80_008);
}

#[test]
fn streamed_and_built_tables_share_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.fits");
    let mut first = TableWriter::create(&path, schema()).unwrap();
    first.push_row((vec![1_u8; 700_001],)).unwrap();
    let (mut file, _) = first.finish_table().unwrap();
    file.write_table(&builder([])).unwrap();
    let mut last = file.stream_table(schema(), Packed, TableOptions::new()).unwrap();
    last.push_row((vec![2_u8; 300_001],)).unwrap();
    last.finish().unwrap();
    let bytes = fs::read(&path).unwrap();
    assert!(
        [1, 2, 3].map(|hdu| reader::table(&bytes, hdu).heap)
            == [vec![1; 700_001], vec![], vec![2; 300_001]]
    );
}

#[test]
fn more_segments_than_the_buffers_hold_still_join_in_order() {
    let schema =
        Schema::new((0..200).map(|index| Column::variable::<u8>(format!("C{index}")))).unwrap();
    let cell = |row: usize, column: usize| vec![(row * 31 + column) as u8; 9001 + row % 5];
    let mut bytes = Vec::new();
    let file = FileOptions::new().checksums(true).create_in(&mut bytes).unwrap();
    let mut table =
        file.stream_table(schema, ByColumn::new(Dedup::new(Packed)), TableOptions::new()).unwrap();
    (0..12).for_each(|row| {
        table.push_row(Vec::from_iter((0..200).map(|column| cell(row, column)))).unwrap()
    });
    assert!(table.finish().unwrap().shared_bytes > 0);
    let read = reader::table(&bytes, 1);
    assert!(read.hdu.checksums_hold());
    assert!(
        (0..200).all(
            |column| read.bytes(column) == Vec::from_iter((0..12).map(|row| cell(row, column)))
        )
    );
}

#[test]
fn writers_can_move_between_threads() {
    let table = FitsWriter::create_in(io::sink())
        .unwrap()
        .stream_table(schema(), Dedup::new(Packed), TableOptions::new())
        .unwrap();
    assert_eq!(std::thread::spawn(|| table.finish()).join().unwrap().unwrap().naxis2, 0);
}

/// A large builder keeps its bytes in blocks, which rows, arrays and aliases all straddle.
#[test]
fn a_large_builder_gives_the_bytes_of_a_stream() {
    let schema = Schema::new([Column::text("NOTE", 1001), Column::variable::<i32>("V")]).unwrap();
    let cell = |row: i32| Vec::from_iter((0..row % 9001 % 701).map(|index| index + row % 9001));
    let options = FileOptions::new().checksums(true);
    for preset in [fitsheap::Preset::packed(), fitsheap::Preset::dedup()] {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut built) = (folder.path().join("stream.fits"), Vec::new());
        let mut table = fitsheap::TableBuilder::with_allocator(schema.clone(), preset.allocator());
        let file = options.create(&path).unwrap();
        let mut stream =
            file.stream_table(schema.clone(), preset.allocator(), TableOptions::new()).unwrap();
        for row in 0..18_002 {
            table.push_row(("note", cell(row))).unwrap();
            stream.push_row(("note", cell(row))).unwrap();
            if row % 5000 == 1 {
                assert_eq!(table.report().unwrap().naxis2, row as u64 + 1);
            }
        }
        stream.finish().unwrap();
        let mut file = options.create_in(&mut built).unwrap();
        let report = file.write_table(&table).unwrap();
        file.finish().unwrap();
        assert!(report.heap_bytes > 8 << 20 && built == std::fs::read(path).unwrap());
        let heap = &built[2880 + (report.header_bytes + report.theap) as usize..];
        let first_half: Vec<u8> = (0..9001).flat_map(cell).flat_map(i32::to_be_bytes).collect();
        assert!(heap.starts_with(&first_half));
        let dedup = &table.compare(fitsheap::Candidate::built_in()).unwrap().layouts[2];
        assert_eq!(dedup.heap_bytes, first_half.len() as u64);
    }
}
