//! Finds the values at the ends of an Arrow schema's paths through structs and lists.

use arrow_schema::{DataType as Arrow, Field, FieldRef, Fields};

use crate::arrow::decimal;
use crate::arrow::time::TimeFormat;
use crate::arrow::types::{self, METADATA, entry};
use crate::element::DataType;
use crate::schema::origin::element_word;
use crate::syntax::tform::Tform;

/// Deeper nesting could overflow the stack, and is in no real table.
pub(crate) const MOST_DEPTH: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Number(DataType),
    /// One byte of a binary value.
    Byte,
    Logical,
    Text,
    Uuid,
    Decimal {
        precision: usize,
    },
    Time(TimeFormat),
    JulianDate {
        is_utc: bool,
    },
    /// FITS has no form for it.
    Unfit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Level {
    List,
    Fixed(usize),
}

/// One future FITS column, not counting its helpers.
#[derive(Debug, Clone)]
pub(super) struct Leaf {
    /// The names of the fields that lead to it, from the top-level one on.
    pub names: Vec<String>,
    /// The index taken in the schema, and then in each struct.
    pub path: Vec<usize>,
    /// The lists around it, outermost first.
    pub levels: Vec<Level>,
    pub kind: Kind,
    /// Its type, for the type card.
    pub words: Vec<String>,
    /// Keyword roots and values from the fields' metadata.
    pub cards: Vec<(&'static str, String)>,
    /// The keys of the metadata that no card takes.
    pub unused_keys: Vec<String>,
    /// The caller's choice of TFORM, and the type to which the values are cast for it.
    pub chosen_tform: Option<Tform>,
    pub cast: Option<Arrow>,
    pub is_portable: bool,
}

pub(super) fn leaves(fields: &[FieldRef], is_portable: bool) -> Vec<Leaf> {
    let mut found = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        let (levels, words, cards, unused_keys) = Default::default();
        let (names, path) = (vec![field.name().clone()], vec![index]);
        let leaf = Leaf {
            names,
            path,
            levels,
            kind: Kind::Unfit,
            words,
            cards,
            unused_keys,
            chosen_tform: None,
            cast: None,
            is_portable,
        };
        leaf.enter(field, false, &mut found);
    }
    found
}

impl Leaf {
    pub fn name(&self) -> String {
        self.names.join("_")
    }

    /// Whether `name` is its own, or that of a struct around it.
    pub fn answers_to(&self, name: &str) -> bool {
        name.starts_with(&self.names[0])
            && (1..=self.names.len()).any(|depth| self.names[..depth].join("_") == name)
    }

    pub fn has_list(&self) -> bool {
        self.levels.contains(&Level::List)
    }

    pub fn card(&self, root: &str) -> Option<&str> {
        self.cards.iter().find(|card| card.0 == root).map(|card| card.1.as_str())
    }

    pub fn set_card(&mut self, root: &'static str, value: &str) {
        self.cards.retain(|card| card.0 != root);
        self.cards.push((root, value.to_owned()));
    }

    fn take_metadata(&mut self, field: &Field) {
        let known = &METADATA[..if self.is_portable { METADATA.len() } else { 3 }];
        for (root, keys) in known {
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
        let is_used = |key: &str| {
            known.iter().flat_map(|(_, keys)| *keys).any(|known| known.eq_ignore_ascii_case(key))
                || ["ARROW:", "PARQUET:", "fitsheap.", "_PL_"]
                    .iter()
                    .any(|prefix| key.starts_with(prefix))
        };
        self.unused_keys.extend(field.metadata().keys().filter(|key| !is_used(key)).cloned());
    }

    fn enter(mut self, field: &Field, is_inner: bool, found: &mut Vec<Self>) {
        self.take_metadata(field);
        if is_inner && !field.is_nullable() {
            self.words.push("required".to_owned());
        }
        self.descend(field, field.data_type(), found);
    }

    fn add_level(&mut self, size: Option<usize>) {
        // The number of lists that are all empty cannot be told from their values.
        let size = size.filter(|&size| size > 0 || !self.is_portable);
        self.levels.push(size.map_or(Level::List, Level::Fixed));
    }

    fn branch(self, fields: &Fields, names: Option<[&str; 2]>, found: &mut Vec<Self>) {
        for (index, field) in fields.iter().enumerate() {
            let mut child = self.clone();
            child.names.push(names.map_or(field.name().as_str(), |names| names[index]).to_owned());
            child.path.push(index);
            child.enter(field, true, found);
        }
    }

    fn descend(mut self, field: &Field, arrow: &Arrow, found: &mut Vec<Self>) {
        let extension = entry(field, types::EXTENSION_NAME).filter(|_| self.is_portable);
        let mut word = types::word(arrow);
        self.kind = match arrow {
            _ if self.levels.len() + self.names.len() > MOST_DEPTH && self.is_portable => {
                Kind::Unfit
            }
            Arrow::Dictionary(keys, values) => {
                if values.is_integer() || values.is_string() {
                    self.words
                        .push(format!("dictionary({})", types::word(keys).unwrap_or_default()));
                }
                return self.descend(field, values, found);
            }
            Arrow::RunEndEncoded(_, values) => {
                return self.descend(field, values.data_type(), found);
            }
            Arrow::Struct(fields) => match self.marked_kind(fields) {
                Some(kind) => {
                    word = Some(
                        element_word(if let Kind::Number(number) = kind {
                            number
                        } else {
                            DataType::Text
                        })
                        .to_owned(),
                    );
                    kind
                }
                None => {
                    self.words.push("struct".to_owned());
                    return self.branch(fields, None, found);
                }
            },
            Arrow::Map(entries, _) => match entries.data_type() {
                Arrow::Struct(fields) if fields.len() == 2 && self.is_portable => {
                    self.words.push("map".to_owned());
                    self.add_level(None);
                    return self.branch(fields, Some(["key", "value"]), found);
                }
                _ => Kind::Unfit,
            },
            &Arrow::FixedSizeList(ref item, size @ 0..) => {
                let shape =
                    tensor_shape(field, size as usize).filter(|_| extension == Some(types::TENSOR));
                let sizes = shape
                    .as_ref()
                    .map(|shape| shape.iter().map(usize::to_string).collect::<Vec<_>>().join(","));
                self.words.push(
                    sizes.map_or(format!("fixed({size})"), |sizes| format!("tensor({sizes})")),
                );
                shape
                    .unwrap_or(vec![size as usize])
                    .into_iter()
                    .for_each(|size| self.add_level(Some(size)));
                return self.enter(item, true, found);
            }
            Arrow::List(item)
            | Arrow::LargeList(item)
            | Arrow::ListView(item)
            | Arrow::LargeListView(item) => {
                let is_large = matches!(arrow, Arrow::LargeList(_) | Arrow::LargeListView(_));
                let is_view = matches!(arrow, Arrow::ListView(_) | Arrow::LargeListView(_));
                self.words.push(format!(
                    "{}list{}",
                    if is_large { "large_" } else { "" },
                    if is_view { "_view" } else { "" }
                ));
                self.add_level(None);
                return self.enter(item, true, found);
            }
            Arrow::FixedSizeBinary(16) if extension == Some(types::UUID) => {
                word = Some("uuid".to_owned());
                Kind::Uuid
            }
            &Arrow::FixedSizeBinary(size @ 0..) => {
                self.add_level(Some(size as usize));
                Kind::Byte
            }
            Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView => {
                self.add_level(None);
                Kind::Byte
            }
            Arrow::Decimal128(..) if entry(field, types::MARK) == Some(types::NANOSECONDS) => {
                Kind::Time(TimeFormat::FINEST)
            }
            Arrow::Duration(unit) => {
                self.set_card("TUNIT", types::unit_name(*unit));
                Kind::Number(DataType::I64)
            }
            other => self.plain_kind(other),
        };
        self.words.extend(word);
        if !self.is_portable && !self.is_shallow() {
            self.kind = Kind::Unfit;
        }
        found.push(self);
    }

    pub fn plain_kind(&self, arrow: &Arrow) -> Kind {
        let time =
            TimeFormat::of(arrow).map(|format| Kind::Time(format.ending_in_z(!self.is_portable)));
        let decimal = decimal::parameters(arrow)
            .filter(|_| self.is_portable)
            .map(|(precision, _)| Kind::Decimal { precision: precision.into() });
        match arrow {
            Arrow::Boolean | Arrow::Null => Kind::Logical,
            _ if arrow.is_string() => Kind::Text,
            _ => types::fits_number(arrow)
                .map(Kind::Number)
                .or(time)
                .or(decimal)
                .unwrap_or(Kind::Unfit),
        }
    }

    fn marked_kind(&self, fields: &Fields) -> Option<Kind> {
        let [first, second] = &fields[..] else { return None };
        let mark = entry(first, types::MARK)
            .filter(|_| self.is_portable && first.data_type() == second.data_type())?;
        match (mark, first.data_type()) {
            (types::COMPLEX, Arrow::Float32) => Some(Kind::Number(DataType::Complex32)),
            (types::COMPLEX, Arrow::Float64) => Some(Kind::Number(DataType::Complex64)),
            (types::JULIAN_DATE, Arrow::Float64) => {
                Some(Kind::JulianDate { is_utc: self.card("TCTYP") == Some("UTC") })
            }
            _ => None,
        }
    }

    /// Whether one FITS column holds it with no help, as the direct mapping demands.
    fn is_shallow(&self) -> bool {
        match self.kind {
            Kind::Text | Kind::Time(_) => self.levels.is_empty(),
            _ => !self.has_list() || self.levels.len() == 1,
        }
    }
}

/// The shape in which the values lie, if the metadata are sound.
fn tensor_shape(field: &Field, size: usize) -> Option<Vec<usize>> {
    let metadata: serde_json::Value =
        serde_json::from_str(entry(field, types::EXTENSION_METADATA)?).ok()?;
    let shape: Vec<usize> = serde_json::from_value(metadata.get("shape")?.clone()).ok()?;
    let product = shape.iter().try_fold(1_usize, |product, &len| product.checked_mul(len))?;
    (product == size && size > 0 && (1..=MOST_DEPTH).contains(&shape.len())).then_some(shape)
}
