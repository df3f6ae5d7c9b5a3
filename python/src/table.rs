//! A table that is written whole, or a part at a time.

use std::path::PathBuf;
use std::sync::Mutex;

use fitsheap::{Converted, Header, Importer};
use pyo3::prelude::*;

use crate::call::{locked, refusal, run};
use crate::files::{File, Hdu, choice};
use crate::options::Options;
use crate::output::Output;
use crate::part::Part;
use crate::words::{Shown, concatenated, written};

#[pyfunction]
pub fn write(
    file: File,
    part: &Part,
    options: &Options,
    monitor: &Bound<'_, PyAny>,
) -> PyResult<Shown> {
    let source = part.take()?;
    written(run(monitor, || {
        file.write(|output| fitsheap::import([source], output, &options.convert))
    })?)
}

struct State {
    importer: Importer,
    /// Set once the table is in a file, which may then fail to get its name.
    done: Option<Converted>,
}

#[pyclass(frozen, module = "fitsheap._native")]
pub struct Table {
    state: Mutex<State>,
    checksums: bool,
}

impl Table {
    fn of(importer: Importer, options: &Options) -> Self {
        Self { state: Mutex::new(State { importer, done: None }), checksums: options.checksums }
    }
}

#[pymethods]
impl Table {
    /// A table whose file is opened later, and checked now.
    #[staticmethod]
    fn for_later(
        file: File,
        appends: bool,
        options: &Options,
        monitor: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let importer = run(monitor, || {
            let file = match file.path() {
                Some(path) => options.file.prepared_for(path, appends)?,
                None => options.file.clone(),
            };
            Importer::new(&options.convert.clone().file(file))
        })?;
        Ok(Self::of(importer, options))
    }

    #[staticmethod]
    fn in_file(output: &Output, options: &Options, monitor: &Bound<'_, PyAny>) -> PyResult<Self> {
        let importer = output.run(monitor, |file| {
            file.set_checksums(options.checksums);
            Importer::in_file(file, &options.convert)
        })?;
        Ok(Self::of(importer, options))
    }

    fn add(&self, part: &Part, copies: bool, monitor: &Bound<'_, PyAny>) -> PyResult<()> {
        let source = part.take()?;
        let added = run(monitor, || match &mut *locked(&self.state) {
            State { done: Some(_), .. } => Ok(None),
            State { importer, .. } if copies => importer.add(source).map(Some),
            State { importer, .. } => importer.add_in_place(source).map(Some),
        })?;
        added
            .ok_or_else(|| refusal("the table is complete, and takes no more rows; close it again"))
    }

    /// With `finishes`, the table is the file's last HDU.
    fn write_into(
        &self,
        output: &Output,
        header: Option<&[u8]>,
        finishes: bool,
        monitor: &Bound<'_, PyAny>,
    ) -> PyResult<Shown> {
        written(output.run(monitor, |file| {
            let state = &mut *locked(&self.state);
            let mut done = match state.done.take() {
                Some(done) => done,
                None => {
                    if let Some(header) = header {
                        state.importer.set_header(Header::from_bytes(header));
                    }
                    file.set_checksums(self.checksums);
                    state.importer.write_into(file)?
                }
            };
            if finishes {
                state.done = Some(done.clone());
                file.try_finish()?;
                done.gzipped_bytes = file.compressed_bytes();
            }
            Ok(done)
        })?)
    }

    /// Forgets a file that could not be finished, so that the table can go into another.
    fn forget_file(&self, py: Python<'_>) {
        py.detach(|| locked(&self.state).done = None);
    }

    fn append_to(
        &self,
        path: PathBuf,
        hdu: Option<Hdu>,
        fill_missing: bool,
        widen: bool,
        options: &Options,
        monitor: &Bound<'_, PyAny>,
    ) -> PyResult<Shown> {
        concatenated(run(monitor, || {
            let options = options.concat(choice(hdu), fill_missing)?.widen(widen);
            locked(&self.state).importer.append_to(&path, &options)
        })?)
    }
}
