//! The tools for existing files, and the command.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

use crate::call::{result, run};
use crate::files::{File, Hdu, choice};
use crate::options::Options;

/// JSON and text, and then SVG.
type Pictured = ((String, String), String);

#[pyfunction]
pub fn inspect(file: File, monitor: &Bound<'_, PyAny>) -> PyResult<Pictured> {
    let (found, map) = run(monitor, || {
        let input = file.open()?;
        let found = fitsheap::inspect(&input)?;
        fitsheap::binding::heap_map(&input, &found.breaches).map(|map| (found, map))
    })?;
    Ok((result(&found)?, map))
}

#[pyfunction]
pub fn compare(file: File, monitor: &Bound<'_, PyAny>) -> PyResult<Pictured> {
    let comparison = run(monitor, || fitsheap::compare(&file.open()?))?;
    Ok((result(&comparison)?, comparison.to_svg()))
}

#[pyfunction]
pub fn repack(
    file: File,
    output: File,
    options: &Options,
    monitor: &Bound<'_, PyAny>,
) -> PyResult<(String, String)> {
    let layout = &options.layout;
    result(&run(monitor, || {
        output.write(|output| {
            fitsheap::repack(
                &file.open()?,
                output,
                layout.preset()?,
                &layout.table(),
                &layout.file(),
            )
        })
    })?)
}

#[pyfunction]
pub fn concat(
    inputs: Vec<PathBuf>,
    output: File,
    hdu: Option<Hdu>,
    fill_missing: bool,
    options: &Options,
    monitor: &Bound<'_, PyAny>,
) -> PyResult<(String, String)> {
    result(&run(monitor, || {
        output.write(|output| {
            fitsheap::concat(inputs, output, &options.layout.concat(choice(hdu), fill_missing)?)
        })
    })?)
}

#[pyfunction]
pub fn fixtures(folder: PathBuf, monitor: &Bound<'_, PyAny>) -> PyResult<(usize, usize)> {
    run(monitor, || fitsheap::fixtures::write_all(folder))
}

#[pyfunction]
pub fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| fitsheap::cli::main(arguments))
}
