//! Tables and headers on their way out.

use std::sync::Mutex;

use fitsheap::arrow::arrow_array::RecordBatchReader;
use fitsheap::arrow::{HeaderCard, ReadOptions, TableReader};
use fitsheap::{Value, binding};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyComplex;
use pyo3_arrow::{PyRecordBatch, PySchema};

use crate::call::run;
use crate::files::{File, Hdu, choice};
use crate::write::locked;

#[pyclass(frozen, module = "fitsheap._native")]
pub struct Reader(Mutex<TableReader>);

#[pymethods]
impl Reader {
    #[new]
    fn new(
        file: File,
        hdu: Option<Hdu>,
        columns: Option<Vec<String>>,
        checksum: bool,
        as_stored: bool,
        monitor: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let options =
            ReadOptions::new().hdu(choice(hdu)).verify_checksums(checksum).as_stored(as_stored);
        let options = columns.into_iter().fold(options, ReadOptions::columns);
        Ok(Self(Mutex::new(run(monitor, || TableReader::new(&file.open()?, &options))?)))
    }

    fn table_rows(&self) -> u64 {
        locked(&self.0).table_rows()
    }

    fn select_rows(&self, start: u64, end: u64) {
        binding::select_rows(&mut locked(&self.0), start..end);
    }

    fn schema(&self) -> PySchema {
        locked(&self.0).schema().into()
    }

    fn next_batch(&self, monitor: &Bound<'_, PyAny>) -> PyResult<Option<PyRecordBatch>> {
        Ok(run(monitor, || locked(&self.0).next_batch())?.map(PyRecordBatch::from))
    }

    fn notices(&self) -> Vec<String> {
        locked(&self.0).notices()
    }
}

/// The keyword and value of each card, and whether it is commentary.
#[pyfunction]
pub fn header(
    file: File,
    hdu: Option<Hdu>,
    monitor: &Bound<'_, PyAny>,
) -> PyResult<Vec<(String, Py<PyAny>, bool)>> {
    let py = monitor.py();
    let card = |HeaderCard { keyword, value, comment, .. }| {
        let is_commentary = value.is_none();
        let value = match value.unwrap_or(Value::Text(comment)) {
            Value::Logical(logical) => logical.into_py_any(py),
            Value::Integer(integer) => integer.into_py_any(py),
            Value::Real(real) => real.into_py_any(py),
            Value::ComplexInteger(re, im) => {
                PyComplex::from_doubles(py, re as f64, im as f64).into_py_any(py)
            }
            Value::Complex(re, im) => PyComplex::from_doubles(py, re, im).into_py_any(py),
            Value::Text(text) => text.into_py_any(py),
            _ => Ok(py.None()),
        };
        Ok((keyword, value?, is_commentary))
    };
    run(monitor, || binding::header_cards(&file.open()?, &choice(hdu)))?
        .into_iter()
        .map(card)
        .collect()
}
