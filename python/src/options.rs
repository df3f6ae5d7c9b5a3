//! Python's keywords as the library's options. One that is left out keeps the library's default.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use fitsheap::arrow::ArrowOptions;
use fitsheap::{ConcatOptions, ConvertOptions, FileOptions, HduChoice, Header, LayoutChoices};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::call::{exception, refusal};
use crate::schema::{GivenColumn, schema};

struct Keywords<'a, 'py>(&'a Bound<'py, PyDict>);

impl<'py> Keywords<'_, 'py> {
    fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let extract = |given: Bound<'py, PyAny>| {
            given.extract::<T>().map_err(|cause| {
                let cause: PyErr = cause.into();
                refusal(format!(
                    "{name} has a value of the wrong kind: {}",
                    cause.value(given.py())
                ))
            })
        };
        self.0.get_item(name)?.map(extract).transpose()
    }

    fn is_set(&self, name: &str) -> PyResult<bool> {
        self.0.get_item(name)?.map_or(Ok(false), |given| given.is_truthy())
    }

    fn choice<T: FromStr<Err = fitsheap::Error>>(&self, name: &str) -> PyResult<Option<T>> {
        let parse = |given: Bound<'py, PyAny>| {
            given.to_string().parse().map_err(|cause| refusal(format!("{name}: {cause}")))
        };
        self.0.get_item(name)?.map(parse).transpose()
    }

    fn header(&self, name: &str) -> PyResult<Header> {
        let bytes = self.get::<PyBackedBytes>(name)?;
        Ok(bytes.map(|bytes| Header::from_bytes(&bytes)).unwrap_or_default())
    }

    fn layout(&self) -> PyResult<LayoutChoices> {
        let mut choices = LayoutChoices::default();
        choices.layout = self.choice("layout")?;
        choices.align = self.get("align")?;
        choices.order = self.choice("order")?;
        choices.dedup_budget = self.get("dedup_budget")?;
        choices.descriptor = self.choice("descriptor")?.unwrap_or_default();
        choices.heap_start = self.choice("heap_start")?.unwrap_or_default();
        choices.wide = self.choice("wide")?;
        Ok(choices)
    }

    fn file(&self) -> PyResult<FileOptions> {
        let file = FileOptions::new()
            .overwrite(self.is_set("overwrite")?)
            .checksums(self.is_set("checksum")?)
            .sync(self.is_set("sync")?)
            .primary_header(self.header("primary_header")?);
        Ok(self.get::<PathBuf>("spill_dir")?.into_iter().fold(file, FileOptions::spill_dir))
    }

    fn arrow(&self) -> PyResult<ArrowOptions> {
        let mut arrow = ArrowOptions::portable().header(self.header("header")?);
        arrow = self.get::<Vec<String>>("columns")?.into_iter().fold(arrow, ArrowOptions::columns);
        arrow = self.get::<Vec<String>>("exclude")?.into_iter().fold(arrow, ArrowOptions::exclude);
        arrow = self.choice("non_ascii")?.into_iter().fold(arrow, ArrowOptions::non_ascii);
        for (column, unit) in self.get::<BTreeMap<String, String>>("units")?.unwrap_or_default() {
            arrow = arrow.unit(column, unit);
        }
        for (column, tform) in self.get::<BTreeMap<String, String>>("types")?.unwrap_or_default() {
            arrow = arrow.column_type(column, tform);
        }
        if let Some(columns) = self.get::<Vec<GivenColumn<'py>>>("schema")? {
            arrow = arrow.schema(schema(&columns)?);
        }
        Ok(arrow)
    }
}

#[pyclass(frozen, module = "fitsheap._native")]
pub struct Options {
    pub convert: ConvertOptions,
    pub layout: LayoutChoices,
    pub file: FileOptions,
    pub appends: bool,
    pub checksums: bool,
}

#[pymethods]
impl Options {
    #[new]
    fn new(keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let keywords = Keywords(keywords);
        let layout = keywords.layout()?;
        let file = keywords.file()?;
        let appends = keywords.is_set("append")?;
        let convert = ConvertOptions::new().arrow(keywords.arrow()?).file(file.clone());
        let convert = convert.append(appends).layout(&layout).map_err(exception)?;
        Ok(Self { convert, layout, file, appends, checksums: keywords.is_set("checksum")? })
    }
}

impl Options {
    pub fn concat(&self, hdu: HduChoice, fill_missing: bool) -> fitsheap::Result<ConcatOptions> {
        let options = ConcatOptions::new().hdu(hdu).fill_missing(fill_missing);
        options.file(self.file.clone()).layout(&self.layout)
    }
}
