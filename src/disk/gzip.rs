//! Unpacks what `gzip -t` accepts: any number of members, and zeros after the last.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use super::CHUNK;

pub(crate) struct Unpacker<R>(Option<GzDecoder<BufReader<R>>>);

impl<R: Read> Unpacker<R> {
    pub fn new(reader: R) -> Self {
        Self(Some(GzDecoder::new(BufReader::with_capacity(CHUNK, reader))))
    }
}

impl<R: Read> Read for Unpacker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            match member.read(buffer)? {
                0 if !buffer.is_empty() => {}
                len => return Ok(len),
            }
            if let Some(mut rest) = self.0.take().map(GzDecoder::into_inner)
                && skip_zeros(&mut rest)?
            {
                self.0 = Some(GzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}

/// Whether anything follows them.
fn skip_zeros(reader: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = reader.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => reader.consume(zeros),
        }
    }
}
