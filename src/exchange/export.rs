//! A FITS table as a Parquet, Arrow IPC or JSON Lines file.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_schema::{DataType as Arrow, Field, Schema, SchemaRef, TimeUnit};

use super::cast::cast_column;
use super::json;
use super::parquet_writer::ParquetWriter;
use crate::arrow::exact::CastFault;
use crate::arrow::slices::Rows;
use crate::arrow::{ReadOptions, TableReader, types};
use crate::disk::signature::Signature;
use crate::disk::watch;
use crate::error::{Error, IoContext, Result};
use crate::notice::{Notice, NoticeKind, texts};
use crate::read::input::Input;
use crate::store::emit::WRITING;
use crate::write::destination::Destination;
use crate::write::options::FileOptions;
use crate::write::target::Target;

/// Parquet's encoder needs over ten bytes for each value that it is handed at once.
const SLICE_BYTES: u64 = 2 << 20;

/// What [`export`] writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// Parquet, compressed with Snappy.
    Parquet,
    /// An Arrow IPC file.
    ArrowIpc,
    /// One JSON object on each line.
    JsonLines,
}

impl ExportFormat {
    /// The format that a file's ending stands for.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        match path
            .as_ref()
            .extension()
            .and_then(|ending| ending.to_str())
            .map(str::to_ascii_lowercase)
            .as_deref()
        {
            Some("parquet" | "parq" | "pq") => Ok(Self::Parquet),
            Some("arrow" | "feather" | "ipc") => Ok(Self::ArrowIpc),
            Some("jsonl" | "ndjson" | "json") => Ok(Self::JsonLines),
            _ => Err(Error::unavailable(format!(
                "{:?} does not say which format to write; end it in .parquet, .arrow or .jsonl",
                path.as_ref()
            ))),
        }
    }

    /// The nearest type that the format can hold.
    fn fit(self, field: &Field) -> Field {
        let arrow = match (field.data_type(), self) {
            // An IPC file has one dictionary for all its batches.
            (Arrow::Dictionary(_, values), Self::ArrowIpc | Self::JsonLines) => {
                return self.fit(&field.clone().with_data_type(Arrow::clone(values)));
            }
            (Arrow::Utf8View, Self::JsonLines) => Arrow::LargeUtf8,
            (Arrow::BinaryView, Self::JsonLines) => Arrow::LargeBinary,
            (Arrow::Timestamp(TimeUnit::Second, zone), Self::Parquet) => {
                Arrow::Timestamp(TimeUnit::Millisecond, zone.clone())
            }
            (Arrow::Date64, Self::Parquet) => Arrow::Date32,
            (Arrow::Time32(_), Self::Parquet) => Arrow::Time32(TimeUnit::Millisecond),
            (Arrow::FixedSizeBinary(0), Self::Parquet) => Arrow::Binary,
            (
                Arrow::FixedSizeList(item, 0) | Arrow::ListView(item) | Arrow::LargeListView(item),
                Self::Parquet | Self::JsonLines,
            ) => Arrow::LargeList(self.fit(item).into()),
            (Arrow::Struct(fields), _) => {
                Arrow::Struct(fields.iter().map(|field| self.fit(field)).collect())
            }
            (other, _) => types::item_of(other)
                .map_or(other.clone(), |item| types::with_item(other, self.fit(item))),
        };
        field.clone().with_data_type(arrow)
    }
}

/// What [`export`] did.
#[derive(Debug, Clone, serde::Serialize)]
#[non_exhaustive]
pub struct Exported {
    /// The number of rows written.
    pub rows: u64,
    /// The number of top-level columns written.
    pub columns: usize,
    /// What had to be changed or guessed. Show them to the user.
    pub notices: Vec<String>,
    /// The same notices, each with its kind and column.
    #[serde(skip)]
    pub notice_details: Vec<Notice>,
}

/// Writes one table of a FITS file in another format, a batch at a time.
///
/// A file appears whole or not at all. Of `file`, only overwriting and syncing apply.
///
/// ```
/// use fitsheap::arrow::ReadOptions;
/// use fitsheap::{Column, Destination, ExportFormat, FileOptions, Input, Schema, TableBuilder};
///
/// # let mut table = TableBuilder::new(Schema::new([Column::variable::<f32>("FLUX")])?);
/// # table.push_row(([1.0_f32, 2.5],))?;
/// # let mut fits = Vec::new();
/// # table.write_to(&mut fits)?;
/// let (input, mut json) = (Input::from_reader(&fits[..])?, Vec::new());
/// let (read, file) = (ReadOptions::new(), FileOptions::new());
/// fitsheap::export(&input, Destination::Sink(&mut json), ExportFormat::JsonLines, &read, &file)?;
/// assert_eq!(json, b"{\"FLUX\":[1.0,2.5]}\n");
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub fn export<'a>(
    input: &Input,
    output: impl Into<Destination<'a>>,
    format: ExportFormat,
    read: &ReadOptions,
    file: &FileOptions,
) -> Result<Exported> {
    let reader =
        TableReader::new(input, &read.clone().column_cards(format != ExportFormat::JsonLines))?;
    let path = match output.into() {
        Destination::Sink(sink) => return copy(reader, format, sink, None),
        Destination::Path(path) => path,
    };
    if Signature::at(path) == Some(Signature::Fits) {
        return Err(Error::unavailable(format!(
            "{path:?} is a FITS file, and is never replaced by an export; name another output"
        )));
    }
    let is_json = format == ExportFormat::JsonLines
        && path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"));
    let notice = is_json.then(|| {
        let text = format!("{path:?} is written as JSON Lines, one object to a line, which a reader of one JSON value refuses; such files usually end in .jsonl");
        Notice::new(NoticeKind::Reader, text)
    });
    let mut target = Target::<io::Sink>::open(path, file.existing())?;
    let done = match &mut target {
        Target::File(draft) => copy(reader, format, &mut &**draft.file(), notice)?,
        Target::Device(device) => copy(reader, format, device, notice)?,
        _ => return Err(Error::Broken),
    };
    if let Target::File(draft) = target {
        draft.close(file.sync)?.commit()?;
    }
    Ok(done)
}

fn copy(
    mut reader: TableReader,
    format: ExportFormat,
    out: &mut dyn Write,
    notice: Option<Notice>,
) -> Result<Exported> {
    watch::phase("exporting");
    let fields: Vec<Field> =
        reader.schema().fields().iter().map(|field| format.fit(field)).collect();
    let schema = Arc::new(Schema::new_with_metadata(fields, reader.schema().metadata().clone()));
    let (mut encoder, mut rows) = (Encoder::new(format, &schema).while_trying(WRITING)?, 0);
    while let Some(batch) = reader.next_batch()? {
        for slice in Rows::from(&batch).slices(8, SLICE_BYTES) {
            let encoded = fitted(slice?, &schema).and_then(|batch| encoder.push(&batch));
            watch::checkpoint()
                .and(encoded)
                .and_then(|bytes| out.write_all(bytes).map(|()| bytes.clear()))
                .while_trying(WRITING)?;
        }
        rows += batch.num_rows() as u64;
    }
    encoder
        .finish()
        .and_then(|bytes| out.write_all(&bytes))
        .and_then(|()| out.flush())
        .while_trying(WRITING)?;
    let notices: Vec<Notice> = reader.notice_details().into_iter().chain(notice).collect();
    watch::announce(&notices)?;
    Ok(Exported {
        rows,
        columns: schema.fields().len(),
        notices: texts(&notices),
        notice_details: notices,
    })
}

fn fitted(rows: Rows, schema: &SchemaRef) -> io::Result<RecordBatch> {
    let columns = rows.columns.iter().flatten().zip(schema.fields()).map(|(column, field)| {
        cast_column(column, field.data_type()).map_err(|fault| {
            io::Error::other(match fault {
                CastFault::Value(_, value) => format!(
                    "the format cannot hold {value} in column {:?}; export to .arrow",
                    field.name()
                ),
                CastFault::Arrow(cause) => cause.to_string(),
            })
        })
    });
    let options = RecordBatchOptions::new().with_row_count(Some(rows.count));
    RecordBatch::try_new_with_options(
        Arc::clone(schema),
        columns.collect::<io::Result<_>>()?,
        &options,
    )
    .map_err(io::Error::other)
}

/// Each writes to memory, so that a failure of the real output keeps its kind.
enum Encoder {
    Parquet(Box<ParquetWriter>),
    Ipc(Box<arrow_ipc::writer::FileWriter<Vec<u8>>>),
    Json(Vec<u8>),
}

impl Encoder {
    fn new(format: ExportFormat, schema: &SchemaRef) -> io::Result<Self> {
        Ok(match format {
            ExportFormat::Parquet => Self::Parquet(ParquetWriter::new(schema)?.into()),
            ExportFormat::ArrowIpc => Self::Ipc(
                arrow_ipc::writer::FileWriter::try_new(Vec::new(), schema)
                    .map_err(io::Error::other)?
                    .into(),
            ),
            ExportFormat::JsonLines => Self::Json(Vec::new()),
        })
    }

    /// Gives the bytes that are ready, for the caller to take.
    fn push(&mut self, batch: &RecordBatch) -> io::Result<&mut Vec<u8>> {
        match self {
            Self::Parquet(writer) => writer.push(batch, Rows::from(batch).weight() as usize),
            Self::Ipc(writer) => {
                writer.write(batch).map_err(io::Error::other).map(|()| writer.get_mut())
            }
            Self::Json(bytes) => json::lines::write(batch, bytes).map(|()| bytes),
        }
    }

    fn finish(self) -> io::Result<Vec<u8>> {
        match self {
            Self::Parquet(writer) => writer.finish(),
            Self::Ipc(writer) => writer.into_inner().map_err(io::Error::other),
            Self::Json(bytes) => Ok(bytes),
        }
    }
}

impl fmt::Display for Exported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rows: {}, columns: {}", self.rows, self.columns)
    }
}
