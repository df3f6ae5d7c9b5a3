//! One header card.

use super::keyword::{self, Role};
use crate::error::{CardProblem, Error, Result, printable};
use crate::syntax::is_printable;
use crate::syntax::record::{self, Record};
use crate::syntax::value::Value;

/// A header card. One from a file is kept as it stands there; a new one is known to be legal.
///
/// Long text runs on over `CONTINUE` records, except under the keywords that the standard
/// reserves, such as `EXTNAME`. Keywords that describe the data's structure are refused.
///
/// ```
/// use fitsheap::Card;
///
/// let cards = [
///     Card::new("OBJECT", "M31")?,
///     Card::new("EXPTIME", 1200.0)?.with_comment("[s] exposure")?,
///     Card::hierarch("ESO DET CHIP NAME", "CCD-44")?,
///     Card::history("Flat-fielded.")?,
/// ];
/// assert!(Card::new("NAXIS2", 7).is_err());
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Card {
    /// The first, and then any that continue it.
    records: Vec<Record>,
}

impl Card {
    /// A card with an ordinary keyword of up to 8 upper-case characters.
    pub fn new(keyword: &str, value: impl Into<Value>) -> Result<Self> {
        let value = value.into();
        keyword::check_plain(keyword)
            .and_then(|()| keyword::check_free(keyword))
            .and_then(|()| keyword::check_value_type(keyword, &value))
            .and_then(|()| Self::rendered(keyword, false, &value, ""))
            .map_err(refusal(keyword))
    }

    /// A `HIERARCH` card, whose keyword may be long and have spaces.
    pub fn hierarch(keyword: &str, value: impl Into<Value>) -> Result<Self> {
        let keyword = keyword.strip_prefix("HIERARCH ").unwrap_or(keyword);
        let value = value.into();
        keyword::check_hierarch(keyword)
            .and_then(|()| keyword::check_free(keyword))
            .and_then(|()| keyword::check_value_type(keyword, &value))
            .and_then(|()| Self::rendered(keyword, true, &value, ""))
            .map_err(refusal(keyword))
    }

    /// `COMMENT` text, over as many records as it needs.
    pub fn comment(text: &str) -> Result<Self> {
        Self::commentary("COMMENT", text)
    }

    /// `HISTORY` text, over as many records as it needs.
    pub fn history(text: &str) -> Result<Self> {
        Self::commentary("HISTORY", text)
    }

    /// A card for a key of any case and length: commentary, an ordinary card, or else a
    /// `HIERARCH` one. BLANK and a column's keywords are allowed, for a [`Header`](crate::Header).
    pub fn for_key(key: &str, value: impl Into<Value>) -> Result<Self> {
        let value = value.into();
        let upper = key.to_ascii_uppercase();
        match keyword::role(&upper, 0) {
            _ if is_commentary_keyword(&upper) => Self::copied(key, value, ""),
            Role::Column(..) => Self::copied(key, value, ""),
            _ if upper == "BLANK" => Self::copied(key, value, ""),
            _ if keyword::check_plain(&upper).is_ok() => Self::new(&upper, value),
            _ => Self::hierarch(key, value),
        }
    }

    /// As [`for_key`](Self::for_key), for an entry that another library read from a file. It
    /// may be structural, or have a value that the standard does not allow for its keyword.
    pub fn copied(key: &str, value: impl Into<Value>, comment: &str) -> Result<Self> {
        let value = value.into();
        let upper = key.to_ascii_uppercase();
        if is_commentary_keyword(&upper) {
            return match value {
                Value::Text(text) => Self::commentary(&upper, &text),
                other => Self::commentary(&upper, &other.literal().map_err(refusal(key))?),
            };
        }
        let hierarch = keyword::check_plain(&upper).is_err();
        let keyword = if hierarch { key.strip_prefix("HIERARCH ").unwrap_or(key) } else { &upper };
        keyword::check_hierarch(keyword)
            .and_then(|()| Self::squeezed(keyword, hierarch, &value, comment))
            .map_err(refusal(keyword))
    }

    /// Puts a comment after the value. One that does not fit is refused, never cut.
    pub fn with_comment(self, comment: &str) -> Result<Self> {
        let value = self.written_value().ok_or_else(|| self.refused(CardProblem::Commentary))?;
        Self::rendered(&self.keyword(), self.is_hierarch(), &value, comment)
            .map_err(|problem| self.refused(problem))
    }

    /// Its keyword. For a `HIERARCH` card that is the words after the prefix, as they are written.
    pub fn keyword(&self) -> String {
        let first = &self.records[0];
        match self.valued_keyword() {
            Some(_) if first.is_hierarch() => {
                let words = first.0[9..].split(|&byte| byte == b'=').next().unwrap_or_default();
                text(words.trim_ascii())
            }
            Some(keyword) => keyword.into_owned(),
            None => text(&first.0[..8]),
        }
    }

    /// Its value, or `None` for commentary. One that breaks the standard is given as text.
    pub fn value(&self) -> Option<Value> {
        let literal = self.valued_keyword().and(self.records[0].literal())?;
        Some(Value::parse(&literal).unwrap_or_else(|| Value::Text(self.text())))
    }

    /// The comment after its value, or the text of commentary.
    pub fn comment_text(&self) -> String {
        if self.is_commentary() {
            let lines = self.records.iter().flat_map(|record| &record.0[8..]);
            return text(&lines.copied().collect::<Vec<u8>>());
        }
        let comments = self.records.iter().map(|record| text(record.comment()));
        comments.filter(|comment| !comment.is_empty()).collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn of_records(records: &[Record]) -> Self {
        Self { records: records.to_vec() }
    }

    pub(crate) fn rendered(
        keyword: &str,
        hierarch: bool,
        value: &Value,
        comment: &str,
    ) -> Result<Self, CardProblem> {
        let mut records = Vec::with_capacity(1);
        let may_continue = keyword::may_continue(keyword);
        record::render(keyword, hierarch, value, comment, may_continue, &mut records)?;
        Ok(Self { records })
    }

    /// As [`Self::rendered`], but takes the liberties that real files do to make things fit.
    pub(crate) fn squeezed(
        keyword: &str,
        hierarch: bool,
        value: &Value,
        comment: &str,
    ) -> Result<Self, CardProblem> {
        let usual = Self::rendered(keyword, hierarch, value, comment);
        if usual != Err(CardProblem::TooLong) {
            return usual;
        }
        let lead = record::lead(keyword, hierarch).concat();
        let tail = if comment.is_empty() { String::new() } else { format!("/{comment}") };
        let tight = |lead: &str| Record::padded(&format!("{lead}{}{tail}", value.literal().ok()?));
        let tighter = || tight(&lead.replace(" = ", "=")).filter(|_| hierarch);
        let mut records = Vec::from_iter(tight(&lead).or_else(tighter));
        if records.is_empty() {
            record::render(keyword, hierarch, value, comment, true, &mut records)?;
        }
        Ok(Self { records })
    }

    fn commentary(keyword: &str, text: &str) -> Result<Self> {
        if !text.bytes().all(is_printable) {
            return Err(refusal(keyword)(CardProblem::NotAscii));
        }
        let lead = format!("{keyword:<8}");
        let lines = if text.is_empty() { " " } else { text }.as_bytes().chunks(72);
        let records = lines.map(|line| Record::truncated(&[lead.as_bytes(), line].concat()));
        Ok(Self { records: records.collect() })
    }

    /// The same value and comment under another keyword.
    pub(crate) fn renamed(&self, keyword: &str, hierarch: bool) -> Result<Self, CardProblem> {
        let first = &self.records[0];
        if first.keyword().as_deref() == Some(keyword) && first.is_hierarch() == hierarch {
            return Ok(self.clone());
        }
        if !hierarch && !first.is_hierarch() && first.0[8] == b'=' {
            let mut card = self.clone();
            card.records[0].0[..8].copy_from_slice(format!("{keyword:<8}").as_bytes());
            return Ok(card);
        }
        let too_long =
            if hierarch { CardProblem::TooLongForHierarch } else { CardProblem::TooLong };
        let comment = self.comment_text();
        match self.written_value() {
            Some(text @ Value::Text(_)) => Self::rendered(keyword, hierarch, &text, &comment)
                .map_err(
                    |problem| if problem == CardProblem::TooLong { too_long } else { problem },
                ),
            // A number keeps its digits.
            _ => {
                let lead = record::lead(keyword, hierarch).concat();
                let literal = first.literal().unwrap_or_default();
                let tail = if comment.is_empty() { comment } else { format!(" / {comment}") };
                let record = Record::padded(&format!("{lead}{literal}{tail}")).ok_or(too_long)?;
                Ok(Self { records: vec![record] })
            }
        }
    }

    /// This card in the place of `old`, whose comment it takes if it has none.
    pub(crate) fn in_place_of(self, old: &Self) -> Vec<Self> {
        if !self.comment_text().is_empty() {
            vec![self]
        } else if self.value() == old.value() {
            vec![old.clone()]
        } else {
            self.with_comment_of(old)
        }
    }

    /// A comment that does not fit follows as commentary.
    pub(crate) fn with_comment_of(self, old: &Self) -> Vec<Self> {
        let comment = old.comment_text();
        let Some(value) = self.written_value().filter(|_| !comment.is_empty()) else {
            return vec![self];
        };
        let keyword = self.keyword();
        match Self::squeezed(&keyword, self.is_hierarch(), &value, &comment) {
            Ok(card) if card.records.len() == self.records.len() => vec![card],
            _ => {
                let moved = Self::comment(&printable(&format!("{keyword}: {comment}")));
                [self].into_iter().chain(moved).collect()
            }
        }
    }

    /// Unlike [`Self::value`], it tells a blank string from an empty one.
    fn written_value(&self) -> Option<Value> {
        let is_empty = || self.records[0].literal().as_deref() == Some("''");
        self.value().map(|value| match value {
            Value::Text(text) if text.is_empty() && !is_empty() => " ".into(),
            other => other,
        })
    }

    /// A string without its quotes and trailing spaces; any other value as it is written.
    pub(crate) fn text(&self) -> String {
        record::long_text(&self.records)
    }

    fn valued_keyword(&self) -> Option<std::borrow::Cow<'_, str>> {
        let first = &self.records[0];
        let leads = [b"COMMENT ", b"HISTORY ", b"        "];
        if leads.iter().any(|lead| first.0.starts_with(*lead)) { None } else { first.keyword() }
    }

    pub(crate) fn is_commentary(&self) -> bool {
        self.valued_keyword().is_none()
    }

    /// The key under which commentary is gathered where a header is a map.
    pub(crate) fn commentary_key(&self) -> &'static str {
        if self.records[0].0.starts_with(b"HISTORY ") { "HISTORY" } else { "COMMENT" }
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.records[0].0.trim_ascii().is_empty()
    }

    pub(crate) fn is_hierarch(&self) -> bool {
        self.records[0].is_hierarch()
    }

    /// In a table of so many columns.
    pub(crate) fn role(&self, columns: usize) -> Role {
        match self.valued_keyword() {
            None if self.records[0].0.starts_with(b"END     ") => Role::OtherStructure,
            Some(keyword) if self.is_hierarch() == keyword.starts_with("XT ") => {
                keyword::role(&keyword, columns)
            }
            _ => Role::Free,
        }
    }

    /// Refuses a card that would change how a reader finds or decodes the data.
    pub(crate) fn check_free(&self) -> Result<()> {
        let checked = self.valued_keyword().map_or(Ok(()), |keyword| keyword::check_free(&keyword));
        checked.map_err(|problem| self.refused(problem))
    }

    pub(crate) fn refused(&self, problem: CardProblem) -> Error {
        refusal(&self.keyword())(problem)
    }

    /// The keyword as readers match it, unless it is commentary.
    pub(crate) fn unique_keyword(&self) -> Option<String> {
        self.valued_keyword().map(std::borrow::Cow::into_owned)
    }

    pub(crate) fn records(&self) -> &[Record] {
        &self.records
    }
}

fn is_commentary_keyword(keyword: &str) -> bool {
    matches!(keyword, "COMMENT" | "HISTORY" | "")
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.trim_ascii_end()).into_owned()
}

fn refusal(keyword: &str) -> impl Fn(CardProblem) -> Error {
    move |problem| Error::Card { keyword: keyword.to_owned(), problem }
}

/// Refuses a keyword that comes twice.
pub(crate) fn check_unique(cards: &[Card]) -> Result<()> {
    let mut seen = hashbrown::HashSet::new();
    let mut is_repeat = |card: &Card| card.unique_keyword().is_some_and(|key| !seen.insert(key));
    match cards.iter().find(|card| is_repeat(card)) {
        Some(card) => Err(card.refused(CardProblem::Duplicate)),
        None => Ok(()),
    }
}
