//! Python's keywords as the library's options.

use std::collections::BTreeMap;

use fitsheap::arrow::{ArrowOptions, NonAscii};
use fitsheap::binding::{self, LayoutArgs};
use fitsheap::{Card, ConvertOptions, Value};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyComplex, PyFloat, PyString};
use serde::Deserialize;

use crate::call::{exception, refusal};

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Text {
    Refuse,
    Escape,
    Bytes,
}

#[derive(Deserialize)]
struct Keywords {
    columns: Option<Vec<String>>,
    exclude: Vec<String>,
    non_ascii: Text,
    units: BTreeMap<String, String>,
    types: BTreeMap<String, String>,
    append: bool,
    #[serde(flatten)]
    layout: LayoutArgs,
}

/// A keyword, a value, a comment, and whether the card was copied from another header.
type GivenCard<'py> = (String, Bound<'py, PyAny>, String, bool);

#[pyclass(frozen, module = "fitsheap._native")]
pub struct Options {
    pub convert: ConvertOptions,
    pub layout: LayoutArgs,
}

#[pymethods]
impl Options {
    #[new]
    fn new(
        keywords: &str,
        header: Vec<GivenCard<'_>>,
        primary_header: Vec<GivenCard<'_>>,
    ) -> PyResult<Self> {
        let keywords: Keywords = serde_json::from_str(keywords).map_err(|cause| {
            refusal(cause.to_string().split(" at line ").next().unwrap_or_default())
        })?;
        let Keywords { columns, exclude, non_ascii, units, types, append, layout } = keywords;
        let text = match non_ascii {
            Text::Refuse => NonAscii::Refuse,
            Text::Escape => NonAscii::Escape,
            Text::Bytes => NonAscii::Bytes,
        };
        let arrow = columns
            .into_iter()
            .fold(ArrowOptions::portable().exclude(exclude).non_ascii(text), ArrowOptions::columns);
        let arrow = units.into_iter().fold(arrow, |arrow, (column, unit)| arrow.unit(column, unit));
        let arrow = types
            .into_iter()
            .fold(arrow, |arrow, (column, tform)| arrow.column_type(column, tform));
        let file = cards(&primary_header)?
            .into_iter()
            .fold(layout.file(), |file, card| file.primary_card(card));
        let convert = ConvertOptions::new()
            .arrow(arrow)
            .preset(layout.preset().map_err(exception)?)
            .table(layout.table())
            .file(file)
            .append(append);
        let (copied, own): (Vec<_>, Vec<_>) = header.into_iter().partition(|card| card.3);
        let convert = cards(&own)?
            .into_iter()
            .fold(binding::with_default_cards(convert, cards(&copied)?), ConvertOptions::card);
        Ok(Self { convert, layout })
    }
}

fn cards(given: &[GivenCard<'_>]) -> PyResult<Vec<Card>> {
    let card = |(key, given, comment, is_copied): &GivenCard<'_>| {
        let value = value(given).map_err(|_| {
            refusal(format!(
                "keyword {key:?}: a card holds text, a number, a bool or None; convert the value"
            ))
        })?;
        binding::card(key, value, comment, *is_copied).map_err(exception)
    };
    given.iter().filter_map(|given| card(given).transpose()).collect()
}

fn value(given: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(match given.cast::<PyComplex>() {
        Ok(complex) => Value::Complex(complex.real(), complex.imag()),
        _ if given.is_none() => Value::Undefined,
        _ if given.is_instance_of::<PyBool>() => Value::Logical(given.extract()?),
        _ if given.is_instance_of::<PyString>() => Value::Text(given.extract()?),
        _ if given.is_instance_of::<PyFloat>() => Value::Real(given.extract()?),
        _ => Value::Integer(given.extract()?),
    })
}
