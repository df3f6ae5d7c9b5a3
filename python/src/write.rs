//! Tables on their way in.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fitsheap::arrow::arrow_array::{RecordBatch, RecordBatchReader};
use fitsheap::arrow::arrow_schema::{ArrowError, SchemaRef};
use fitsheap::{Source, binding};
use pyo3::prelude::*;
use pyo3_arrow::{PyRecordBatch, PySchema, PyTable};

use crate::call::{exception, in_python, refusal, result, run};
use crate::files::{File, Hdu, choice};
use crate::options::Options;

/// One part of a table. It can be used once.
#[pyclass(frozen, module = "fitsheap._native")]
pub struct Part(Mutex<Option<Source>>);

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Arrow's importer panics on some tables that break its rules.
fn imported<T>(import: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    binding::guarded("Arrow", import).map_err(exception)
}

#[pymethods]
impl Part {
    /// An Arrow table that stays in memory, unchanged, until it is written.
    #[staticmethod]
    fn in_place(table: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (batches, schema) = imported(|| table.extract::<PyTable>())?.into_inner();
        Ok(Source::batches(schema, batches).into())
    }

    /// Batches that are copied to a temporary file as they come.
    #[staticmethod]
    fn streamed(schema: &Bound<'_, PyAny>, batches: Py<PyAny>) -> PyResult<Self> {
        Ok(Source::stream(Batches(
            imported(|| schema.extract::<PySchema>())?.into_inner(),
            batches,
        ))
        .into())
    }

    #[staticmethod]
    fn records(batch: PyRecordBatch, fields: &str) -> PyResult<Self> {
        Ok(binding::records(batch.into_inner(), fields).map_err(exception)?.into())
    }

    #[staticmethod]
    fn at(path: PathBuf) -> Self {
        Source::from(path).into()
    }
}

impl From<Source> for Part {
    fn from(source: Source) -> Self {
        Self(Mutex::new(Some(source)))
    }
}

impl Part {
    pub fn take(&self) -> PyResult<Source> {
        locked(&self.0).take().ok_or_else(|| refusal("the part has been used"))
    }
}

/// Taken from a Python iterator, whose exceptions then reach the caller as they are.
struct Batches(SchemaRef, Py<PyAny>);

impl Iterator for Batches {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = in_python(|py| {
            self.1
                .bind(py)
                .try_iter()?
                .next()
                .map(|batch| batch?.extract::<PyRecordBatch>())
                .transpose()
        });
        next.map(|batch| batch.map(PyRecordBatch::into_inner)).map_err(ArrowError::from).transpose()
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        self.0.clone()
    }
}

#[pyclass(frozen, module = "fitsheap._native")]
pub struct Chunks {
    chunks: Mutex<binding::Chunks>,
    output: File,
}

#[pymethods]
impl Chunks {
    #[new]
    fn new(output: File, options: &Options) -> PyResult<Self> {
        Ok(Self {
            chunks: Mutex::new(
                binding::Chunks::new(&options.convert, output.path()).map_err(exception)?,
            ),
            output,
        })
    }

    fn add(&self, part: &Part, monitor: &Bound<'_, PyAny>) -> PyResult<()> {
        let source = part.take()?;
        run(monitor, || locked(&self.chunks).add(source))
    }

    fn write(&self, monitor: &Bound<'_, PyAny>) -> PyResult<(String, String)> {
        result(&run(monitor, || self.output.write(|output| locked(&self.chunks).write(output)))?)
    }

    fn append_to(
        &self,
        path: PathBuf,
        hdu: Option<Hdu>,
        fill_missing: bool,
        options: &Options,
        monitor: &Bound<'_, PyAny>,
    ) -> PyResult<(String, String)> {
        result(&run(monitor, || {
            locked(&self.chunks)
                .append_to(&path, &options.layout.concat(choice(hdu), fill_missing)?)
        })?)
    }
}
