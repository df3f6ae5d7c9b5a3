//! JSON Lines, as people save it.

use fitsheap::{ConvertOptions, Destination};

use crate::{assert_error, input, reader};

fn convert(text: impl AsRef<[u8]>) -> fitsheap::Result<Vec<u8>> {
    let mut out = Vec::new();
    let outcome = fitsheap::convert(
        &input(text.as_ref()),
        Destination::Sink(&mut out),
        &ConvertOptions::new(),
    );
    assert!(outcome.is_ok() || out.is_empty());
    outcome.map(|_| out)
}

const CLEAN: &str = "{\"z\": 1, \"flux\": [1, 2], \"name\": \"a}\\\"\"}\n{\"z\": null, \"flux\": [], \"name\": null}\n";

#[test]
fn every_way_of_saving_gives_the_same_table() {
    let expected = convert(CLEAN).unwrap();
    assert_eq!(reader::table(&expected, 1).bytes(2), [&b"a}\""[..], b""]);
    let (first, second) = CLEAN.trim_end().split_once('\n').unwrap();
    let texts = [
        CLEAN.to_owned(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        format!("\n \n{first}\n\n\t\n{second}"),
        format!("{first}\n\u{feff}{second}"),
        format!("{first}\n{{\"flux\": []}}"),
        format!("[{first},{second}]"),
        format!("[\n  {},\n  {second}\n]\n", first.replace(", ", ",\n    ")),
    ];
    for text in texts.iter().flat_map(|text| [text.clone(), format!("\u{feff}{text}")]) {
        let encodings = [
            text.clone().into_bytes(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
        ];
        assert!(encodings.iter().all(|bytes| convert(bytes).unwrap() == expected), "{text:?}");
    }
}

#[test]
fn types_come_from_the_whole_input_and_order_from_first_appearance() {
    let row = "{\"late_float\": 1, \"id\": 9007199254740993, \"big\": 0}\n";
    let last = r#"{"new": {"b": true, "a": null}, "big": 18446744073709551615, "id": -9223372036854775808, "late_float": 0.1}"#;
    let table = reader::table(&convert(row.repeat(3000) + last).unwrap(), 1);
    let columns = Vec::from_iter(
        table.columns.iter().map(|column| (column.name.as_str(), column.tform.as_str())),
    );
    assert_eq!(
        columns,
        [("late_float", "D"), ("id", "K"), ("big", "K"), ("new_b", "L"), ("new_a", "L")]
    );
    assert_eq!([table.bytes(0)[0], table.bytes(0)[3000]], [1.0_f64, 0.1].map(f64::to_be_bytes));
    assert_eq!(
        [table.bytes(1)[0], table.bytes(1)[3000]],
        [9_007_199_254_740_993, i64::MIN].map(i64::to_be_bytes)
    );
    assert_eq!(
        (table.bytes(2)[3000], table.hdu.text("TZERO3")),
        (&i64::MAX.to_be_bytes()[..], "9223372036854775808")
    );
    assert_eq!([table.hdu.get("TNULL2"), table.hdu.get("TNULL3")], [None, None]);
}

#[test]
fn pythons_nan_and_infinity_are_floats() {
    let table =
        reader::table(&convert(r#"{"v": [1, NaN, -Infinity, Infinity], "s": "NaN"}"#).unwrap(), 1);
    let values = Vec::from_iter(
        table.bytes(0)[0].as_chunks().0.iter().map(|bytes| f64::from_be_bytes(*bytes).to_string()),
    );
    assert_eq!((values.join(" "), table.bytes(1)[0]), ("1 NaN -inf inf".to_owned(), &b"NaN"[..]));
}

#[test]
fn malformed_input_names_the_line() {
    let cases: [(&[u8], &str); 10] = [
        (b"{\"a\": 1,}", "trailing comma"),
        (b"{\"a\": 1\n{\"a\": 2}", "not closed"),
        (b"{\"a\": \"x}\n{\"a\": 2}", "string is not closed"),
        (b"{\"a\": tru}", "expected"),
        (b"{\"a\": \"1\"}", "\"a\" is a string here but a number before"),
        (b"{\"a\": 1, \"a\": 2}", "twice"),
        (b"{\"b\": \"\xe9\"}", "not UTF-8"),
        (b"[1, 2]", "must be an object"),
        (b"{\"a\": 9223372036854775808}", "no 64-bit type"),
        (b"\x1b[31m", "'\\x1b'"),
    ];
    for (line, reason) in cases {
        assert_error(convert([b"{\"a\": -1}\r\n\r\n", line].concat()), &["line 3", reason]);
    }
    assert_error(convert("[{\"a\": 1},\n{\"a\": 2}"), &["line 2", "end of the file"]);
    assert_error(convert(""), &["no record"]);
    assert_error(convert(b"\xff\xfe{\0\n\0\x00\xd8"), &["line 2", "UTF-16"]);
    assert_error(convert("{\"a\": [[1], [2, 3]]}"), &["\"a\"", "no form"]);
    assert_error(convert("PAR1 and then nonsense"), &["Parquet"]);
}
