//! Reads Parquet files, also those whose footers are a little wrong.

use std::io::BufReader;
use std::sync::Arc;

use arrow_schema::{DataType as Arrow, Field, FieldRef, Fields, Schema, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type;
use parquet::errors::ParquetError;
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, ParquetMetaData, ParquetMetaDataReader,
};
use parquet::file::reader::{ChunkReader, Length};

use super::reading::{
    BATCH_BYTES, Batches, Cursor, guarded, indices, joined_files, spread, unreadable,
};
use super::{int96, thrift};
use crate::arrow::types;
use crate::disk::{self, CHUNK};
use crate::error::{Error, IoContext, Result};
use crate::read::hdu::READING;
use crate::read::input::Input;

const PARQUET: &str = "Parquet";
/// The reader holds a row several times over.
const MOST_ROW_BYTES: u64 = 512 << 20;

/// Reads by position, so that threads which share an input cannot disturb each other.
struct Chunks(Input);

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0.len
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Cursor>;

    fn get_read(&self, position: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(Cursor { input: self.0.clone(), position, reports_progress: false }))
    }

    fn get_bytes(&self, position: u64, len: usize) -> Result<bytes::Bytes, ParquetError> {
        Ok(self.0.bytes(position, len)?.into())
    }
}

pub(crate) struct ParquetFile {
    input: Input,
    metadata: ArrowReaderMetadata,
    pub rows: u64,
}

impl ParquetFile {
    pub fn open(input: Input) -> Result<Self> {
        let footer = guarded(PARQUET, || {
            let usual = ParquetMetaDataReader::new().parse_and_finish(&Chunks(input.clone()));
            usual.or_else(|error| lenient_footer(&input).ok_or(error))
        })?;
        check_extent(&input, &footer)?;
        let footer = Arc::new(guarded(PARQUET, || mended(&footer))?);
        let rows = footer.file_metadata().num_rows() as u64;
        let metadata =
            guarded(PARQUET, || ArrowReaderMetadata::try_new(footer, ArrowReaderOptions::new()))?;
        Ok(Self { input, metadata, rows })
    }

    pub fn schema(&self) -> &Schema {
        self.metadata.schema()
    }

    pub fn check_row_size(&self, wanted: &[bool]) -> Result<()> {
        let too_large = Error::TooLarge {
            what: "the number of bytes in one Parquet row",
            limit: MOST_ROW_BYTES,
        };
        (self.row_bytes(wanted) <= MOST_ROW_BYTES).then_some(()).ok_or(too_large)
    }

    /// The mean size of a row in the row group where that is largest.
    fn row_bytes(&self, wanted: &[bool]) -> u64 {
        let is_wanted = |leaf: usize| {
            wanted.get(self.metadata.parquet_schema().get_column_root_idx(leaf)) == Some(&true)
        };
        let sizes = self.metadata.metadata().row_groups().iter().map(|group| {
            // Dictionary pages make the stored size of a column an underestimate.
            let sizes =
                group.columns().iter().enumerate().filter(|(leaf, _)| is_wanted(*leaf)).map(
                    |(_, column)| {
                        let decoded = column.unencoded_byte_array_data_bytes().unwrap_or(0);
                        column
                            .uncompressed_size()
                            .max(column.num_values().saturating_mul(8))
                            .max(decoded)
                    },
                );
            sizes.fold(0, i64::saturating_add) / group.num_rows().max(1)
        });
        sizes.fold(1, i64::max) as u64
    }

    /// The schema's fields, with `change` applied to each leaf and its number.
    fn with_leaves(&self, change: impl Fn(usize, Field) -> Field) -> Fields {
        fn visit(
            field: &FieldRef,
            next: &mut usize,
            change: &dyn Fn(usize, Field) -> Field,
        ) -> Field {
            let arrow = match (field.data_type(), types::item_of(field.data_type())) {
                (list, Some(item)) => types::with_item(list, visit(item, next, change)),
                (Arrow::Struct(fields), _) => {
                    Arrow::Struct(fields.iter().map(|field| visit(field, next, change)).collect())
                }
                _ => {
                    *next += 1;
                    return change(*next - 1, Field::clone(field));
                }
            };
            Field::clone(field).with_data_type(arrow)
        }
        let mut next = 0;
        self.schema().fields().iter().map(|field| visit(field, &mut next, &change)).collect()
    }

    /// The fields, with `change` applied to each INT96 leaf that would be read in nanoseconds.
    fn with_int96(&self, change: impl Fn(usize, Field, Option<Arc<str>>) -> Field) -> Fields {
        let columns = self.metadata.parquet_schema().columns();
        self.with_leaves(|leaf, field| match field.data_type().clone() {
            Arrow::Timestamp(TimeUnit::Nanosecond, zone)
                if columns
                    .get(leaf)
                    .is_some_and(|column| column.physical_type() == Type::INT96) =>
            {
                change(leaf, field, zone)
            }
            _ => field,
        })
    }

    fn in_microseconds(&self) -> Fields {
        self.with_int96(|_, field, zone| {
            field.with_data_type(Arrow::Timestamp(TimeUnit::Microsecond, zone))
        })
    }

    /// The fields, with another type for INT96 times that 64 bits of nanoseconds cannot reach.
    pub fn fields(&self, wanted: &[bool], keeps_far_times: bool) -> Result<Fields> {
        let (usual, coarse) = (self.schema().fields(), self.in_microseconds());
        let has_int96: Vec<bool> =
            (0..usual.len()).map(|index| wanted[index] && usual[index] != coarse[index]).collect();
        let mut is_far = vec![false; usual.len()];
        if has_int96.contains(&true) {
            for rows in self.read(coarse.clone(), has_int96.clone(), self.batch_rows(&has_int96))? {
                for (index, column) in rows?.columns.iter().enumerate() {
                    is_far[index] |= column.as_ref().is_some_and(|column| {
                        int96::has_far_time(&column.to_data(), usual[index].data_type())
                    });
                }
            }
        }
        let root = |leaf| self.metadata.parquet_schema().get_column_root_idx(leaf);
        Ok(self.with_int96(|leaf, field, zone| {
            if is_far.get(root(leaf)) == Some(&true) {
                int96::far_field(field, zone, keeps_far_times)
            } else {
                field
            }
        }))
    }

    /// `fields` are those that [`Self::fields`] gave. Strings may come as views.
    pub fn batches(&self, fields: &Fields, wanted: Vec<bool>) -> Result<Batches<'static>> {
        let usual = self.schema().fields();
        if usual.len() != fields.len() {
            return Err(unreadable(PARQUET, "it changed while it was being read; try again"));
        }
        let is_far: Vec<bool> =
            (0..usual.len()).map(|index| wanted[index] && usual[index] != fields[index]).collect();
        let batch_rows = self.batch_rows(&wanted);
        let fine = self.read(self.with_views(), wanted, batch_rows)?;
        if !is_far.contains(&true) {
            return Ok(fine);
        }
        let (fields, mut coarse) =
            (fields.clone(), self.read(self.in_microseconds(), is_far, batch_rows)?);
        Ok(Box::new(fine.map(move |rows| {
            let mut rows = rows?;
            let coarse = coarse.next().ok_or_else(|| unreadable(PARQUET, "it is damaged"))??;
            for (index, (fine, coarse)) in rows.columns.iter_mut().zip(coarse.columns).enumerate() {
                if let Some((fine, coarse)) = fine.as_mut().zip(coarse) {
                    *fine = guarded(PARQUET, || {
                        int96::combine(
                            &coarse.to_data(),
                            &fine.to_data(),
                            fields[index].data_type(),
                        )
                    })?;
                }
            }
            Ok(rows)
        })))
    }

    /// Where the footer does not say what a dictionary of strings expands to, views spare expanding it.
    fn with_views(&self) -> Fields {
        let is_unsized =
            |column: &ColumnChunkMetaData| column.unencoded_byte_array_data_bytes().is_none();
        self.with_leaves(|leaf, field| {
            let may_expand = || {
                self.metadata
                    .metadata()
                    .row_groups()
                    .iter()
                    .any(|group| group.columns().get(leaf).is_some_and(is_unsized))
            };
            match field.data_type() {
                Arrow::Utf8 | Arrow::LargeUtf8 if may_expand() => {
                    field.with_data_type(Arrow::Utf8View)
                }
                Arrow::Binary | Arrow::LargeBinary if may_expand() => {
                    field.with_data_type(Arrow::BinaryView)
                }
                _ => field,
            }
        })
    }

    fn read(
        &self,
        fields: Fields,
        wanted: Vec<bool>,
        batch_rows: usize,
    ) -> Result<Batches<'static>> {
        let mut metadata = self.metadata.clone();
        if fields != *self.schema().fields() {
            let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields)));
            metadata = guarded(PARQUET, || {
                ArrowReaderMetadata::try_new(Arc::clone(metadata.metadata()), options)
            })?;
        }
        let mask = guarded(PARQUET, || {
            Ok::<_, String>(ProjectionMask::roots(metadata.parquet_schema(), indices(&wanted)))
        })?;
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
            Chunks(self.input.clone()),
            metadata,
        );
        let mut reader =
            guarded(PARQUET, || builder.with_projection(mask).with_batch_size(batch_rows).build())?;
        let (input, rows, mut done) = (self.input.clone(), self.rows.max(1) as f64, 0.0);
        Ok(Box::new(std::iter::from_fn(move || {
            let batch = guarded(PARQUET, || reader.next().transpose()).transpose()?;
            done += batch.as_ref().map_or(0, |batch| batch.num_rows()) as f64;
            input.note_progress((done / rows * input.len as f64) as u64);
            Some(batch.map(|batch| spread(&batch, &wanted)))
        })))
    }

    fn batch_rows(&self, wanted: &[bool]) -> usize {
        (BATCH_BYTES as u64 / self.row_bytes(wanted)).clamp(1, 1 << 16) as usize
    }
}

/// Takes the number of rows from the row groups, and an offset of 0 as none.
fn mended(footer: &ParquetMetaData) -> Result<ParquetMetaData, ParquetError> {
    let (mut groups, mut rows) = (Vec::new(), 0_i64);
    for group in footer.row_groups() {
        let mend = |column: &ColumnChunkMetaData| {
            let offset = column.dictionary_page_offset().filter(|&offset| offset != 0);
            column.clone().into_builder().set_dictionary_page_offset(offset).build()
        };
        let columns = group.columns().iter().map(mend).collect::<Result<_, _>>()?;
        groups.push(group.clone().into_builder().set_column_metadata(columns).build()?);
        let counted = rows.checked_add(group.num_rows()).filter(|_| group.num_rows() >= 0);
        rows = counted.ok_or_else(|| {
            ParquetError::General("a row group has an impossible number of rows".to_owned())
        })?;
    }
    let file = footer.file_metadata();
    let (creator, entries) =
        (file.created_by().map(str::to_owned), file.key_value_metadata().cloned());
    Ok(ParquetMetaData::new(
        FileMetaData::new(
            file.version(),
            rows,
            creator,
            entries,
            file.schema_descr_ptr(),
            file.column_orders().cloned(),
        ),
        groups,
    ))
}

/// Refuses impossible offsets, and a file that has another in front of it.
fn check_extent(input: &Input, footer: &ParquetMetaData) -> Result<()> {
    const SEAM: &[u8] = b"PAR1PAR1";
    let mut data_end = 4;
    for column in footer.row_groups().iter().flat_map(|group| group.columns()) {
        let start = column
            .dictionary_page_offset()
            .filter(|&offset| offset != 0)
            .unwrap_or(column.data_page_offset());
        if start < 0 || column.compressed_size() < 0 {
            return Err(unreadable(
                PARQUET,
                format!(
                    "its footer is damaged: column {:?} has a negative offset or size",
                    column.column_path().string()
                ),
            ));
        }
        data_end = data_end.max(start as u64 + column.compressed_size() as u64);
    }
    let footer_start = footer_start(input).while_trying(READING)?;
    // Files in front would fill just the room that the footer does not account for, or less.
    for (start, len) in disk::pieces(0..footer_start.saturating_sub(data_end), CHUNK).rev() {
        let bytes = input.bytes(start, len + SEAM.len()).while_trying(READING)?;
        if bytes.windows(SEAM.len()).any(|window| window == SEAM) {
            return Err(joined_files(PARQUET));
        }
    }
    Ok(())
}

fn footer_start(input: &Input) -> std::io::Result<u64> {
    let len = input.bytes(input.len.saturating_sub(8), 4)?;
    Ok(input.len.saturating_sub(8 + u64::from(u32::from_le_bytes(len.as_chunks().0[0]))))
}

fn lenient_footer(input: &Input) -> Option<ParquetMetaData> {
    let start = footer_start(input).ok()?;
    let bytes = input.bytes(start, usize::try_from(input.len - start).ok()?).ok()?;
    let footer = thrift::without_late_column_fields(bytes.strip_suffix(b"PAR1")?)?;
    ParquetMetaDataReader::decode_metadata(&footer).ok()
}
