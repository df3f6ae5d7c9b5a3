//! Arrow arrays in forms that files do not keep. `tests/peers` covers each type through files.

use std::sync::Arc;

use arrow_buffer::{NullBuffer, OffsetBuffer};
use fitsheap::arrow::arrow_array::types::{Int16Type, Int32Type};
use fitsheap::arrow::arrow_array::*;
use fitsheap::arrow::arrow_schema::{DataType, Field, Schema};
use fitsheap::arrow::{ArrowMapping, ArrowOptions, NonAscii};
use fitsheap::{FitsWriter, Packed, Report, TableOptions};

use crate::{assert_error, reader};

fn batch(array: impl Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([("v", Arc::new(array) as ArrayRef, true)]).unwrap()
}

fn write_with(
    mapping: ArrowMapping,
    batches: &[RecordBatch],
) -> fitsheap::Result<(reader::Table, Report)> {
    let mut bytes = Vec::new();
    let mut table =
        FitsWriter::create_in(&mut bytes)?.stream_arrow(mapping, Packed, TableOptions::new())?;
    batches.iter().try_for_each(|batch| table.push_batch(batch))?;
    let report = table.finish()?;
    Ok((reader::table(&bytes, 1), report))
}

fn write(
    batches: &[RecordBatch],
    options: &ArrowOptions,
) -> fitsheap::Result<(reader::Table, Report)> {
    write_with(ArrowMapping::new(&batches[0].schema(), options)?, batches)
}

fn cells(batch: RecordBatch) -> Vec<Vec<u8>> {
    let (table, _) = write(&[batch], &ArrowOptions::new()).unwrap();
    table.bytes(0).into_iter().map(<[u8]>::to_vec).collect()
}

#[test]
fn a_slice_gives_only_its_own_rows_and_nulls() {
    let lists = ListArray::from_iter_primitive::<Int16Type, _, _>([
        Some(vec![None]),
        Some(vec![Some(1), Some(2)]),
        None,
        Some(vec![None]),
    ]);
    let (table, report) = write(&[batch(lists).slice(1, 2)], &ArrowOptions::new()).unwrap();
    assert_eq!(
        (table.bytes(0), table.hdu.get("TNULL1"), report.nulls_made_empty),
        (vec![&[0, 1, 0, 2][..], &[]], None, 1)
    );

    let fixed = FixedSizeListArray::from_iter_primitive::<Int16Type, _, _>(
        [Some([Some(9); 2]), None, Some([Some(3); 2])],
        2,
    );
    assert_eq!(cells(batch(fixed).slice(1, 2)), [[0x80, 0, 0x80, 0], [0, 3, 0, 3]]);
    assert_eq!(cells(batch(StringArray::from(vec!["é", "ok", "é"])).slice(1, 1)), [b"ok"]);
    assert_eq!(
        cells(batch(BooleanArray::from(vec![Some(false), None, Some(true)])).slice(1, 2)),
        [b"\0", b"T"]
    );
    assert_eq!(
        cells(
            batch(FixedSizeBinaryArray::try_from_iter([b"ab", b"cd", b"ef"].into_iter()).unwrap())
                .slice(1, 1)
        ),
        [b"cd"]
    );
}

#[test]
fn values_under_a_null_are_left_out() {
    let (item, nulls) = (
        Arc::new(Field::new_list_field(DataType::UInt8, true)),
        Some(NullBuffer::from(vec![true, false, true])),
    );
    let values = Arc::new(UInt8Array::from(vec![1, 2, 3, 4]));
    let list = ListArray::new(
        item.clone(),
        OffsetBuffer::from_lengths([1, 2, 1]),
        values.clone(),
        nulls.clone(),
    );
    assert_eq!(cells(batch(list)), [vec![1], vec![], vec![4]]);
    let view =
        ListViewArray::new(item, vec![2, 0, 0].into(), vec![2, 3, 1].into(), values, nulls.clone());
    assert_eq!(cells(batch(view)), [vec![3, 4], vec![], vec![1]]);
    let text =
        StringArray::new(OffsetBuffer::from_lengths([1, 2, 1]), "aéb".as_bytes().into(), nulls);
    assert_eq!(cells(batch(text)), [&b"a"[..], b"", b"b"]);
}

#[test]
fn encoded_arrays_are_expanded() {
    let runs = RunArray::<Int32Type>::try_new(
        &Int32Array::from(vec![2, 3]),
        &StringArray::from(vec![Some("a"), None]),
    )
    .unwrap();
    assert_eq!(cells(batch(runs).slice(1, 2)), [&b"a"[..], b""]);
    let dictionary = DictionaryArray::new(
        Int8Array::from(vec![Some(1), None, Some(0)]),
        Arc::new(Int16Array::from(vec![None, Some(5)])),
    );
    assert_eq!(cells(batch(dictionary)), [[0, 5], [0x80, 0], [0x80, 0]]);
}

#[test]
fn a_real_value_never_reads_back_as_null() {
    let (extreme, null) =
        (batch(Int16Array::from(vec![i16::MIN])), batch(Int16Array::from(vec![Some(1), None])));
    let plain = ArrowOptions::new();
    assert_eq!(write(std::slice::from_ref(&extreme), &plain).unwrap().0.hdu.get("TNULL1"), None);
    let both = [extreme.clone(), null.clone()];
    assert_error(write(&both, &plain), &["row 3", "\"v\"", "-32768", "survey"]);
    assert_error(write(&[null, extreme], &plain), &["row 3", "-32768"]);

    assert_eq!(
        write(&both, &plain.clone().null_value("v", -9)).unwrap().0.bytes(0),
        [[0x80, 0], [0, 1], [0xff, 0xf7]]
    );
    assert_error(write(&both, &plain.clone().null_value("v", 40_000)), &["TNULL"]);
    let mut mapping = ArrowMapping::new(&both[0].schema(), &plain).unwrap();
    mapping.survey(&both).unwrap();
    let (table, _) = write_with(mapping, &both).unwrap();
    assert_eq!((table.hdu.text("TNULL1"), table.bytes(0)[2]), ("-32767", &[0x80, 1][..]));
}

#[test]
fn text_that_is_not_ascii_is_refused_escaped_or_kept_as_bytes() {
    let batches = [batch(StringArray::from(vec!["a\\b", "", "é\n🔭"]))];
    assert_error(
        write(&batches, &ArrowOptions::new()),
        &["row 3", "\"v\"", "'é'", "--non-ascii escape"],
    );
    let (escaped, _) = write(&batches, &ArrowOptions::new().non_ascii(NonAscii::Escape)).unwrap();
    assert_eq!(escaped.bytes(0), [&br"a\\b"[..], b"", br"\u00e9\u000a\U0001f52d"]);
    let (bytes, _) = write(&batches, &ArrowOptions::new().non_ascii(NonAscii::Bytes)).unwrap();
    assert_eq!((bytes.columns[0].tform.as_str(), bytes.bytes(0)[2]), ("PB(7)", "é\n🔭".as_bytes()));
}

#[test]
fn a_time_with_no_iso_form_and_a_batch_of_another_schema_are_refused() {
    let times = |seconds: Vec<i64>| batch(TimestampSecondArray::from(seconds));
    assert_eq!(
        cells(times(vec![-1, 253_402_300_799])),
        [b"1969-12-31T23:59:59", b"9999-12-31T23:59:59"]
    );
    assert_error(
        write(&[times(vec![0, 253_402_300_800])], &ArrowOptions::new()),
        &["row 2", "9999"],
    );
    assert_error(write(&[times(vec![i64::MIN])], &ArrowOptions::new()), &["row 1", "9999"]);
    assert_error(
        write(&[times(vec![0]), batch(Int64Array::from(vec![0]))], &ArrowOptions::new()),
        &["\"v\"", "another type"],
    );
}

#[test]
fn names_are_changed_only_with_a_notice() {
    let long = "n".repeat(80);
    let names = ["λ", "", "ra", "RA", "RA_2", &long, "a b-c"];
    let mapping = ArrowMapping::new(
        &Schema::new(Vec::from(names.map(|name| Field::new(name, DataType::Int8, true)))),
        &ArrowOptions::new(),
    )
    .unwrap();
    let schema = mapping.schema().unwrap();
    assert_eq!(
        Vec::from_iter(schema.columns().iter().map(|column| column.name())),
        ["_", "col2", "ra", "RA_3", "RA_2", &long[..68], "a b-c"]
    );
    assert_eq!(mapping.notices().len(), 4);
}

#[test]
fn a_type_with_no_fits_form_names_its_column() {
    let list = |item| DataType::new_list(item, true);
    for data_type in [
        list(list(DataType::Int8)),
        list(DataType::Utf8),
        DataType::new_fixed_size_list(list(DataType::Int8), 2, true),
        DataType::Decimal128(9, 2),
    ] {
        let schema = Schema::new(vec![
            Field::new("fine", DataType::Int8, true),
            Field::new("odd", data_type, true),
        ]);
        assert_error(ArrowMapping::new(&schema, &ArrowOptions::new()), &["\"odd\"", "no form"]);
        assert!(ArrowMapping::new(&schema, &ArrowOptions::new().columns(["fine"])).is_ok());
        assert_error(
            ArrowMapping::new(&schema, &ArrowOptions::new().columns(["fien"])),
            &["\"fien\"", "\"fine\""],
        );
    }
}
