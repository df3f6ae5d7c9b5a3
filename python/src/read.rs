//! Tables and headers on their way out.

use std::sync::Mutex;

use fitsheap::arrow::arrow_array::RecordBatchReader;
use fitsheap::arrow::{ReadOptions, TableReader};
use pyo3::prelude::*;
use pyo3_arrow::{PyRecordBatch, PySchema};

use crate::call::{locked, run};
use crate::files::{File, Hdu, Source, choice};
use crate::words::{NoticeParts, notices};

#[derive(FromPyObject)]
enum Rows {
    Span(u64, u64),
    List(Vec<u64>),
}

#[pyclass(frozen, module = "fitsheap._native")]
pub struct Reader(Mutex<TableReader>);

#[pymethods]
impl Reader {
    #[new]
    fn new(
        source: &Source,
        hdu: Option<Hdu>,
        columns: Option<Vec<String>>,
        rows: Option<Rows>,
        checksum: bool,
        as_stored: bool,
        monitor: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let options = ReadOptions::new().hdu(choice(hdu)).column_cards(true);
        let options = options.verify_checksums(checksum).as_stored(as_stored);
        let options = columns.into_iter().fold(options, ReadOptions::columns);
        let options = match rows {
            Some(Rows::Span(start, end)) => options.rows(start..end),
            Some(Rows::List(rows)) => options.row_list(rows),
            None => options,
        };
        Ok(Self(Mutex::new(run(monitor, || TableReader::new(&source.input()?, &options))?)))
    }

    fn table_rows(&self) -> u64 {
        locked(&self.0).table_rows()
    }

    fn schema(&self) -> PySchema {
        locked(&self.0).schema().into()
    }

    fn next_batch(&self, monitor: &Bound<'_, PyAny>) -> PyResult<Option<PyRecordBatch>> {
        Ok(run(monitor, || locked(&self.0).next_batch())?.map(PyRecordBatch::from))
    }

    fn notices(&self) -> Vec<NoticeParts> {
        notices(&locked(&self.0).notice_details())
    }
}

#[pyfunction]
pub fn count_rows(
    source: &Source,
    hdu: Option<Hdu>,
    monitor: &Bound<'_, PyAny>,
) -> PyResult<Option<u64>> {
    run(monitor, || Ok(source.input()?.hdus().find(choice(hdu))?.rows()))
}

#[pyfunction]
pub fn header(file: File, hdu: Option<Hdu>, monitor: &Bound<'_, PyAny>) -> PyResult<Vec<u8>> {
    run(monitor, || Ok(file.hdus()?.find(choice(hdu))?.header().to_bytes()))
}

/// An HDU's kind, name, version, rows, shape and header.
type HduParts = (String, Option<String>, i64, Option<u64>, Option<Vec<u64>>, Vec<u8>);

#[pyfunction]
pub fn hdus(file: File, monitor: &Bound<'_, PyAny>) -> PyResult<Vec<HduParts>> {
    run(monitor, || {
        let mut hdus = file.hdus()?;
        let mut found = Vec::new();
        while let Some(hdu) = hdus.next_hdu()? {
            hdus.check_whole(&hdu)?;
            let kind = hdu.kind().to_string();
            let header = hdu.header().to_bytes();
            found.push((kind, hdu.name(), hdu.version(), hdu.rows(), hdu.shape(), header));
        }
        Ok(found)
    })
}
