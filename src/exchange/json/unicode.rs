//! UTF-16 and UTF-32 text as UTF-8. Damage is an error, never a replacement character.

use std::io::{self, Read};

use crate::disk::CHUNK;
use crate::error::Result;
use crate::read::input::Input;

/// A UTF-8 copy of the text, if its first bytes show another encoding. JSON starts with an ASCII
/// character, so the zeros tell even where there is no byte-order mark.
pub(super) fn to_utf8(start: &[u8], reader: impl Read) -> Result<Option<Input>> {
    let (unit, is_big_endian) = match start {
        [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => (4, false),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => (4, true),
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => (2, true),
        _ => return Ok(None),
    };
    let decoder = Decoder { reader, unit, is_big_endian, line: 1, text: io::Cursor::default() };
    Input::spool(decoder, "decode the input").map(Some)
}

struct Decoder<R> {
    reader: R,
    unit: usize,
    is_big_endian: bool,
    line: u64,
    text: io::Cursor<String>,
}

impl<R: Read> Decoder<R> {
    fn next_unit(&mut self) -> io::Result<Option<u32>> {
        let mut bytes = [0; 4];
        if self.reader.read(&mut bytes[..1])? == 0 {
            return Ok(None);
        }
        self.reader.read_exact(&mut bytes[1..self.unit]).map_err(|_| self.damage())?;
        if self.is_big_endian {
            bytes[..self.unit].reverse();
        }
        Ok(Some(u32::from_le_bytes(bytes)))
    }

    fn next_char(&mut self) -> io::Result<Option<char>> {
        let character = match self.next_unit()? {
            None => return Ok(None),
            Some(high @ 0xd800..0xdc00) if self.unit == 2 => {
                let pair = [high as u16, self.next_unit()?.unwrap_or(0) as u16];
                char::decode_utf16(pair).next().and_then(Result::ok)
            }
            Some(unit) => char::from_u32(unit),
        };
        self.line += u64::from(character == Some('\n'));
        character.map(Some).ok_or_else(|| self.damage())
    }

    fn damage(&self) -> io::Error {
        let message = format!(
            "line {} is not valid UTF-{}; save the file as UTF-8",
            self.line,
            8 * self.unit
        );
        io::Error::new(io::ErrorKind::InvalidData, message)
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            let mut text = String::new();
            while text.len() < CHUNK
                && let Some(character) = self.next_char()?
            {
                text.push(character);
            }
            self.text = io::Cursor::new(text);
        }
        self.text.read(buffer)
    }
}
