//! The edge of P descriptors, with real heaps of 2 GiB.
//!
//! This needs an optimised build, so it is kept apart from the suite, which is slow to optimise.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use fitsheap::{
    Column, Descriptor, FileOptions, FitsWriter, Input, Packed, Preset, Report, Schema,
    TableOptions,
};

const PIECE: usize = 1 << 26;

/// Writes a heap of `len` bytes whose last array is one byte, 0xAB, then repacks it.
fn write(len: usize, options: TableOptions) -> fitsheap::Result<Report> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.fits");
    let schema = Schema::new([Column::variable::<u8>("V")])?;
    let mut table = FitsWriter::create(&path)?.stream_table(schema, Packed, options)?;
    let piece = vec![1_u8; PIECE];
    (0..32)
        .try_for_each(|index| table.push_row((&piece[..PIECE.min(len - 1 - index * PIECE)],)))?;
    table.push_row(([0xAB_u8],))?;
    let report = table.finish()?;
    assert_ends_with_marker(&path, &report, len);

    let input = Input::open(&path)?;
    let file = FileOptions::new().overwrite(true);
    let done = fitsheap::repack(&input, &path, Preset::packed(), &TableOptions::new(), &file)?;
    assert_eq!(done.tables[0].report.descriptor, report.descriptor);
    assert_ends_with_marker(&path, &report, len);
    Ok(report)
}

fn assert_ends_with_marker(path: &Path, report: &Report, len: usize) {
    let mut file = std::fs::File::open(path).unwrap();
    let mut number_at = |position: u64, size: u64| {
        file.seek(SeekFrom::Start(5760 + position)).unwrap();
        let mut bytes = Vec::new();
        file.by_ref().take(size).read_to_end(&mut bytes).unwrap();
        bytes.into_iter().fold(0, |number, byte| number << 8 | u64::from(byte))
    };
    let (width, last) = (report.naxis1, len as u64 - 1);
    assert_eq!(
        [number_at(32 * width, width / 2), number_at(32 * width + width / 2, width / 2)],
        [1, last]
    );
    assert_eq!(number_at(33 * width + last - 1, 3), 0x01_AB_00);
}

#[test]
#[ignore = "writes several heaps of 2 GiB"]
fn descriptors_turn_to_q_one_byte_past_2_gib() {
    for options in [TableOptions::new(), TableOptions::new().rows(33)] {
        assert_eq!(write(1 << 31, options.clone()).unwrap().descriptor, Descriptor::P);
        assert_eq!(write((1 << 31) + 1, options).unwrap().descriptor, Descriptor::Q);
    }
    let error = write((1 << 31) + 1, TableOptions::new().descriptor(Descriptor::P)).unwrap_err();
    assert!(error.to_string().contains("P descriptors"), "{error}");
}
