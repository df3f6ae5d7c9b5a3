//! The cards that joining leaves as they are in the first part, although another part differs.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use crate::header::keyword::Role;
use crate::notice::{Notice, NoticeKind};
use crate::read::table::FoundTable;
use crate::schema::origin;
use crate::syntax::value::Value;

#[derive(Debug, Default)]
pub(super) struct CardDifferences {
    first: Option<HashMap<String, Option<Value>>>,
    keys: BTreeSet<String>,
}

/// The cards that joining does not reconcile. A column's are known by its name, not its number.
fn free_cards(table: &FoundTable<'_>) -> HashMap<String, Option<Value>> {
    let of_columns = table.columns.iter().flat_map(|column| {
        let is_reconciled = |card: &&crate::schema::column_cards::ColumnCard| {
            (card.keyword.is_defining() && !card.keyword.is("TDISP"))
                || card.is_one_of(&origin::ROOTS)
                || card.is_one_of(&["TDMIN", "TDMAX"])
        };
        let cards = column.cards.iter().filter(move |card| !is_reconciled(card));
        cards.map(|card| {
            (
                format!("{} of {}", card.keyword, column.label().to_ascii_uppercase()),
                Some(card.value()),
            )
        })
    });
    let free = table.hdu.header.cards().filter(|card| card.role(table.columns.len()) == Role::Free);
    let free = free.filter(|card| !card.is_commentary()).map(|card| (card.keyword(), card.value()));
    of_columns.chain(free.filter(|card| card.0 != "LONGSTRN")).collect()
}

impl CardDifferences {
    /// With `may_lack`, the part is not expected to repeat the first's cards.
    pub fn add(&mut self, table: &FoundTable<'_>, may_lack: bool) {
        let cards = free_cards(table);
        let Some(first) = &self.first else { return self.first = Some(cards) };
        let differing =
            cards.iter().filter(|(key, value)| first.get(*key) != Some(value)).map(|card| card.0);
        let lacking = first.keys().filter(|key| !may_lack && !cards.contains_key(*key));
        self.keys.extend(differing.chain(lacking).cloned());
    }

    pub fn notice(&self) -> Option<Notice> {
        Notice::listing(NoticeKind::Dropped, &self.keys, |keys| {
            format!("cards that differ between the parts are as in the first: {keys}")
        })
    }
}
