//! Any lines as a header, and as the description of a table's columns. A table that is written
//! from that description must be sound, and must describe its columns in the same way again.

#![no_main]

use fitsheap::arrow::{ArrowMapping, ArrowOptions, ReadOptions, TableReader};
use fitsheap::{Card, Column, Header, Input, Schema, TableBuilder};

const CARD: usize = 80;

/// A line for each card, since a mutation that shifts the later cards would spoil them all.
fn records(bytes: &[u8]) -> Vec<u8> {
    let padded = |line: &[u8]| Vec::from_iter(line.iter().chain(&[b' '; CARD]).take(CARD).copied());
    bytes.split(|&byte| byte == b'\n').flat_map(padded).collect()
}

fn use_each_card(header: &Header) {
    let mut edited = header.clone();
    for card in header.cards() {
        let (keyword, comment) = (card.keyword(), card.comment_text());
        let Some(value) = card.value() else { continue };
        let _ = Column::from_tform(&keyword, &comment);
        if let Ok(copy) = Card::copied(&keyword, value, &comment) {
            edited.set(copy);
        }
    }
    edited.update(header);
    edited.remove(header.cards().map(|card| card.keyword()));
}

fn forms(schema: &Schema) -> Vec<impl PartialEq + std::fmt::Debug> {
    schema.columns().iter().map(|column| (column.data_type(), column.shape())).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let header = Header::from_bytes(&records(bytes));
    use_each_card(&header);

    let Ok(schema) = Schema::from_header(&header) else { return };
    let mut file = Vec::new();
    if TableBuilder::new(schema.clone()).write_to(&mut file).is_err() {
        return;
    }
    let input = Input::from_reader(&file[..]).unwrap();
    let breaches = fitsheap::inspect(&input).unwrap().breaches;
    assert!(breaches.is_empty(), "{breaches:?}");
    let written = input.hdus().find(1).unwrap();
    assert_eq!(forms(&Schema::from_header(written.header()).unwrap()), forms(&schema));

    let Ok(reader) = TableReader::new(&input, &ReadOptions::new()) else { return };
    let columns = fitsheap::arrow::arrow_array::RecordBatchReader::schema(&reader);
    for options in [ArrowOptions::portable(), ArrowOptions::portable().schema(schema)] {
        let _ = ArrowMapping::new(&columns, &options.header(header.clone()));
    }
});
