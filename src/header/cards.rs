//! A whole header: its cards in order, and the padded and checksummed blocks that they make.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use super::card::Card;
use crate::error::{Error, Result};
use crate::syntax::checksum::Checksum;
use crate::syntax::record::{RECORD, Record};
use crate::syntax::{BLOCK, fill_after};

/// The most records in a header that is written or read: 50,000 columns with 40 each.
pub(crate) const MAX_RECORDS: usize = 2_000_000;

/// The cards of an HDU, in order, with their comments and repeats.
///
/// A header from a file may be given to a new table or image as it is. The writer computes the
/// structural cards again, and gives each column's cards to the column of that name.
///
/// ```
/// use fitsheap::{Card, Header, Value};
///
/// let mut header = Header::new();
/// header.push(Card::new("ALIAS", "a:b")?);
/// header.push(Card::new("ALIAS", "c:d")?);
/// header.push(Card::new("EXPTIME", 30.0)?.with_comment("seconds")?);
/// header.set(Card::new("EXPTIME", 45.0)?);
///
/// let exposure = header.get("exptime").unwrap();
/// assert_eq!(exposure.value(), Some(Value::Real(45.0)));
/// assert_eq!((exposure.comment_text().as_str(), header.cards().count()), ("seconds", 3));
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Header {
    /// Without the END.
    pub(crate) records: Vec<Record>,
}

impl Header {
    /// A header with no cards.
    pub fn new() -> Self {
        Self::default()
    }

    /// The cards in some 80-byte records, up to any END. A short last record is padded.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let records = bytes.chunks(RECORD).map(Record::truncated);
        Self { records: records.take_while(|record| !record.0.starts_with(b"END     ")).collect() }
    }

    /// Its records end to end, with no END and no fill.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.records.iter().map(|record| &record.0[..]).collect::<Vec<_>>().concat()
    }

    /// Its cards, blank ones included. Text that runs on over `CONTINUE` records is one card.
    pub fn cards(&self) -> impl Iterator<Item = Card> + '_ {
        self.card_records().map(Card::of_records)
    }

    /// The first card that gives this keyword a value, whatever its case.
    pub fn get(&self, keyword: &str) -> Option<Card> {
        let keyword = keyword.to_ascii_uppercase();
        self.cards().find(|card| card.unique_keyword().as_ref() == Some(&keyword))
    }

    /// Adds a card at the end, also if its keyword is there already.
    pub fn push(&mut self, card: Card) {
        self.records.extend_from_slice(card.records());
    }

    /// Gives a keyword another value, or adds it. The old comment stays unless the card has one.
    pub fn set(&mut self, card: Card) {
        self.update(&Self::from_iter([card]));
    }

    /// Sets all the cards of `changes`. The nth card with a keyword takes the place of the nth
    /// here, and of later ones that only repeated the first. Commentary is added.
    pub fn update(&mut self, changes: &Self) {
        if self.records.is_empty() {
            return self.clone_from(changes);
        }
        let changes: Vec<Card> = changes.cards().collect();
        let mut waiting = HashMap::<String, VecDeque<usize>>::new();
        for (index, card) in changes.iter().enumerate() {
            if let Some(keyword) = card.unique_keyword() {
                waiting.entry(keyword).or_default().push_back(index);
            }
        }
        let mut is_placed = vec![false; changes.len()];
        let mut firsts = HashMap::new();
        let mut updated = Self::new();
        for old in self.cards() {
            let change = old.unique_keyword().and_then(|keyword| {
                let next = waiting.get_mut(&keyword)?.pop_front();
                let (value, first) = firsts.entry(keyword).or_insert_with(|| (old.value(), next));
                next.or(first.filter(|_| *value == old.value()))
            });
            match change {
                Some(index) => {
                    is_placed[index] = true;
                    updated.extend(changes[index].clone().in_place_of(&old));
                }
                None => updated.push(old),
            }
        }
        updated.extend(changes.into_iter().zip(is_placed).filter(|new| !new.1).map(|new| new.0));
        *self = updated;
    }

    /// Removes every card with one of these keywords, whatever their case. `COMMENT` stands for
    /// all commentary but `HISTORY`.
    pub fn remove(&mut self, keywords: impl IntoIterator<Item = impl AsRef<str>>) {
        let keywords: HashSet<String> =
            keywords.into_iter().map(|keyword| keyword.as_ref().to_ascii_uppercase()).collect();
        let is_kept = |card: &Card| {
            let keyword = card.unique_keyword().unwrap_or_else(|| card.commentary_key().to_owned());
            card.is_blank() || !keywords.contains(&keyword)
        };
        if !keywords.is_empty() {
            *self = self.cards().filter(is_kept).collect();
        }
    }

    pub(crate) fn card_records(&self) -> impl Iterator<Item = &[Record]> {
        self.records.chunk_by(|last, next| {
            next.is_continuation() && last.text().is_some_and(|text| text.ends_with('&'))
        })
    }

    /// Whether it is all the header of some HDU, and not just some cards.
    pub(crate) fn is_whole(&self) -> bool {
        self.position("XTENSION").or_else(|| self.position("SIMPLE")).is_some()
    }

    /// The number of columns that it declares, extended ones included.
    pub(crate) fn declared_columns(&self) -> Option<usize> {
        let count = self.size("XT_NCOL", self.size("TFIELDS", None).ok()).ok()?;
        usize::try_from(count).ok()
    }

    pub(crate) fn commentary_counts(&self) -> Commentary {
        let mut counts = HashMap::new();
        for card in self.cards().filter(Card::is_commentary) {
            *counts.entry(card.records()[0].0).or_default() += 1;
        }
        Commentary(counts)
    }

    /// Where the ordinary cards with the keyword stand. Real files repeat some.
    pub(crate) fn positions(&self, keyword: &str) -> impl Iterator<Item = usize> {
        let matching = self.records.iter().enumerate().filter(move |(_, record)| {
            // The first test is only a quick way past most cards of a wide table.
            record.0[..keyword.len()].eq_ignore_ascii_case(keyword.as_bytes())
                && !record.is_hierarch()
                && record.keyword().as_deref() == Some(keyword)
        });
        matching.map(|(position, _)| position)
    }

    pub(crate) fn position(&self, keyword: &str) -> Option<usize> {
        self.positions(keyword).next()
    }

    /// Gives a card another value. A comment that no longer fits is kept whole as a COMMENT.
    pub(crate) fn set_literal(&mut self, position: usize, literal: &str) {
        let old = self.records[position];
        self.records[position] = old.with_literal(literal);
        if self.records[position].comment() != old.comment() {
            let text =
                [old.keyword().unwrap_or_default().as_bytes(), b": ", old.comment()].concat();
            self.records.extend(
                text.chunks(72).map(|line| Record::truncated(&[b"COMMENT ", line].concat())),
            );
        }
    }

    /// The same for every copy of a keyword, since readers differ in which one they take.
    pub(crate) fn set_all(&mut self, keyword: &str, literal: &str) {
        for position in self.positions(keyword).collect::<Vec<_>>() {
            self.set_literal(position, literal);
        }
    }

    pub(crate) fn find(&self, keyword: &str) -> Option<&Record> {
        self.position(keyword).map(|index| &self.records[index])
    }

    pub(crate) fn text(&self, keyword: &str) -> Option<String> {
        self.find(keyword)?.text()
    }

    /// A keyword's value as a size; `default` if there is no such card.
    pub(crate) fn size(&self, keyword: &str, default: Option<u64>) -> Result<u64, String> {
        let mut copies = self
            .positions(keyword)
            .map(|at| self.records[at].integer().and_then(|value| u64::try_from(value).ok()));
        let value = copies.next().unwrap_or(default);
        if copies.any(|copy| copy != value) {
            return Err(format!("{keyword} is given twice, with different values"));
        }
        value.ok_or_else(|| format!("{keyword} is missing, negative or not an integer"))
    }

    pub(crate) fn is_true(&self, keyword: &str) -> bool {
        self.text(keyword).as_deref() == Some("T")
    }

    /// Declares the long-string convention, if a card uses it and none declares it.
    pub(crate) fn declare_long_strings(&mut self) {
        if self.has_long_strings() && self.position("LONGSTRN").is_none() {
            self.records.push(Record::fixed("LONGSTRN", "'OGIP 1.0'", "CONTINUE cards are in use"));
        }
    }

    pub(crate) fn has_long_strings(&self) -> bool {
        self.records.iter().any(Record::is_continuation)
    }

    /// Makes room for the checksums that [`Header::seal`] fills in.
    pub(crate) fn reserve_checksums(&mut self) {
        self.reserve_checksum("CHECKSUM");
        self.reserve_checksum("DATASUM");
    }

    /// The same for one of the two. Any other keyword is ignored.
    pub(crate) fn reserve_checksum(&mut self, keyword: &str) {
        let comment = match keyword {
            "CHECKSUM" => "HDU checksum",
            "DATASUM" => "data checksum",
            _ => return,
        };
        if self.position(keyword).is_none() {
            self.records.push(Record::fixed(keyword, "'0'", comment));
        }
    }

    pub(crate) fn has_checksums(&self) -> bool {
        self.position("CHECKSUM").or(self.position("DATASUM")).is_some()
    }

    /// Sets whichever of DATASUM and CHECKSUM the header has.
    pub(crate) fn seal(&mut self, data: Checksum) -> Result<()> {
        self.set_all("DATASUM", &format!("'{}'", data.value()));
        self.set_all("CHECKSUM", "'0000000000000000'");
        if let Some(at) = self.position("CHECKSUM") {
            let sum = data.plus(Checksum::of(&self.to_blocks()?), 0);
            self.records[at].0[11..27].copy_from_slice(&sum.complement_text());
        }
        Ok(())
    }

    pub(crate) fn byte_len(&self) -> u64 {
        (((self.records.len() + 1) * RECORD) as u64).next_multiple_of(BLOCK)
    }

    pub(crate) fn to_blocks(&self) -> Result<Vec<u8>> {
        if self.records.len() >= MAX_RECORDS {
            return Err(Error::TooLarge { what: "the number of cards", limit: MAX_RECORDS as u64 });
        }
        let mut bytes = Vec::with_capacity(self.byte_len() as usize);
        self.records.iter().for_each(|record| bytes.extend_from_slice(&record.0));
        bytes.extend_from_slice(b"END");
        bytes.resize(bytes.len() + fill_after(bytes.len() as u64) as usize, b' ');
        Ok(bytes)
    }
}

impl Extend<Card> for Header {
    fn extend<I: IntoIterator<Item = Card>>(&mut self, cards: I) {
        cards.into_iter().for_each(|card| self.push(card));
    }
}

impl FromIterator<Card> for Header {
    fn from_iter<I: IntoIterator<Item = Card>>(cards: I) -> Self {
        let mut header = Self::new();
        header.extend(cards);
        header
    }
}

/// How often a header has each line of commentary.
pub(crate) struct Commentary(HashMap<[u8; RECORD], usize>);

impl Commentary {
    /// Whether the card is one of them that has not been taken yet.
    pub fn take(&mut self, card: &Card) -> bool {
        let count = self.0.get_mut(&card.records()[0].0).filter(|count| **count > 0);
        count.map(|count| *count -= 1).is_some()
    }
}
