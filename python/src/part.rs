//! Tables on their way in.

use std::path::PathBuf;
use std::sync::Mutex;

use fitsheap::arrow::arrow_array::cast::AsArray;
use fitsheap::arrow::arrow_array::{RecordBatch, RecordBatchReader};
use fitsheap::arrow::arrow_schema::{ArrowError, DataType, SchemaRef};
use fitsheap::{RecordField, Source, panics};
use pyo3::prelude::*;
use pyo3_arrow::{PyArray, PyRecordBatch, PySchema, PyTable};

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

/// The type and width that a code such as `f8` or `S12` stands for.
fn plain_type(code: &str) -> Option<(DataType, usize)> {
    let arrow = match code {
        "i1" => DataType::Int8,
        "i2" => DataType::Int16,
        "i4" => DataType::Int32,
        "i8" => DataType::Int64,
        "u1" => DataType::UInt8,
        "u2" => DataType::UInt16,
        "u4" => DataType::UInt32,
        "u8" => DataType::UInt64,
        "f2" => DataType::Float16,
        "f4" => DataType::Float32,
        "f8" => DataType::Float64,
        _ if code.starts_with('S') => DataType::Utf8,
        _ => return None,
    };
    Some((arrow, code[1..].parse().ok().filter(|&width| width > 0)?))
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

    /// Each field has its name, NumPy's code for its type, and its first byte. There is no part
    /// if a type is not a plain number or bytes.
    #[staticmethod]
    fn records(records: PyArray, fields: Vec<(String, String, usize)>) -> PyResult<Option<Self>> {
        let records = records.array().as_fixed_size_binary_opt();
        let records = records.ok_or_else(|| refusal("records must have one size"))?;
        let fields = fields.into_iter().map(|(name, code, start)| {
            let (arrow, width) = plain_type(code.get(1..)?)?;
            Some(RecordField::new(name, arrow, start..start + width, code.starts_with('>')))
        });
        Ok(fields
            .collect::<Option<_>>()
            .map(|fields| Source::records(records.clone(), fields).into()))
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
