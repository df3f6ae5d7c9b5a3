//! Files of images, tables and copied HDUs, and columns that are taken from a header.

use std::panic::{RefUnwindSafe, UnwindSafe};

use fitsheap::{Card, Column, FileOptions, FitsWriter, Header, Image, Schema, TableBuilder};

use crate::{assert_error, builder, input, reader};

fn cards<const N: usize>(cards: [(&str, &str); N]) -> Header {
    cards.into_iter().map(|(keyword, value)| Card::new(keyword, value).unwrap()).collect()
}

fn product() -> Vec<u8> {
    let mut table = builder([
        Column::from_tform("RA", "J").unwrap().physical(0.5, 0.0).keyword("TLMIN", 0),
        Column::variable::<u8>("V").comment("samples"),
    ]);
    table.push_row((1.5, b"abc")).unwrap();
    let mut bytes = Vec::new();
    let mut file = FileOptions::new().checksums(true).create_in(&mut bytes).unwrap();
    file.write_primary_image(&Image::new(&[1.0_f32], &[1]).unwrap(), &Header::new()).unwrap();
    let counts = Image::new(&[0_u16, 1, 2, 32_768, 32_769, 65_535], &[2, 3]).unwrap();
    file.write_image(&counts, &cards([("EXTNAME", "COUNTS")])).unwrap();
    file.write_table(&table).unwrap();
    file.finish().map(|()| bytes).unwrap()
}

fn data(hdu: &reader::Hdu) -> &[u8] {
    &hdu.bytes[hdu.header_len..][..hdu.data_len]
}

fn copied(source: &[u8], indices: &[usize], changes: &Header) -> Vec<u8> {
    let (source, mut bytes) = (input(source), Vec::new());
    let mut file = FitsWriter::create_in(&mut bytes).unwrap();
    for &index in indices {
        file.copy(&source, index, changes).unwrap();
    }
    file.finish().map(|()| bytes).unwrap()
}

#[test]
fn images_are_big_endian_with_the_standards_offset() {
    let hdus = reader::hdus(&product());
    assert_eq!((hdus[0].get("BITPIX"), data(&hdus[0])), (Some("-32"), &[0x3f, 0x80, 0, 0][..]));
    let numbers = ["BITPIX", "NAXIS1", "NAXIS2", "BZERO"].map(|keyword| hdus[1].number(keyword));
    assert_eq!(numbers, [16, 3, 2, 32_768]);
    assert_eq!(data(&hdus[1]), [0x80, 0, 0x80, 1, 0x80, 2, 0, 0, 0, 1, 0x7f, 0xff]);
    assert!(hdus.iter().all(reader::Hdu::checksums_hold));
}

#[test]
fn copying_every_hdu_gives_the_same_file() {
    assert!(copied(&product(), &[0, 1, 2], &Header::new()) == product());
}

#[test]
fn a_copy_with_a_new_card_keeps_its_data_and_mends_its_checksum() {
    let old = reader::hdus(&product());
    let new = reader::hdus(&copied(&product(), &[0, 2, 1], &cards([("ORIGIN", "here")])));
    for (new, old) in new.iter().zip([0, 2, 1].map(|index| &old[index])) {
        assert!(data(new) == data(old) && new.checksums_hold());
        assert!(new.get("ORIGIN").is_some_and(|value| value.contains("here")));
    }
    assert_eq!(new.len(), 3);
}

#[test]
fn a_refused_hdu_leaves_the_file_usable() {
    let (source, mut bytes) = (input(&product()), Vec::new());
    let mut file = FitsWriter::create_in(&mut bytes).unwrap();
    assert_error(file.copy(&source, "ABSENT", &Header::new()), &["ABSENT"]);
    file.copy(&source, "COUNTS", &Header::new()).unwrap();
    file.finish().unwrap();
    assert!(reader::hdus(&bytes)[1].bytes == reader::hdus(&product())[1].bytes);
}

#[test]
fn a_schema_from_a_header_keeps_each_columns_cards_with_it() {
    let found = Schema::from_header(input(&product()).hdus().find(2).unwrap().header()).unwrap();
    let mut table = TableBuilder::new(Schema::new(found.columns().iter().rev().cloned()).unwrap());
    table.push_row((b"de", 2.5)).unwrap();
    let table = crate::read_back(&table);
    assert_eq!((table.hdu.get("TLMIN1"), table.hdu.get("TLMIN2")), (None, Some("0")));
    assert!(
        table.hdu.cards.iter().any(|card| card.starts_with("TTYPE1") && card.contains("samples"))
    );
    assert_eq!(table.bytes(1), [5_i32.to_be_bytes()]);
}

/// Callers may rely on these, and a field of the wrong kind would take them away unnoticed.
const _: fn() = || {
    fn can_cross_threads_and_panics<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    can_cross_threads_and_panics::<FitsWriter>();
};
