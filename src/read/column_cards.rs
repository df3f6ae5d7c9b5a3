//! Finds the cards of each column in a header of any width.

use std::borrow::Cow;

use hashbrown::HashMap;

use crate::header::Header;
use crate::syntax::record::{Record, card_at, long_text};
use crate::syntax::wide::WideStyle;

pub(crate) struct ColumnCards<'a> {
    records: &'a [Record],
    index: HashMap<Cow<'a, str>, Vec<usize>>,
    columns: usize,
}

impl<'a> ColumnCards<'a> {
    pub fn new(header: &'a Header, columns: usize) -> Self {
        Self { records: &header.records, index: header.index(), columns }
    }

    /// Where the cards with this root stand, for the column with this number from 1. An extended
    /// column may have two, and a real file may repeat any.
    pub fn positions(&self, root: &str, number: usize) -> Vec<usize> {
        let keywords = WideStyle::Both.keywords(root, number, self.columns);
        keywords
            .filter_map(|(keyword, _)| self.index.get(keyword.as_str()))
            .flatten()
            .copied()
            .collect()
    }

    /// The value of the first, unless it is blank.
    pub fn text(&self, root: &str, number: usize) -> Option<String> {
        let first = *self.positions(root, number).first()?;
        Some(long_text(card_at(self.records, first))).filter(|text| !text.is_empty())
    }

    /// Whether all copies say the same, spacing and the spelling of numbers aside.
    pub fn agree(&self, root: &str, number: usize) -> bool {
        let value = |position: usize| {
            let text = self.records[position].text().unwrap_or_default().replace(' ', "");
            text.replace('D', "E").parse::<f64>().ok().filter(|_| root != "TNULL").ok_or(text)
        };
        self.positions(root, number).windows(2).all(|pair| value(pair[0]) == value(pair[1]))
    }
}
