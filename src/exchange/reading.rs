//! What the readers of all formats share.

use std::io::{self, BufReader, Read};

use arrow_array::RecordBatch;

use crate::arrow::slices::Rows;
use crate::disk::{self, CHUNK};
use crate::error::{Error, Result};
use crate::read::input::Input;

/// The size aimed at where the reader chooses it.
pub(crate) const BATCH_BYTES: usize = 8 << 20;

pub(crate) type Batches<'a> = Box<dyn Iterator<Item = Result<Rows>> + 'a>;

/// Runs a step of an Arrow reader. Some of them panic on damaged files.
pub(crate) fn guarded<T, E: ToString>(
    format: &'static str,
    step: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let outcome = crate::panics::caught(|| step().map_err(|cause| cause.to_string()));
    outcome
        .unwrap_or_else(|| Err("the file is damaged".to_owned()))
        .map_err(|reason| unreadable(format, reason))
}

pub(crate) fn unreadable(format: &'static str, reason: impl Into<String>) -> Error {
    Error::Input { format, line: None, reason: reason.into() }
}

pub(crate) fn joined_files(format: &'static str) -> Error {
    unreadable(
        format,
        "it is several files joined end to end, and its footer knows only the last; give them as separate inputs to import",
    )
}

pub(crate) fn indices(wanted: &[bool]) -> Vec<usize> {
    (0..wanted.len()).filter(|&index| wanted[index]).collect()
}

/// The rows of a batch that has only the wanted columns.
pub(crate) fn spread(batch: &RecordBatch, wanted: &[bool]) -> Rows {
    let mut columns = batch.columns().iter().cloned();
    Rows {
        count: batch.num_rows(),
        columns: wanted
            .iter()
            .map(|is_wanted| is_wanted.then(|| columns.next()).flatten())
            .collect(),
    }
}

pub(crate) fn reader(input: &Input) -> BufReader<Cursor> {
    BufReader::with_capacity(
        CHUNK,
        Cursor { input: input.clone(), position: 0, reports_progress: true },
    )
}

/// Reads an input from a position of its own.
pub(crate) struct Cursor {
    pub input: Input,
    pub position: u64,
    pub reports_progress: bool,
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        disk::read_at(&self.input.file, self.position, &mut buffer[..len])?;
        self.position += len as u64;
        if self.reports_progress {
            self.input.note_progress(self.position);
        }
        Ok(len)
    }
}
