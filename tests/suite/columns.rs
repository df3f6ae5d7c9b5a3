//! Values become the bytes and keywords that the standard gives them.

use fitsheap::bitvec::prelude::*;
use fitsheap::half::{bf16, f16};
use fitsheap::num_complex::Complex;
use fitsheap::{Column, ColumnData, Stored};

use crate::{builder, read_back};

#[test]
fn types_that_fits_lacks_go_through_tzero() {
    let mut table = builder([
        Column::scalar::<i8>("A"),
        Column::scalar::<u16>("B"),
        Column::fixed::<u32>("C", 1),
        Column::variable::<u64>("D"),
    ]);
    table.push_row((-128_i8, 65_535_u16, [0_u32], [1_u64])).unwrap();
    let read = read_back(&table);
    let zeros = [1, 2, 3, 4].map(|number| read.hdu.text(&format!("TZERO{number}")));
    assert_eq!(zeros, ["-128", "32768", "2147483648", "9223372036854775808"]);
    let bytes = [0, 1, 2, 3].map(|column| read.bytes(column)[0]);
    assert_eq!(bytes, [&[0][..], &[0x7f, 0xff], &[0x80, 0, 0, 0], &[0x80, 0, 0, 0, 0, 0, 0, 1]]);
}

#[test]
fn every_half_float_widens_exactly() {
    let mut table = builder([Column::variable::<f16>("H"), Column::variable::<bf16>("B")]);
    let patterns = || 0..=u16::MAX;
    table
        .push_row((
            Vec::from_iter(patterns().map(f16::from_bits)),
            Vec::from_iter(patterns().map(bf16::from_bits)),
        ))
        .unwrap();
    let read = read_back(&table);
    assert_eq!(read.columns[0].tform, "PE(65536)");
    let value = |column: usize, bits: u16| {
        f32::from_be_bytes(read.columns[column].cells[0].bytes.as_chunks().0[bits as usize])
    };
    for bits in patterns() {
        let (exponent, fraction) = (i32::from(bits >> 10 & 31), f32::from(bits & 1023));
        let size = match exponent {
            0 => fraction / 16_777_216.0,
            31 if fraction == 0.0 => f32::INFINITY,
            31 => f32::NAN,
            _ => (1024.0 + fraction) * (1 << exponent) as f32 / 33_554_432.0,
        };
        let wanted =
            [if bits >> 15 == 1 { -size } else { size }, f32::from_bits(u32::from(bits) << 16)];
        for (column, wanted) in wanted.into_iter().enumerate() {
            let found = value(column, bits);
            assert!(
                found.to_bits() == wanted.to_bits() || (found.is_nan() && wanted.is_nan()),
                "{bits:#x}"
            );
        }
    }
}

#[test]
fn bits_of_any_order_and_offset_go_most_significant_first() {
    let mut table = builder([Column::variable_bits("V"), Column::bits("F", 10)]);
    let (lsb, msb) = (
        bitvec![u32, Lsb0; 1, 1, 1, 1, 0, 1, 1, 0, 0, 0, 0, 1, 1, 1],
        bitvec![u8, Msb0; 1, 1, 0, 1, 1, 0, 0, 0, 0, 1, 1, 1],
    );
    table.push_row((&lsb[3..13], &msb[1..11])).unwrap();
    let read = read_back(&table);
    assert_eq!([read.bytes(0), read.bytes(1)], [[[0b1011_0000, 0b1100_0000]]; 2]);
    assert_eq!([&read.columns[0].tform, &read.columns[1].tform], ["PX(10)", "10X"]);
}

#[test]
fn nulls_take_each_types_own_form() {
    let mut table = builder([
        Column::variable::<u16>("U").null(u16::MAX),
        Column::fixed::<bool>("L", 2),
        Column::scalar::<Complex<f32>>("C"),
        Column::text("T", 3),
        Column::variable::<f64>("V"),
    ]);
    table
        .push_row((
            [Some(1_u16), None],
            [None, Some(true)],
            None::<Complex<f32>>,
            "a",
            [None::<f64>],
        ))
        .unwrap();
    table
        .push_row((
            None::<&[u16]>,
            None::<[bool; 2]>,
            Complex::new(1.0_f32, -2.0),
            None::<&str>,
            None::<Vec<f64>>,
        ))
        .unwrap();
    let read = read_back(&table);
    assert_eq!(read.hdu.text("TNULL1"), "32767");
    assert_eq!(read.bytes(0), [&[0x80, 1, 0x7f, 0xff][..], &[]]);
    assert_eq!(read.bytes(1), [b"\0T", b"\0\0"]);
    assert_eq!(
        read.bytes(2),
        [[0x7f, 0xc0, 0, 0, 0x7f, 0xc0, 0, 0], [0x3f, 0x80, 0, 0, 0xc0, 0, 0, 0]]
    );
    assert_eq!(read.bytes(3), [b"a\0\0", b"\0\0\0"]);
    assert_eq!(read.bytes(4), [&[0x7f, 0xf8, 0, 0, 0, 0, 0, 0][..], &[]]);
    assert_eq!(table.report().unwrap().nulls_made_empty, 3);
}

#[test]
fn physical_values_are_rounded_and_stored_ones_kept() {
    let mut table = builder([Column::variable::<i16>("V").scaled(0.5, 100.0).null(-1)]);
    table.push_row(([100.2, 100.25, 98.75, f64::NAN],)).unwrap();
    table.push_row(([101_u8],)).unwrap();
    table.push_columns(&[ColumnData::ragged(Stored(&[101_i16, -1]), &[0, 2])]).unwrap();
    let read = read_back(&table);
    assert_eq!(
        ["TSCAL1", "TZERO1", "TNULL1"].map(|keyword| read.hdu.text(keyword)),
        ["0.5", "100.0", "-1"]
    );
    assert_eq!(
        read.bytes(0),
        [&[0, 0, 0, 1, 0xff, 0xfd, 0xff, 0xff][..], &[0, 2], &[0, 101, 0xff, 0xff]]
    );
}

#[test]
fn an_offset_keeps_every_digit_of_a_long_integer_and_moves_only_a_real_part() {
    let mut table = builder([
        Column::scalar::<i64>("K").scaled(1.0, 10.0),
        Column::scalar::<Complex<f32>>("C").scaled(2.0, 1.0),
    ]);
    table.push_row((i64::MAX, Complex::new(3.0, 4.0))).unwrap();
    let read = read_back(&table);
    assert_eq!(read.bytes(0), [(i64::MAX - 10).to_be_bytes()]);
    assert_eq!(read.bytes(1), [[1.0_f32.to_be_bytes(), 2.0_f32.to_be_bytes()].concat()]);
}

#[test]
fn tform_takes_all_its_forms() {
    let column = Column::variable::<i32>;
    let mut table = builder([
        column("A").descriptor_count(0),
        column("B").descriptor_count(1).emax(9).tform_suffix("X'Y"),
        column("C")
            .dims([2, 1])
            .unit("m/s")
            .display("I5.2")
            .keyword("TUCD", "phys.veloc")
            .keyword("TLMIN", -3),
    ]);
    table.push_row(([0; 0], [7], [1, 2, 3])).unwrap();
    let read = read_back(&table);
    let keywords =
        ["NAXIS1", "TFORM1", "TFORM2", "TFORM3", "TDIM3", "TUNIT3", "TDISP3", "TUCD3", "TLMIN3"];
    let values = ["16", "0PJ(0)", "1PJ(9)X'Y", "PJ(3)", "(2,1)", "m/s", "I5.2", "phys.veloc", "-3"];
    assert_eq!(keywords.map(|keyword| read.hdu.text(keyword)), values);
    assert_eq!(
        read.hdu.bytes[read.hdu.header_len..][..16],
        [0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 4]
    );
}
