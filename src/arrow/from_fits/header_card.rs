//! A card as plain fields.

use crate::header::card::Card;
use crate::syntax::value::Value;

/// The parts of one [`Card`], as [`TableReader::cards`](super::TableReader::cards) gives them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct HeaderCard {
    /// For a `HIERARCH` card, the words after that prefix.
    pub keyword: String,
    /// `None` for commentary. A value that breaks the standard is given as text.
    pub value: Option<Value>,
    /// The comment, or the text of commentary.
    pub comment: String,
}

impl From<Card> for HeaderCard {
    fn from(card: Card) -> Self {
        Self { keyword: card.keyword(), value: card.value(), comment: card.comment_text() }
    }
}
