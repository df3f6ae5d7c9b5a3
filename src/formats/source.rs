//! Tells the input's format, and reads it as record batches.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{Schema, SchemaRef};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};

use super::ipc_stream::IpcStream;
use super::json_records::{NonFinite, Records};
use super::{json_schema, unicode};
use crate::disk::{self, CHUNK};
use crate::error::{Error, IoContext, Result};
use crate::format::hdu::READING;
use crate::read::input::Input;

const PARQUET: &str = "Parquet";
const IPC: &str = "Arrow IPC";
pub(super) const JSON: &str = "JSON Lines";
/// The size aimed at where the reader chooses it.
const BATCH_BYTES: usize = 8 << 20;
const JSON_BATCH_ROWS: usize = 1024;

type Batches<'a> = Box<dyn Iterator<Item = Result<RecordBatch>> + 'a>;

enum Format {
    Parquet(ArrowReaderMetadata, ProjectionMask),
    IpcFile,
    IpcStream,
    /// With its UTF-8 copy, if it is in another encoding.
    Json(Option<Input>),
}

pub(super) struct Source<'a> {
    input: &'a Input,
    format: Format,
    pub schema: SchemaRef,
    pub rows: Option<u64>,
    pub notices: Vec<String>,
}

/// Runs a step of an Arrow reader. Some of them panic on damaged files.
fn guarded<T, E: ToString>(format: &'static str, step: impl FnOnce() -> Result<T, E>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(|| step().map_err(|cause| cause.to_string())));
    let outcome = outcome.unwrap_or_else(|_| Err("the file is damaged".to_owned()));
    outcome.map_err(|reason| Error::Input { format, line: None, reason })
}

fn guarded_batches<'a, E: ToString>(
    format: &'static str,
    mut reader: impl Iterator<Item = Result<RecordBatch, E>> + 'a,
) -> Batches<'a> {
    Box::new(std::iter::from_fn(move || guarded(format, || reader.next().transpose()).transpose()))
}

impl<'a> Source<'a> {
    /// `columns` lets a reader skip the others. It need not.
    pub fn open(input: &'a Input, columns: Option<&[String]>) -> Result<Self> {
        let mut magic = Vec::new();
        reader(input).take(8).read_to_end(&mut magic).while_trying(READING)?;
        let source =
            |format, schema| Self { input, format, schema, rows: None, notices: Vec::new() };
        match magic.as_slice() {
            [b'P', b'A', b'R', b'1', ..] => {
                let metadata = guarded(PARQUET, || {
                    ArrowReaderMetadata::load(&*input.file, Default::default())
                })?;
                let roots = wanted_fields(metadata.schema(), columns);
                let schema = Arc::new(guarded(PARQUET, || metadata.schema().project(&roots))?);
                let rows = u64::try_from(metadata.metadata().file_metadata().num_rows()).ok();
                let mask = ProjectionMask::roots(metadata.parquet_schema(), roots);
                Ok(Self { rows, ..source(Format::Parquet(metadata, mask), schema) })
            }
            [b'A', b'R', b'R', b'O', b'W', b'1', ..] => Ok(source(
                Format::IpcFile,
                guarded(IPC, || FileReader::try_new(reader(input), None))?.schema(),
            )),
            [0xff, 0xff, 0xff, 0xff, ..] => Ok(source(
                Format::IpcStream,
                guarded(IPC, || StreamReader::try_new(reader(input), None))?.schema(),
            )),
            b"SIMPLE  " => {
                let reason = "it is FITS already; to change its layout use repack".to_owned();
                Err(Error::Input { format: "Parquet, Arrow IPC or JSON Lines", line: None, reason })
            }
            _ => {
                let copy = unicode::to_utf8(&magic, reader(input))?;
                let found = json_schema::infer(
                    Records::new(reader(copy.as_ref().unwrap_or(input)), NonFinite::AsZero),
                    &|field| is_wanted(field, columns),
                )?;
                let schema =
                    guarded(JSON, || found.schema.project(&wanted_fields(&found.schema, columns)))?;
                Ok(Self {
                    rows: Some(found.rows),
                    notices: found.notices,
                    ..source(Format::Json(copy), Arc::new(schema))
                })
            }
        }
    }

    /// Reads from the start.
    pub fn batches(&self) -> Result<Batches<'_>> {
        let input = self.input;
        Ok(match &self.format {
            Format::IpcFile => {
                guarded_batches(IPC, guarded(IPC, || FileReader::try_new(reader(input), None))?)
            }
            Format::IpcStream => guarded_batches(IPC, IpcStream::new(reader(input), input.len)),
            Format::Parquet(metadata, mask) => {
                let file = input.file.try_clone().while_trying(READING)?;
                let builder =
                    ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata.clone());
                let builder = builder
                    .with_projection(mask.clone())
                    .with_batch_size(parquet_batch_rows(metadata));
                let (mut done, rows) = (0.0, self.rows.unwrap_or(0).max(1) as f64);
                Box::new(guarded_batches(PARQUET, guarded(PARQUET, || builder.build())?).inspect(
                    move |batch| {
                        done += batch.as_ref().map_or(0, RecordBatch::num_rows) as f64;
                        input.note_progress((done / rows * input.len as f64) as u64);
                    },
                ))
            }
            Format::Json(copy) => self.json_batches(copy.as_ref().unwrap_or(input))?,
        })
    }

    fn json_batches<'b>(&self, input: &'b Input) -> Result<Batches<'b>> {
        let builder = arrow_json::ReaderBuilder::new(Arc::clone(&self.schema))
            .with_batch_size(JSON_BATCH_ROWS + 1);
        let mut decoder = guarded(JSON, || builder.build_decoder())?;
        let mut records = Records::new(reader(input), NonFinite::AsText);
        let mut next = move || {
            let (mut rows, mut bytes) = (0, 0);
            while rows < JSON_BATCH_ROWS && bytes < BATCH_BYTES {
                let Some((_, record)) = records.next()? else { break };
                bytes += guarded(JSON, || decoder.decode(record))?;
                rows += 1;
            }
            guarded(JSON, || decoder.flush())
        };
        Ok(Box::new(std::iter::from_fn(move || next().transpose())))
    }
}

/// Whether a chosen name is that of a top-level field, or may be of one inside it.
fn is_within(name: &str, field: &str) -> bool {
    name.strip_prefix(field).is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
}

/// The fields to read. If a name is unknown that is all of them, for the error to list.
fn wanted_fields(schema: &Schema, columns: Option<&[String]>) -> Vec<usize> {
    let fields = schema.fields();
    let is_known = |name: &String| fields.iter().any(|field| is_within(name, field.name()));
    let columns = columns.filter(|names| names.iter().all(is_known));
    (0..fields.len()).filter(|&index| is_wanted(fields[index].name(), columns)).collect()
}

fn is_wanted(field: &str, columns: Option<&[String]>) -> bool {
    columns.is_none_or(|names| names.iter().any(|name| is_within(name, field)))
}

/// Rows that come to about `BATCH_BYTES` in the row group where they are largest.
fn parquet_batch_rows(metadata: &ArrowReaderMetadata) -> usize {
    let row_bytes = metadata.metadata().row_groups().iter().map(|group| {
        // Dictionary pages make the stored size of a column an underestimate.
        let sizes = group.columns().iter().map(|column| {
            let decoded = column.unencoded_byte_array_data_bytes().unwrap_or(0);
            column.uncompressed_size().max(column.num_values().saturating_mul(8)).max(decoded)
        });
        sizes.fold(0, i64::saturating_add) / group.num_rows().max(1)
    });
    (BATCH_BYTES / row_bytes.fold(1, i64::max) as usize).clamp(1, 1 << 16)
}

fn reader(input: &Input) -> BufReader<Cursor<'_>> {
    BufReader::with_capacity(CHUNK, Cursor { input, position: 0 })
}

/// Reads an input from a position of its own, and reports its progress.
struct Cursor<'a> {
    input: &'a Input,
    position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        disk::read_at(&self.input.file, self.position, &mut buffer[..len])?;
        self.position += len as u64;
        self.input.note_progress(self.position);
        Ok(len)
    }
}

impl Seek for Cursor<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.input.len.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(self.position)
    }
}
