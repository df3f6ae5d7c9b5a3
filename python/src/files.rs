//! Paths and Python's binary file objects.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use fitsheap::{Destination, FileOptions, FitsWriter, HduChoice, Hdus, Input};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::call::{in_python, locked};

#[derive(FromPyObject)]
pub enum File {
    Path(PathBuf),
    Object(Stream),
}

#[derive(Clone)]
pub struct Stream(Arc<Py<PyAny>>);

impl<'py> FromPyObject<'_, 'py> for Stream {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(Arc::new(object.to_owned().unbind())))
    }
}

impl File {
    pub fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    pub fn open(&self) -> fitsheap::Result<Input> {
        match self {
            Self::Path(path) => Input::open_fits(path),
            Self::Object(stream) => Input::fits_from_reader(stream.clone()),
        }
    }

    pub fn hdus(&self) -> fitsheap::Result<Hdus<'static>> {
        match self {
            Self::Path(path) => Hdus::open(path),
            Self::Object(stream) => Hdus::from_reader(stream.clone()),
        }
    }

    pub fn write<T>(&self, write: impl FnOnce(Destination<'_>) -> T) -> T {
        match self {
            Self::Path(path) => write(path.into()),
            Self::Object(stream) => write(Destination::Sink(&mut stream.clone())),
        }
    }

    pub fn create(
        &self,
        options: &FileOptions,
        appends: bool,
    ) -> fitsheap::Result<FitsWriter<Stream>> {
        match self {
            Self::Path(path) => options.open_path(path, appends),
            Self::Object(stream) => options.open_sink(stream.clone(), appends),
        }
    }
}

/// A file that is opened once, however many of its HDUs are used.
#[pyclass(frozen, module = "fitsheap._native")]
pub struct Source {
    file: File,
    input: Mutex<Option<Input>>,
}

#[pymethods]
impl Source {
    #[new]
    fn new(file: File) -> Self {
        Self { file, input: Mutex::default() }
    }
}

impl Source {
    pub fn input(&self) -> fitsheap::Result<Input> {
        let mut known = locked(&self.input);
        let is_current = |input: &Input| {
            self.file.path().is_none_or(|path| !path.is_file() || input.is_at(path))
        };
        let input = known.take().filter(is_current).map_or_else(|| self.file.open(), Ok)?;
        Ok(known.insert(input).clone())
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes: PyBackedBytes =
            in_python(|py| Ok(self.0.call_method1(py, "read", (buffer.len(),))?.extract(py)?))?;
        buffer.get_mut(..bytes.len()).ok_or(io::ErrorKind::InvalidData)?.copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        in_python(|py| {
            py.check_signals()?;
            let file = self.0.bind(py);
            match file
                .call_method1("write", (PyBytes::new(py, bytes),))?
                .extract::<Option<usize>>()?
            {
                Some(len) => Ok(len.min(bytes.len())),
                // From a raw file this means that it would block; from any other, all is written.
                None => Ok(if file.is_instance(&py.import("io")?.getattr("RawIOBase")?)? {
                    0
                } else {
                    bytes.len()
                }),
            }
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        in_python(|py| {
            self.0.bind(py).getattr_opt("flush")?.map_or(Ok(()), |flush| flush.call0().map(drop))
        })
    }
}

#[derive(FromPyObject)]
pub enum Hdu {
    Number(usize),
    Name(String),
    Version(String, i64),
}

pub fn choice(hdu: Option<Hdu>) -> HduChoice {
    hdu.map_or(HduChoice::FirstTable, |hdu| match hdu {
        Hdu::Number(number) => HduChoice::Number(number),
        Hdu::Name(name) => HduChoice::Name(name),
        Hdu::Version(name, version) => (name.as_str(), version).into(),
    })
}
