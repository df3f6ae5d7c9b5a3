//! Cuts JSON text into its records: objects one after another, or within one top-level array.

use std::io::BufRead;

use serde::de::DeserializeSeed;

use crate::error::{Error, IoContext, Result};
use crate::read::hdu::READING;

const JSON: &str = "JSON Lines";
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// Valid JSON that most parsers take for infinity.
pub(super) const INFINITY: &[u8] = b"1e999";
const MAX_RECORD: usize = 1 << 30;

/// What stands in for the bare `NaN` and `Infinity` that Python writes, and JSON lacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NonFinite {
    /// Any float will do to find a column's type.
    AsZero,
    /// A column of floats parses them from strings.
    AsText,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Start,
    Lines,
    ArrayOpened,
    AfterElement,
    AfterComma,
    ArrayClosed,
}

pub(super) struct Records<R> {
    reader: R,
    non_finite: NonFinite,
    state: State,
    line: u64,
    was_carriage_return: bool,
    record: Vec<u8>,
}

pub(super) fn malformed(line: u64, reason: impl Into<String>) -> Error {
    Error::Input { format: JSON, line: Some(line), reason: reason.into() }
}

impl<R: BufRead> Records<R> {
    pub fn new(reader: R, non_finite: NonFinite) -> Self {
        Self {
            reader,
            non_finite,
            state: State::Start,
            line: 1,
            was_carriage_return: false,
            record: Vec::new(),
        }
    }

    #[inline]
    fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.reader.fill_buf().while_trying(READING)?.first().copied())
    }

    #[inline]
    fn take(&mut self) -> Result<Option<u8>> {
        let byte = self.peek()?;
        self.reader.consume(usize::from(byte.is_some()));
        self.line +=
            u64::from(byte == Some(b'\r') || (byte == Some(b'\n') && !self.was_carriage_return));
        self.was_carriage_return = byte == Some(b'\r');
        Ok(byte)
    }

    /// The next object, and the line that it starts on.
    pub fn next(&mut self) -> Result<Option<(u64, &[u8])>> {
        use State::{AfterComma, AfterElement, ArrayClosed, ArrayOpened, Lines, Start};
        loop {
            let byte = self.take()?;
            self.state = match (self.state, byte) {
                (Start | Lines | ArrayClosed, None) => return Ok(None),
                (state, Some(b' ' | b'\t' | b'\r' | b'\n')) => state,
                // Files that were joined have one before each part.
                (state, Some(0xef))
                    if [self.take()?, self.take()?]
                        == [1, 2].map(|at| Some(BYTE_ORDER_MARK[at])) =>
                {
                    state
                }
                (Start, Some(b'[')) => ArrayOpened,
                (AfterElement, Some(b',')) => AfterComma,
                (ArrayOpened | AfterElement, Some(b']')) => ArrayClosed,
                (Start | Lines | ArrayOpened | AfterComma, Some(b'{')) => {
                    self.state =
                        if matches!(self.state, Start | Lines) { Lines } else { AfterElement };
                    let line = self.line;
                    self.read_object(line)?;
                    return Ok(Some((line, &self.record)));
                }
                (state, byte) => {
                    let expected = match state {
                        Start => "'{' or '[' (nor is the file Parquet or Arrow IPC)",
                        AfterElement => "',' or ']'",
                        ArrayClosed => "the end of the file",
                        _ => "'{', since each row must be an object",
                    };
                    let found = byte.map_or("the end of the file".to_owned(), |byte| {
                        format!("'{}'", byte.escape_ascii())
                    });
                    return Err(malformed(
                        self.line,
                        format!("found {found}, expected {expected}"),
                    ));
                }
            };
        }
    }

    fn read_object(&mut self, line: u64) -> Result<()> {
        self.record.clear();
        self.record.push(b'{');
        let (mut depth, mut previous) = (1_usize, b'{');
        while depth > 0 {
            let unclosed = || malformed(line, "the object that starts here is not closed");
            let byte = self.take()?.ok_or_else(unclosed)?;
            match byte {
                // Stopping at what must be the next record keeps a fault from swallowing the file.
                b'{' if !b":,[".contains(&previous) => return Err(unclosed()),
                b'{' | b'[' => depth += 1,
                b'}' | b']' => depth -= 1,
                _ => {}
            }
            self.record.push(byte);
            match byte {
                b'"' => self.read_string()?,
                b'N' | b'I' => self.read_word()?,
                b'9' if self.record.ends_with(INFINITY) => self.read_overflow()?,
                _ => {}
            }
            if !byte.is_ascii_whitespace() {
                previous = byte;
            }
            if self.record.len() > MAX_RECORD {
                return Err(malformed(line, "the record is over the limit of 1 GiB"));
            }
        }
        Ok(())
    }

    fn read_string(&mut self) -> Result<()> {
        let (line, mut is_escaped) = (self.line, false);
        while self.record.len() <= MAX_RECORD {
            let byte = self.take()?.filter(|byte| !matches!(byte, b'\r' | b'\n'));
            let byte = byte.ok_or_else(|| malformed(line, "a string is not closed"))?;
            self.record.push(byte);
            if byte == b'"' && !is_escaped {
                break;
            }
            is_escaped = byte == b'\\' && !is_escaped;
        }
        Ok(())
    }

    fn read_word(&mut self) -> Result<()> {
        let start = self.record.len() - 1;
        while self.record.len() - start < "Infinity".len()
            && self.peek()?.is_some_and(|byte| byte.is_ascii_alphabetic())
        {
            let byte = self.take()?;
            self.record.extend(byte);
        }
        if matches!(&self.record[start..], b"NaN" | b"Infinity") {
            self.replace_non_finite(start);
        }
        Ok(())
    }

    fn read_overflow(&mut self) -> Result<()> {
        let start = self.record.len() - INFINITY.len();
        if !matches!(self.record[start - 1], b'0'..=b'9' | b'.')
            && self.peek()?.is_none_or(|byte| !byte.is_ascii_digit())
        {
            self.replace_non_finite(start);
        }
        Ok(())
    }

    fn replace_non_finite(&mut self, mut start: usize) {
        start -= usize::from(self.record[start - 1] == b'-');
        if self.non_finite == NonFinite::AsZero {
            self.record.truncate(start);
            self.record.extend_from_slice(b" 0.0 ");
        } else {
            self.record.insert(start, b'"');
            self.record.push(b'"');
        }
    }
}

/// Gives the record that starts on `line` to a seed.
pub(super) fn parse<'de>(
    line: u64,
    record: &'de [u8],
    seed: impl DeserializeSeed<'de, Value = ()>,
) -> Result<()> {
    let text = std::str::from_utf8(record).map_err(|error| {
        let lines_before =
            record[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
        malformed(
            line + lines_before as u64,
            "the text is not UTF-8; save the file as UTF-8 or UTF-16",
        )
    })?;
    let mut parser = serde_json::Deserializer::from_str(text);
    seed.deserialize(&mut parser).and_then(|()| parser.end()).map_err(|error| {
        let message = error.to_string();
        let reason =
            message.rsplit_once(" at line ").map_or(message.as_str(), |(reason, _)| reason);
        malformed(line + error.line().saturating_sub(1) as u64, reason)
    })
}
