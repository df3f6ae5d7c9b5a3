//! Headers, which cross to Python as the bytes of their records.

use std::collections::HashMap;

use fitsheap::{Card, Header, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyComplex, PyFloat, PyString};

use crate::call::{exception, refusal};

pub fn value_from(key: &str, given: &Bound<'_, PyAny>) -> PyResult<Value> {
    let value = match given.cast::<PyComplex>() {
        Ok(complex) => Ok(Value::Complex(complex.real(), complex.imag())),
        _ if given.is_none() => Ok(Value::Undefined),
        _ if given.is_instance_of::<PyBool>() => given.extract().map(Value::Logical),
        _ if given.is_instance_of::<PyString>() => given.extract().map(Value::Text),
        _ if given.is_instance_of::<PyFloat>() => given.extract().map(Value::Real),
        _ => given.extract().map(Value::Integer),
    };
    value.map_err(|_| {
        refusal(format!(
            "keyword {key:?}: a card holds text, a number, a bool or None; convert the value"
        ))
    })
}

pub fn value_to(py: Python<'_>, value: Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Logical(logical) => logical.into_py_any(py),
        Value::Integer(integer) => integer.into_py_any(py),
        Value::Real(real) => real.into_py_any(py),
        Value::ComplexInteger(re, im) => {
            PyComplex::from_doubles(py, re as f64, im as f64).into_py_any(py)
        }
        Value::Complex(re, im) => PyComplex::from_doubles(py, re, im).into_py_any(py),
        Value::Text(text) => text.into_py_any(py),
        _ => Ok(py.None()),
    }
}

/// The records of one card. One that `is_copied` from another header may break the rules for new ones.
#[pyfunction]
pub fn card(
    key: &str,
    value: &Bound<'_, PyAny>,
    comment: &str,
    is_copied: bool,
) -> PyResult<Vec<u8>> {
    let value = value_from(key, value)?;
    let card = match (is_copied, comment) {
        (true, _) => Card::copied(key, value, comment),
        (false, "") => Card::for_key(key, value),
        (false, _) => Card::for_key(key, value).and_then(|card| card.with_comment(comment)),
    };
    Ok(Header::from_iter([card.map_err(exception)?]).to_bytes())
}

/// A card's keyword, value and comment, and whether it is commentary.
type CardParts = (String, Py<PyAny>, String, bool);

#[pyfunction]
pub fn cards(py: Python<'_>, header: &[u8]) -> PyResult<Vec<CardParts>> {
    let parts = |card: Card| {
        let value = card.value();
        let is_commentary = value.is_none();
        let value = value_to(py, value.unwrap_or(Value::Undefined))?;
        Ok((card.keyword(), value, card.comment_text(), is_commentary))
    };
    Header::from_bytes(header).cards().map(parts).collect()
}

#[pyfunction]
pub fn edited(header: &[u8], removed: Vec<String>, changes: &[u8]) -> Vec<u8> {
    let mut header = Header::from_bytes(header);
    header.remove(removed);
    header.update(&Header::from_bytes(changes));
    header.to_bytes()
}

#[pyfunction]
pub fn metadata_for(header: &[u8], space_padded: Vec<usize>) -> HashMap<String, String> {
    let metadata = fitsheap::arrow::metadata_for(&Header::from_bytes(header), &space_padded);
    metadata.iter().map(|(key, text)| (key.clone(), text.clone())).collect()
}
