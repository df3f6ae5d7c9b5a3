//! TDISP: which Fortran formats suit which types.

use crate::element::DataType;

pub(crate) fn suits_display(format: &str, data_type: DataType, is_scaled: bool) -> bool {
    let (code, sizes) = format.split_at(format.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
    let is_integer = data_type.range().is_some() || data_type == DataType::Bit || is_scaled;
    let (suits_type, size_counts) = match code {
        "A" => (data_type == DataType::Text, 1..=1),
        "L" => (data_type == DataType::Bool, 1..=1),
        "I" | "B" | "O" | "Z" => (is_integer, 1..=2),
        "F" | "EN" | "ES" => (data_type.is_number(), 2..=2),
        "E" | "D" => (data_type.is_number(), 2..=3),
        "G" => (true, 2..=3),
        _ => return false,
    };
    let sizes: Vec<&str> = match sizes.split_once('.') {
        Some((width, rest)) => std::iter::once(width).chain(rest.split('E')).collect(),
        None => vec![sizes],
    };
    let is_size = |size: &&str| !size.is_empty() && size.bytes().all(|byte| byte.is_ascii_digit());
    suits_type && size_counts.contains(&sizes.len()) && sizes.iter().all(is_size)
}
