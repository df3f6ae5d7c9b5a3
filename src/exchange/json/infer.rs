//! Decides the types of JSON columns from every record.
//!
//! Arrow's own inference makes a float of any integer past `i64`, and names no line.

use std::fmt;
use std::io::BufRead;

use arrow_schema::{DataType as Arrow, Field, Schema};
use hashbrown::HashMap;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::records::{Records, malformed, parse};
use crate::arrow::to_fits::options::{ArrowOptions, Choice};
use crate::error::Result;
use crate::notice::{Notice, NoticeKind};

/// Every integer up to this is a double.
const EXACT_IN_DOUBLE: u64 = 1 << 53;
/// Far above real use; past it, the keys are data, such as an ID for each row.
const MAX_KEYS: usize = 100_000;

const RECORDS_HINT: &str = "write it with to_json(orient=\"records\")";

pub(crate) struct Inferred {
    pub schema: Schema,
    pub rows: u64,
    pub notices: Vec<Notice>,
}

#[derive(Debug, Default)]
enum Node {
    #[default]
    Null,
    Logical,
    Number(Numbers),
    Text,
    List(Box<Node>),
    Object(Object),
}

#[derive(Debug, Default)]
struct Numbers {
    has_float: bool,
    has_negative: bool,
    /// The line of the first integer past `i64`.
    unsigned_line: Option<u64>,
    has_long_integer: bool,
}

#[derive(Debug)]
struct Member {
    place: KeyPath,
    node: Node,
    last_visit: u64,
}

#[derive(Debug)]
struct KeyPath {
    key: String,
    /// Joined from the keys that lead to it.
    name: String,
    choice: Choice,
}

#[derive(Debug, Default)]
struct Object {
    /// In the order of their first appearance.
    members: Vec<Member>,
    indices: HashMap<String, usize>,
    visits: u64,
}

/// Only the keys that `options` choose get a type, and need to keep to one.
pub(crate) fn infer(
    mut records: Records<impl BufRead>,
    options: &ArrowOptions,
) -> Result<Inferred> {
    let (mut root, mut rows, mut notices) = (Node::Object(Object::default()), 0, Vec::new());
    while let Some((line, record)) = records.next()? {
        parse(line, record, Seed { node: &mut root, place: None, line, options })?;
        rows += 1;
    }
    if rows == 1 && root.is_pandas_default() {
        let text =
            format!("the input is one object, and so one row; if pandas wrote it, {RECORDS_HINT}");
        notices.push(Notice::new(NoticeKind::Standard, text));
    }
    match root.arrow_type("", &mut notices)? {
        Arrow::Struct(fields) if !fields.is_empty() => {
            Ok(Inferred { schema: Schema::new(fields), rows, notices })
        }
        _ => Err(malformed(1, "it holds no record with a key, so there are no columns to write")),
    }
}

impl Node {
    /// Whether it is an object of columns that all have the same row labels, or pandas's "split" form.
    fn is_pandas_default(&self) -> bool {
        let keys = |node: &Self| match node {
            Self::Object(object) => {
                object.members.iter().map(|member| member.place.key.clone()).collect()
            }
            _ => Vec::new(),
        };
        let Self::Object(Object { members, .. }) = self else { return false };
        let labels = members.first().map(|member| keys(&member.node)).unwrap_or_default();
        keys(self) == ["columns", "index", "data"]
            || (!labels.is_empty() && members.iter().all(|member| keys(&member.node) == labels))
    }

    fn describe(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Logical => "true or false",
            Self::Number(_) => "a number",
            Self::Text => "a string",
            Self::List(_) => "a list",
            Self::Object(_) => "an object",
        }
    }

    fn arrow_type(&self, name: &str, notices: &mut Vec<Notice>) -> Result<Arrow> {
        Ok(match self {
            Self::Null => Arrow::Null,
            Self::Logical => Arrow::Boolean,
            Self::Text => Arrow::Utf8,
            Self::Number(Numbers { has_float: true, has_long_integer, .. }) => {
                if *has_long_integer {
                    notices.push(Notice::about(
                        NoticeKind::Changed,
                        name,
                        " is D because it has floats; its integers past 2^53 are rounded",
                    ));
                }
                Arrow::Float64
            }
            Self::Number(Numbers { unsigned_line: Some(line), has_negative: true, .. }) => {
                let reason = format!(
                    "{name:?} has both negative integers and ones past 2^63, which no 64-bit type holds; write them as strings"
                );
                return Err(malformed(*line, reason));
            }
            Self::Number(Numbers { unsigned_line: Some(_), .. }) => Arrow::UInt64,
            Self::Number(_) => Arrow::Int64,
            Self::List(item) => Arrow::new_list(item.arrow_type(name, notices)?, true),
            Self::Object(object) => {
                let field = |Member { place, node, .. }: &Member| {
                    Ok(Field::new(&place.key, node.arrow_type(&place.name, notices)?, true))
                };
                let fields: Vec<Field> = object.members.iter().map(field).collect::<Result<_>>()?;
                if fields.is_empty() && !name.is_empty() {
                    notices.push(Notice::about(
                        NoticeKind::Dropped,
                        name,
                        " is always an empty object, and is left out",
                    ));
                }
                Arrow::Struct(fields.into())
            }
        })
    }
}

/// Merges the type of one value into a node.
struct Seed<'a> {
    node: &'a mut Node,
    /// `None` for a whole record.
    place: Option<&'a KeyPath>,
    line: u64,
    options: &'a ArrowOptions,
}

impl Seed<'_> {
    fn take_kind<E: de::Error>(&mut self, found: Node) -> Result<(), E> {
        let holds_fields = matches!(found, Node::List(_) | Node::Object(_));
        if !holds_fields && self.place.is_some_and(|place| place.choice == Choice::SomeFieldsInside)
        {
            return Ok(());
        }
        if let Node::Null = self.node {
            *self.node = found;
        } else if std::mem::discriminant(self.node) != std::mem::discriminant(&found) {
            let (key, now, before) =
                (self.place.map_or("", |place| &place.key), found.describe(), self.node.describe());
            return Err(E::custom(format!(
                "{key:?} is {now} here but {before} before; give it one type, or leave it out (--columns)"
            )));
        }
        Ok(())
    }

    fn number<E: de::Error>(mut self, note: impl FnOnce(&mut Numbers)) -> Result<(), E> {
        self.take_kind(Node::Number(Numbers::default()))?;
        if let Node::Number(numbers) = self.node {
            note(numbers);
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E: de::Error>(mut self, _: bool) -> Result<(), E> {
        self.take_kind(Node::Logical)
    }

    fn visit_str<E: de::Error>(mut self, _: &str) -> Result<(), E> {
        self.take_kind(Node::Text)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.number(|numbers| {
            numbers.has_negative |= value < 0;
            numbers.has_long_integer |= value.unsigned_abs() > EXACT_IN_DOUBLE;
        })
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        let line = (value > i64::MAX as u64).then_some(self.line);
        self.number(|numbers| {
            numbers.unsigned_line = numbers.unsigned_line.or(line);
            numbers.has_long_integer |= value > EXACT_IN_DOUBLE;
        })
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<(), E> {
        self.number(|numbers| numbers.has_float = true)
    }

    fn visit_seq<S: SeqAccess<'de>>(mut self, mut items: S) -> Result<(), S::Error> {
        if !matches!(self.node, Node::List(_)) {
            self.take_kind(Node::List(Box::default()))?;
        }
        let Self { node: Node::List(node), place, line, options } = self else { return Ok(()) };
        while items.next_element_seed(Seed { node, place, line, options })?.is_some() {}
        Ok(())
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut entries: M) -> Result<(), M::Error> {
        self.take_kind(Node::Object(Object::default()))?;
        let Node::Object(Object { members, indices, visits }) = self.node else { return Ok(()) };
        *visits += 1;
        while let Some(key) = entries.next_key::<String>()? {
            let index = *indices.entry_ref(&key).or_insert(members.len());
            if index == MAX_KEYS {
                return Err(de::Error::custom(format!(
                    "there are over {MAX_KEYS} different keys; each row should repeat the same ones (from pandas, {RECORDS_HINT})"
                )));
            } else if index == members.len() {
                let name = self.place.map_or(key.clone(), |outer| format!("{}_{key}", outer.name));
                let choice = self.options.choice(&name, self.place.map(|outer| outer.choice));
                members.push(Member {
                    place: KeyPath { key: key.clone(), name, choice },
                    node: Node::Null,
                    last_visit: 0,
                });
            }
            let Member { place, node, last_visit } = &mut members[index];
            if place.choice == Choice::Nothing {
                entries.next_value::<IgnoredAny>()?;
                continue;
            }
            if std::mem::replace(last_visit, *visits) == *visits {
                return Err(de::Error::custom(format!(
                    "the key {key:?} comes twice in one object; keep one"
                )));
            }
            entries.next_value_seed(Seed {
                node,
                place: Some(place),
                line: self.line,
                options: self.options,
            })?;
        }
        Ok(())
    }
}
