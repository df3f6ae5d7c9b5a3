//! A header taken apart into what the layout decides, each column's cards, and the rest.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::column::Column;
use super::column_cards::{ColumnCard, Content, FORM_ROOTS, text_of};
use super::{astropy_block, join};
use crate::header::Header;
use crate::header::card::Card;
use crate::header::column_keyword::{ASCII_START, ColumnKeyword};
use crate::header::keyword::Role;
use crate::notice::{Notice, NoticeKind};
use crate::syntax::wide::{CONTAINER, WideStyle, is_extended};

/// One place in a header.
#[derive(Debug, Clone)]
pub(crate) enum Entry {
    /// Its value is computed again; its place and comment stay.
    Layout(Card),
    /// The next card of a column: by its number in a [`Description`], and by its index after
    /// [`Description::arrange`].
    Column(usize),
    Free(Card),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Description {
    pub entries: Vec<Entry>,
    /// By the columns' numbers.
    pub columns: BTreeMap<usize, Vec<ColumnCard>>,
    /// The number of columns, if the header declares it.
    pub count: Option<usize>,
    /// The cards that it has for columns past 999, if it has any.
    pub wide_style: Option<WideStyle>,
    /// Keywords that mean something only in the kind of HDU that the header came from.
    skipped: Vec<String>,
}

/// What became of a column that a header has cards for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    /// It is the column with this index.
    Written(usize),
    /// The caller left it out.
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    LeftOut,
    Unknown,
}

impl Description {
    pub fn of(header: &Header) -> Self {
        let kind = header.text("XTENSION");
        let is_binary_table = matches!(kind.as_deref(), Some("BINTABLE" | "A3DTABLE"));
        let is_ascii_table = kind.as_deref() == Some("TABLE");
        let mut description = Self { count: header.declared_columns(), ..Self::default() };
        let count = description.count.unwrap_or(0);
        for card in header.cards() {
            let entry = match card.role(count) {
                Role::Free => Entry::Free(card),
                Role::ImageStructure if is_binary_table => Entry::Free(card),
                Role::Layout if is_binary_table => Entry::Layout(card),
                Role::Column(keyword, number) => {
                    let is_form =
                        keyword.plain_root().is_some_and(|root| FORM_ROOTS.contains(&root));
                    if is_ascii_table && (is_form || keyword.is(ASCII_START)) {
                        description.skipped.push(card.keyword());
                    } else {
                        description.add_column_card(keyword, number, card);
                    }
                    continue;
                }
                Role::Layout => continue,
                Role::ImageStructure | Role::OtherStructure => {
                    let keyword = card.keyword();
                    let is_routine = ["SIMPLE", "EXTEND", "END"].contains(&keyword.as_str());
                    description.skipped.extend((!is_routine).then_some(keyword));
                    continue;
                }
            };
            description.entries.push(entry);
        }
        description
    }

    fn add_column_card(&mut self, keyword: ColumnKeyword, number: usize, card: Card) {
        let count = self.count.unwrap_or(0);
        if is_extended(number, count) {
            let is_hierarch = card.is_hierarch();
            if number == CONTAINER && !is_hierarch && card.keyword().ends_with("999") {
                return self.entries.push(Entry::Layout(card));
            }
            let style = if is_hierarch { WideStyle::Hierarch } else { WideStyle::Base26 };
            let is_mixed = self.wide_style.is_some_and(|known| known != style);
            self.wide_style = Some(if is_mixed { WideStyle::Both } else { style });
            // The two styles say each thing twice.
            let is_twin = |other: &ColumnCard| match &other.content {
                Content::Found(found) => {
                    other.keyword == keyword
                        && found.is_hierarch() != is_hierarch
                        && found.text() == card.text()
                }
                _ => false,
            };
            if self.columns.get(&number).is_some_and(|cards| cards.iter().any(is_twin)) {
                return;
            }
        }
        self.entries.push(Entry::Column(number));
        let card = ColumnCard { keyword, content: Content::Found(card) };
        self.columns.entry(number).or_default().push(card);
    }

    pub fn cards_of(&self, number: usize) -> &[ColumnCard] {
        self.columns.get(&number).map_or(&[], Vec::as_slice)
    }

    pub fn name_of(&self, number: usize) -> Option<String> {
        text_of(self.cards_of(number), "TTYPE")
    }

    /// The numbers that stand for a real column, if any column is so numbered.
    pub fn numbers(&self) -> impl Iterator<Item = usize> + '_ {
        let is_declared = |number: &usize| self.count.is_none_or(|count| *number <= count);
        self.columns.keys().copied().filter(is_declared)
    }

    /// Each number, and the index of the column that it stands for: the one that has its TTYPE,
    /// or else the one at that place.
    pub fn match_columns(&self, names: &[&str]) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (named, wanted): (Vec<usize>, Vec<String>) =
            self.numbers().filter_map(|number| Some((number, self.name_of(number)?))).unzip();
        let by_name = named.into_iter().zip(join::match_names(&wanted, names));
        let by_place = self
            .numbers()
            .filter(|&number| number <= names.len() && self.name_of(number).is_none());
        let by_place: Vec<_> = by_place.map(|number| (number, number - 1)).collect();
        by_name.filter_map(|(number, index)| Some((number, index?))).chain(by_place)
    }

    /// The columns of a table whose header this is.
    pub fn into_columns(mut self) -> Result<Vec<Column>, String> {
        let count = self.count.ok_or("TFIELDS is missing, negative or not an integer")?;
        let column =
            |number| Column::from_cards(number, self.columns.remove(&number).unwrap_or_default());
        (1..=count).map(column).collect()
    }

    /// Its entries for a table of these columns, which have already taken their cards.
    pub fn arrange(
        &self,
        columns: &[Column],
        fate: impl Fn(usize) -> Fate,
        notices: &mut Vec<Notice>,
    ) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(self.entries.len());
        let mut next_cards = HashMap::new();
        let mut kept_strays = Vec::new();
        let mut dropped_strays = Vec::new();
        let mut look_alikes = Vec::new();
        let has_moved = |number: usize| match fate(number) {
            Fate::Written(index) => index + 1 != number,
            Fate::LeftOut => true,
            Fate::Unknown => self.name_of(number).is_some(),
        };
        for entry in &self.entries {
            match entry {
                &Entry::Column(number) => match fate(number) {
                    Fate::Written(index) => entries.push(Entry::Column(index)),
                    Fate::LeftOut => {}
                    Fate::Unknown => {
                        let cards =
                            next_cards.entry(number).or_insert(self.cards_of(number).iter());
                        let Some(Content::Found(card)) = cards.next().map(|card| &card.content)
                        else {
                            continue;
                        };
                        let was_column = match self.count {
                            Some(count) => number <= count,
                            None => self.name_of(number).is_some(),
                        };
                        if number > columns.len() && !was_column && !card.is_hierarch() {
                            kept_strays.push(card.keyword());
                            entries.push(Entry::Free(card.clone()));
                        } else {
                            dropped_strays.push(card.keyword());
                        }
                    }
                },
                Entry::Free(card) => {
                    let keyword = card.unique_keyword().filter(|_| !card.is_hierarch());
                    look_alikes.extend(keyword.filter(|keyword| {
                        ColumnKeyword::number_in_look_alike(keyword).is_some_and(has_moved)
                    }));
                    entries.push(entry.clone());
                }
                Entry::Layout(card) => {
                    if card.keyword() == "XTENSION" && card.text() != "BINTABLE" {
                        let text = format!(
                            "XTENSION {:?} is written by its standard name, BINTABLE",
                            card.text()
                        );
                        notices.push(Notice::new(NoticeKind::Changed, text));
                    }
                    entries.push(entry.clone());
                }
            }
        }
        notices.extend(Notice::listing(NoticeKind::Dropped, &self.skipped, |keywords| {
            format!("cards that describe another kind of HDU are left out: {keywords}")
        }));
        notices.extend(Notice::listing(NoticeKind::Dropped, dropped_strays, |keywords| {
            format!("cards for columns that the table does not have are left out: {keywords}")
        }));
        notices.extend(Notice::listing(NoticeKind::Standard, kept_strays, |keywords| {
            format!(
                "these cards name no column of the table, and are written as they are: {keywords}"
            )
        }));
        notices.extend(Notice::listing(NoticeKind::Standard, look_alikes, |keywords| {
            format!("columns have moved, and these unknown keywords, which may be a column's, keep their old numbers: {keywords}")
        }));
        astropy_block::keep_true(&mut entries, columns, notices);
        entries
    }
}
