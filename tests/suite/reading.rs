//! FITS to Arrow.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int32Type, UInt16Type};
use arrow_array::{Array, RecordBatch};
use fitsheap::arrow::{ReadOptions, TableReader};
use fitsheap::{Card, Column, Dedup, FileOptions, Packed, Stored};

use crate::{assert_error, builder, builder_with, bytes_of, input};

fn read(bytes: &[u8], options: &ReadOptions) -> (RecordBatch, Vec<String>) {
    let mut reader = TableReader::new(&input(bytes), options).unwrap();
    (reader.next_batch().unwrap().unwrap(), reader.notices())
}

fn replace(bytes: &mut [u8], old: &[u8], new: &[u8]) {
    let start = bytes.windows(old.len()).position(|window| window == old).unwrap();
    bytes[start..start + new.len()].copy_from_slice(new);
}

#[test]
fn scaling_nulls_and_metadata() {
    let mut table = builder([
        Column::scalar::<u16>("U").unit("count"),
        Column::scalar::<i16>("S").scaled(0.5, 10.0),
        Column::scalar::<i32>("N").null(-1),
    ]);
    table.add_card(Card::new("OBJECT", "M31").unwrap()).unwrap();
    table.push_row((65_535_u16, Stored(3_i16), None::<i32>)).unwrap();
    let (batch, notices) = read(&bytes_of(&table), &ReadOptions::new());
    assert_eq!(batch["U"].as_primitive::<UInt16Type>().value(0), 65_535);
    assert_eq!(batch["S"].as_primitive::<Float64Type>().value(0), 11.5);
    assert!(batch["N"].is_null(0) && notices.is_empty());
    assert_eq!(batch.schema().field(0).metadata()["unit"], "count");
    assert_eq!(batch.schema().metadata()["OBJECT"], "M31");
}

#[test]
fn odd_text_and_names_get_notices() {
    let mut table = builder([Column::text("ONE", 6), Column::text("TWO", 6)]);
    table.push_row(("utf8  ", "latin1")).unwrap();
    let mut bytes = bytes_of(&table);
    replace(&mut bytes, b"utf8", "é  ".as_bytes());
    replace(&mut bytes, b"latin1", b"\xe5\0");
    replace(&mut bytes, b"TWO", b"ONE");
    let (batch, notices) = read(&bytes, &ReadOptions::new());
    assert_eq!([0, 1].map(|index| batch.column(index).as_string::<i32>().value(0)), ["é", "å"]);
    assert_ne!(batch.schema().field(0).name(), batch.schema().field(1).name());
    assert_eq!(notices.len(), 2, "{notices:?}");
}

#[test]
fn a_choice_of_rows_and_columns() {
    let mut table = builder([Column::scalar::<i32>("A"), Column::scalar::<i32>("B")]);
    (0..9).for_each(|row| table.push_row((row, -row)).unwrap());
    let (batch, _) = read(&bytes_of(&table), &ReadOptions::new().columns(["b"]).rows(7..20));
    assert_eq!(
        (batch.num_columns(), &batch["B"].as_primitive::<Int32Type>().values()[..]),
        (1, &[-7, -8][..])
    );
    assert_error(
        TableReader::new(&input(&bytes_of(&table)), &ReadOptions::new().columns(["C"])),
        &["\"C\""],
    );
}

#[test]
fn a_bad_checksum_is_a_notice_if_asked_for() {
    let (mut table, mut bytes) = (builder([Column::text("T", 6)]), Vec::new());
    table.push_row(("intact",)).unwrap();
    let mut file = FileOptions::new().checksums(true).create_in(&mut bytes).unwrap();
    file.write_table(&table).and_then(|_| file.finish()).unwrap();
    replace(&mut bytes, b"intact", b"broken");
    assert!(read(&bytes, &ReadOptions::new()).1.is_empty());
    assert!(
        read(&bytes, &ReadOptions::new().verify_checksums(true)).1.concat().contains("DATASUM")
    );
}

/// A file of `rows` aliases of one array of 1 MiB.
fn aliases(rows: usize) -> TableReader {
    let mut table = builder_with(Dedup::new(Packed), [Column::variable::<u8>("V")]);
    table.push_row((vec![7_u8; 1 << 20],)).unwrap();
    let mut bytes = bytes_of(&table);
    let card = |rows: usize| format!("NAXIS2  = {rows:20}");
    replace(&mut bytes, card(1).as_bytes(), card(rows).as_bytes());
    bytes.splice(5760..5768, bytes[5760..5768].repeat(rows));
    TableReader::new(&input(&bytes), &ReadOptions::new()).unwrap()
}

#[test]
fn batches_stay_small_when_aliases_expand_a_millionfold() {
    for batch in aliases(1_000_000).take(5) {
        assert!((1..=32).contains(&batch.unwrap().num_rows()));
    }
}

#[test]
#[ignore = "reads 2 GiB"]
fn a_list_column_past_two_billion_elements() {
    let lengths = aliases(2050).map(|batch| batch.unwrap()["V"].as_list::<i32>().values().len());
    assert_eq!(lengths.sum::<usize>(), 2050 << 20);
}
