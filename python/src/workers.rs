//! Lets Python's scheduler carry the messages of a table that many workers write.

use std::io;
use std::path::{Path, PathBuf};

use fitsheap::distributed::{self, Message, Workers};
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

use crate::call::{in_python, run};
use crate::options::Options;
use crate::part::Part;
use crate::words::{Shown, written};

/// Its object has the trait's methods.
struct Cluster(Py<PyAny>, usize);

impl Cluster {
    fn call(
        &self,
        method: &str,
        arguments: impl for<'py> PyCallArgs<'py>,
    ) -> io::Result<Vec<Message>> {
        let call = |py: Python<'_>| {
            self.0.call_method1(py, method, arguments)?.extract::<Option<Vec<Message>>>(py)
        };
        in_python(call).map(Option::unwrap_or_default)
    }
}

impl Workers for Cluster {
    fn parts(&self) -> usize {
        self.1
    }

    fn check_access(&self, folder: &Path) -> io::Result<()> {
        self.call("check_access", (folder.to_owned(),)).map(drop)
    }

    fn run_for_each(&self, step: Message, details: Vec<String>) -> io::Result<Vec<Message>> {
        self.call("run_for_each", (step, details))
    }

    fn run_once(&self, step: Message) -> io::Result<()> {
        self.call("run_once", (step,)).map(drop)
    }
}

#[pyfunction]
pub fn coordinate(
    cluster: Py<PyAny>,
    parts: usize,
    path: PathBuf,
    options: &Options,
    monitor: &Bound<'_, PyAny>,
) -> PyResult<Shown> {
    written(run(monitor, || {
        distributed::coordinate(&Cluster(cluster, parts), &path, &options.convert)
    })?)
}

#[pyfunction]
pub fn work(
    step: Message,
    detail: &str,
    part: Option<&Part>,
    options: &Options,
    monitor: &Bound<'_, PyAny>,
) -> PyResult<Message> {
    let source = part.map(Part::take).transpose()?;
    run(monitor, || distributed::work(&step, detail, source, &options.convert))
}
