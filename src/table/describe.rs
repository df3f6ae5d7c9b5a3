//! The header of a table that has a schema.

use super::layout::Layout;
use super::schema::Schema;
use crate::error::{CardProblem, ColumnProblem, Error, Result};
use crate::format::header::Header;
use crate::format::record::{self, Record};
use crate::format::wide::{CONTAINER, CONTAINER_NAME, WideStyle, is_extended};

pub(super) fn header(schema: &Schema, layout: &Layout, style: WideStyle) -> Result<Header> {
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
