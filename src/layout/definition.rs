//! A table's columns, options and cards.

use hashbrown::{HashMap, HashSet};

use super::extent::TableExtent;
use super::options::TableOptions;
use super::resolve::Layout;
use super::table_header::TableHeader;
use crate::error::{CardProblem, Result};
use crate::header::card::Card;
use crate::header::{Header, lint};
use crate::heap::Allocator;
use crate::notice::Notice;
use crate::schema::checked::Schema;
use crate::schema::description::{Description, Entry, Fate};
use crate::schema::row_shape::ArrayColumn;
use crate::syntax::wide::WideStyle;

/// All that goes into a table's header, but for its layout.
#[derive(Debug)]
pub(crate) struct TableDefinition {
    pub schema: Schema,
    pub options: TableOptions,
    /// The places of a header that the table started from.
    entries: Vec<Entry>,
    found_style: Option<WideStyle>,
    /// The cards that were added one by one, which take the place of any with their keywords.
    added: Header,
    added_keywords: HashSet<String>,
    notices: Vec<Notice>,
}

impl TableDefinition {
    pub fn new(schema: Schema, options: TableOptions) -> Self {
        Self {
            schema,
            options,
            entries: Vec::new(),
            found_style: None,
            added: Header::new(),
            added_keywords: HashSet::new(),
            notices: Vec::new(),
        }
    }

    /// Starts from a header whose columns' cards are already with the schema's columns.
    pub fn follow(&mut self, description: &Description, fate: impl Fn(usize) -> Fate) {
        let mut notices = Vec::new();
        let entries = description.arrange(&self.schema.columns, fate, &mut notices);
        self.start_from(entries, description.wide_style, notices);
    }

    /// The same, with the header's entries already arranged.
    pub fn start_from(
        &mut self,
        entries: Vec<Entry>,
        found_style: Option<WideStyle>,
        notices: Vec<Notice>,
    ) {
        self.entries = entries;
        self.found_style = found_style;
        self.notices = notices;
    }

    /// Starts from a header, and gives each column those of its cards that leave its form alone.
    pub fn set_header(&mut self, header: &Header) -> Result<()> {
        let description = Description::of(header);
        let mut columns = self.schema.columns.clone();
        let names: Vec<&str> = self.schema.columns.iter().map(|column| column.name()).collect();
        let indices: HashMap<usize, usize> = description.match_columns(&names).collect();
        let mut notices = Vec::new();
        for number in description.numbers() {
            if let Some(&index) = indices.get(&number) {
                notices.extend(columns[index].fill_in(description.cards_of(number)));
            }
        }
        self.schema = Schema::new(columns)?;
        self.follow(&description, |number| {
            indices.get(&number).map_or(Fate::Unknown, |&index| Fate::Written(index))
        });
        self.notices.extend(notices);
        Ok(())
    }

    pub fn array_columns(&self) -> Vec<ArrayColumn<'_>> {
        let columns =
            self.schema.columns.iter().enumerate().filter(|(_, column)| column.has_descriptor());
        columns
            .map(|(index, column)| ArrayColumn {
                index,
                name: column.label(),
                letter: column.data_type().letter(),
                least_emax: column.emax.or(column.found_emax).unwrap_or(0),
            })
            .collect()
    }

    pub fn extent(&self, allocator: &(impl Allocator + ?Sized)) -> TableExtent {
        TableExtent::new(self.schema.shape.clone(), &self.array_columns(), allocator)
    }

    pub fn add_card(&mut self, card: Card) -> Result<()> {
        card.check_free()?;
        let is_repeat = |keyword: String| {
            self.schema.own_keywords.contains(&keyword) || !self.added_keywords.insert(keyword)
        };
        if card.unique_keyword().is_some_and(is_repeat) {
            return Err(card.refused(CardProblem::Duplicate));
        }
        self.added.push(card);
        Ok(())
    }

    pub fn header(&self, layout: &Layout, checksums: bool) -> Result<Header> {
        let style = self.options.wide_style.or(self.found_style).unwrap_or_default();
        let mut header = TableHeader::new(&self.schema, layout, style)?.build(&self.entries)?;
        let is_from_file = self.entries.iter().any(|entry| matches!(entry, Entry::Layout(_)));
        // A file that did without LONGSTRN does not gain one.
        let lacks_declaration = is_from_file && header.has_long_strings();
        let is_free = |entry: &Entry| matches!(entry, Entry::Free(_));
        if self.entries.iter().any(is_free) && !self.added_keywords.is_empty() {
            header.update(&self.added);
        } else {
            header.records.extend_from_slice(&self.added.records);
        }
        if !lacks_declaration {
            header.declare_long_strings();
        }
        if checksums {
            header.reserve_checksums();
        }
        Ok(header)
    }

    /// About the cards that were changed or left out.
    pub fn card_notices(&self) -> Vec<Notice> {
        [&self.schema.notices[..], &self.notices].concat()
    }

    /// Those, and the faults of the header that it made.
    pub fn notices(&self, header: &Header) -> Vec<Notice> {
        [self.card_notices(), lint::notices(&header.records, Some(self.schema.columns.len()))]
            .concat()
    }
}
