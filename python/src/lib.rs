//! The thin layer between the Python package and the library.

mod call;
mod files;
mod options;
mod read;
mod tools;
mod workers;
mod write;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        options::Options,
        read::{Reader, header},
        tools::{command, compare, concat, fixtures, inspect, repack},
        workers::{coordinate, work},
        write::{Chunks, Part},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        fitsheap::binding::silence_caught_panics();
        Ok(())
    }
}
