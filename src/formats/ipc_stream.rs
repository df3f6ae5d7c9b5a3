//! Hands Arrow's stream decoder one whole message at a time.
//!
//! Arrow's own `StreamReader` makes an aligned allocation for each batch, which glibc fails to
//! reuse: memory was measured at ten times the batch.

use std::io::Read;

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::reader::StreamDecoder;
use arrow_schema::ArrowError;

const END_OF_STREAM: [u8; 8] = [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0];

pub(super) struct IpcStream<R> {
    reader: R,
    unread: u64,
    decoder: StreamDecoder,
    message: Buffer,
    has_ended: bool,
}

impl<R: Read> IpcStream<R> {
    pub fn new(reader: R, len: u64) -> Self {
        Self {
            reader,
            unread: len,
            decoder: StreamDecoder::new(),
            message: Buffer::default(),
            has_ended: false,
        }
    }

    fn read_more(&mut self, len: u64, bytes: &mut Vec<u8>) -> Result<(), ArrowError> {
        let cut_off = || ArrowError::IpcError("the stream is cut off or damaged".to_owned());
        self.unread = self.unread.checked_sub(len).ok_or_else(cut_off)?;
        let start = bytes.len();
        bytes.reserve_exact(len as usize);
        bytes.resize(start + len as usize, 0);
        Ok(self.reader.read_exact(&mut bytes[start..])?)
    }

    fn read_message(&mut self) -> Result<(), ArrowError> {
        self.message = Buffer::default();
        let mut bytes = Vec::new();
        // A stream may end without its marker.
        if self.unread == 0 {
            bytes.extend(END_OF_STREAM)
        } else {
            self.read_more(8, &mut bytes)?
        }
        self.has_ended = bytes == END_OF_STREAM;
        if !self.has_ended {
            self.read_more(u32::from_le_bytes(bytes.as_chunks().0[1]).into(), &mut bytes)?;
            let header = arrow_ipc::root_as_message(&bytes[8..]);
            let body =
                header.map_err(|cause| ArrowError::IpcError(cause.to_string()))?.bodyLength();
            self.read_more(body as u64, &mut bytes)?;
        } else if self.unread > 0 {
            return Err(ArrowError::IpcError(
                "more bytes follow the stream's end; convert one stream at a time".to_owned(),
            ));
        }
        self.message = Buffer::from_vec(bytes);
        Ok(())
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>, ArrowError> {
        loop {
            if let Some(batch) = self.decoder.decode(&mut self.message)? {
                return Ok(Some(batch));
            }
            if self.has_ended {
                return Ok(None);
            }
            self.read_message()?;
        }
    }
}

impl<R: Read> Iterator for IpcStream<R> {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose()
    }
}
