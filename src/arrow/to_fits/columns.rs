//! The FITS columns, with their cards, that a leaf becomes.

use super::exact::Authority;
use super::leaf::{Kind, Leaf};
use super::mapped::Mapped;
use super::plan::{Arrangement, Helper, Plan, Storage};
use super::{metadata, names};
use crate::arrow::escape::{escape, is_plain, join_names};
use crate::element::DataType;
use crate::notice::{Notice, NoticeKind};
use crate::schema::column::{Column, Shape};
use crate::schema::column_cards::{ColumnCard, FORM_ROOTS, overlaid, text_of};
use crate::schema::display::suits_display;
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
    [leaf.kept_name().unwrap_or_else(|| leaf.name())].into_iter().chain(helpers).collect()
}

/// What a leaf's columns are made from.
pub(super) struct Blueprint<'a> {
    pub mapped: &'a Mapped,
    /// Its own name, and then those of its helpers.
    pub names: &'a [String],
    /// The longest text that one of its cards holds.
    pub room: usize,
    pub has_trailing_space: bool,
    pub has_nulls: bool,
}

impl Blueprint<'_> {
    pub fn columns(&self, notices: &mut Vec<Notice>) -> Vec<Column> {
        let Mapped { leaf, plan, exact, .. } = self.mapped;
        let mut columns = vec![match exact {
            Some(form) if form.authority == Authority::Schema => {
                self.ordered(form.column.clone(), notices)
            }
            Some(form) => self.kept(form.column.clone(), notices),
            None => self.planned(notices),
        }];
        let found_helpers = leaf.source.as_ref().map_or(&[][..], |source| &source.helpers);
        for (index, (helper, name)) in plan.helpers.iter().zip(&self.names[1..]).enumerate() {
            let column = match *helper {
                Helper::Count => Column::scalar::<i32>(name),
                Helper::Lengths { data_type, .. } => Column::new(name, data_type, Shape::Variable),
                Helper::Null => self.bare(name, Storage::Logical),
            };
            let mut column =
                column.with_found_cards(found_helpers.get(index).cloned().unwrap_or_default());
            column
                .set_origin(&Origin { uses: vec![origin::HELPER.to_owned()], ..Origin::default() });
            columns.push(column);
        }
        columns
    }

    fn leaf(&self) -> &Leaf {
        &self.mapped.leaf
    }

    fn source_cards(&self) -> &[ColumnCard] {
        self.leaf().source.as_ref().map_or(&[], |source| &source.cards)
    }

    /// The schema's column, with those of the table's cards that it says nothing of.
    fn ordered(&self, mut column: Column, notices: &mut Vec<Notice>) -> Column {
        let overrides = self.leaf().source.as_ref().map_or(&[][..], |source| &source.overrides);
        let (forms, others): (Vec<_>, Vec<_>) =
            overrides.iter().cloned().partition(|card| card.is_one_of(&FORM_ROOTS));
        column.unit = text_of(&others, "TUNIT").or(column.unit);
        column.display = text_of(&others, "TDISP").or(column.display);
        column.cards = overlaid(column.cards, &others);
        let mut cards = self.source_cards().to_vec();
        cards.retain(|card| !card.is_one_of(&FORM_ROOTS));
        let mut own = Column { cards: Vec::new(), ..column.clone() }.with_found_cards(cards);
        self.add_metadata(&mut own, notices);
        let mut cards = own.final_cards(&own.declared_tform());
        cards.retain(|card| !card.is_one_of(&FORM_ROOTS));
        notices.extend(column.fill_in(&[cards, forms].concat()));
        column
    }

    fn kept(&self, column: Column, notices: &mut Vec<Notice>) -> Column {
        let origin = column.origin();
        let mut column = column.renamed(&self.names[0]);
        let escapes_cards = self.add_metadata(&mut column, notices);
        if let Some(mut origin) = origin {
            if let Some(escapes) = escapes_cards {
                origin.set_flag(origin::ESCAPED_CARDS, escapes);
            }
            column.set_origin(&origin);
        }
        column
    }

    fn planned(&self, notices: &mut Vec<Notice>) -> Column {
        let Mapped { leaf, plan, found, misfit, .. } = self.mapped;
        let name = &self.names[0];
        let mut column =
            self.bare(name, plan.storage).with_found_cards(self.source_cards().to_vec());
        column.found_as = leaf.source.as_ref().map(|source| source.number);
        column.emax = leaf.chosen_tform.as_ref().and_then(|tform| tform.emax);
        if let Some(found) = found.as_ref().filter(|_| leaf.chosen_tform.is_none()) {
            if found.is_variable() && column.is_variable() {
                column.descriptor = found.descriptor.filter(|_| found.has_descriptor());
                column.repeat = found.repeat.filter(|_| found.has_descriptor());
                column.found_emax = found.found_emax;
            } else if found.count() == 1 && column.shape == Shape::Scalar {
                column.shape = found.shape;
            }
        }
        let is_retyped = found
            .as_ref()
            .is_none_or(|found| found.data_type != column.data_type || found.scaling.is_some());
        let data_type = column.data_type;
        if let Some(format) =
            column.display.take_if(|format| is_retyped && !suits_display(format, data_type, false))
            && leaf.card("TDISP").is_none()
        {
            let text = format!(": its TDISP {format:?} does not suit its type, and is left out");
            notices.push(Notice::about(NoticeKind::Dropped, name, text));
        }
        let escapes_cards = self.add_metadata(&mut column, notices);
        if leaf.conventions.keeps_description {
            let mut origin = self.origin();
            let was_escaped =
                found.as_ref().is_some_and(|found| found.sound_origin().has(origin::ESCAPED_CARDS));
            origin.set_flag(origin::ESCAPED_CARDS, escapes_cards.unwrap_or(was_escaped));
            column.set_origin(&origin);
        }
        if leaf.source.is_some() {
            let declared = Column { null: plan.null.filter(|_| self.has_nulls), ..column.clone() };
            let mut outdated = declared.outdated_roots();
            outdated.retain(|root| *root != "TFORM" || leaf.chosen_tform.is_none());
            if misfit.is_some() || !outdated.is_empty() {
                let old = found.as_ref().map_or("form".to_owned(), |found| found.describe_form());
                let why = misfit.as_ref().map(|why| format!(" ({why})")).unwrap_or_default();
                let cards = if outdated.is_empty() {
                    String::new()
                } else {
                    format!(", which changes its {}", outdated.join(", "))
                };
                let gains_null = found.as_ref().is_some_and(|found| found.null.is_none())
                    && declared.null.is_some();
                let null = if gains_null { " with TNULL" } else { "" };
                let text = format!(
                    " does not keep the {old} that it came with{why}, and is written as {}{null}{cards}",
                    column.describe_form()
                );
                notices.push(Notice::about(NoticeKind::Changed, name, text));
            }
        }
        column
    }

    /// The sizes of the lists in a cell that lies in the row.
    fn sizes(&self) -> Vec<usize> {
        match &self.mapped.plan.arrangement {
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
        let shape = match self.mapped.plan.arrangement {
            Arrangement::Variable => Shape::Variable,
            _ if dims.is_empty() => Shape::Scalar,
            _ => Shape::Fixed(count),
        };
        let column = Column::new(name, storage.data_type(), shape);
        // Without TDIM, a list of one would read as a scalar.
        let needs_dims = (dims.len() > 1 && count > 0)
            || (self.leaf().conventions.keeps_description && has_lists && count == 1);
        if needs_dims { column.dims(dims) } else { column }
    }

    /// The cards for the leaf's metadata, and those that its type implies.
    fn wanted_cards(&self) -> Vec<(&'static str, String)> {
        let (leaf, storage) = (self.leaf(), self.mapped.plan.storage);
        let mut cards = leaf.cards.clone();
        let unit = match (leaf.kind, storage) {
            (Kind::Time(format), Storage::Number(_)) => Some(format.unit_name()),
            (Kind::JulianDate { .. }, Storage::Number(_)) => Some("d"),
            _ => None,
        };
        if let Some(unit) = unit {
            cards.retain(|card| card.0 != "TUNIT");
            cards.push(("TUNIT", unit.to_owned()));
        }
        let is_text = matches!(storage, Storage::Text(_));
        let has_scale =
            leaf.card("TCTYP").or(text_of(self.source_cards(), "TCTYP").as_deref()).is_some();
        if matches!(leaf.kind, Kind::Time(format) if format.has_date)
            && is_text
            && leaf.conventions.avoids_traps
            && !has_scale
        {
            cards.push(("TCTYP", "UTC".to_owned()));
        }
        // astropy would take a number under a time scale for seconds since MJDREF.
        cards.retain(|card| card.0 != "TCTYP" || leaf.kind.time_format().is_none() || is_text);
        cards
    }

    /// Says whether the cards are escaped, unless it has changed none.
    fn add_metadata(&self, column: &mut Column, notices: &mut Vec<Notice>) -> Option<bool> {
        let name = &self.names[0];
        let mut cards = self.wanted_cards();
        let is_there = |(root, value): &(&str, String)| {
            column.card_text(root).as_ref() == Some(value)
                && (*root != "TDISP" || column.display.is_some())
        };
        if cards.iter().all(is_there) {
            return None;
        }
        for (_, value) in cards
            .iter_mut()
            .filter(|card| card.0 == "TUNIT" && self.leaf().conventions.keeps_description)
        {
            *value = metadata::ascii_unit(value);
        }
        let escapes = cards.iter().any(|card| !is_plain(card.1.as_bytes()));
        // Where the origin cards say that they are escaped, all of them are.
        let escapes_all = escapes && self.leaf().conventions.keeps_description;
        for (root, mut value) in cards {
            if !is_plain(value.as_bytes()) {
                let text = format!(": its {root} is not printable ASCII, and is escaped");
                notices.push(Notice::about(NoticeKind::Changed, name, text));
                value = escape(&value, &[]);
            } else if escapes_all {
                value = escape(&value, &[]);
            }
            let fits = names::card_len(&value) <= self.room;
            let format = || {
                metadata::display_format(&value, column.physical_type(), column.scaling.is_some())
            };
            let (what, fault) = match root {
                "TDISP" if column.display.as_ref() == Some(&value) => continue,
                "TDISP" if format().is_some() => {
                    column.display = format();
                    continue;
                }
                "TDISP" => ("format", "has no form as"),
                "TUNIT" if !fits => ("unit", "is too long for"),
                "TCTYP" if !fits => ("coordinate type", "is too long for"),
                "TUNIT" => {
                    column.unit = Some(value);
                    continue;
                }
                _ => {
                    column.set_card(root, Some(value.into()));
                    continue;
                }
            };
            let text = format!(": its {what} {value:?} {fault} {root}, and is left out");
            notices.push(Notice::about(NoticeKind::Dropped, name, text));
        }
        Some(escapes)
    }

    fn origin(&self) -> Origin {
        let (leaf, plan) = (self.leaf(), &self.mapped.plan);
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
        let has_made_up_name =
            leaf.source.as_ref().is_some_and(|source| source.keeps_name && !source.is_restored);
        let is_exact = self.has_trailing_space && plan.storage != Storage::HeapUtf8;
        let flags = [plan.is_escaped.then_some(origin::ESCAPED), is_exact.then_some(origin::EXACT)];
        Origin {
            name: (leaf.names[..] != self.names[..1] && !has_made_up_name)
                .then(|| join_names(&leaf.names)),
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
