//! Hive's `key=value` folders as columns.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use arrow_schema::{DataType as Arrow, Field};
use percent_encoding::percent_decode;

use super::derivation::Derivation;

const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// The columns that its place in `folder` gives each of the files.
pub(crate) fn columns(folder: &Path, files: &[PathBuf]) -> Vec<Vec<(Field, Derivation)>> {
    let pairs: Vec<_> =
        files.iter().map(|file| pairs(file.strip_prefix(folder).unwrap_or(file))).collect();
    let is_text = |(_, value): &&(String, Option<String>)| {
        value.as_ref().is_some_and(|value| value.parse::<i64>().is_err())
    };
    let text_keys: HashSet<String> =
        pairs.iter().flatten().filter(is_text).map(|(key, _)| key.clone()).collect();
    let column = |(key, value): (String, Option<String>)| {
        let arrow = if text_keys.contains(&key) { Arrow::Utf8 } else { Arrow::Int64 };
        (Field::new(key, arrow, true), Derivation::Constant(value))
    };
    pairs.into_iter().map(|pairs| pairs.into_iter().map(column).collect()).collect()
}

fn pairs(file: &Path) -> Vec<(String, Option<String>)> {
    let decode = |text: &str| percent_decode(text.as_bytes()).decode_utf8_lossy().into_owned();
    let pair = |folder: &std::ffi::OsStr| {
        let name = folder.to_string_lossy();
        name.split_once('=')
            .map(|(key, value)| (decode(key), (value != NULL).then(|| decode(value))))
    };
    file.parent().into_iter().flatten().filter_map(pair).collect()
}
