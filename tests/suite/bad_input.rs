//! Bad input is named, and leaves no trace.

use fitsheap::{Cell, Column, ColumnData, Dedup, Packed, Schema};

use crate::{assert_error, builder, builder_with, bytes_of, read_back};

#[test]
fn a_refused_row_leaves_nothing_in_the_heap_or_emax() {
    type Boxed = Box<dyn Cell>;
    let cases: Vec<(Column, Boxed, Boxed, &str)> = vec![
        (Column::scalar::<i32>("X"), Box::new(1), Box::new(1.0), "takes i32, not f64"),
        (Column::scalar::<i32>("X"), Box::new(1), Box::new("text"), "takes i32, not text"),
        (Column::scalar::<i32>("X"), Box::new(1), Box::new(None::<i32>), "cannot hold a null"),
        (
            Column::variable::<f32>("X"),
            Box::new([1.0_f32]),
            Box::new([0.0_f64; 0]),
            "takes f32, not f64",
        ),
        (Column::fixed::<u8>("X", 2), Box::new(b"ab"), Box::new(b"abc"), "takes 2 elements, not 3"),
        (Column::text("X", 2), Box::new("ab"), Box::new("abc"), "limit of 2"),
        (Column::text("X", 9), Box::new("ab"), Box::new("a\nb"), "0x0a is not printable"),
        (Column::variable_text("X"), Box::new("ab"), Box::new("é"), "0xc3 is not printable"),
        (Column::variable::<u8>("X").emax(2), Box::new(b"ab"), Box::new(b"abc"), "limit of 2"),
        (
            Column::variable::<u8>("X").descriptor_count(0),
            Box::new(b""),
            Box::new(b"a"),
            "takes 0 elements",
        ),
        (
            Column::variable::<u8>("X").dims([2, 2]),
            Box::new(b""),
            Box::new(b"abc"),
            "fewer than the 4 of TDIM",
        ),
        (
            Column::variable::<u16>("X").null(7),
            Box::new([6_u16]),
            Box::new([6_u16, 7]),
            "TNULL (-32761)",
        ),
        (
            Column::scalar::<u8>("X").scaled(2.0, 0.0),
            Box::new(510.9),
            Box::new(511.0),
            "511 does not fit",
        ),
        (
            Column::scalar::<u8>("X").scaled(2.0, 0.0),
            Box::new(-0.9),
            Box::new(-1.0),
            "-1 does not fit",
        ),
        (
            Column::scalar::<i64>("X").scaled(2.0, 0.0),
            Box::new(1.0),
            Box::new(f64::INFINITY),
            "does not fit",
        ),
        (
            Column::scalar::<i64>("X").scaled(2.0, 0.0),
            Box::new(1.0),
            Box::new(f64::NAN),
            "cannot hold a null",
        ),
        (
            Column::scalar::<i16>("X").scaled(2.0, 0.0).null(3),
            Box::new(4.0),
            Box::new(5.5),
            "TNULL (3)",
        ),
        (
            Column::scalar::<f32>("X").scaled(2.0, 0.0),
            Box::new(1.0),
            Box::new(1e300),
            "does not fit",
        ),
        (Column::scalar::<f32>("X").scaled(2.0, 0.0), Box::new(1.0), Box::new(true), "not bool"),
    ];
    for (column, good, bad, reason) in cases {
        let start =
            || builder_with(Dedup::new(Packed), [Column::variable::<i32>("FIRST"), column.clone()]);
        let (mut table, mut untouched) = (start(), start());
        table.push_row(([1], &good)).unwrap();
        assert_error(table.push_row(([2, 3, 4], &bad)), &["row 2", "column \"X\"", reason]);
        let batch = [
            ColumnData::ragged([5, 6, 7], &[0, 2, 3]),
            ColumnData::cells(std::array::from_ref(&bad)),
        ];
        assert_error(table.push_columns(&batch), &["column \"X\"", "1 rows"]);
        assert_error(
            table.push_columns(&[
                ColumnData::ragged([5, 6, 7], &[0, 2, 3]),
                ColumnData::cells(&[&good, &bad]),
            ]),
            &["row 3", reason],
        );
        table.push_row(([2], &good)).unwrap();
        untouched.push_row(([1], &good)).unwrap();
        untouched.push_row(([2], &good)).unwrap();
        assert!(bytes_of(&table) == bytes_of(&untouched), "{reason}");
    }
}

#[test]
fn a_row_needs_one_value_for_each_column() {
    let mut table = builder([Column::scalar::<i32>("A"), Column::scalar::<i32>("B")]);
    assert_error(table.push_row((1,)), &["row 1", "1 values for 2 columns"]);
    assert_error(table.push_row([1, 2, 3, 4]), &["4 values for 2 columns"]);
    assert_error(table.push_row_with(|row| row.push(1)), &["1 values"]);
    let ignoring_errors = table.push_row_with(|row| {
        (0..3).for_each(|value| drop(row.push(value)));
        Ok(())
    });
    assert_error(ignoring_errors, &["3 values"]);
    assert_error(table.push_columns(&[ColumnData::flat([1])]), &["1 values"]);
    assert_eq!(table.rows(), 0);
}

#[test]
fn bad_offsets_name_their_row() {
    let mut table = builder([Column::variable::<u8>("V")]);
    let mut push = |offsets: &[i64]| table.push_columns(&[ColumnData::ragged(b"abcd", offsets)]);
    assert_error(push(&[0, 3, 2, 4]), &["row 2", "3 to 2"]);
    assert_error(push(&[0, 1, 5]), &["row 2", "1 to 5", "4 values"]);
    assert_error(push(&[-1, 2]), &["row 1", "-1 to 2"]);
    assert_error(push(&[9]), &["9 to 9"]);
    assert_error(push(&[]), &["needs offsets"]);
    push(&[1, 1, 3]).unwrap();
    assert_error(table.push_columns(&[ColumnData::flat(b"ab")]), &["needs offsets"]);
    assert_eq!(read_back(&table).bytes(0), [&b""[..], b"bc"]);
    assert_error(
        builder([Column::fixed::<u8>("F", 3)]).push_columns(&[ColumnData::flat(b"abcd")]),
        &["\"F\"", "cells of 3"],
    );
}

#[test]
fn a_bad_cell_at_the_end_refuses_all_of_a_long_batch() {
    let mut table =
        builder([Column::variable::<i32>("V"), Column::scalar::<i32>("N").null(99_999)]);
    let values = Vec::from_iter(0..=100_000);
    let columns = [ColumnData::ragged(&values, &values), ColumnData::flat(&values[..100_000])];
    assert_error(table.push_columns(&columns), &["row 100000", "\"N\"", "TNULL"]);
    assert_eq!(
        table.report().map(|report| (report.naxis2, report.pcount, report.emax[0].emax)).unwrap(),
        (0, 0, 0)
    );
}

#[test]
fn a_bad_column_is_named() {
    let integers = Column::variable::<i32>;
    let cases = [
        (integers("first"), "another column has this name"),
        (integers(""), "1 to 68"),
        (integers("X "), "trailing space"),
        (integers("X\n"), "X\\n"),
        (Column::scalar::<u8>("'".repeat(40)), "80 bytes"),
        (integers("X").unit("µm"), "TUNIT"),
        (integers("X").unit("m".repeat(69)), "TUNIT"),
        (integers("X").tform_suffix("Y".repeat(60)), "TFORM"),
        (integers("X").descriptor_count(2), "0 or 1"),
        (integers("X").null(1_i64 << 31), "TNULL"),
        (integers("X").scaled(0.0, 0.0), "TSCAL"),
        (integers("X").scaled(1.0, f64::NAN), "TZERO"),
        (integers("X").dims([2, 0]), "TDIM"),
        (integers("X").dims([3, 3]).emax(8), "TDIM"),
        (integers("X").display("A8"), "TDISP"),
        (integers("X").display("F8"), "TDISP"),
        (integers("X").keyword("TZERO", 1), "the writer sets"),
        (integers("X").keyword("NAXIS", 1), "the writer sets"),
        (integers("X").keyword("T1", 1), "root"),
        (integers("X").keyword("TUCD", "a").keyword("TUCD", "b"), "already has"),
        (Column::fixed::<i32>("X", 5).dims([2, 3]), "TDIM"),
        (Column::fixed::<i32>("X", 5).emax(5), "only for a variable"),
        (Column::fixed::<f64>("X", usize::MAX), "2 GiB"),
        (Column::scalar::<f32>("X").null(0), "TNULL"),
        (Column::scalar::<u16>("X").scaled(2.0, 0.0), "already in use"),
        (Column::text("X", 4).scaled(2.0, 0.0), "not for logicals"),
    ];
    for (column, reason) in cases {
        let name = format!("{:?}", column.name());
        assert_error(Schema::new([integers("FIRST"), column]), &[&name, reason]);
    }
}
