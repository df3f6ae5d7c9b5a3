//! The tools for existing files, and the command.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

use crate::call::run;
use crate::files::{File, Hdu, choice};
use crate::options::Options;
use crate::words::{Shown, concatenated, repacked, shown};

/// JSON and text, and then SVG.
type Pictured = (Shown, String);

#[pyfunction]
pub fn inspect(file: File, monitor: &Bound<'_, PyAny>) -> PyResult<Pictured> {
    let (found, map) = run(monitor, || {
        let input = file.open()?;
        let found = fitsheap::inspect(&input)?;
        found.heap_map(&input).map(|map| (found, map))
    })?;
    Ok((shown(&found)?, map))
}

#[pyfunction]
pub fn compare(file: File, monitor: &Bound<'_, PyAny>) -> PyResult<Pictured> {
    let comparison = run(monitor, || fitsheap::compare_all(&file.open()?))?;

    Ok((shown(&comparison)?, comparison.to_svg()))
}

#[pyfunction]
pub fn repack(
    file: File,
    output: File,
    options: &Options,
    monitor: &Bound<'_, PyAny>,
) -> PyResult<Shown> {
    repacked(run(monitor, || {
        let preset = options.layout.preset()?.unwrap_or_default();
        let table = options.layout.table();
        output
            .write(|output| fitsheap::repack(&file.open()?, output, preset, &table, &options.file))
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
) -> PyResult<Shown> {
    concatenated(run(monitor, || {
        output.write(|output| {
            fitsheap::concat(inputs, output, &options.concat(choice(hdu), fill_missing)?)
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
