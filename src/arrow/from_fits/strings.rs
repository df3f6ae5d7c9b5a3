//! The bytes of a text column as Arrow strings.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow_array::{ArrayRef, GenericStringArray, OffsetSizeTrait};
use arrow_buffer::{Buffer, OffsetBuffer};
use arrow_schema::ArrowError;
use bytes::Bytes;

use crate::arrow::escape::{decode, unescape};

/// How a column's text is to be read.
pub(super) struct TextRules<'a> {
    /// It is UTF-8 in a byte array, to be taken as it is.
    pub is_bytes: bool,
    pub keeps_spaces: bool,
    pub is_escaped: bool,
    /// A cell is several strings that are read as one, so a NUL does not end it.
    pub joins_pieces: bool,
    /// Set when text has bytes outside ASCII.
    pub is_irregular: &'a AtomicBool,
}

impl TextRules<'_> {
    /// The ranges rise, and do not overlap.
    pub fn strings(
        &self,
        bytes: &Bytes,
        ranges: impl ExactSizeIterator<Item = Range<usize>> + Clone,
    ) -> Result<ArrayRef, ArrowError> {
        if self.joins_pieces {
            let spaced: Bytes =
                bytes.iter().map(|&byte| if byte == 0 { b' ' } else { byte }).collect();
            return TextRules { joins_pieces: false, ..*self }.strings(&spaced, ranges);
        }
        // Latin-1 may double in length.
        if bytes.len() < 1 << 30 {
            self.build::<i32>(bytes, ranges)
        } else {
            self.build::<i64>(bytes, ranges)
        }
    }

    fn build<O: OffsetSizeTrait>(
        &self,
        bytes: &Bytes,
        ranges: impl ExactSizeIterator<Item = Range<usize>> + Clone,
    ) -> Result<ArrayRef, ArrowError> {
        let needs_care = |byte: u8| !byte.is_ascii() | (self.is_escaped & (byte == b'\\'));
        let (is_simple, is_unpadded) =
            bytes.iter().fold((true, true), |(is_simple, is_unpadded), &byte| {
                (is_simple & !needs_care(byte), is_unpadded & (byte > b' '))
            });
        let (offsets, values) = if is_simple
            && is_unpadded
            && ranges.clone().map(|range| range.len()).sum::<usize>() == bytes.len()
        {
            (
                OffsetBuffer::from_lengths(ranges.map(|range| range.len())),
                Buffer::from(bytes.clone()),
            )
        } else {
            let (mut offsets, mut values) =
                (Vec::with_capacity(ranges.len() + 1), Vec::with_capacity(bytes.len()));
            offsets.push(O::zero());
            for text in ranges.map(|range| self.trimmed(&bytes[range])) {
                if is_simple {
                    values.extend_from_slice(text)
                } else {
                    values.extend(self.decoded(text).bytes())
                }
                offsets.push(O::usize_as(values.len()));
            }
            (OffsetBuffer::new(offsets.into()), Buffer::from_vec(values))
        };
        Ok(Arc::new(GenericStringArray::<O>::try_new(offsets, values, None)?))
    }

    #[inline]
    fn trimmed<'b>(&self, text: &'b [u8]) -> &'b [u8] {
        if self.is_bytes {
            return text;
        }
        let text = &text[..text.iter().position(|&byte| byte == 0).unwrap_or(text.len())];
        if self.keeps_spaces {
            text
        } else {
            &text[..text.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1)]
        }
    }

    fn decoded(&self, text: &[u8]) -> String {
        if !self.is_bytes && !text.is_ascii() {
            self.is_irregular.store(true, Ordering::Relaxed);
        }
        let text = decode(text);
        if self.is_escaped { unescape(&text) } else { text }
    }
}
