//! Writes record batches as JSON Lines.
//!
//! Arrow's own writer makes a null of infinity, and needs a database for named time zones.

use std::io::{self, Write};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float16Type, Float32Type, Float64Type};
use arrow_array::{
    Array, RecordBatch, StructArray, downcast_integer_array, downcast_temporal_array,
};
use arrow_schema::DataType as Arrow;

use super::records::INFINITY;
use crate::arrow::decimal;
use crate::arrow::time::TimeFormat;

/// The batch has no dictionaries or views.
pub(crate) fn write(batch: &RecordBatch, out: &mut Vec<u8>) -> io::Result<()> {
    let rows = StructArray::from(batch.clone());
    (0..rows.len()).try_for_each(|row| value(&rows, row, out).map(|()| out.push(b'\n')))
}

fn value(array: &dyn Array, index: usize, out: &mut Vec<u8>) -> io::Result<()> {
    match array.data_type() {
        _ if array.is_null(index) => out.write_all(b"null"),
        Arrow::Boolean => write!(out, "{}", array.as_boolean().value(index)),
        Arrow::Float16 => float(array.as_primitive::<Float16Type>().value(index).to_f32(), out),
        Arrow::Float32 => float(array.as_primitive::<Float32Type>().value(index), out),
        Arrow::Float64 => float(array.as_primitive::<Float64Type>().value(index), out),
        Arrow::Utf8 => string(array.as_string::<i32>().value(index), out),
        Arrow::LargeUtf8 => string(array.as_string::<i64>().value(index), out),
        Arrow::Binary => hexadecimal(array.as_binary::<i32>().value(index), out),
        Arrow::LargeBinary => hexadecimal(array.as_binary::<i64>().value(index), out),
        Arrow::FixedSizeBinary(_) => hexadecimal(array.as_fixed_size_binary().value(index), out),
        Arrow::List(_) => list(&array.as_list::<i32>().value(index), out),
        Arrow::LargeList(_) => list(&array.as_list::<i64>().value(index), out),
        Arrow::FixedSizeList(..) => list(&array.as_fixed_size_list().value(index), out),
        Arrow::Map(..) => list(&array.as_map().value(index), out),
        Arrow::Struct(fields) => joined(
            *b"{}",
            fields.iter().zip(array.as_struct().columns()),
            out,
            |(field, column), out| {
                string(field.name(), out)?;
                out.push(b':');
                value(column, index, out)
            },
        ),
        other if decimal::parameters(other).is_some() => {
            out.write_all(decimal::text(array, index).as_bytes())
        }
        Arrow::Duration(_) => value(
            &arrow_cast::cast(&array.slice(index, 1), &Arrow::Int64).map_err(io::Error::other)?,
            0,
            out,
        ),
        other => match TimeFormat::of(other) {
            Some(format) => {
                downcast_temporal_array!(array => time(format, array.value(index), out), _ => out.write_all(b"null"))
            }
            None => {
                downcast_integer_array!(array => write!(out, "{}", array.value(index)), _ => out.write_all(b"null"))
            }
        },
    }
}

fn joined<T>(
    [open, close]: [u8; 2],
    items: impl Iterator<Item = T>,
    out: &mut Vec<u8>,
    write: impl Fn(T, &mut Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    out.push(open);
    for (index, item) in items.enumerate() {
        out.extend((index > 0).then_some(b','));
        write(item, out)?;
    }
    out.write_all(&[close])
}

fn list(items: &dyn Array, out: &mut Vec<u8>) -> io::Result<()> {
    joined(*b"[]", 0..items.len(), out, |index, out| value(items, index, out))
}

/// JSON has no NaN, which becomes a null.
fn float<T: Into<f64> + Copy + serde::Serialize>(value: T, out: &mut Vec<u8>) -> io::Result<()> {
    if value.into().is_infinite() {
        out.extend((value.into() < 0.0).then_some(b'-'));
        return out.write_all(INFINITY);
    }
    Ok(serde_json::to_writer(out, &value)?)
}

/// Escapes also the control characters that JSON allows, since a terminal would obey them.
fn string(text: &str, out: &mut Vec<u8>) -> io::Result<()> {
    out.push(b'"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend([b'\\', character as u8]),
            _ if character.is_control() => write!(out, "\\u{:04x}", u32::from(character))?,
            _ => out.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    out.write_all(b"\"")
}

fn hexadecimal(bytes: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
    out.push(b'"');
    bytes.iter().try_for_each(|byte| write!(out, "{byte:02x}"))?;
    out.write_all(b"\"")
}

/// One that ISO text cannot hold is its count.
fn time(format: TimeFormat, count: impl Into<i64>, out: &mut Vec<u8>) -> io::Result<()> {
    let count = count.into();
    if !format.holds(format.split(count)) {
        return write!(out, "{count}");
    }
    out.push(b'"');
    format.write(format.split(count), out);
    out.write_all(b"\"")
}
