//! Notices, remedies and reports in Python's words.

use fitsheap::{Concatenated, Converted, Notice, Remedy, Repacked, Report};
use pyo3::prelude::*;

use crate::call::refusal;

pub fn spell(remedy: &Remedy) -> String {
    match remedy {
        Remedy::Overwrite => "give overwrite=True to replace it",
        Remedy::Exclude(columns) => {
            let names = Vec::from_iter(columns.iter().map(|name| name.escape_debug().to_string()));
            return format!("you can exclude {} by giving exclude={columns:?}", names.join(", "));
        }
        Remedy::NonAscii => r#"give non_ascii="escape", or "bytes" for UTF-8 in a byte array"#,
        Remedy::FillMissing => "to make it null there, give fill_missing=True",
        Remedy::AsStored => "if it was edited after it was written, read it with as_stored=True",
        Remedy::ChooseType => "write their sources together, or give both the same types=",
        Remedy::HierarchStyle => r#"use the HIERARCH-only style, wide="hierarch""#,
        Remedy::Survey => "give the column a wider type",
        Remedy::NullValue => "give a value, or give its Column a null=",
        Remedy::UndefinedValue => "give None, or leave the card out",
        Remedy::SafeLayout => r#"the safe layout is layout="packed", order="column""#,
        other => return other.to_string(),
    }
    .to_owned()
}

/// A notice's kind, its column and its text.
pub type NoticeParts = (String, Option<String>, String);

pub fn notices(notices: &[Notice]) -> Vec<NoticeParts> {
    let parts = |notice: &Notice| {
        (format!("{:?}", notice.kind()), notice.column().map(str::to_owned), notice.message(spell))
    };
    notices.iter().map(parts).collect()
}

fn respell(texts: &mut [String], details: &[Notice]) {
    for notice in details {
        let (old, new) = (notice.to_string(), notice.message(spell));
        if old != new {
            texts.iter_mut().filter(|text| **text == old).for_each(|text| text.clone_from(&new));
        }
    }
}

fn respell_report(report: &mut Report) {
    respell(&mut report.notices, &report.notice_details);
}

/// A report as JSON, and as the command prints it.
pub type Shown = (String, String);

pub fn shown(report: &(impl serde::Serialize + ToString)) -> PyResult<Shown> {
    Ok((serde_json::to_string(report).map_err(refusal)?, report.to_string()))
}

pub fn written(mut done: Converted) -> PyResult<Shown> {
    respell(&mut done.notices, &done.notice_details);
    respell_report(&mut done.report);
    shown(&done)
}

pub fn concatenated(mut done: Concatenated) -> PyResult<Shown> {
    respell(&mut done.notices, &done.notice_details);
    respell_report(&mut done.report);
    shown(&done)
}

pub fn repacked(mut done: Repacked) -> PyResult<Shown> {
    respell(&mut done.notices, &done.notice_details);
    done.tables.iter_mut().for_each(|table| respell_report(&mut table.report));
    shown(&done)
}
