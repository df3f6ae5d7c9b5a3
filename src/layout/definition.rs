//! A table's columns, options and cards, and the header that they make.

use super::extent::TableExtent;
use super::options::TableOptions;
use super::resolve::Layout;
use crate::error::{CardProblem, ColumnProblem, Error, Result};
use crate::header::Header;
use crate::header::card::{Card, Cards};
use crate::heap::Allocator;
use crate::schema::checked::Schema;
use crate::schema::row_shape::ArrayColumn;
use crate::syntax::record::{self, Record};
use crate::syntax::wide::{CONTAINER, CONTAINER_NAME, WideStyle, is_extended};

/// All that goes into a table's header, but for its layout.
#[derive(Debug)]
pub(crate) struct TableDefinition {
    pub schema: Schema,
    pub options: TableOptions,
    cards: Cards,
    /// Written unless the caller gives a card with the same keyword.
    default_cards: Vec<Card>,
}

impl TableDefinition {
    pub fn new(schema: Schema, options: TableOptions) -> Self {
        Self { schema, options, cards: Cards::default(), default_cards: Vec::new() }
    }

    #[cfg(feature = "arrow")]
    pub fn with_default_cards(self, default_cards: Vec<Card>) -> Self {
        Self { default_cards, ..self }
    }

    pub fn array_columns(&self) -> Vec<ArrayColumn<'_>> {
        let columns =
            self.schema.columns.iter().enumerate().filter(|(_, column)| column.has_descriptor());
        columns
            .map(|(index, column)| ArrayColumn {
                index,
                name: column.name(),
                letter: column.data_type().letter(),
                least_emax: column.emax.unwrap_or(0),
            })
            .collect()
    }

    pub fn extent(&self, allocator: &(impl Allocator + ?Sized)) -> TableExtent {
        TableExtent::new(self.schema.shape.clone(), &self.array_columns(), allocator)
    }

    pub fn add_card(&mut self, card: &Card) -> Result<()> {
        match card.unique_keyword() {
            Some(keyword) if self.schema.own_keywords.contains(&keyword) => {
                Err(card.refused(CardProblem::Duplicate))
            }
            _ => self.cards.add(card),
        }
    }

    pub fn header(&self, layout: &Layout, checksums: bool) -> Result<Header> {
        let mut header =
            describe(&self.schema, layout, self.options.wide_style.unwrap_or_default())?;
        let mut taken = hashbrown::HashSet::new();
        let is_free = |card: &&Card| {
            card.unique_keyword().is_none_or(|keyword| {
                !self.cards.has(&keyword)
                    && !self.schema.own_keywords.contains(&keyword)
                    && taken.insert(keyword)
            })
        };
        header.records.extend(self.default_cards.iter().filter(is_free).flat_map(Card::records));
        header.add_cards(&self.cards.records);
        if checksums {
            header.reserve_checksums();
        }
        Ok(header)
    }
}

fn describe(schema: &Schema, layout: &Layout, style: WideStyle) -> Result<Header> {
    let columns = schema.columns.len();
    style.check(columns)?;
    let mut records = vec![
        Record::fixed("XTENSION", "'BINTABLE'", "binary table extension"),
        Record::fixed("BITPIX", 8, "8-bit bytes"),
        Record::fixed("NAXIS", 2, "rows and columns"),
        Record::fixed("NAXIS1", layout.naxis1, "bytes in a row"),
        Record::fixed("NAXIS2", layout.naxis2, "number of rows"),
        Record::fixed("PCOUNT", layout.pcount(), "bytes after the rows"),
        Record::fixed("GCOUNT", 1, "one group"),
        Record::fixed("TFIELDS", columns.min(CONTAINER), "number of fields in a row"),
    ];
    if columns > CONTAINER {
        records.push(Record::fixed("XT_ICOL", CONTAINER, "field that holds the extended columns"));
        records.push(Record::fixed(
            "XT_NCOL",
            columns,
            "number of columns, extended ones included",
        ));
    }
    records.extend(layout.theap_card());
    let mut offset = 0;
    for (number, (column, field)) in (1..).zip(schema.columns.iter().zip(&schema.fields)) {
        if number == CONTAINER && is_extended(number, columns) {
            let tform = format!("'{}B'", layout.naxis1 - offset);
            records.push(Record::fixed(
                "TTYPE999",
                format!("'{CONTAINER_NAME}'"),
                "columns 999 and up",
            ));
            records.push(Record::fixed("TFORM999", tform, "their bytes"));
        }
        let emax = if column.has_descriptor() {
            layout.emax[field.slot]
        } else {
            column.emax.unwrap_or(0)
        };
        let tform = column.tform(layout.descriptor, emax);
        offset += tform.width();
        for (root, value) in column.cards(&tform) {
            for (keyword, hierarch) in style.keywords(root, number, columns) {
                record::render(&keyword, hierarch, &value, "", &mut records).map_err(
                    |problem| {
                        let is_for_room = hierarch && problem == CardProblem::TooLong;
                        let problem =
                            if is_for_room { CardProblem::TooLongForHierarch } else { problem };
                        let problem = ColumnProblem::Card { keyword, problem };
                        Error::Column { column: column.name().to_owned(), problem }
                    },
                )?;
            }
        }
    }
    Ok(Header { records })
}
