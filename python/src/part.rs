//! Tables on their way in.

use std::path::PathBuf;
use std::sync::Mutex;

use fitsheap::arrow::arrow_array::cast::AsArray;
use fitsheap::arrow::arrow_array::{RecordBatch, RecordBatchReader};
use fitsheap::arrow::arrow_schema::{ArrowError, SchemaRef};
use fitsheap::{RecordField, Source, panics};
use pyo3::prelude::*;
use pyo3_arrow::{PyArray, PyField, PyRecordBatch, PySchema, PyTable};

use crate::call::{in_python, locked, refusal};

/// One part of a table. It can be used once.
#[pyclass(frozen, module = "fitsheap._native")]
pub struct Part(Mutex<Option<Source>>);

/// Arrow's importer panics on some tables that break its rules.
fn imported<T>(import: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    panics::caught(import).ok_or_else(|| {
        refusal("the table breaks Arrow's rules; check it with validate(full=True)")
    })?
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

    /// Each field has its first byte, its width, and whether it is big-endian.
    #[staticmethod]
    fn records(records: PyArray, fields: Vec<(PyField, usize, usize, bool)>) -> PyResult<Self> {
        let records = records.array().as_fixed_size_binary_opt();
        let records = records.ok_or_else(|| refusal("records must have one size"))?;
        let fields = fields.into_iter().map(|(field, start, width, is_big_endian)| {
            let field = field.into_inner();
            let arrow = field.data_type().clone();
            RecordField::new(field.name(), arrow, start..start + width, is_big_endian)
        });
        Ok(Source::records(records.clone(), fields.collect()).into())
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
