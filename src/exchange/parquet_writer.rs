//! Writes Parquet to memory, with two row groups being encoded at a time.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use crate::disk::cores::has_second_core;

/// The bytes of values in a row group. A wide table gets more, since each column has its overhead.
const GROUP_BYTES: std::ops::RangeInclusive<usize> = 16 << 20..=32 << 20;
const GROUP_BYTES_PER_COLUMN: usize = 256 << 10;
const GROUPS_AT_ONCE: usize = 2;

type Chunks = Result<Vec<ArrowColumnChunk>>;

pub(super) struct ParquetWriter {
    file: SerializedFileWriter<Vec<u8>>,
    factory: Arc<ArrowRowGroupWriterFactory>,
    /// The next group's batches, and their bytes.
    batches: Vec<RecordBatch>,
    bytes: usize,
    encoding: VecDeque<JoinHandle<Chunks>>,
}

fn encode(factory: &ArrowRowGroupWriterFactory, group: usize, batches: &[RecordBatch]) -> Chunks {
    let mut writers = factory.create_column_writers(group)?;
    for batch in batches {
        let mut writers = writers.iter_mut();
        for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            for (leaf, writer) in compute_leaves(field, column)?.iter().zip(&mut writers) {
                writer.write(leaf)?;
            }
        }
    }
    writers.into_iter().map(|writer| writer.close()).collect()
}

impl ParquetWriter {
    pub fn new(schema: &SchemaRef) -> io::Result<Self> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let writer = ArrowWriter::try_new(Vec::new(), Arc::clone(schema), Some(properties))?;
        let (file, factory) = writer.into_serialized_writer()?;
        let (batches, bytes, encoding) = Default::default();
        Ok(Self { file, factory: Arc::new(factory), batches, bytes, encoding })
    }

    /// Takes a batch of about so many bytes, and gives the file's bytes that are ready.
    pub fn push(&mut self, batch: &RecordBatch, bytes: usize) -> io::Result<&mut Vec<u8>> {
        self.bytes += bytes;
        self.batches.push(batch.clone());
        let limit = (batch.num_columns() * GROUP_BYTES_PER_COLUMN)
            .clamp(*GROUP_BYTES.start(), *GROUP_BYTES.end());
        if self.bytes >= limit {
            self.start_group()?;
        }
        Ok(self.file.inner_mut())
    }

    fn start_group(&mut self) -> io::Result<()> {
        let group = self.file.flushed_row_groups().len() + self.encoding.len();
        let batches = Arc::new(std::mem::take(&mut self.batches));
        self.bytes = 0;
        let factory = Arc::clone(&self.factory);
        let work = move || encode(&factory, group, &batches);
        let oldest = self.finished_group(GROUPS_AT_ONCE)?;
        let helper = has_second_core().then(|| thread::Builder::new().spawn(work.clone()).ok());
        oldest.map_or(Ok(()), |chunks| self.append(chunks))?;
        match helper.flatten() {
            Some(helper) => self.encoding.push_back(helper),
            None => {
                self.append_all()?;
                self.append(work()?)?;
            }
        }
        Ok(())
    }

    /// Waits for the oldest group, if at least so many are being encoded.
    fn finished_group(&mut self, least: usize) -> io::Result<Option<Vec<ArrowColumnChunk>>> {
        let oldest = (self.encoding.len() >= least).then(|| self.encoding.pop_front()).flatten();
        let join = |helper: JoinHandle<Chunks>| {
            helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        Ok(oldest.map(join).transpose()?)
    }

    fn append(&mut self, chunks: Vec<ArrowColumnChunk>) -> io::Result<()> {
        let mut group = self.file.next_row_group()?;
        chunks.into_iter().try_for_each(|chunk| chunk.append_to_row_group(&mut group))?;
        Ok(group.close().map(drop)?)
    }

    fn append_all(&mut self) -> io::Result<()> {
        while let Some(chunks) = self.finished_group(1)? {
            self.append(chunks)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<Vec<u8>> {
        if !self.batches.is_empty() {
            self.start_group()?;
        }
        self.append_all()?;
        Ok(self.file.into_inner()?)
    }
}
