//! Header cards as metadata.

use arrow_schema::Metadata;
use hashbrown::HashSet;

use super::reading::ColumnReading;
use crate::arrow::types::{LITERALS, METADATA};
use crate::header::found_card::HeaderCard;
use crate::header::keyword;
use crate::read::column_cards::ColumnCards;
use crate::read::table::FoundTable;
use crate::schema::origin;
use crate::syntax::value::Value;

pub(super) fn of_field(reading: &ColumnReading, cards: &ColumnCards<'_>) -> Metadata {
    // A time's type says what `import` wrote in these.
    let is_implied = |root: &str, text: &str| {
        reading.arrow.is_temporal()
            && ((root, text) == ("TCTYP", "UTC")
                || (root == "TUNIT" && reading.stored.meaning.data_type.is_number()))
    };
    let entry = |(root, keys): &(&str, &[&'static str])| {
        Some((
            keys[0],
            cards.text(root, reading.stored.number).filter(|text| !is_implied(root, text))?,
        ))
    };
    METADATA.iter().filter_map(entry).collect()
}

/// All the cards but those that the fields and their metadata stand for.
pub(super) fn of_schema(table: &FoundTable<'_>, cards: &ColumnCards<'_>) -> Metadata {
    let roots = || METADATA.iter().map(|entry| entry.0).chain(origin::ROOTS);
    let taken: HashSet<usize> = (1..=table.columns.len())
        .flat_map(|number| roots().flat_map(move |root| cards.positions(root, number)))
        .collect();
    let (mut entries, mut literals) =
        (std::collections::BTreeMap::<String, String>::new(), Vec::new());
    for (_, HeaderCard { keyword, value, comment }) in
        table.hdu.header.cards().filter(|(position, _)| !taken.contains(position))
    {
        match value {
            None => {
                let key = if keyword == "HISTORY" { keyword } else { "COMMENT".to_owned() };
                entries
                    .entry(key)
                    .and_modify(|lines| lines.extend(["\n", &comment]))
                    .or_insert(comment);
            }
            Some(_) if keyword::check_free(&keyword).is_err() || entries.contains_key(&keyword) => {
            }
            Some(Value::Text(text)) => drop(entries.insert(keyword, text)),
            Some(other) => {
                entries.insert(keyword.clone(), other.literal().unwrap_or_default());
                literals.push(keyword);
            }
        }
    }
    entries.extend(
        (!literals.is_empty())
            .then(|| (LITERALS.to_owned(), serde_json::json!(literals).to_string())),
    );
    entries.into()
}
