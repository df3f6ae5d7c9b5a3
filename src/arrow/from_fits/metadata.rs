//! Header cards as metadata.

use std::collections::BTreeMap;

use arrow_schema::Metadata;

use super::reading::ColumnReading;
use crate::arrow::escape::unescape;
use crate::arrow::kept::{self, KeptColumn, KeptHeader};
use crate::arrow::types::{LITERALS, METADATA};
use crate::header::Header;
use crate::read::table::FoundTable;
use crate::read::text_style::TextStyle;
use crate::schema::column_cards::Content;
use crate::schema::origin;

pub(super) fn of_field(reading: &ColumnReading) -> Metadata {
    let column = &reading.stored.column;
    // A time's type says what `import` wrote in these.
    let is_implied = |root: &str, text: &str| {
        reading.arrow.is_temporal()
            && ((root, text) == ("TCTYP", "UTC")
                || (root == "TUNIT" && column.data_type.is_number()))
    };
    let entry = |(root, keys): &(&str, &[&'static str])| {
        let text = column.card_text(root).filter(|text| !is_implied(root, text))?;
        Some((
            keys[0],
            if reading.origin.has(origin::ESCAPED_CARDS) { unescape(&text) } else { text },
        ))
    };
    METADATA.iter().filter_map(entry).collect()
}

/// The column's own cards, for the field of this name.
pub(super) fn kept_column(
    reading: &ColumnReading,
    field: &str,
    columns: usize,
    styles: &BTreeMap<usize, TextStyle>,
) -> String {
    let found = reading.stored.column.cards.iter().filter_map(|card| match &card.content {
        Content::Found(card) => Some(card.clone()),
        _ => None,
    });
    kept::to_json(&KeptColumn {
        field: field.to_owned(),
        number: reading.stored.number,
        of: columns,
        cards: found.collect::<Header>(),
        text: styles.get(&reading.stored.number).copied().unwrap_or_default(),
        restored: reading.origin.changes_values(),
        joined: false,
    })
}

pub(super) fn of_schema(
    table: &FoundTable<'_>,
    text: BTreeMap<usize, TextStyle>,
    restored: bool,
) -> Metadata {
    let header = &table.hdu.header;
    let entries = kept::entries(header);
    let literals: Vec<&String> =
        entries.iter().filter(|entry| entry.1.1).map(|entry| entry.0).collect();
    let literals = (!literals.is_empty()).then(|| (LITERALS.to_owned(), kept::to_json(&literals)));
    let whole = kept::to_json(&KeptHeader { cards: header.clone(), text, restored, raw: false });
    let plain = entries.into_iter().map(|(key, (text, _))| (key, text));
    plain.chain(literals).chain([(kept::HEADER.to_owned(), whole)]).collect()
}
