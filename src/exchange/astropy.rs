//! What astropy keeps beside a table's columns: units, shapes, masks, times and `meta`.

use std::collections::{BTreeSet, HashMap, HashSet};

use arrow_schema::{DataType as Arrow, Field};

use super::derivation::{Derivation, Outline, julian_date_type};
use super::yaml::{self, Node};
use crate::arrow::types::{self, with_entry};
use crate::error::listed;

const KEY: &str = "table_meta_yaml";
const SERIALIZED: &str = "__serialized_columns__";
const MOST_AXES: usize = 32;
/// Longer text would be dropped anyway, and aliases could repeat it without end.
const LONGEST_TEXT: usize = 16 << 10;

pub(crate) fn apply(outline: &mut Outline) {
    let Some(text) = outline.metadata.remove(KEY) else { return };
    outline.metadata.retain(|key, _| !key.starts_with("table::len::"));
    let Some(root) = yaml::parse(&text) else {
        return outline
            .note_dropped("astropy's metadata cannot be read, and are left out".to_owned());
    };
    let indices = outline
        .columns
        .iter()
        .enumerate()
        .map(|(index, (field, _))| (field.name().clone(), index))
        .collect();
    let columns = outline.columns.drain(..).map(Some).collect();
    let mut table = Table { columns, indices, visited: HashSet::new(), dropped: BTreeSet::new() };
    root.get("datatype")
        .iter()
        .flat_map(|list| &list.children)
        .for_each(|entry| table.describe(entry));
    let mut entries = Vec::new();
    for (key, value) in root.get("meta").iter().flat_map(|meta| meta.entries()) {
        if key == SERIALIZED {
            value.entries().for_each(|(name, column)| table.assemble(name, column));
        } else {
            match card_entry(key, value) {
                Some(entry) => entries.push(entry),
                None => drop(table.dropped.insert(key.to_owned())),
            }
        }
    }
    outline.add_metadata(entries);
    outline.columns = table.columns.into_iter().flatten().collect();
    if !table.dropped.is_empty() {
        outline.note_dropped(format!(
            "astropy's metadata that have no card are left out: {}",
            listed(table.dropped)
        ));
    }
}

fn card_entry(key: &str, value: &Node) -> Option<(String, String, bool)> {
    let commentary = match key.to_ascii_uppercase().as_str() {
        "COMMENT" | "COMMENTS" => Some("COMMENT"),
        "HISTORY" => Some("HISTORY"),
        _ => None,
    };
    let (text, is_literal) = match (value.text.as_deref(), commentary) {
        (None, Some(_)) => (
            value
                .children
                .iter()
                .map(|line| line.text.as_deref().filter(|line| line.len() <= 1024))
                .collect::<Option<Vec<_>>>()?
                .join("\n"),
            false,
        ),
        _ if value.is_null() => (String::new(), true),
        (Some(logical @ ("true" | "false")), _) if value.is_plain => {
            (logical[..1].to_uppercase(), true)
        }
        (text, _) => text.filter(|text| text.len() <= LONGEST_TEXT).map(|text| {
            (text.to_owned(), value.is_plain && text.parse::<f64>().is_ok_and(f64::is_finite))
        })?,
    };
    Some((commentary.unwrap_or(key).to_owned(), text, is_literal))
}

struct Table {
    /// `None` once it has gone into another.
    columns: Vec<Option<(Field, Derivation)>>,
    indices: HashMap<String, usize>,
    visited: HashSet<*const Node>,
    dropped: BTreeSet<String>,
}

impl Table {
    /// The stored column that a node refers to, itself or as the data under a mask.
    fn index_of(&self, node: &Node) -> Option<usize> {
        let name = node.text_of("name").or_else(|| node.get("data")?.text_of("name"))?;
        self.indices.get(name).copied().filter(|&index| self.columns[index].is_some())
    }

    fn annotate(&mut self, index: usize, info: &Node) {
        let Some((field, _)) = &mut self.columns[index] else { return };
        let own = ["unit", "description", "format"].map(|key| (key, info.text_of(key)));
        for (key, text) in
            own.into_iter().chain([("ucd", info.get("meta").and_then(|meta| meta.text_of("ucd")))])
        {
            field
                .metadata_mut()
                .extend(text.filter(|text| text.len() <= LONGEST_TEXT).map(|text| (key, text)));
        }
        if info.get("meta").is_some_and(|meta| meta.entries().take(2).any(|(key, _)| key != "ucd"))
        {
            self.dropped.insert(format!("{}.meta", field.name()));
        }
    }

    fn describe(&mut self, entry: &Node) {
        let Some(index) = self.index_of(entry) else { return };
        self.annotate(index, entry);
        let Some((field, derivation @ Derivation::Stored(_))) = &mut self.columns[index] else {
            return;
        };
        let subtype = entry.text_of("subtype");
        if subtype.or(entry.text_of("datatype")).is_some_and(|name| name.starts_with("string"))
            && let Some(text) = as_text(field.data_type())
        {
            field.set_data_type(text.clone());
            *derivation = Derivation::Decoded(Box::new(derivation.clone()), text);
        }
        if let Arrow::FixedSizeList(item, count) = field.data_type()
            && let Some(sizes) = subtype.and_then(|subtype| shape(subtype, *count))
        {
            field.set_data_type(
                sizes.iter().rev().fold(item.data_type().clone(), |inner, &size| {
                    Arrow::new_fixed_size_list(inner, size, true)
                }),
            );
            *derivation = Derivation::Shaped(Box::new(derivation.clone()), sizes);
        }
    }

    /// Puts together the stored columns of one of astropy's objects, and of those inside it.
    fn assemble(&mut self, name: &str, object: &Node) {
        if !self.visited.insert(object) {
            return;
        }
        for (key, inner) in object
            .entries()
            .filter(|(key, inner)| inner.text.is_none() && key.len() + name.len() < 256)
        {
            let is_its_value = matches!(key, "value" | "data");
            self.assemble(
                &if is_its_value { name.to_owned() } else { format!("{name}.{key}") },
                inner,
            );
        }
        let pair = |keys: [&str; 2]| {
            let [first, second] = keys.map(|key| self.index_of(object.get(key)?));
            let (first, second) = first.zip(second).filter(|(first, second)| first != second)?;
            Some((
                (first, second),
                [first, second]
                    .map(|index| self.columns[index].as_ref().map(|column| column.0.data_type())),
            ))
        };
        let class =
            object.text_of("__class__").and_then(|class| class.rsplit('.').next()).unwrap_or("");
        let mut own = ["data", "value"].iter().find_map(|key| self.index_of(object.get(key)?));
        if let Some((indices, [Some(data), Some(mask)])) = pair(["data", "mask"])
            && is_mask_for(mask, data)
        {
            self.join(indices, name, Derivation::Masked, |field| field.with_nullable(true));
        } else if let Some((indices, [Some(Arrow::Float64), Some(Arrow::Float64)])) =
            pair(["jd1", "jd2"])
            && class == "Time"
        {
            let scale = object.text_of("scale").unwrap_or("utc").to_ascii_uppercase();
            self.join(indices, name, Derivation::JulianDate, |field| {
                with_entry(
                    Field::new(field.name(), julian_date_type(), true),
                    "coordinate_type",
                    &scale,
                )
            });
            own = Some(indices.0);
            self.dropped.extend(object.get("location").map(|_| format!("{name}.location")));
        } else {
            self.dropped.extend(
                ["frame", "scale"]
                    .iter()
                    .filter(|key| object.text_of(key).is_some())
                    .map(|key| format!("{name}.{key}")),
            );
        }
        if let Some((index, info)) = own.zip(object.get("__info__")) {
            self.annotate(index, info);
        }
    }

    fn join(
        &mut self,
        (first, second): (usize, usize),
        name: &str,
        derivation: fn(Box<[Derivation; 2]>) -> Derivation,
        change: impl FnOnce(Field) -> Field,
    ) {
        if let Some(((field, own), (_, other))) =
            self.columns[first].take().zip(self.columns[second].take())
        {
            self.columns[first] =
                Some((change(field.with_name(name)), derivation(Box::new([own, other]))));
        }
    }
}

fn is_mask_for(mask: &Arrow, data: &Arrow) -> bool {
    match (mask, data) {
        (Arrow::FixedSizeList(mask, size), Arrow::FixedSizeList(data, other)) => {
            size == other && data.is_nullable() && is_mask_for(mask.data_type(), data.data_type())
        }
        _ => *mask == Arrow::Boolean && *data != Arrow::Null,
    }
}

/// NumPy's byte strings are stored as binary values.
fn as_text(arrow: &Arrow) -> Option<Arrow> {
    match types::item_of(arrow) {
        Some(item) => Some(types::with_item(
            arrow,
            Field::clone(item).with_data_type(as_text(item.data_type())?),
        )),
        None => (*arrow == Arrow::Binary).then_some(Arrow::Utf8),
    }
}

/// The sizes in `float64[2,3]`, if they are several and come to `count`.
fn shape(subtype: &str, count: i32) -> Option<Vec<i32>> {
    let sizes: Vec<i32> = serde_json::from_str(&subtype[subtype.find('[')?..]).ok()?;
    let product = sizes
        .iter()
        .try_fold(1_i32, |product, &size| product.checked_mul(size).filter(|_| size > 0))?;
    (product == count && (2..=MOST_AXES).contains(&sizes.len())).then_some(sizes)
}
