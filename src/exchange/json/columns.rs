//! Parses JSON records straight into the arrays of the types that were inferred for them.
//!
//! Arrow's own reader holds a record some twenty times over, and misreads surrogate pairs.

use std::fmt;
use std::sync::Arc;

use arrow_array::builder::{
    BooleanBuilder, Float64Builder, Int64Builder, StringBuilder, UInt64Builder,
};
use arrow_array::{ArrayRef, ListArray, NullArray, StructArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::{DataType as Arrow, FieldRef, Fields};
use hashbrown::HashMap;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

/// A value of another type than its column's is a null. Inference has refused any such value
/// that was chosen.
pub(super) enum Builder {
    Null(usize),
    Logical(BooleanBuilder),
    Signed(Int64Builder),
    Unsigned(UInt64Builder),
    Double(Float64Builder),
    Text(StringBuilder),
    List {
        item: FieldRef,
        lengths: Vec<usize>,
        values: Box<Builder>,
        nulls: NullBufferBuilder,
    },
    Object {
        fields: Fields,
        indices: HashMap<String, usize>,
        members: Vec<(Builder, usize)>,
        nulls: NullBufferBuilder,
    },
}

impl Builder {
    pub fn new(arrow: &Arrow) -> Self {
        let nulls = NullBufferBuilder::new(0);
        match arrow {
            Arrow::Boolean => Self::Logical(BooleanBuilder::with_capacity(0)),
            Arrow::Int64 => Self::Signed(Int64Builder::with_capacity(0)),
            Arrow::UInt64 => Self::Unsigned(UInt64Builder::with_capacity(0)),
            Arrow::Float64 => Self::Double(Float64Builder::with_capacity(0)),
            Arrow::Utf8 => Self::Text(StringBuilder::with_capacity(0, 0)),
            Arrow::List(item) => Self::List {
                item: Arc::clone(item),
                lengths: Vec::new(),
                values: Box::new(Self::new(item.data_type())),
                nulls,
            },
            Arrow::Struct(fields) => {
                let indices = fields
                    .iter()
                    .enumerate()
                    .map(|(index, field)| (field.name().clone(), index))
                    .collect();
                let members =
                    fields.iter().map(|field| (Self::new(field.data_type()), 0)).collect();
                Self::Object { fields: fields.clone(), indices, members, nulls }
            }
            _ => Self::Null(0),
        }
    }

    /// The number of columns that a row has a value or a null in.
    pub fn width(&self) -> usize {
        match self {
            Self::Object { members, .. } => members.iter().map(|(member, _)| member.width()).sum(),
            _ => 1,
        }
    }

    fn push_null(&mut self) {
        match self {
            Self::Null(count) => *count += 1,
            Self::Logical(values) => values.append_null(),
            Self::Signed(values) => values.append_null(),
            Self::Unsigned(values) => values.append_null(),
            Self::Double(values) => values.append_null(),
            Self::Text(values) => values.append_null(),
            Self::List { lengths, nulls, .. } => {
                lengths.push(0);
                nulls.append_null();
            }
            Self::Object { members, nulls, .. } => {
                nulls.append_null();
                fill_up(members, nulls.len());
            }
        }
    }

    /// Hands over the values so far.
    pub fn finish(&mut self) -> ArrayRef {
        match self {
            Self::Null(count) => Arc::new(NullArray::new(std::mem::take(count))),
            Self::Logical(values) => Arc::new(values.finish()),
            Self::Signed(values) => Arc::new(values.finish()),
            Self::Unsigned(values) => Arc::new(values.finish()),
            Self::Double(values) => Arc::new(values.finish()),
            Self::Text(values) => Arc::new(values.finish()),
            Self::List { item, lengths, values, nulls } => Arc::new(ListArray::new(
                Arc::clone(item),
                OffsetBuffer::from_lengths(lengths.drain(..)),
                values.finish(),
                nulls.finish(),
            )),
            Self::Object { members, nulls, .. } if members.is_empty() => {
                Arc::new(StructArray::new_empty_fields(nulls.len(), nulls.finish()))
            }
            Self::Object { fields, members, nulls, .. } => {
                let finish = |(member, len): &mut (Self, usize)| {
                    *len = 0;
                    member.finish()
                };
                Arc::new(StructArray::new(
                    fields.clone(),
                    members.iter_mut().map(finish).collect(),
                    nulls.finish(),
                ))
            }
        }
    }
}

/// Gives a null to each member that the last object lacked.
fn fill_up(members: &mut [(Builder, usize)], objects: usize) {
    for (member, len) in members.iter_mut().filter(|(_, len)| *len < objects) {
        member.push_null();
        *len += 1;
    }
}

impl<'de> DeserializeSeed<'de> for &mut Builder {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if let Builder::Null(count) = self {
            *count += 1;
            return deserializer.deserialize_ignored_any(IgnoredAny).map(drop);
        }
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Builder {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.push_null();
        Ok(())
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        let Builder::Logical(values) = self else { return self.visit_unit() };
        values.append_value(value);
        Ok(())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        let Builder::Text(values) = self else {
            return match text.parse() {
                Ok(non_finite) => self.visit_f64(non_finite),
                Err(_) => self.visit_unit(),
            };
        };
        values.append_value(text);
        Ok(())
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        let Builder::Signed(values) = self else { return self.visit_f64(value as f64) };
        values.append_value(value);
        Ok(())
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        match (self, i64::try_from(value)) {
            (Builder::Unsigned(values), _) => values.append_value(value),
            (other, Ok(signed)) => other.visit_i64(signed)?,
            (other, Err(_)) => other.visit_f64(value as f64)?,
        }
        Ok(())
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        let Builder::Double(values) = self else { return self.visit_unit() };
        values.append_value(value);
        Ok(())
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut items: S) -> Result<(), S::Error> {
        let Builder::List { lengths, values, nulls, .. } = self else {
            return IgnoredAny.visit_seq(items).and_then(|_| self.visit_unit());
        };
        let mut len = 0;
        while items.next_element_seed(&mut **values)?.is_some() {
            len += 1;
        }
        lengths.push(len);
        nulls.append_non_null();
        Ok(())
    }

    fn visit_map<M: MapAccess<'de>>(self, mut entries: M) -> Result<(), M::Error> {
        let Builder::Object { indices, members, nulls, .. } = self else {
            return IgnoredAny.visit_map(entries).and_then(|_| self.visit_unit());
        };
        nulls.append_non_null();
        while let Some(key) = entries.next_key::<String>()? {
            match indices
                .get(&key)
                .map(|&index| &mut members[index])
                .filter(|(_, len)| *len < nulls.len())
            {
                Some((member, len)) => {
                    entries.next_value_seed(member)?;
                    *len += 1;
                }
                None => drop(entries.next_value::<IgnoredAny>()?),
            }
        }
        fill_up(members, nulls.len());
        Ok(())
    }
}
