//! A FITS table's description in Arrow metadata, so that reading and writing it loses nothing.
//!
//! The schema has the whole header. Each field may also have its own cards, which then follow it
//! when it is renamed or moved to another table. `docs/export.md` defines both.

use std::collections::BTreeMap;

use arrow_schema::Metadata;
use serde::{Deserialize, Serialize};

use super::types::METADATA;
use crate::header::Header;
use crate::header::card::Card;
use crate::header::keyword::{self, Role};
use crate::read::text_style::TextStyle;
use crate::schema::column_cards::{ColumnCard, Content};
use crate::schema::origin;
use crate::syntax::record::Record;
use crate::syntax::value::Value;

pub(crate) const HEADER: &str = "fitsheap.header";
pub(crate) const COLUMN: &str = "fitsheap.column";

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct KeptHeader {
    #[serde(with = "lines")]
    pub cards: Header,
    /// By the columns' numbers.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub text: BTreeMap<usize, TextStyle>,
    /// The values have their types from before `import`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub restored: bool,
    /// Another library read the values: TNULL may stand among them, and no other keys repeat the cards.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub raw: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct KeptColumn {
    /// The name that the reader gave the field.
    pub field: String,
    pub number: usize,
    /// The number of columns in its table.
    pub of: usize,
    #[serde(with = "lines")]
    pub cards: Header,
    #[serde(skip_serializing_if = "TextStyle::is_usual")]
    pub text: TextStyle,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub restored: bool,
    /// Rows of another table have joined it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub joined: bool,
}

pub(crate) fn to_json(kept: &impl Serialize) -> String {
    serde_json::to_string(kept).unwrap_or_default()
}

impl KeptColumn {
    pub fn column_cards(&self) -> Vec<ColumnCard> {
        let own = |card: Card| match card.role(self.of) {
            Role::Column(keyword, _) => Some(ColumnCard { keyword, content: Content::Found(card) }),
            _ => None,
        };
        self.cards.cards().filter_map(own).collect()
    }
}

/// Metadata for a table whose values another library has read from FITS, such as astropy.
///
/// With them the table is written in the forms and with the cards that `header` has. A value that
/// equals its column's TNULL is a null. The text columns with the numbers in `space_padded` are
/// padded with spaces, and not with NUL.
pub fn metadata_for(header: &Header, space_padded: &[usize]) -> Metadata {
    let style = TextStyle { spaces: true, ..TextStyle::default() };
    let text = space_padded.iter().map(|&number| (number, style)).collect();
    let kept = KeptHeader { cards: header.clone(), text, restored: false, raw: true };
    [(HEADER.to_owned(), to_json(&kept))].into_iter().collect()
}

/// The text of a value in the metadata, and whether it is a number or a logical.
pub(crate) type Entries = BTreeMap<String, (String, bool)>;

/// A header's cards as plain keys, but for those that the fields and their metadata stand for.
pub(crate) fn entries(header: &Header) -> Entries {
    let columns = header.declared_columns().unwrap_or(0);
    let is_on_field = |card: &Card| match card.role(columns) {
        Role::Column(keyword, number) if number <= columns => {
            METADATA.iter().map(|entry| entry.0).chain(origin::ROOTS).any(|root| keyword.is(root))
        }
        _ => false,
    };
    let mut entries = Entries::new();
    for card in header.cards().filter(|card| !card.is_blank() && !is_on_field(card)) {
        let keyword = card.keyword();
        match card.value() {
            None => {
                let line = card.comment_text();
                let lines = entries.entry(card.commentary_key().to_owned());
                lines.and_modify(|lines| lines.0.extend(["\n", &line])).or_insert((line, false));
            }
            Some(_) if keyword::check_free(&keyword).is_err() || keyword == "LONGSTRN" => {}
            Some(Value::Text(text)) => {
                entries.entry(keyword).or_insert((text, false));
            }
            Some(other) => {
                entries.entry(keyword).or_insert((other.literal().unwrap_or_default(), true));
            }
        }
    }
    entries
}

/// Each record as a string without its trailing spaces, whose characters are its bytes.
mod lines {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{Header, Record};

    pub fn serialize<S: Serializer>(header: &Header, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(header.records.iter().map(|record| {
            let len = record.0.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1);
            record.0[..len].iter().copied().map(char::from).collect::<String>()
        }))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Header, D::Error> {
        let record = |line: &String| {
            Record::truncated(
                &line.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect::<Vec<u8>>(),
            )
        };
        Ok(Header {
            records: Vec::<String>::deserialize(deserializer)?.iter().map(record).collect(),
        })
    }
}
