//! A caller's header card.

use super::keyword;
use crate::error::{CardProblem, Error, Result};
use crate::syntax::is_printable;
use crate::syntax::record::{self, Record};
use crate::syntax::value::Value;

/// A header card that is known to be legal.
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
    keyword: String,
    hierarch: bool,
    /// `None` for commentary.
    value: Option<Value>,
    records: Vec<Record>,
}

impl Card {
    /// A card with an ordinary keyword of up to 8 upper-case characters.
    pub fn new(keyword: &str, value: impl Into<Value>) -> Result<Self> {
        keyword::check_plain(keyword).map_err(refusal(keyword))?;
        Self::valued(keyword, false, value.into(), "")
    }

    /// A `HIERARCH` card, whose keyword may be long and have spaces.
    pub fn hierarch(keyword: &str, value: impl Into<Value>) -> Result<Self> {
        let keyword = keyword.strip_prefix("HIERARCH ").unwrap_or(keyword);
        keyword::check_hierarch(keyword).map_err(refusal(keyword))?;
        Self::valued(keyword, true, value.into(), "")
    }

    /// `COMMENT` text, over as many records as it needs.
    pub fn comment(text: &str) -> Result<Self> {
        Self::commentary("COMMENT", text)
    }

    /// `HISTORY` text, over as many records as it needs.
    pub fn history(text: &str) -> Result<Self> {
        Self::commentary("HISTORY", text)
    }

    /// Puts a comment after the value. One that does not fit is refused, never cut.
    pub fn with_comment(self, comment: &str) -> Result<Self> {
        let value = self.value.ok_or(CardProblem::Commentary).map_err(refusal(&self.keyword))?;
        Self::valued(&self.keyword, self.hierarch, value, comment)
    }

    fn valued(keyword: &str, hierarch: bool, value: Value, comment: &str) -> Result<Self> {
        let mut records = Vec::new();
        keyword::check_free(keyword)
            .and_then(|()| keyword::check_value_type(keyword, &value))
            .and_then(|()| record::render(keyword, hierarch, &value, comment, &mut records))
            .map_err(refusal(keyword))?;
        Ok(Self { keyword: keyword.to_owned(), hierarch, value: Some(value), records })
    }

    fn commentary(keyword: &str, text: &str) -> Result<Self> {
        if !text.bytes().all(is_printable) {
            return Err(refusal(keyword)(CardProblem::NotAscii));
        }
        let lead = format!("{keyword:<8}");
        let lines = if text.is_empty() { " " } else { text }.as_bytes().chunks(72);
        let records =
            lines.map(|line| Record::truncated(&[lead.as_bytes(), line].concat())).collect();
        Ok(Self { keyword: keyword.to_owned(), hierarch: false, value: None, records })
    }

    pub(crate) fn refused(&self, problem: CardProblem) -> Error {
        refusal(&self.keyword)(problem)
    }

    /// The keyword as readers match it, unless it is one that may repeat.
    pub(crate) fn unique_keyword(&self) -> Option<String> {
        self.value.as_ref().map(|_| self.keyword.to_ascii_uppercase())
    }

    pub(crate) fn records(&self) -> &[Record] {
        &self.records
    }
}

fn refusal(keyword: &str) -> impl Fn(CardProblem) -> Error {
    move |problem| Error::Card { keyword: keyword.to_owned(), problem }
}

/// A caller's cards for one header, with no keyword twice.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cards {
    keywords: hashbrown::HashSet<String>,
    pub records: Vec<Record>,
}

impl Cards {
    pub fn has(&self, keyword: &str) -> bool {
        self.keywords.contains(keyword)
    }

    pub fn add(&mut self, card: &Card) -> Result<()> {
        if card.unique_keyword().is_some_and(|keyword| !self.keywords.insert(keyword)) {
            return Err(card.refused(CardProblem::Duplicate));
        }
        self.records.extend_from_slice(card.records());
        Ok(())
    }
}
