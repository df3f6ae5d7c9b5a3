//! Finds the values at the ends of an Arrow schema's paths through structs and lists.

use arrow_schema::{DataType as Arrow, Field, FieldRef, Fields};

use super::described::SourceColumn;
use super::options::Conventions;
use super::plan::Storage;
use crate::arrow::decimal;
use crate::arrow::kept::{self, KeptColumn};
use crate::arrow::time::TimeFormat;
use crate::arrow::types::{self, METADATA, entry};
use crate::element::DataType;
use crate::schema::column_cards::text_of;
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
    pub conventions: Conventions,
    /// Its field's own cards, and then all that describes it as a FITS column.
    pub kept: Option<Box<KeptColumn>>,
    pub source: Option<Box<SourceColumn>>,
    /// Its text is at least this wide, or lies in the heap like this.
    pub least_width: usize,
    pub heap_storage: Option<Storage>,
    /// For each tensor whose axes are permuted, how many fixed lists lie around it, and where
    /// each of its elements is stored.
    pub transposes: Vec<(usize, Vec<u32>)>,
    fixed_lists: usize,
}

pub(super) fn leaves(fields: &[FieldRef], conventions: Conventions) -> Vec<Leaf> {
    let mut found = Vec::with_capacity(fields.len());
    for (index, field) in fields.iter().enumerate() {
        let leaf = Leaf {
            names: vec![field.name().clone()],
            path: vec![index],
            levels: Vec::new(),
            kind: Kind::Unfit,
            words: Vec::new(),
            cards: Vec::new(),
            unused_keys: Vec::new(),
            chosen_tform: None,
            cast: None,
            conventions,
            kept: None,
            source: None,
            least_width: 0,
            heap_storage: None,
            transposes: Vec::new(),
            fixed_lists: 0,
        };
        leaf.enter(field, false, &mut found);
    }
    found
}

impl Leaf {
    pub fn name(&self) -> String {
        self.names.join("_")
    }

    /// Its TTYPE, if it is to be written as it was although it may be blank or taken.
    pub fn kept_name(&self) -> Option<String> {
        let source = self.source.as_ref().filter(|source| source.keeps_name)?;
        Some(text_of(&source.cards, "TTYPE").unwrap_or_default())
    }

    /// Whether it has nothing but nulls, and so no type.
    pub fn is_typeless(&self) -> bool {
        self.words.last().is_some_and(|word| word == "null")
    }

    pub fn is_duration(&self) -> bool {
        self.words.last().is_some_and(|word| word.starts_with("duration"))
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
        if field.metadata().is_empty() {
            return;
        }
        if self.conventions.keeps_description {
            let kept = entry(field, kept::COLUMN).map(serde_json::from_str);
            self.unused_keys.extend(matches!(kept, Some(Err(_))).then(|| kept::COLUMN.to_owned()));
            self.kept = kept.and_then(Result::ok).or(self.kept.take());
            self.least_width = entry(field, types::WIDTH)
                .and_then(|width| width.parse().ok())
                .unwrap_or(self.least_width);
        }
        let known =
            &METADATA[..if self.conventions.keeps_description { METADATA.len() } else { 3 }];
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
        let size = size.filter(|&size| size > 0 || !self.conventions.reshapes);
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
        let extension = entry(field, types::EXTENSION_NAME).filter(|_| self.conventions.reshapes);
        if extension == Some("pandas.period") {
            self.unused_keys
                .push("pandas.period, which leaves bare counts of periods since 1970".to_owned());
        }
        let mut word = types::word(arrow);
        self.kind = match arrow {
            _ if self.levels.len() + self.names.len() > MOST_DEPTH && self.conventions.reshapes => {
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
                Arrow::Struct(fields) if fields.len() == 2 && self.conventions.reshapes => {
                    self.words.push("map".to_owned());
                    self.add_level(None);
                    return self.branch(fields, Some(["key", "value"]), found);
                }
                _ => Kind::Unfit,
            },
            &Arrow::FixedSizeList(ref item, size @ 0..) => {
                let tensor = tensor_layout(field, size as usize)
                    .filter(|_| extension == Some(types::TENSOR));
                let (shape, order) = tensor.unzip();
                self.transposes.extend(order.flatten().map(|order| (self.fixed_lists, order)));
                self.fixed_lists += 1;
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
        if !self.conventions.reshapes && !self.is_shallow() {
            self.kind = Kind::Unfit;
        }
        found.push(self);
    }

    pub fn plain_kind(&self, arrow: &Arrow) -> Kind {
        let time = TimeFormat::of(arrow)
            .map(|format| Kind::Time(format.ending_in_z(!self.conventions.avoids_traps)));
        let decimal = decimal::parameters(arrow)
            .filter(|_| self.conventions.reshapes)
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
            .filter(|_| self.conventions.reshapes && first.data_type() == second.data_type())?;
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

/// A tensor's shape as its user sees it, and if its axes are permuted, where each element is
/// stored. `None` if the metadata are not sound.
fn tensor_layout(field: &Field, size: usize) -> Option<(Vec<usize>, Option<Vec<u32>>)> {
    let metadata: serde_json::Value =
        serde_json::from_str(entry(field, types::EXTENSION_METADATA)?).ok()?;
    let list = |key: &str| serde_json::from_value::<Vec<usize>>(metadata.get(key)?.clone()).ok();
    let stored = list("shape")?;
    let product = stored.iter().try_fold(1_usize, |product, &len| product.checked_mul(len))?;
    (product == size && size > 0 && (1..=MOST_DEPTH).contains(&stored.len())).then_some(())?;
    let Some(axes) = list("permutation").filter(|axes| !axes.is_sorted()) else {
        return Some((stored, None));
    };
    (axes.len() == stored.len() && (0..axes.len()).all(|axis| axes.contains(&axis)))
        .then_some(())?;
    let mut order = vec![0];
    for &axis in &axes {
        let stride: usize = stored[axis + 1..].iter().product();
        order = order
            .iter()
            .flat_map(|start| (0..stored[axis]).map(move |step| start + (step * stride) as u32))
            .collect();
    }
    Some((axes.iter().map(|&axis| stored[axis]).collect(), Some(order)))
}
