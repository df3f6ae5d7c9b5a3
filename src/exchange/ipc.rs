//! Reads Arrow IPC files and streams, one message at a time into one buffer.
//!
//! Arrow's own readers allocate for each batch, which was measured at ten times the batch in
//! memory and a third of the time. They also cannot count rows without decoding them.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_buffer::Buffer;
use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow_ipc::root_as_message;
use arrow_schema::{Schema, SchemaRef};

use super::reading::{Batches, guarded, indices, joined_files, spread, unreadable};
use crate::disk::{self, memory::Block};
use crate::error::{Error, IoContext, Result};
use crate::read::hdu::READING;
use crate::read::input::Input;

const IPC: &str = "Arrow IPC";
const CONTINUATION: [u8; 4] = [0xff; 4];
/// More than any padding and end marker before a footer.
const LONGEST_GAP: u64 = 128;

#[derive(Debug, Clone)]
struct Message {
    header: Range<u64>,
    body_len: u64,
}

/// Where the dictionaries and batches lie, in the order in which to read them.
#[derive(Debug, Clone, Default)]
pub(crate) struct IpcIndex {
    messages: Vec<Message>,
    pub rows: u64,
}

struct SharedBlock(Arc<Block>);

impl AsRef<[u8]> for SharedBlock {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

fn damaged() -> Error {
    unreadable(IPC, "it is cut off or damaged")
}

fn bytes(input: &Input, range: Range<u64>) -> Result<Vec<u8>> {
    if range.end > input.len {
        return Err(damaged());
    }
    input.bytes(range.start, (range.end - range.start) as usize).while_trying(READING)
}

/// Where the header of the message at `position` lies. It is empty for the end of a stream.
fn header_at(input: &Input, position: u64) -> Result<Range<u64>> {
    let word = |position: u64| {
        bytes(input, position..position.saturating_add(4)).map(|bytes| bytes.as_chunks::<4>().0[0])
    };
    let (len, start) = match word(position)? {
        CONTINUATION => (word(position + 4)?, position + 8),
        len => (len, position + 4),
    };
    Ok(start..start + u64::from(u32::from_le_bytes(len)))
}

fn schema_of(schema: Option<arrow_ipc::Schema<'_>>) -> Result<Schema> {
    let schema = schema.ok_or_else(damaged)?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(unreadable(
            IPC,
            "its byte order is not this machine's; read it with pyarrow, which swaps it, and save it again",
        ));
    }
    guarded(IPC, || try_fb_to_schema(schema))
}

impl IpcIndex {
    pub fn of_stream(input: &Input, range: Range<u64>) -> Result<(Self, Schema)> {
        let first = header_at(input, range.start)?;
        let header = bytes(input, first.clone())?;
        let schema = schema_of(guarded(IPC, || root_as_message(&header))?.header_as_schema())?;
        let (mut index, mut position) = (Self::default(), first.end);
        // A stream may end without its marker.
        while position < range.end {
            position = match header_at(input, position)? {
                header if !header.is_empty() => index.add(input, header)?,
                marker if marker.end == range.end => marker.end,
                _ => {
                    return Err(unreadable(
                        IPC,
                        "more bytes follow the stream's end; convert one stream at a time",
                    ));
                }
            };
        }
        Ok((index, schema))
    }

    pub fn of_file(input: &Input) -> Result<(Self, Schema)> {
        let end = input.len.checked_sub(10).ok_or_else(damaged)?;
        let trailer = bytes(input, end..input.len)?.as_chunks().0[0];
        let start = end
            .checked_sub(guarded(IPC, || read_footer_length(trailer))? as u64)
            .ok_or_else(damaged)?;
        let footer = bytes(input, start..end)?;
        let footer = guarded(IPC, || arrow_ipc::root_as_footer(&footer))?;
        let blocks: Vec<_> =
            footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten().collect();
        let ends = blocks.iter().map(|block| {
            block
                .offset()
                .saturating_add(block.metaDataLength().into())
                .saturating_add(block.bodyLength()) as u64
        });
        // With no blocks there is only the schema, which the footer repeats.
        if start.saturating_sub(ends.max().unwrap_or(end - start)) > LONGEST_GAP {
            return Err(joined_files(IPC));
        }
        let mut index = Self::default();
        for block in blocks {
            index.add(input, header_at(input, block.offset() as u64)?)?;
        }
        Ok((index, schema_of(footer.schema())?))
    }

    /// Gives the position after the message.
    fn add(&mut self, input: &Input, header: Range<u64>) -> Result<u64> {
        let flat = bytes(input, header.clone())?;
        let message = guarded(IPC, || root_as_message(&flat))?;
        let rows = match (message.header_as_record_batch(), message.header_as_dictionary_batch()) {
            (Some(batch), _) => u64::try_from(batch.length()).map_err(|_| damaged())?,
            (_, Some(_)) => 0,
            _ => {
                return Err(unreadable(
                    IPC,
                    "it has a message that is no batch, such as a second schema; convert one stream at a time",
                ));
            }
        };
        let body_len = message.bodyLength() as u64;
        let end =
            header.end.checked_add(body_len).filter(|&end| end <= input.len).ok_or_else(damaged)?;
        self.rows = self.rows.checked_add(rows).ok_or_else(damaged)?;
        self.messages.push(Message { header, body_len });
        Ok(end)
    }

    pub fn batches<'a>(
        &'a self,
        input: Input,
        schema: SchemaRef,
        wanted: Vec<bool>,
    ) -> Batches<'a> {
        let (mut dictionaries, mut memory, projection) =
            (HashMap::new(), Arc::new(Block::Small(Vec::new())), indices(&wanted));
        let mut read = move |Message { header, body_len }: &Message| {
            let (flat, len) = (bytes(&input, header.clone())?, *body_len as usize);
            let message = guarded(IPC, || root_as_message(&flat))?;
            // The last batch has usually been dropped by now.
            if memory.len() < len || Arc::get_mut(&mut memory).is_none() {
                memory = Arc::new(Block::zeroed(len + len / 8).while_trying(READING)?);
            }
            disk::read_at(&input.file, header.end, &mut Arc::make_mut(&mut memory)[..len])
                .while_trying(READING)?;
            input.note_progress(header.end + body_len);
            let body = Buffer::from(bytes::Bytes::from_owner(SharedBlock(Arc::clone(&memory))));
            let (body, version) = (body.slice_with_length(0, len), message.version());
            if let Some(dictionary) = message.header_as_dictionary_batch() {
                return guarded(IPC, || {
                    read_dictionary(&body, dictionary, &schema, &mut dictionaries, &version)
                })
                .map(|()| None);
            }
            let batch = message.header_as_record_batch().ok_or_else(damaged)?;
            let batch = guarded(IPC, || {
                read_record_batch(
                    &body,
                    batch,
                    Arc::clone(&schema),
                    &dictionaries,
                    Some(&projection),
                    &version,
                )
            })?;
            Ok(Some(spread(&batch, &wanted)))
        };
        Box::new(self.messages.iter().filter_map(move |message| read(message).transpose()))
    }
}

#[cfg(feature = "convert")]
pub(crate) fn encode_schema(schema: &Schema) -> Vec<u8> {
    let mut dictionaries = arrow_ipc::writer::DictionaryTracker::new(false);
    arrow_ipc::convert::IpcSchemaEncoder::new()
        .with_dictionary_tracker(&mut dictionaries)
        .schema_to_fb(schema)
        .finished_data()
        .to_vec()
}

#[cfg(feature = "convert")]
pub(crate) fn decode_schema(bytes: &[u8]) -> Result<Schema> {
    schema_of(Some(guarded(IPC, || arrow_ipc::root_as_schema(bytes))?))
}
