//! Writes out a table's header: the layout's cards, the columns' and the rest, each in its place.

use std::collections::VecDeque;

use super::resolve::Layout;
use crate::error::{CardProblem, ColumnProblem, Error, Result};
use crate::header::Header;
use crate::header::card::Card;
use crate::schema::checked::Schema;
use crate::schema::column_cards::ColumnCard;
use crate::schema::description::Entry;
use crate::syntax::record::Record;
use crate::syntax::tform::Tform;
use crate::syntax::wide::{CONTAINER, CONTAINER_NAME, WideStyle};

pub(super) struct TableHeader<'a> {
    schema: &'a Schema,
    layout: &'a Layout,
    style: WideStyle,
    header: Header,
    /// The cards of the container column, unless they have places of their own.
    container: Vec<Record>,
    /// Cards that were copied for their comments, and the values that they must be given.
    outdated: Vec<(usize, Record)>,
}

impl<'a> TableHeader<'a> {
    pub fn new(schema: &'a Schema, layout: &'a Layout, style: WideStyle) -> Result<Self> {
        style.check(schema.columns.len())?;
        Ok(Self {
            schema,
            layout,
            style,
            header: Header::new(),
            container: Vec::new(),
            outdated: Vec::new(),
        })
    }

    pub fn build(mut self, entries: &[Entry]) -> Result<Header> {
        let found: Vec<&Card> = (entries.iter())
            .filter_map(|entry| if let Entry::Layout(card) = entry { Some(card) } else { None })
            .collect();
        let found_like = |new: &Record| {
            found.iter().copied().find(|old| old.records()[0].keyword() == new.keyword())
        };
        for record in self.mandatory_cards() {
            self.push_computed(record, found_like(&record));
        }
        let (mut placed, unplaced): (Vec<Record>, Vec<Record>) =
            self.other_layout_cards().into_iter().partition(|record| found_like(record).is_some());
        let (container, early): (Vec<Record>, Vec<Record>) =
            unplaced.into_iter().partition(|record| record.0[..8].ends_with(b"999"));
        self.container = container;
        self.header.records.extend(early);

        let columns = self.schema.columns.len();
        let mut places = vec![0_usize; columns];
        for entry in entries {
            if let Entry::Column(index) = entry {
                places[*index] += 1;
            }
        }
        let unplaced_columns: Vec<usize> =
            (0..columns).filter(|&index| places[index] == 0).collect();
        // New columns follow those of a header that describes columns, and else come first.
        let last_place = entries.iter().rposition(|entry| matches!(entry, Entry::Column(_)));
        let last_place = last_place.filter(|_| !found.is_empty());
        let first_columns = if last_place.is_none() { 0..columns } else { 0..0 };
        self.push_columns(first_columns)?;
        let mut waiting: Vec<Option<VecDeque<ColumnCard>>> = vec![None; columns];
        for (position, entry) in entries.iter().enumerate() {
            match entry {
                Entry::Free(card) => self.header.records.extend_from_slice(card.records()),
                Entry::Layout(card) => self.push_layout_card(card, &mut placed),
                Entry::Column(_) if last_place.is_none() => {}
                &Entry::Column(index) => {
                    let cards = waiting[index].get_or_insert_with(|| self.cards_of(index).into());
                    places[index] -= 1;
                    let count = if places[index] == 0 { cards.len() } else { cards.len().min(1) };
                    cards
                        .drain(..count)
                        .try_for_each(|card| self.push_column_card(index, &card))?;
                }
            }
            if Some(position) == last_place {
                self.push_columns(unplaced_columns.iter().copied())?;
            }
        }
        for (position, new) in self.outdated {
            self.header.set_literal(position, &new.literal().unwrap_or_default());
        }
        Ok(self.header)
    }

    fn mandatory_cards(&self) -> [Record; 8] {
        [
            Record::fixed("XTENSION", "'BINTABLE'", "binary table extension"),
            Record::fixed("BITPIX", 8, "8-bit bytes"),
            Record::fixed("NAXIS", 2, "rows and columns"),
            Record::fixed("NAXIS1", self.layout.naxis1, "bytes in a row"),
            Record::fixed("NAXIS2", self.layout.naxis2, "number of rows"),
            Record::fixed("PCOUNT", self.layout.pcount(), "bytes after the rows"),
            Record::fixed("GCOUNT", 1, "one group"),
            Record::fixed(
                "TFIELDS",
                self.schema.columns.len().min(CONTAINER),
                "number of fields in a row",
            ),
        ]
    }

    fn other_layout_cards(&self) -> Vec<Record> {
        let columns = self.schema.columns.len();
        let mut records = Vec::new();
        if columns > CONTAINER {
            let before: u64 = (0..CONTAINER - 1).map(|index| self.tform_of(index).width()).sum();
            records.extend([
                Record::fixed("XT_ICOL", CONTAINER, "field that holds the extended columns"),
                Record::fixed("XT_NCOL", columns, "number of columns, extended ones included"),
                Record::fixed("TTYPE999", format!("'{CONTAINER_NAME}'"), "columns 999 and up"),
                Record::fixed(
                    "TFORM999",
                    format!("'{}B'", self.layout.naxis1 - before),
                    "their bytes",
                ),
            ]);
        }
        records.extend(self.layout.theap_card());
        records
    }

    fn push_computed(&mut self, new: Record, old: Option<&Card>) {
        let old = old.map(|old| old.records()[0]);
        if old.is_some_and(|old| old.0[..30] != new.0[..30]) {
            self.outdated.push((self.header.records.len(), new));
        }
        self.header.records.push(old.unwrap_or(new));
    }

    /// `placed` are the computed cards that wait for their old places.
    fn push_layout_card(&mut self, old: &Card, placed: &mut Vec<Record>) {
        let keyword = old.keyword();
        if let Some(index) =
            placed.iter().position(|new| new.keyword().as_deref() == Some(&keyword))
        {
            self.push_computed(placed.remove(index), Some(old));
        } else if keyword.ends_with("999") {
            let describes_container = self.schema.columns.len() > CONTAINER
                && !["TTYPE999", "TFORM999"].contains(&keyword.as_str());
            self.header.extend(describes_container.then(|| old.clone()));
        } else {
            self.header.reserve_checksum(&keyword);
        }
    }

    fn tform_of(&self, index: usize) -> Tform {
        let column = &self.schema.columns[index];
        let slot = self.schema.fields[index].slot;
        match column.has_descriptor() {
            true => column.tform(self.layout.descriptor_of(slot), self.layout.emax[slot]),
            false => column.tform(
                column.descriptor.unwrap_or(self.layout.descriptor),
                column.emax.or(column.found_emax).unwrap_or(0),
            ),
        }
    }

    fn cards_of(&self, index: usize) -> Vec<ColumnCard> {
        self.schema.columns[index].final_cards(&self.tform_of(index))
    }

    fn push_columns(&mut self, mut indices: impl Iterator<Item = usize>) -> Result<()> {
        indices.try_for_each(|index| {
            self.cards_of(index).iter().try_for_each(|card| self.push_column_card(index, card))
        })
    }

    fn push_column_card(&mut self, index: usize, card: &ColumnCard) -> Result<()> {
        if index + 1 == CONTAINER {
            self.header.records.append(&mut self.container);
        }
        for (keyword, hierarch) in
            card.keyword.spellings(self.style, index + 1, self.schema.columns.len())
        {
            let cards = card.render(&keyword, hierarch).map_err(|problem| {
                let is_for_room = hierarch && problem == CardProblem::TooLong;
                let problem = if is_for_room { CardProblem::TooLongForHierarch } else { problem };
                let column = self.schema.columns[index].label().into_owned();
                Error::Column { column, problem: ColumnProblem::Card { keyword, problem } }
            })?;
            self.header.extend(cards);
        }
        Ok(())
    }
}
