//! Metadata as header cards.

use arrow_schema::Schema;

use crate::arrow::escape::{escape, is_plain};
use crate::arrow::types::LITERALS;
use crate::element::DataType;
use crate::error::listed;
use crate::header::card::Card;
use crate::header::{keyword, lint};
use crate::schema::column::suits_display;
use crate::syntax::value::Value;

/// Longer values are whole documents, such as another program's copy of the schema.
const LONGEST_VALUE: usize = 256;

/// The standard's spelling of the signs that units are often written with.
pub(super) fn ascii_unit(unit: &str) -> String {
    unit.replace(['\u{b5}', '\u{3bc}'], "u")
        .replace(['\u{c5}', '\u{212b}'], "Angstrom")
        .replace(['\u{3a9}', '\u{2126}'], "Ohm")
}

/// TDISP for a format in the style of Fortran or of Python, if it has one that suits the type.
pub(super) fn display_format(format: &str, data_type: DataType) -> Option<String> {
    let from_python = || {
        let bare = format
            .trim_start_matches(['%', '{', ':', '>', '<', '^', '+', ' '])
            .trim_end_matches('}');
        let (sizes, code) = bare.split_at_checked(bare.len().checked_sub(1)?)?;
        let (width, digits) = sizes.split_once('.').unwrap_or((sizes, "6"));
        let digits = u32::from(digits.parse::<u8>().ok()?);
        let width =
            if width.is_empty() { None } else { Some(u32::from(width.parse::<u8>().ok()?)) };
        Some(match code {
            "f" | "F" => format!("F{}.{digits}", width.unwrap_or(digits + 6).max(digits + 1)),
            "e" | "E" | "g" | "G" => {
                format!("{}{}.{digits}", code.to_uppercase(), width.unwrap_or(0).max(digits + 7))
            }
            "d" | "i" => format!("I{}", width.unwrap_or(11)),
            "x" | "X" => format!("Z{}", width.unwrap_or(8)),
            "s" => format!("A{}", width?),
            _ => return None,
        })
    };
    let is_sound = |format: &String| {
        suits_display(format, data_type, false) && lint::has_possible_sizes(format)
    };
    Some(format.to_owned()).filter(is_sound).or_else(|| from_python().filter(is_sound))
}

/// The cards for a schema's metadata, in the order of their keys.
pub(super) fn cards(schema: &Schema, notices: &mut Vec<String>) -> Vec<Card> {
    let literals: Vec<String> = schema
        .metadata()
        .get(LITERALS)
        .and_then(|json| serde_json::from_str(json).ok())
        .unwrap_or_default();
    let mut entries: Vec<(&String, &String)> = schema
        .metadata()
        .iter()
        .filter(|(key, _)| !["ARROW:schema", LITERALS].contains(&key.as_str()))
        .collect();
    entries.sort();
    let (mut cards, mut dropped, mut escaped, mut taken) =
        (Vec::new(), Vec::new(), Vec::new(), hashbrown::HashSet::new());
    for (key, value) in entries {
        let upper = key.to_ascii_uppercase();
        let is_commentary = matches!(upper.as_str(), "COMMENT" | "HISTORY");
        let lines: Vec<&str> = if is_commentary { value.lines().collect() } else { vec![value] };
        let made = lines.iter().map(|line| {
            let text =
                if is_plain(line.as_bytes()) { (*line).to_owned() } else { escape(line, &[]) };
            let is_allowed = is_commentary
                || (line.len() <= LONGEST_VALUE
                    && !is_for_column(&upper)
                    && taken.insert(upper.clone()));
            is_allowed.then(|| card(key, &text, literals.contains(key)))?
        });
        match made.collect::<Option<Vec<Card>>>() {
            Some(made) => {
                cards.extend(made);
                escaped.extend(lines.iter().any(|line| !is_plain(line.as_bytes())).then_some(key));
            }
            None => dropped.push(key),
        }
    }
    if !escaped.is_empty() {
        notices.push(format!(
            "metadata that are not printable ASCII are escaped: {}",
            listed(escaped)
        ));
    }
    if !dropped.is_empty() {
        notices.push(format!(
            "metadata that are too long for a card, or not allowed in one, are left out: {}",
            listed(dropped)
        ));
    }
    cards
}

/// A card for a key of any case and length.
pub(crate) fn card_for(key: &str, value: Value) -> crate::Result<Card> {
    match (key.to_ascii_uppercase().as_str(), value) {
        ("COMMENT", Value::Text(text)) => Card::comment(&text),
        ("HISTORY", Value::Text(text)) => Card::history(&text),
        (upper, value) if keyword::check_plain(upper).is_ok() => Card::new(upper, value),
        (_, value) => Card::hierarch(key, value),
    }
}

fn card(key: &str, text: &str, is_literal: bool) -> Option<Card> {
    let (literal, text) = (Value::parse(text), Value::from(text));
    let values = if is_literal { [literal, Some(text)] } else { [Some(text), literal] };
    // The standard reserves some keywords for one type.
    let sound = |value| {
        card_for(key, value).ok().filter(|card| lint::notices(card.records(), Some(0)).is_empty())
    };
    values.into_iter().flatten().find_map(sound)
}

/// Whether a keyword is one column's, by a number that may by now be another's.
fn is_for_column(keyword: &str) -> bool {
    let root = keyword.trim_end_matches(|c: char| c.is_ascii_digit());
    root.len() < keyword.len() && keyword::is_column_root(root)
}

#[cfg(feature = "cli")]
pub(crate) fn is_origin_keyword(keyword: &str) -> bool {
    crate::schema::origin::ROOTS.iter().any(|root| keyword.starts_with(root))
}
