//! A file that is being written, one HDU after another.

use std::sync::Mutex;

use fitsheap::arrow::arrow_array::cast::AsArray;
use fitsheap::arrow::arrow_array::{Array, types};
use fitsheap::{FitsWriter, Header, Image};
use pyo3::prelude::*;
use pyo3_arrow::PyArray;

use crate::call::{exception, locked, refusal, run};
use crate::files::{File, Hdu, Source, Stream, choice};
use crate::options::Options;

#[pyclass(frozen, module = "fitsheap._native")]
pub struct Output(Mutex<Option<FitsWriter<Stream>>>);

fn image<'a>(values: &'a dyn Array, shape: &[usize]) -> PyResult<Image<'a>> {
    macro_rules! try_types {
        ($($kind:ident)+) => {$(
            if let Some(values) = values.as_primitive_opt::<types::$kind>() {
                return Image::new(&values.values()[..], shape).map_err(exception);
            }
        )+};
    }
    try_types!(Int8Type Int16Type Int32Type Int64Type Float32Type Float64Type);
    try_types!(UInt8Type UInt16Type UInt32Type UInt64Type);
    Err(refusal("an image holds integers or floats; convert the values"))
}

impl Output {
    pub fn run<T: Send>(
        &self,
        monitor: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut FitsWriter<Stream>) -> fitsheap::Result<T> + Send,
    ) -> PyResult<T> {
        let done = run(monitor, || locked(&self.0).as_mut().map(work).transpose())?;
        done.ok_or_else(|| refusal("the file is closed; start a new one"))
    }
}

#[pymethods]
impl Output {
    #[new]
    fn new(file: File, options: &Options, monitor: &Bound<'_, PyAny>) -> PyResult<Self> {
        let writer = run(monitor, || file.create(&options.file, options.appends))?;
        Ok(Self(Mutex::new(Some(writer))))
    }

    fn write_image(
        &self,
        values: Option<(PyArray, Vec<usize>)>,
        header: &[u8],
        is_primary: bool,
        checksums: bool,
        monitor: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let image = match &values {
            Some((values, shape)) => image(values.array(), shape)?,
            None => Image::empty(),
        };
        let write =
            if is_primary { FitsWriter::write_primary_image } else { FitsWriter::write_image };
        self.run(monitor, move |file| {
            file.set_checksums(checksums);
            write(file, &image, &Header::from_bytes(header)).map(drop)
        })
    }

    fn copy(
        &self,
        source: &Source,
        hdu: Option<Hdu>,
        changes: &[u8],
        monitor: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        self.run(monitor, |file| {
            file.copy(&source.input()?, choice(hdu), &Header::from_bytes(changes)).map(drop)
        })
    }

    fn finish(&self, monitor: &Bound<'_, PyAny>) -> PyResult<()> {
        self.run(monitor, FitsWriter::try_finish)
    }

    /// Gives the file up, unless it is finished.
    fn release(&self, py: Python<'_>) {
        drop(py.detach(|| locked(&self.0).take()));
    }
}
