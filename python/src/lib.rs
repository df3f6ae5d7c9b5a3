//! The thin layer between the Python package and the library.

mod call;
mod files;
mod header;
mod options;
mod output;
mod part;
mod read;
mod schema;
mod table;
mod tools;
mod words;
mod workers;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        files::Source,
        header::{card, cards, edited, metadata_for},
        options::Options,
        output::Output,
        part::Part,
        read::{Reader, count_rows, hdus, header},
        schema::columns,
        table::{Table, write},
        tools::{command, compare, concat, fixtures, inspect, repack},
        workers::{coordinate, work},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        fitsheap::panics::silence_caught();
        Ok(())
    }
}
