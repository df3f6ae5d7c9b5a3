//! What one column, with its helpers, reads as.

use arrow_schema::{DataType as Arrow, Metadata};

use crate::arrow::escape::split_names;
use crate::arrow::to_fits::MOST_DEPTH;
use crate::arrow::types::{self, split_word};
use crate::element::DataType;
use crate::schema::column::Column;
use crate::schema::origin::{self, Origin};

/// What lies around a column's values.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Wrapper {
    Struct,
    Map,
    List { is_large: bool, is_view: bool },
    Fixed(usize),
    Tensor(Vec<usize>),
}

/// A column as it lies in the file.
#[derive(Debug, Clone)]
pub(super) struct StoredColumn {
    /// Its number, from 1.
    pub number: usize,
    pub column: Column,
    /// The sizes of its fixed lists, outermost first. A variable column has some only if each
    /// of its cells has them or is empty.
    pub sizes: Vec<usize>,
    /// The width of each string, unless a string is a whole variable cell.
    pub text_width: Option<usize>,
    /// Whether a cell may have more elements than 32-bit offsets reach.
    pub is_large: bool,
}

impl StoredColumn {
    /// `keeps_dims` says whether TDIM suits the cells.
    pub fn new(number: usize, column: Column, keeps_dims: bool, is_large: bool) -> Self {
        let is_text = column.data_type == DataType::Text;
        let mut dims: Vec<usize> =
            column.dims.iter().flatten().filter(|_| keeps_dims).copied().collect();
        if dims.is_empty() && !column.is_variable() && (is_text || column.count() != 1) {
            dims.push(column.count());
        }
        let text_width = (is_text && !dims.is_empty()).then(|| dims.remove(0));
        Self { number, column, sizes: dims.into_iter().rev().collect(), text_width, is_large }
    }

    /// A NUL ends it, as it does in C.
    pub fn own_name(&self) -> Option<&str> {
        self.column.name.split('\0').next().map(str::trim_end).filter(|name| !name.is_empty())
    }

    pub fn name(&self) -> String {
        self.own_name().map_or_else(|| format!("col{}", self.number), str::to_owned)
    }

    /// Whether its cells differ in their number of values or strings.
    pub fn is_ragged(&self) -> bool {
        self.column.is_variable()
            && self.sizes.is_empty()
            && self.column.data_type != DataType::Text
    }

    fn plain_type(&self) -> String {
        let words = origin::plain_type(self.column.physical_type(), self.is_ragged(), &self.sizes);
        if self.is_large && self.sizes.is_empty() { format!("large_{words}") } else { words }
    }
}

#[derive(Debug, Clone)]
pub(super) struct ColumnReading {
    pub stored: StoredColumn,
    pub helpers: Vec<(String, StoredColumn)>,
    pub origin: Origin,
    /// The names of the fields that lead to it.
    pub names: Vec<String>,
    /// Outermost first, each with whether its field may not be null.
    pub wrappers: Vec<(Wrapper, bool)>,
    pub arrow: Arrow,
    pub is_required: bool,
    pub is_uuid: bool,
    pub metadata: Metadata,
}

impl ColumnReading {
    /// As any reader sees it.
    pub fn plain(stored: StoredColumn) -> Self {
        let (names, words, arrow) = (vec![stored.name()], stored.plain_type(), Arrow::Null);
        let (helpers, origin, wrappers, metadata) = Default::default();
        let mut reading = Self {
            stored,
            helpers,
            origin,
            names,
            wrappers,
            arrow,
            is_required: false,
            is_uuid: false,
            metadata,
        };
        reading.take_type(&words);
        reading
    }

    /// As it was before `import`, given the columns after it. `None` if its cards do not fit them.
    pub fn original(stored: &StoredColumn, later: &[StoredColumn]) -> Option<Self> {
        let origin = stored.column.origin().filter(|origin| !origin.has(origin::HELPER))?;
        let mut reading = Self::plain(stored.clone());
        let mut later = later.iter();
        for role in origin.helpers() {
            let helper = later.next().filter(|helper| {
                helper.column.origin().is_some_and(|origin| origin.has(origin::HELPER))
            })?;
            let element = helper.column.data_type;
            let suits = match role {
                "count" => {
                    element.range().is_some()
                        && !helper.column.is_variable()
                        && helper.sizes.is_empty()
                        && stored.text_width.is_some()
                }
                "lengths" => element.range().is_some() && helper.is_ragged(),
                "null" => element == DataType::Bool,
                _ => false,
            };
            reading.helpers.push(suits.then(|| (role.to_owned(), helper.clone()))?);
        }
        if let Some(card) = &origin.name {
            reading.names = split_names(card);
        }
        if let Some(words) = &origin.type_words {
            reading.take_type(words)?;
        }
        reading.origin = origin;
        let branches = reading
            .wrappers
            .iter()
            .filter(|(wrapper, _)| matches!(wrapper, Wrapper::Struct | Wrapper::Map))
            .count();
        (reading.names.len() == branches + 1 && reading.has_its_levels()).then_some(reading)
    }

    fn take_type(&mut self, words: &str) -> Option<()> {
        let (mut words, mut keys) = (words.split(' '), None);
        self.wrappers.clear();
        while let Some(word) = words.next().filter(|_| self.wrappers.len() <= 2 * MOST_DEPTH) {
            let (name, arguments) = split_word(word);
            let sizes = || {
                arguments
                    .iter()
                    .map(|size| size.parse::<i32>().ok()?.try_into().ok())
                    .collect::<Option<Vec<usize>>>()
            };
            let wrapper = match name {
                "required" => {
                    self.is_required = true;
                    continue;
                }
                "dictionary" => {
                    keys = Some(types::parse_word(arguments.first()?).filter(Arrow::is_integer)?);
                    continue;
                }
                "struct" => Wrapper::Struct,
                "map" => Wrapper::Map,
                "list" | "large_list" | "list_view" | "large_list_view" => Wrapper::List {
                    is_large: name.starts_with("large"),
                    is_view: name.ends_with("view"),
                },
                "fixed" => Wrapper::Fixed(*sizes()?.first()?),
                "tensor" => Wrapper::Tensor(sizes().filter(|sizes| {
                    sizes
                        .iter()
                        .try_fold(1_i32, |count, &size| count.checked_mul(size as i32))
                        .is_some_and(|count| count > 0)
                })?),
                _ => {
                    self.is_uuid = word == "uuid";
                    let values = if self.is_uuid {
                        Arrow::FixedSizeBinary(16)
                    } else {
                        types::parse_word(word)?
                    };
                    self.arrow = keys.map_or(values.clone(), |keys| {
                        Arrow::Dictionary(keys.into(), values.into())
                    });
                    return words.next().is_none().then_some(());
                }
            };
            self.wrappers.push((wrapper, std::mem::take(&mut self.is_required)));
        }
        None
    }

    /// The size of each list around the values, outermost first; `None` if it varies. A binary
    /// value is the last such list.
    pub fn levels(&self) -> Vec<Option<usize>> {
        let mut levels = Vec::new();
        for (wrapper, _) in &self.wrappers {
            match wrapper {
                Wrapper::Struct => {}
                Wrapper::Map | Wrapper::List { .. } => levels.push(None),
                Wrapper::Fixed(size) => levels.push(Some(*size)),
                Wrapper::Tensor(sizes) => levels.extend(sizes.iter().copied().map(Some)),
            }
        }
        match self.arrow {
            Arrow::FixedSizeBinary(size) if !self.is_uuid => levels.push(Some(size as usize)),
            Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView => levels.push(None),
            _ => {}
        }
        levels
    }

    /// Whether its strings lie end to end in the heap.
    pub fn is_heap_text(&self) -> bool {
        let StoredColumn { column, text_width, .. } = &self.stored;
        let is_textual = self.is_uuid
            || !(self.value_type().is_integer()
                || self.value_type().is_floating()
                || self.value_type().is_binary());
        column.is_variable()
            && text_width.is_none()
            && (column.data_type == DataType::Text
                || (column.data_type == DataType::U8 && is_textual))
    }

    pub fn value_type(&self) -> &Arrow {
        if let Arrow::Dictionary(_, values) = &self.arrow { values } else { &self.arrow }
    }

    /// Whether TDIM alone gives the lengths of its lists.
    pub fn is_uniform(&self) -> bool {
        !self.stored.is_ragged()
            && !self.is_heap_text()
            && self.helpers.iter().all(|(role, _)| role == "null")
    }

    fn has_its_levels(&self) -> bool {
        let (levels, sizes) = (self.levels(), &self.stored.sizes);
        if self.is_uniform() {
            return levels.len() == sizes.len()
                && levels
                    .iter()
                    .zip(sizes)
                    .all(|(level, size)| level.is_none_or(|level| level == *size));
        }
        let inner_lists =
            levels.iter().skip(1).filter(|level| level.is_none_or(|size| size == 0)).count();
        let needed = inner_lists + usize::from(self.is_heap_text() && !levels.is_empty());
        self.helpers.iter().filter(|(role, _)| role == "lengths").count() == needed
            && (self.is_heap_text() || !levels.is_empty())
    }

    /// Its own column, and then its helpers.
    pub fn columns(&self) -> impl Iterator<Item = &StoredColumn> {
        [&self.stored].into_iter().chain(self.helpers.iter().map(|helper| &helper.1))
    }
}
