//! The FITS columns, with their cards, that a plan calls for.

use super::leaf::{Kind, Leaf};
use super::plan::{Arrangement, Helper, Plan, Storage};
use super::{metadata, names};
use crate::arrow::escape::{escape, is_plain, join_names};
use crate::element::DataType;
use crate::schema::column::{Column, Shape};
use crate::schema::origin::{self, Origin};

impl Helper {
    /// Its word in the use card, and the end of its name.
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Lengths { .. } => "lengths",
            Self::Null => "null",
        }
    }
}

/// The names that a leaf's column and its helpers should have.
pub(super) fn wanted_names(leaf: &Leaf, plan: &Plan) -> Vec<String> {
    let helpers = plan.helpers.iter().enumerate().map(|(index, helper)| {
        let number =
            plan.helpers[..=index].iter().filter(|other| other.word() == helper.word()).count();
        format!(
            "{}_{}{}",
            leaf.name(),
            helper.word(),
            if number > 1 { number.to_string() } else { String::new() }
        )
    });
    [leaf.name()].into_iter().chain(helpers).collect()
}

/// What a leaf's columns are made from.
pub(super) struct Blueprint<'a> {
    pub leaf: &'a Leaf,
    pub plan: &'a Plan,
    /// Its own name, and then those of its helpers.
    pub names: &'a [String],
    /// The longest text that one of its cards holds.
    pub room: usize,
    pub has_trailing_space: bool,
}

impl Blueprint<'_> {
    pub fn columns(&self, notices: &mut Vec<String>) -> Vec<Column> {
        let (leaf, plan, name) = (self.leaf, self.plan, &self.names[0]);
        let mut column = self.with_metadata(self.bare(name, plan.storage), notices);
        if let Some(emax) = leaf.chosen_tform.as_ref().and_then(|tform| tform.emax) {
            column = column.emax(emax);
        }
        let mut columns =
            vec![if leaf.is_portable { with_origin(column, &self.origin()) } else { column }];
        for (helper, name) in plan.helpers.iter().zip(&self.names[1..]) {
            let column = match *helper {
                Helper::Count => Column::scalar::<i32>(name),
                Helper::Lengths { data_type, .. } => Column::new(name, data_type, Shape::Variable),
                Helper::Null => self.bare(name, Storage::Logical),
            };
            columns.push(with_origin(
                column,
                &Origin { uses: vec![origin::HELPER.to_owned()], ..Origin::default() },
            ));
        }
        columns
    }

    /// The sizes of the lists in a cell that lies in the row.
    fn sizes(&self) -> Vec<usize> {
        match &self.plan.arrangement {
            Arrangement::Fixed(sizes) => sizes.clone(),
            other => other.count().into_iter().collect(),
        }
    }

    fn bare(&self, name: &str, storage: Storage) -> Column {
        let mut dims: Vec<usize> = self.sizes().into_iter().rev().collect();
        let has_lists = !dims.is_empty();
        if let Storage::Text(width) = storage {
            dims.insert(0, width);
        }
        let count = dims.iter().fold(1_usize, |count, &size| count.saturating_mul(size));
        let shape = match self.plan.arrangement {
            Arrangement::Variable => Shape::Variable,
            _ if dims.is_empty() => Shape::Scalar,
            _ => Shape::Fixed(count),
        };
        let column = Column::new(name, storage.data_type(), shape);
        // Without TDIM, a list of one would read as a scalar.
        let needs_dims =
            (dims.len() > 1 && count > 0) || (self.leaf.is_portable && has_lists && count == 1);
        if needs_dims { column.dims(dims) } else { column }
    }

    fn with_metadata(&self, mut column: Column, notices: &mut Vec<String>) -> Column {
        let (mut leaf, name) = (self.leaf.clone(), &self.names[0]);
        match (leaf.kind, self.plan.storage) {
            (Kind::Time(format), Storage::Number(_)) => leaf.set_card("TUNIT", format.unit_name()),
            (Kind::JulianDate { .. }, Storage::Number(_)) => leaf.set_card("TUNIT", "d"),
            (Kind::Time(format), Storage::Text(_))
                if format.has_date && leaf.is_portable && leaf.card("TCTYP").is_none() =>
            {
                leaf.set_card("TCTYP", "UTC")
            }
            _ => {}
        }
        // astropy would take a number under a time scale for seconds since MJDREF.
        leaf.cards.retain(|card| {
            card.0 != "TCTYP"
                || leaf.kind.time_format().is_none()
                || matches!(self.plan.storage, Storage::Text(_))
        });
        for (root, mut value) in leaf.cards {
            if root == "TUNIT" && leaf.is_portable {
                value = metadata::ascii_unit(&value);
            }
            if !is_plain(value.as_bytes()) {
                notices.push(format!(
                    "column {name:?}: its {root} is not printable ASCII, and is escaped"
                ));
                value = escape(&value, &[]);
            }
            let fits = names::card_len(&value) <= self.room;
            column = match (root, metadata::display_format(&value, column.data_type())) {
                ("TUNIT", _) if fits => column.unit(value),
                ("TDISP", Some(format)) => column.display(format),
                ("TUNIT" | "TDISP" | "TCTYP", _) if root == "TDISP" || !fits => {
                    let (what, fault) = match root {
                        "TDISP" => ("format", "has no form as"),
                        "TUNIT" => ("unit", "is too long for"),
                        _ => ("coordinate type", "is too long for"),
                    };
                    notices.push(format!(
                        "column {name:?}: its {what} {value:?} {fault} {root}, and is left out"
                    ));
                    column
                }
                _ => column.keyword(root, value),
            };
        }
        column
    }

    fn origin(&self) -> Origin {
        let (leaf, plan) = (self.leaf, self.plan);
        let is_list =
            plan.arrangement == Arrangement::Variable && plan.storage != Storage::HeapText;
        let (plain, words) = (
            origin::plain_type(plan.storage.data_type(), is_list, &self.sizes()),
            leaf.words.join(" "),
        );
        // A Julian date that has no text comes back as the number that it became.
        let words = match (leaf.kind, plan.storage) {
            (Kind::JulianDate { .. }, Storage::Number(_)) => words.replace("string", "float64"),
            _ => words,
        };
        let is_exact = self.has_trailing_space && plan.storage != Storage::HeapUtf8;
        let flags = [plan.is_escaped.then_some(origin::ESCAPED), is_exact.then_some(origin::EXACT)];
        Origin {
            name: (leaf.names[..] != self.names[..1]).then(|| join_names(&leaf.names)),
            type_words: (words != plain).then_some(words),
            uses: flags
                .into_iter()
                .flatten()
                .chain(plan.helpers.iter().map(|helper| helper.word()))
                .map(str::to_owned)
                .collect(),
        }
    }
}

fn with_origin(column: Column, origin: &Origin) -> Column {
    origin
        .cards(column.name())
        .into_iter()
        .fold(column, |column, (root, value)| column.keyword(root, value))
}

impl Storage {
    pub(super) fn data_type(self) -> DataType {
        match self {
            Self::Number(number) => number,
            Self::Logical => DataType::Bool,
            Self::Text(_) | Self::HeapText => DataType::Text,
            Self::HeapUtf8 => DataType::U8,
        }
    }
}
