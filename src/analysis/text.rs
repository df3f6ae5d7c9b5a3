//! Plain-text tables for the reports.

use std::fmt;

use crate::error::printable;

/// `1234567` as `1,234,567`.
pub(super) fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// A share that reads 100% or 0% only when it is.
pub(super) fn percent(part: u64, whole: u64) -> String {
    match part {
        _ if part == whole => "100%".to_owned(),
        0 => "0%".to_owned(),
        _ => format!("{:.1}%", (100.0 * part as f64 / whole as f64).clamp(0.1, 99.9)),
    }
}

/// `HDU 1`, and the table's name if it has one.
pub(super) fn title(hdu: usize, name: Option<&str>) -> String {
    format!("HDU {hdu}{}", name.map(|name| format!(" {}", printable(name))).unwrap_or_default())
}

/// Writes aligned columns: the first `left` flush left, the others flush right.
pub(super) fn table<const N: usize>(
    f: &mut fmt::Formatter<'_>,
    left: usize,
    heading: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> fmt::Result {
    let rows: Vec<_> = [heading.map(str::to_owned)]
        .into_iter()
        .chain(rows.map(|row| row.map(|cell| printable(&cell))))
        .collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    for row in &rows {
        let pad = |(column, (cell, width)): (usize, (&String, usize))| {
            let room = " ".repeat(width - cell.len());
            if column < left { format!("  {cell}{room}") } else { format!("  {room}{cell}") }
        };
        writeln!(
            f,
            "{}",
            row.iter().zip(widths).enumerate().map(pad).collect::<String>().trim_end()
        )?;
    }
    Ok(())
}
