//! Paths and Python's binary file objects.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use fitsheap::{Destination, HduChoice, Input, binding};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::call::in_python;

#[derive(FromPyObject)]
pub enum File {
    Path(PathBuf),
    Object(Py<PyAny>),
}

struct Stream<'a>(&'a Py<PyAny>);

impl File {
    pub fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    pub fn open(&self) -> fitsheap::Result<Input> {
        match self {
            Self::Path(path) => binding::open_fits(path),
            Self::Object(object) => binding::read_fits(Stream(object)),
        }
    }

    pub fn write<T>(&self, write: impl FnOnce(Destination<'_>) -> T) -> T {
        match self {
            Self::Path(path) => write(path.into()),
            Self::Object(object) => write(Destination::Sink(&mut Stream(object))),
        }
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes: PyBackedBytes =
            in_python(|py| Ok(self.0.call_method1(py, "read", (buffer.len(),))?.extract(py)?))?;
        buffer.get_mut(..bytes.len()).ok_or(io::ErrorKind::InvalidData)?.copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

impl Write for Stream<'_> {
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
}

pub fn choice(hdu: Option<Hdu>) -> HduChoice {
    hdu.map_or(HduChoice::FirstTable, |hdu| match hdu {
        Hdu::Number(number) => HduChoice::Number(number),
        Hdu::Name(name) => HduChoice::Name(name),
    })
}
