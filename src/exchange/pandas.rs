//! What pandas keeps beside a table's columns: its index and its `attrs`.

use arrow_schema::{DataType as Arrow, Field};
use serde_json::Value;

use super::derivation::{Derivation, Outline};
use crate::error::listed;

pub(crate) fn apply(outline: &mut Outline, rows: u64) {
    let mut take = |key| {
        outline
            .metadata
            .remove(key)
            .map(|text| serde_json::from_str::<Value>(&text).unwrap_or_default())
    };
    let (description, attributes) = (take("pandas").unwrap_or_default(), take("PANDAS_ATTRS"));
    add_attributes(outline, attributes.as_ref().unwrap_or(&description["attributes"]));
    for index in description["index_columns"].as_array().into_iter().flatten() {
        match index.as_str() {
            Some(stored) if stored.starts_with("__index_level_") => {
                let entry = description["columns"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .find(|column| column["field_name"] == stored);
                name_or_drop(
                    outline,
                    stored,
                    entry.and_then(|entry| label(&entry["name"])).filter(|name| name != stored),
                );
            }
            Some(_) => {}
            None => add_range(outline, index, rows),
        }
    }
}

fn label(name: &Value) -> Option<String> {
    (!name.is_null()).then(|| name.as_str().map_or_else(|| name.to_string(), str::to_owned))
}

/// An index is stored under a made-up name if it has none, or that of a column.
fn name_or_drop(outline: &mut Outline, stored: &str, name: Option<String>) {
    let Some(position) = outline.columns.iter().position(|(field, _)| field.name() == stored)
    else {
        return;
    };
    match name {
        Some(name) => outline.columns[position].0.set_name(name),
        None => {
            outline.columns.remove(position);
            outline.note_dropped(
                "the pandas index has no name, and is left out; to keep it, name it".to_owned(),
            );
        }
    }
}

fn add_range(outline: &mut Outline, index: &Value, rows: u64) {
    let Some(name) = label(&index["name"]) else { return };
    let [start, stop, step] =
        ["start", "stop", "step"].map(|key| index[key].as_i64().map(i128::from));
    let range = start.zip(stop).zip(step.filter(|&step| step != 0));
    match range.filter(|&((start, stop), step)| {
        ((stop - start + step - step.signum()) / step).max(0) == i128::from(rows)
    }) {
        Some(((start, _), step)) => outline.columns.push((
            Field::new(name, Arrow::Int64, true),
            Derivation::Counting { start: start as i64, step: step as i64 },
        )),
        None => outline.note_dropped(format!(
            "the pandas index {name:?} does not match the rows, and is left out"
        )),
    }
}

fn add_attributes(outline: &mut Outline, attributes: &Value) {
    let (mut entries, mut dropped) = (Vec::new(), Vec::new());
    for (key, value) in attributes.as_object().into_iter().flatten() {
        match value {
            Value::String(text) => entries.push((key.clone(), text.clone(), false)),
            Value::Number(number) => entries.push((key.clone(), number.to_string(), true)),
            Value::Bool(logical) => {
                entries.push((key.clone(), if *logical { "T" } else { "F" }.to_owned(), true))
            }
            _ => dropped.push(key),
        }
    }
    outline.add_metadata(entries);
    if !dropped.is_empty() {
        outline.note_dropped(format!(
            "pandas attrs that have no card are left out: {}",
            listed(dropped)
        ));
    }
}
