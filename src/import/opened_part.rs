//! One file, stream or set of batches, which can be read again and again.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Fields, Schema};

use crate::arrow::ArrowOptions;
use crate::arrow::slices::Rows;
use crate::arrow::to_fits::options::Choice;
use crate::disk::signature::{Signature, first_bytes};
use crate::error::{Error, IoContext, Result};
use crate::exchange::ipc::IpcIndex;
use crate::exchange::json;
use crate::exchange::parquet::ParquetFile;
use crate::exchange::reading::{Batches, reader, unreadable};
use crate::notice::{Notice, NoticeKind};
use crate::read::hdu::READING;
use crate::read::input::{IMPORTABLE, Input};

#[derive(Debug)]
pub(crate) enum PartFile {
    Open(Input),
    /// Opened for each pass, so that any number of parts need one open file.
    Closed(PathBuf),
}

#[derive(Debug)]
pub(crate) enum Contents {
    Parquet(PartFile),
    Ipc(PartFile, IpcIndex),
    Json(PartFile),
    Memory(Vec<RecordBatch>),
}

/// What opening a part found.
pub(crate) struct OpenedPart {
    pub contents: Contents,
    pub schema: Schema,
    pub rows: u64,
    pub notices: Vec<Notice>,
}

impl OpenedPart {
    /// Tells the format by the first bytes. With a `path`, the input is closed afterwards.
    pub fn in_file(input: Input, path: Option<PathBuf>, options: &ArrowOptions) -> Result<Self> {
        let start = first_bytes(reader(&input)).while_trying(READING)?;
        let place = |input| path.map_or(PartFile::Open(input), PartFile::Closed);
        let ipc = |(index, schema): (IpcIndex, Schema), place| Self {
            rows: index.rows,
            contents: Contents::Ipc(place, index),
            schema,
            notices: Vec::new(),
        };
        match Signature::of(&start) {
            Signature::Parquet => {
                Self::in_parquet(ParquetFile::open(input.clone())?, place(input), options)
            }
            Signature::IpcFile => Ok(ipc(IpcIndex::of_file(&input)?, place(input))),
            Signature::IpcStream => {
                Ok(ipc(IpcIndex::of_stream(&input, 0..input.len)?, place(input)))
            }
            signature => {
                check_may_be_json(signature, &start)?;
                let input = json::in_utf8(input)?;
                let found = json::infer(&input, options)?;
                Ok(Self {
                    contents: Contents::Json(place(input)),
                    schema: found.schema,
                    rows: found.rows,
                    notices: found.notices,
                })
            }
        }
    }

    fn in_parquet(file: ParquetFile, place: PartFile, options: &ArrowOptions) -> Result<Self> {
        let stored = file.schema();
        let wanted: Vec<bool> = stored
            .fields()
            .iter()
            .map(|field| options.choice(field.name(), None) != Choice::Nothing)
            .collect();
        if options.conventions.reshapes {
            file.check_row_size(&wanted)?;
        }
        let fields = file.fields(&wanted, options.conventions.reshapes)?;
        let coarsened = fields
            .iter()
            .zip(stored.fields())
            .filter(|(new, old)| new != old && options.conventions.reshapes);
        let notices = coarsened
            .map(|(field, _)| {
                Notice::about(
                    NoticeKind::Changed,
                    field.name(),
                    " has a time before 1678 or after 2261, so it is kept to the microsecond",
                )
            })
            .collect();
        let schema = Schema::new_with_metadata(fields, stored.metadata().clone());
        Ok(Self { contents: Contents::Parquet(place), schema, rows: file.rows, notices })
    }
}

fn check_may_be_json(signature: Signature, start: &[u8]) -> Result<(), Error> {
    let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let is_text = !start.iter().any(|&byte| (1..b'\t').contains(&byte));
    let is_csv = is_text
        && (first_line.starts_with(b"# %ECSV")
            || first_line.iter().any(|byte| b",;\t|".contains(byte)));
    let with_astropy = |name| {
        format!(
            "it is {name}; save it as Parquet first, such as by astropy.table.Table.read(IN).write('table.parquet')"
        )
    };
    let reason = match signature {
        Signature::Fits => {
            "it is FITS already; to change its layout use repack, and to join tables use concat"
                .to_owned()
        }
        Signature::Hdf5 => with_astropy("HDF5"),
        Signature::Xml => with_astropy("XML, such as a VOTable"),
        Signature::Other if is_csv => with_astropy("CSV, which does not say what its types are"),
        _ => return Ok(()),
    };
    Err(unreadable("Parquet, Arrow IPC or JSON Lines", reason))
}

impl Contents {
    /// Fails if an open file has been written to.
    pub fn check_unchanged(&self) -> Result<()> {
        match self {
            Self::Parquet(PartFile::Open(input))
            | Self::Ipc(PartFile::Open(input), _)
            | Self::Json(PartFile::Open(input)) => input.check_unchanged(),
            _ => Ok(()),
        }
    }

    /// Reads the wanted ones of the stored fields from the start.
    pub fn batches(&self, fields: &Fields, wanted: Vec<bool>) -> Result<Batches<'_>> {
        let open = |place: &PartFile| match place {
            PartFile::Open(input) => Ok(input.clone()),
            PartFile::Closed(path) => Input::open_for(path, IMPORTABLE),
        };
        Ok(match self {
            Self::Parquet(place) => ParquetFile::open(open(place)?)?.batches(fields, wanted)?,
            Self::Ipc(place, index) => {
                index.batches(open(place)?, Arc::new(Schema::new(fields.clone())), wanted)
            }
            Self::Json(place) => json::batches(&json::in_utf8(open(place)?)?, fields, wanted),
            Self::Memory(batches) => Box::new(batches.iter().map(move |batch| {
                let columns = batch
                    .columns()
                    .iter()
                    .zip(&wanted)
                    .map(|(column, is_wanted)| is_wanted.then(|| Arc::clone(column)));
                Ok(Rows { count: batch.num_rows(), columns: columns.collect() })
            })),
        })
    }
}
