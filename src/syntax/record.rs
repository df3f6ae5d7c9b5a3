//! One 80-byte header record: how a value is laid into it, and read out of it.

use std::borrow::Cow;
use std::ops::Range;

use super::is_printable;
use super::value::Value;
use crate::error::CardProblem;

pub(crate) const RECORD: usize = 80;
const CONTINUE: &str = "CONTINUE  ";
/// Fixed format ends a number, and pads a short string, at this many bytes.
const FIXED_END: usize = 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Record(pub [u8; RECORD]);

/// Lays out `keyword = value / comment`, over CONTINUE records if long text needs them.
pub(crate) fn render(
    keyword: &str,
    hierarch: bool,
    value: &Value,
    comment: &str,
    may_continue: bool,
    out: &mut Vec<Record>,
) -> Result<(), CardProblem> {
    let literal = value.literal()?;
    if !literal.bytes().chain(comment.bytes()).all(is_printable) {
        return Err(CardProblem::NotAscii);
    }
    let lead = lead(keyword, hierarch);
    let tail = if comment.is_empty() { String::new() } else { format!(" / {comment}") };
    let with = |value: [&str; 3]| Record::joined(lead.into_iter().chain(value).chain([&*tail]));
    let single = with(fixed_format(&lead, &literal)).or_else(|| with([&literal, "", ""]));
    match (single, value) {
        (Some(record), _) => out.push(record),
        (None, Value::Text(text)) if may_continue => {
            out.extend(continued(&lead.concat(), text, &tail).ok_or(CardProblem::TooLong)?);
        }
        (None, _) => return Err(CardProblem::TooLong),
    }
    Ok(())
}

/// The keyword and the value indicator, in parts, since a wide header has too many to allocate.
pub(crate) fn lead(keyword: &str, hierarch: bool) -> [&str; 3] {
    if hierarch { ["HIERARCH ", keyword, " = "] } else { [keyword, spaces(keyword.len(), 8), "= "] }
}

/// What pads `len` bytes to `width`. Padding with `format!` took most of a wide header's time.
fn spaces(len: usize, width: usize) -> &'static str {
    &"                              "[..width.saturating_sub(len)]
}

/// The parts of a value that follows `lead`.
fn fixed_format<'a>(lead: &[&str], literal: &'a str) -> [&'a str; 3] {
    let lead_len: usize = lead.iter().map(|part| part.len()).sum();
    match literal.strip_suffix('\'') {
        // Padding would turn the empty string into a blank one.
        Some("'") => [literal, "", ""],
        Some(open) => [open, spaces(open.len(), 9), "'"],
        None => [spaces(lead_len + literal.len(), FIXED_END), literal, ""],
    }
}

fn fixed_card(keyword: &str, hierarch: bool, literal: &str) -> String {
    let lead = lead(keyword, hierarch);
    [lead, fixed_format(&lead, literal)].as_flattened().concat()
}

fn continued(mut lead: &str, text: &str, tail: &str) -> Option<Vec<Record>> {
    let mut records = Vec::new();
    let mut rest = text.chars().peekable();
    loop {
        let room = RECORD.checked_sub(lead.len() + "'&'".len())?;
        let mut piece = String::new();
        // A doubled quote stays within one record.
        while let Some(c) = rest.next_if(|&c| piece.len() + usize::from(c == '\'') < room) {
            piece.extend(std::iter::repeat_n(c, 1 + usize::from(c == '\'')));
        }
        // A final '&' would be taken for the continuation mark, so an empty piece follows it.
        if rest.peek().is_none() && !piece.trim_end().ends_with('&') {
            if let Some(last) = Record::padded(&format!("{lead}'{piece}'{tail}")) {
                records.push(last);
                return Some(records);
            }
            if piece.is_empty() && lead == CONTINUE {
                return None;
            }
        }
        records.push(Record::padded(&format!("{lead}'{piece}&'"))?);
        lead = CONTINUE;
    }
}

impl Record {
    /// The text padded with spaces, if it fits.
    pub fn padded(text: &str) -> Option<Self> {
        Self::joined([text])
    }

    fn joined<'a>(parts: impl IntoIterator<Item = &'a str>) -> Option<Self> {
        let (mut bytes, mut len) = ([b' '; RECORD], 0);
        for part in parts {
            bytes.get_mut(len..len + part.len())?.copy_from_slice(part.as_bytes());
            len += part.len();
        }
        Some(Self(bytes))
    }

    pub fn truncated(text: &[u8]) -> Self {
        let mut bytes = [b' '; RECORD];
        let len = text.len().min(RECORD);
        bytes[..len].copy_from_slice(&text[..len]);
        Self(bytes)
    }

    /// A fixed-format card of the writer's own, whose parts are known to fit.
    pub fn fixed(keyword: &str, literal: impl ToString, comment: &str) -> Self {
        let card = fixed_card(keyword, false, &literal.to_string());
        Self::truncated(format!("{card:<FIXED_END$} / {comment}").as_bytes())
    }

    pub fn is_continuation(&self) -> bool {
        self.0.starts_with(b"CONTINUE")
    }

    pub fn is_hierarch(&self) -> bool {
        self.0.starts_with(b"HIERARCH ")
    }

    fn equals_sign(&self) -> Option<usize> {
        let reach = if self.is_hierarch() { RECORD } else { 9 };
        self.0[..reach].iter().position(|&byte| byte == b'=')
    }

    /// The keyword of a card with a value; for a HIERARCH card, the words after the prefix.
    pub fn keyword(&self) -> Option<Cow<'_, str>> {
        let text = std::str::from_utf8(&self.0[..self.equals_sign()?]).ok()?;
        let keyword = if self.is_hierarch() {
            Cow::Owned(text.split_whitespace().skip(1).collect::<Vec<_>>().join(" "))
        } else {
            Cow::Borrowed(text.trim_end())
        };
        let has_lower_case = keyword.bytes().any(|byte| byte.is_ascii_lowercase());
        Some(if has_lower_case { Cow::Owned(keyword.to_ascii_uppercase()) } else { keyword })
    }

    /// Where the value stands, its quotes included.
    fn value_span(&self) -> Option<Range<usize>> {
        let after = if self.is_continuation() { 8 } else { self.equals_sign()? + 1 };
        let start = RECORD - self.0[after..].trim_ascii_start().len();
        let field = &self.0[start..];
        let len = if field.starts_with(b"'") {
            let mut at = 1;
            while at < field.len() && (field[at] != b'\'' || field[at..].starts_with(b"''")) {
                at += if field[at] == b'\'' { 2 } else { 1 };
            }
            (at + 1).min(field.len())
        } else {
            field.split(|&byte| byte == b'/').next()?.trim_ascii_end().len()
        };
        Some(start..start + len)
    }

    /// The value exactly as it is written.
    pub fn literal(&self) -> Option<Cow<'_, str>> {
        Some(String::from_utf8_lossy(&self.0[self.value_span()?]))
    }

    /// A string value without its quotes and trailing spaces; any other as it is written.
    pub fn text(&self) -> Option<String> {
        let literal = self.literal()?;
        Some(match literal.strip_prefix('\'') {
            Some(open) => open.strip_suffix('\'').unwrap_or(open).trim_end().replace("''", "'"),
            None => literal.into_owned(),
        })
    }

    pub fn integer(&self) -> Option<i64> {
        let text = self.text()?;
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        fraction.bytes().all(|digit| digit == b'0').then(|| whole.trim().parse().ok())?
    }

    /// Whatever follows the value, from its slash on.
    pub fn tail(&self) -> &[u8] {
        self.value_span().map_or(&[], |span| self.0[span.end..].trim_ascii())
    }

    /// The same card with another value. The comment keeps its place if it can, and else loses
    /// the spaces around its slash before any of its words.
    pub fn with_literal(&self, literal: &str) -> Self {
        let keyword = self.keyword().unwrap_or_default();
        let mut bytes = fixed_card(&keyword, self.is_hierarch(), literal).into_bytes();
        let tail = self.tail();
        let old_start = self.0.trim_ascii_end().len().saturating_sub(tail.len());
        let start = old_start.max(bytes.len() + 1);
        if start + tail.len() > RECORD && !tail.is_empty() {
            return Self::truncated(&[&bytes, &b"/"[..], self.comment()].concat());
        }
        bytes.resize(start, b' ');
        bytes.extend_from_slice(tail);
        Self::truncated(&bytes)
    }

    pub fn comment(&self) -> &[u8] {
        self.tail().strip_prefix(b"/").unwrap_or(self.tail()).trim_ascii()
    }
}

/// The text of a card and the CONTINUE records that follow it.
pub(crate) fn long_text(card: &[Record]) -> String {
    let mut text = String::new();
    for record in card {
        if text.ends_with('&') {
            text.pop();
        }
        text += &record.text().unwrap_or_default();
    }
    text
}
