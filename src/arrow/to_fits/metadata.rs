//! Metadata as header cards.

use arrow_schema::Metadata;
use hashbrown::HashSet;

use crate::arrow::escape::{escape, is_plain};
use crate::arrow::kept::{self, Entries};
use crate::arrow::types::LITERALS;
use crate::element::DataType;
use crate::error::{CardProblem, Error};
use crate::header::card::Card;
use crate::header::keyword::{self, Role};
use crate::header::{Header, lint};
use crate::notice::{Notice, NoticeKind};
use crate::schema::display::suits_display;
use crate::syntax::value::Value;

/// Other programs' copies of the schema, which would be false of the FITS table.
const SCHEMA_COPIES: [&str; 4] = [
    "org.apache.spark.sql.parquet.row.metadata",
    "parquet.avro.schema",
    "avro.schema",
    "iceberg.schema",
];

/// The standard's spelling of the signs that units are often written with.
pub(super) fn ascii_unit(unit: &str) -> String {
    unit.replace(['\u{b5}', '\u{3bc}'], "u")
        .replace(['\u{c5}', '\u{212b}'], "Angstrom")
        .replace(['\u{3a9}', '\u{2126}'], "Ohm")
}

/// TDISP for a format in the style of Fortran or of Python, if it has one that suits the type.
pub(super) fn display_format(format: &str, data_type: DataType, is_scaled: bool) -> Option<String> {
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
        suits_display(format, data_type, is_scaled) && lint::has_possible_sizes(format)
    };
    Some(format.to_owned()).filter(is_sound).or_else(|| from_python().filter(is_sound))
}

/// What the metadata say otherwise than the header that they were made from, if any.
#[derive(Debug, Default)]
pub(super) struct Edits {
    /// Each with its key.
    cards: Vec<(String, Card)>,
    removed: Vec<String>,
}

impl Edits {
    /// `before` are that header's entries. `given` are the caller's keywords, which need no notice.
    pub fn of(
        metadata: &Metadata,
        before: Option<&Entries>,
        given: &HashSet<String>,
        notices: &mut Vec<Notice>,
    ) -> Self {
        let literals: HashSet<String> = metadata
            .get(LITERALS)
            .and_then(|json| serde_json::from_str::<Vec<String>>(json).ok())
            .into_iter()
            .flatten()
            .collect();
        let mut entries: Vec<(&String, &String)> = metadata
            .iter()
            .filter(|(key, _)| !["ARROW:schema", LITERALS, kept::HEADER].contains(&key.as_str()))
            .collect();
        entries.sort();
        let gone = before.into_iter().flatten().filter(|(key, _)| !metadata.contains_key(key));
        let mut edits =
            Self { cards: Vec::new(), removed: gone.map(|(key, _)| key.clone()).collect() };
        let mut refused = Vec::<(&str, &String)>::new();
        let mut escaped = Vec::new();
        let mut taken = HashSet::new();
        for (key, text) in entries {
            let is_literal = literals.contains(key);
            let old = before.and_then(|before| before.get(key));
            if old.is_some_and(|old| (&old.0, old.1) == (text, is_literal)) {
                continue;
            }
            let upper = key.to_ascii_uppercase();
            let is_commentary = matches!(upper.as_str(), "COMMENT" | "HISTORY");
            let added = old
                .and_then(|old| text.strip_prefix(&old.0)?.strip_prefix('\n'))
                .filter(|_| is_commentary);
            if is_commentary && old.is_some() && added.is_none() {
                edits.removed.push(key.clone());
            }
            let lines: Vec<&str> =
                if is_commentary { added.unwrap_or(text).lines().collect() } else { vec![text] };
            let made = match keyword::role(&upper, 0) {
                Role::Column(..) if before.is_none() => Err(
                    "belong to a column by a number that may by now be another's (give them in a header)",
                ),
                _ if SCHEMA_COPIES.contains(&key.as_str()) => {
                    Err("are another program's copy of the schema")
                }
                _ if !is_commentary && !taken.insert(upper.clone()) => {
                    Err("repeat a key but for its case")
                }
                _ => lines
                    .iter()
                    .map(|line| card(key, line, is_literal))
                    .collect::<Result<Vec<_>, _>>(),
            };
            match made {
                Ok(cards) => {
                    edits.cards.extend(cards.into_iter().map(|card| (key.clone(), card)));
                    escaped
                        .extend(lines.iter().any(|line| !is_plain(line.as_bytes())).then_some(key));
                }
                Err(cause) => refused.extend((!given.contains(&upper)).then_some((cause, key))),
            }
        }
        notices.extend(Notice::listing(NoticeKind::Changed, escaped, |keys| {
            format!("metadata that are not printable ASCII are escaped: {keys}")
        }));
        refused.sort();
        for group in refused.chunk_by(|a, b| a.0 == b.0) {
            notices.extend(Notice::listing(
                NoticeKind::Dropped,
                group.iter().map(|entry| entry.1),
                |keys| format!("metadata that {} are left out: {keys}", group[0].0),
            ));
        }
        edits
    }

    /// Makes those edits whose keys `applies` takes.
    pub fn apply(&self, header: &mut Header, applies: impl Fn(&str) -> bool) {
        header.remove(self.removed.iter().filter(|key| applies(key)));
        header.update(
            &self.cards.iter().filter(|edit| applies(&edit.0)).map(|edit| edit.1.clone()).collect(),
        );
    }
}

/// The error says what such metadata do.
fn card(key: &str, text: &str, is_literal: bool) -> Result<Card, &'static str> {
    let text = if is_plain(text.as_bytes()) { text.to_owned() } else { escape(text, &[]) };
    let (literal, text) = (Value::parse(&text), Value::from(text));
    let values = if is_literal { [literal, Some(text)] } else { [Some(text), literal] };
    // The standard reserves some keywords for one type.
    let mut cards: Vec<_> =
        values.into_iter().flatten().map(|value| Card::for_key(key, value)).collect();
    cards.sort_by_key(|card| {
        card.as_ref().map_or(2, |card| lint::notices(card.records(), Some(usize::MAX)).len())
    });
    cards.swap_remove(0).map_err(|error| match error {
        Error::Card { problem: CardProblem::Structural, .. } => {
            "describe a structure, which the writer decides,"
        }
        Error::Card { problem: CardProblem::TooLong, .. } => {
            "are too long for a card that may not be continued"
        }
        Error::Card { problem: CardProblem::ValueType { .. }, .. } => {
            "have another type than the standard reserves their keyword for"
        }
        _ => "have a key that no card can have",
    })
}
