//! The cards of an existing header, as values.

use super::Header;
use crate::syntax::record::{self, Record};
use crate::syntax::value::Value;

/// One card of an existing header. Text that runs on over `CONTINUE` records is joined.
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

impl Header {
    /// Each card that is not blank, with the position of its first record.
    pub(crate) fn cards(&self) -> impl Iterator<Item = (usize, HeaderCard)> {
        let mut next = 0;
        let cards = self.records.chunk_by(|last, next| {
            next.is_continuation() && last.text().is_some_and(|text| text.ends_with('&'))
        });
        cards.filter_map(move |card| {
            next += card.len();
            (!card[0].0.trim_ascii().is_empty()).then(|| (next - card.len(), parse(card)))
        })
    }
}

fn parse(card: &[Record]) -> HeaderCard {
    let (first, text) =
        (&card[0], |bytes: &[u8]| String::from_utf8_lossy(bytes.trim_ascii_end()).into_owned());
    let is_commentary =
        [b"COMMENT ", b"HISTORY ", b"        "].iter().any(|lead| first.0.starts_with(*lead));
    let Some((keyword, literal)) = first.keyword().zip(first.literal()).filter(|_| !is_commentary)
    else {
        return HeaderCard {
            keyword: text(&first.0[..8]),
            value: None,
            comment: text(&first.0[8..]),
        };
    };
    let as_written =
        first.0[9..].split(|&byte| byte == b'=').next().filter(|_| first.is_hierarch());
    let comments: Vec<String> = card
        .iter()
        .map(|record| text(record.comment()))
        .filter(|comment| !comment.is_empty())
        .collect();
    HeaderCard {
        keyword: as_written.map_or(keyword.into_owned(), |words| text(words.trim_ascii())),
        value: Value::parse(&literal).or_else(|| Some(Value::Text(record::long_text(card)))),
        comment: comments.join(" "),
    }
}
