//! Python's `Column` as the library's, and back.

use std::collections::hash_map::{Entry, HashMap};

use fitsheap::{Column, Header, Schema};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::call::exception;
use crate::header::{value_from, value_to};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GivenColumn<'py> {
    name: String,
    format: String,
    unit: Option<String>,
    scale: Option<f64>,
    zero: Option<f64>,
    null: Option<i64>,
    dims: Option<Vec<usize>>,
    display: Option<String>,
    comment: Option<String>,
    cards: Vec<(String, Bound<'py, PyAny>, String)>,
    /// The header that it was read from, and its index there.
    source: Option<(PyBackedBytes, usize)>,
}

impl GivenColumn<'_> {
    fn column(&self) -> PyResult<Column> {
        let mut column = Column::from_tform(&self.name, &self.format).map_err(exception)?;
        if self.scale.is_some() || self.zero.is_some() {
            column = column.physical(self.scale.unwrap_or(1.0), self.zero.unwrap_or(0.0));
        }
        column = self.unit.iter().fold(column, Column::unit);
        column = self.null.into_iter().fold(column, Column::tnull);
        column = self.dims.clone().into_iter().fold(column, Column::dims);
        column = self.display.iter().fold(column, Column::display);
        column = self.comment.iter().fold(column, Column::comment);
        self.cards.iter().try_fold(column, |column, (root, value, comment)| {
            Ok(column.commented_keyword(root, value_from(root, value)?, comment))
        })
    }
}

fn of_header(header: &[u8]) -> PyResult<Schema> {
    Schema::from_header(&Header::from_bytes(header)).map_err(exception)
}

pub fn schema(given: &[GivenColumn<'_>]) -> PyResult<Schema> {
    // The columns of one file share one object, which is parsed once.
    let mut sources = HashMap::new();
    let mut columns = Vec::with_capacity(given.len());
    for given in given {
        let mut column = given.column()?;
        if let Some((header, index)) = &given.source {
            let source = match sources.entry(header.as_ptr()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(of_header(header)?),
            };
            column = source.columns().get(*index).into_iter().fold(column, Column::spelled_like);
        }
        columns.push(column);
    }
    Schema::new(columns).map_err(exception)
}

/// A keyword without its number, a value and a comment.
type ColumnCard = (String, Py<PyAny>, String);

/// The cards of each column that a header describes.
#[pyfunction]
pub fn columns(py: Python<'_>, header: &[u8]) -> PyResult<Vec<Vec<ColumnCard>>> {
    let card = |(root, value, comment)| Ok((root, value_to(py, value)?, comment));
    let cards = |column: &Column| column.cards().into_iter().map(card).collect();
    of_header(header)?.columns().iter().map(cards).collect()
}
