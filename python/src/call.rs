//! Runs the library without the GIL, and turns what goes wrong into exceptions.

use std::cell::RefCell;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fitsheap::{Error, Notice, Watcher, watched};
use pyo3::exceptions::{PyFileExistsError, PyOSError};
use pyo3::prelude::*;

use crate::words::{notices, spell};

pyo3::import_exception!(fitsheap._errors, FitsheapError);

thread_local! {
    /// What Python code raised while the library was calling it.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Calls Python from within the library. An exception is kept for [`run`] to raise again.
pub fn in_python<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> io::Result<T> {
    if RAISED.with_borrow(Option::is_none) {
        match Python::attach(work) {
            Ok(value) => return Ok(value),
            Err(exception) => RAISED.set(Some(exception)),
        }
    }
    Err(io::Error::other("Python raised an exception"))
}

/// Its object has the methods `update` and `announce`.
struct Monitor(Py<PyAny>);

impl Watcher for Monitor {
    fn update(&self, phase: &'static str, share: f64) -> bool {
        in_python(|py| {
            py.check_signals()
                .and_then(|()| self.0.call_method1(py, "update", (phase, share)).map(drop))
        })
        .is_ok()
    }

    fn announce(&self, found: &[Notice]) -> bool {
        in_python(|py| self.0.call_method1(py, "announce", (notices(found),)).map(drop)).is_ok()
    }
}

pub fn run<T: Send>(
    monitor: &Bound<'_, PyAny>,
    work: impl FnOnce() -> fitsheap::Result<T> + Send,
) -> PyResult<T> {
    let py = monitor.py();
    let monitor = Monitor(monitor.clone().unbind());
    let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(|| watched(Rc::new(monitor), work))));
    match (RAISED.take(), outcome) {
        (Some(raised), _) => Err(raised),
        (None, Ok(outcome)) => outcome.map_err(exception),
        (None, Err(_)) => Err(refusal(
            "the table breaks Arrow's rules, or fitsheap has a bug; nothing was written",
        )),
    }
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn refusal(message: impl ToString) -> PyErr {
    FitsheapError::new_err(message.to_string())
}

pub fn exception(error: Error) -> PyErr {
    let errno = |name| {
        Python::attach(|py| py.import("errno")?.getattr(name)?.extract::<i32>()).unwrap_or(0)
    };
    let message = error.message(spell);
    match error {
        Error::Exists { .. } => PyFileExistsError::new_err((errno("EEXIST"), message)),
        Error::NoSpace { .. } => PyOSError::new_err((errno("ENOSPC"), message)),
        Error::Changed { .. } => PyOSError::new_err(message),
        Error::Io { cause, .. } => match cause.raw_os_error().filter(|_| cfg!(unix)) {
            Some(code) => PyOSError::new_err((code, message)),
            None => io::Error::new(cause.kind(), message).into(),
        },
        _ => refusal(message),
    }
}
