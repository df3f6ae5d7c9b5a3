//! A whole header: records in, padded and checksummed blocks out.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::syntax::checksum::Checksum;
use crate::syntax::record::{RECORD, Record};
use crate::syntax::{BLOCK, fill_after};

/// The most records in a header that is written or read: 50,000 columns with 40 each.
pub(crate) const MAX_RECORDS: usize = 2_000_000;

/// The records of a header, without its END.
#[derive(Debug, Clone, Default)]
pub(crate) struct Header {
    pub records: Vec<Record>,
}

impl Header {
    /// The header of a primary HDU that holds no data.
    pub fn primary() -> Self {
        let records = vec![
            Record::fixed("SIMPLE", "T", "conforms to the FITS standard"),
            Record::fixed("BITPIX", 8, "bits per element"),
            Record::fixed("NAXIS", 0, "no data in the primary HDU"),
            Record::fixed("EXTEND", "T", "extensions may follow"),
        ];
        Self { records }
    }

    /// Where the ordinary cards with the keyword stand. Real files repeat some.
    pub fn positions(&self, keyword: &str) -> impl Iterator<Item = usize> {
        let matching = self.records.iter().enumerate().filter(move |(_, record)| {
            // The first test is only a quick way past most cards of a wide table.
            record.0[..keyword.len()].eq_ignore_ascii_case(keyword.as_bytes())
                && !record.is_hierarch()
                && record.keyword().as_deref() == Some(keyword)
        });
        matching.map(|(position, _)| position)
    }

    pub fn position(&self, keyword: &str) -> Option<usize> {
        self.positions(keyword).next()
    }

    /// Gives a card another value. A comment that no longer fits is kept whole as a COMMENT.
    pub fn set_literal(&mut self, position: usize, literal: &str) {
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
    pub fn set_all(&mut self, keyword: &str, literal: &str) {
        for position in self.positions(keyword).collect::<Vec<_>>() {
            self.set_literal(position, literal);
        }
    }

    pub fn find(&self, keyword: &str) -> Option<&Record> {
        self.position(keyword).map(|index| &self.records[index])
    }

    pub fn text(&self, keyword: &str) -> Option<String> {
        self.find(keyword)?.text()
    }

    /// A keyword's value as a size; `default` if there is no such card.
    pub fn size(&self, keyword: &str, default: Option<u64>) -> Result<u64, String> {
        let mut copies = self
            .positions(keyword)
            .map(|at| self.records[at].integer().and_then(|value| u64::try_from(value).ok()));
        let value = copies.next().unwrap_or(default);
        if copies.any(|copy| copy != value) {
            return Err(format!("{keyword} is given twice, with different values"));
        }
        value.ok_or_else(|| format!("{keyword} is missing, negative or not an integer"))
    }

    pub fn is_true(&self, keyword: &str) -> bool {
        self.text(keyword).as_deref() == Some("T")
    }

    /// The positions of the cards with each keyword, for headers too long to search often.
    pub fn index(&self) -> hashbrown::HashMap<Cow<'_, str>, Vec<usize>> {
        let mut index = hashbrown::HashMap::<_, Vec<usize>>::with_capacity(self.records.len());
        for (position, record) in self.records.iter().enumerate() {
            if let Some(keyword) = record
                .keyword()
                .filter(|keyword| !record.is_hierarch() || keyword.starts_with("XT "))
            {
                index.entry(keyword).or_default().push(position);
            }
        }
        index
    }

    /// Appends the caller's cards, and declares the long-string convention if any card uses it.
    pub fn add_cards(&mut self, records: &[Record]) {
        self.records.extend_from_slice(records);
        if self.records.iter().any(Record::is_continuation) {
            self.records.push(Record::fixed("LONGSTRN", "'OGIP 1.0'", "CONTINUE cards are in use"));
        }
    }

    /// Makes room for the checksums that [`Header::seal`] fills in.
    pub fn reserve_checksums(&mut self) {
        for (keyword, comment) in [("CHECKSUM", "HDU checksum"), ("DATASUM", "data checksum")] {
            if self.position(keyword).is_none() {
                self.records.push(Record::fixed(keyword, "'0'", comment));
            }
        }
    }

    pub fn has_checksums(&self) -> bool {
        self.position("CHECKSUM").or(self.position("DATASUM")).is_some()
    }

    /// Sets whichever of DATASUM and CHECKSUM the header has.
    pub fn seal(&mut self, data: Checksum) -> Result<()> {
        self.set_all("DATASUM", &format!("'{}'", data.value()));
        self.set_all("CHECKSUM", "'0000000000000000'");
        if let Some(at) = self.position("CHECKSUM") {
            let sum = data.plus(Checksum::of(&self.to_bytes()?), 0);
            self.records[at].0[11..27].copy_from_slice(&sum.complement_text());
        }
        Ok(())
    }

    pub fn byte_len(&self) -> u64 {
        (((self.records.len() + 1) * RECORD) as u64).next_multiple_of(BLOCK)
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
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
