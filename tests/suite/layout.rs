//! THEAP, PCOUNT, descriptors and fill.

use fitsheap::{Aligned, Column, Descriptor, HeapStart, TableOptions};

use crate::{assert_error, builder, builder_with, read_back};

#[test]
fn the_standards_example_comes_out() {
    let mut table = builder([Column::fixed::<u8>("ROW", 160), Column::variable::<u8>("HEAP")]);
    (0..5).for_each(|_| table.push_row(([1_u8; 160], [2_u8; 600])).unwrap());
    table.set_options(TableOptions::new().heap_start(HeapStart::At(2880)));
    let hdu = read_back(&table).hdu;
    assert_eq!(
        ["NAXIS1", "NAXIS2", "THEAP", "PCOUNT"].map(|keyword| hdu.number(keyword)),
        [168, 5, 2880, 5040]
    );
    let after_rows = [vec![0; 2040], vec![2; 3000], vec![0; 2760]].concat();
    assert_eq!(hdu.bytes[hdu.header_len + 840..], after_rows);
    let report = table.report().unwrap();
    assert_eq!((report.gap_bytes, report.heap_bytes, report.fill_bytes), (2040, 3000, 2760));
}

#[test]
fn alignment_is_padding_by_default_and_a_gap_on_request() {
    let mut table =
        builder_with(Aligned::element(), [Column::scalar::<u8>("B"), Column::variable::<f64>("V")]);
    table.push_row((1_u8, [0.5])).unwrap();
    let starts = [
        (HeapStart::AfterRows, None, 7),
        (HeapStart::Aligned, Some("16"), 0),
        (HeapStart::NextBlock, Some("2880"), 0),
        (HeapStart::At(9), None, 7),
        (HeapStart::At(21), Some("21"), 3),
    ];
    for (start, theap, offset) in starts {
        table.set_options(TableOptions::new().heap_start(start));
        let read = read_back(&table);
        assert_eq!((read.hdu.get("THEAP"), read.offsets(1)), (theap, vec![offset]), "{start:?}");
    }
}

#[test]
fn an_empty_heap_has_no_gap_and_no_theap() {
    let mut table =
        builder_with(Aligned::element(), [Column::scalar::<u8>("B"), Column::variable::<f64>("V")]);
    table.push_row((1_u8, [0.0; 0])).unwrap();
    table.set_options(TableOptions::new().heap_start(HeapStart::NextBlock));
    let hdu = read_back(&table).hdu;
    assert_eq!((hdu.text("PCOUNT"), hdu.get("THEAP")), ("0", None));
}

#[test]
fn impossible_options_are_errors_that_new_options_mend() {
    let mut table = builder([Column::variable::<u8>("V").emax(1 << 31)]);
    table.push_row((b"abc",)).unwrap();
    let mut with = |options| {
        table.set_options(options);
        table.write_to(Vec::new())
    };
    assert_error(with(TableOptions::new().heap_start(HeapStart::At(15))), &["THEAP 15", "16"]);
    assert_error(with(TableOptions::new().heap_start(HeapStart::At(u64::MAX))), &["limit"]);
    assert_error(with(TableOptions::new().descriptor(Descriptor::P)), &["P descriptors", "use Q"]);
    assert_eq!(with(TableOptions::new()).unwrap().descriptor, Descriptor::Q);
}
