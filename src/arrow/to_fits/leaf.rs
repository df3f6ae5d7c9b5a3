//! Finds the FITS columns in an Arrow schema.

use arrow_schema::{DataType as Arrow, Field, TimeUnit};

use super::options::NonAscii;
use super::text::TimeFormat;
use crate::element::DataType;

/// How the values at the end of a path through structs and lists are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Number(DataType),
    Logical,
    Text(NonAscii),
    Time(TimeFormat),
}

/// One future FITS column.
#[derive(Debug, Clone)]
pub(super) struct Leaf {
    /// The names of the fields that lead to it, from the top-level one on.
    pub names: Vec<String>,
    /// The index taken in the schema, and then in each struct.
    pub path: Vec<usize>,
    pub is_variable: bool,
    /// The sizes of the fixed lists around it, outermost first.
    pub sizes: Vec<usize>,
    /// Keyword roots and values from the fields' metadata.
    pub cards: Vec<(&'static str, String)>,
    /// The Arrow type, if FITS has no form for it.
    pub kind: Result<Kind, String>,
}

/// The keyword root for each metadata key.
const METADATA: [(&str, &[&str]); 3] = [
    ("TUNIT", &["unit", "units"]),
    ("TCOMM", &["description", "comment", "doc"]),
    ("TUCD", &["ucd"]),
];

pub(super) fn leaves(fields: &[arrow_schema::FieldRef], non_ascii: NonAscii) -> Vec<Leaf> {
    let mut found = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        let (names, path, kind) =
            (vec![field.name().clone()], vec![index], Err(field.data_type().to_string()));
        let leaf =
            Leaf { names, path, is_variable: false, sizes: Vec::new(), cards: Vec::new(), kind };
        leaf.with_metadata(field).descend(field.data_type(), non_ascii, &mut found);
    }
    found
}

impl Leaf {
    pub fn name(&self) -> String {
        self.names.join("_")
    }

    /// Whether `name` is its own, or that of a struct around it.
    pub fn answers_to(&self, name: &str) -> bool {
        (1..=self.names.len()).any(|depth| self.names[..depth].join("_") == name)
    }

    fn set_card(&mut self, root: &'static str, value: &str) {
        self.cards.retain(|card| card.0 != root);
        self.cards.push((root, value.to_owned()));
    }

    fn with_metadata(mut self, field: &Field) -> Self {
        for (root, keys) in METADATA {
            let entries = keys.iter().flat_map(|key| {
                let matching =
                    field.metadata().iter().filter(|(name, _)| name.eq_ignore_ascii_case(key));
                matching.map(|(_, value)| value).min()
            });
            entries
                .filter(|value| !value.is_empty())
                .take(1)
                .for_each(|value| self.set_card(root, value));
        }
        self
    }

    fn descend(mut self, arrow: &Arrow, non_ascii: NonAscii, found: &mut Vec<Self>) {
        let is_nested = self.is_variable || !self.sizes.is_empty();
        let kind = match arrow {
            Arrow::Dictionary(_, values) => return self.descend(values, non_ascii, found),
            Arrow::RunEndEncoded(_, values) => {
                return self.descend(values.data_type(), non_ascii, found);
            }
            Arrow::Struct(fields) => {
                for (index, field) in fields.iter().enumerate() {
                    let mut child = self.clone().with_metadata(field);
                    child.names.push(field.name().clone());
                    child.path.push(index);
                    child.descend(field.data_type(), non_ascii, found);
                }
                return;
            }
            Arrow::List(item)
            | Arrow::LargeList(item)
            | Arrow::ListView(item)
            | Arrow::LargeListView(item)
                if !is_nested =>
            {
                self.is_variable = true;
                return self.with_metadata(item).descend(item.data_type(), non_ascii, found);
            }
            Arrow::FixedSizeList(item, size) if !self.is_variable && *size >= 0 => {
                self.sizes.push(*size as usize);
                return self.with_metadata(item).descend(item.data_type(), non_ascii, found);
            }
            Arrow::FixedSizeBinary(size) if !self.is_variable && *size >= 0 => {
                self.sizes.push(*size as usize);
                Some(Kind::Number(DataType::U8))
            }
            Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView if !is_nested => {
                self.is_variable = true;
                Some(Kind::Number(DataType::U8))
            }
            Arrow::Utf8 | Arrow::LargeUtf8 | Arrow::Utf8View if !is_nested => {
                self.is_variable = true;
                Some(if non_ascii == NonAscii::Bytes {
                    Kind::Number(DataType::U8)
                } else {
                    Kind::Text(non_ascii)
                })
            }
            Arrow::Duration(unit) => {
                self.set_card("TUNIT", unit_name(*unit));
                Some(Kind::Number(DataType::I64))
            }
            Arrow::Boolean | Arrow::Null => Some(Kind::Logical),
            other => number_type(other)
                .map(Kind::Number)
                .or(TimeFormat::of(other).filter(|_| !is_nested).map(Kind::Time)),
        };
        self.kind = kind.ok_or(self.kind.err().unwrap_or_default());
        found.push(self);
    }
}

fn unit_name(unit: TimeUnit) -> &'static str {
    match unit {
        TimeUnit::Second => "s",
        TimeUnit::Millisecond => "ms",
        TimeUnit::Microsecond => "us",
        TimeUnit::Nanosecond => "ns",
    }
}

fn number_type(arrow: &Arrow) -> Option<DataType> {
    Some(match arrow {
        Arrow::Int8 => DataType::I8,
        Arrow::UInt8 => DataType::U8,
        Arrow::Int16 => DataType::I16,
        Arrow::UInt16 => DataType::U16,
        Arrow::Int32 => DataType::I32,
        Arrow::UInt32 => DataType::U32,
        Arrow::Int64 => DataType::I64,
        Arrow::UInt64 => DataType::U64,
        Arrow::Float16 | Arrow::Float32 => DataType::F32,
        Arrow::Float64 => DataType::F64,
        _ => return None,
    })
}
