//! What the bytes of a column in an existing file stand for.

use super::table::FoundTable;
use crate::element::{DataType, Scaling};
use crate::error::{Error, Result};
use crate::schema::origin::Origin;
use crate::syntax::tform::Tform;
use crate::syntax::value::Value;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ColumnMeaning {
    pub name: Option<String>,
    pub tform: Tform,
    /// From the start of the row.
    pub offset: usize,
    /// With any TZERO that only makes an unsigned type or `i8`.
    pub data_type: DataType,
    /// Any other TSCAL and TZERO.
    pub scaling: Option<Scaling>,
    /// The stored value.
    pub tnull: Option<i64>,
    /// TDIM, first axis fastest.
    pub dims: Option<Vec<u64>>,
    pub unit: Option<String>,
    /// TCTYP, which for a time is its scale.
    pub coordinate_type: Option<String>,
    /// `None` if its origin cards were written for another column.
    pub origin: Option<Origin>,
}

impl FoundTable<'_> {
    pub(crate) fn meanings(&self) -> Result<Vec<ColumnMeaning>> {
        let (cards, mut next_offset) = (self.column_cards(), 0);
        let meanings = (1..).zip(&self.columns).map(|(number, column)| {
            let stored = DataType::of_letter(column.tform.letter);
            let value = |root: &str| match cards
                .text(root, number)
                .filter(|_| stored.is_number())
                .map(|text| Value::parse(text.trim()))
            {
                None => Ok(None),
                Some(Some(Value::Integer(integer))) => Ok(Some((integer as f64, Some(integer)))),
                Some(Some(Value::Real(real))) => {
                    Ok(Some((real, (real.fract() == 0.0).then_some(real as i128))))
                }
                Some(_) => Err(Error::Malformed {
                    hdu: self.hdu.index,
                    row: None,
                    column: Some(column.name.clone()),
                    reason: format!("{root} is not a number; mend the card"),
                }),
            };
            let (scale, (zero, whole_zero)) = (
                value("TSCAL")?.map_or(1.0, |scale| scale.0),
                value("TZERO")?.unwrap_or((0.0, Some(0))),
            );
            let mut types =
                [stored, DataType::I8, DataType::U16, DataType::U32, DataType::U64].into_iter();
            let plain = types.find(|plain| {
                scale == 1.0 && Some(plain.storage()) == whole_zero.map(|zero| (stored, zero))
            });
            // A TNULL that no cell can equal marks none.
            let tnull = value("TNULL")
                .ok()
                .flatten()
                .and_then(|null| null.1)
                .filter(|null| stored.range().is_some_and(|range| range.contains(null)));
            let (name, offset) = (cards.text("TTYPE", number), next_offset);
            next_offset += column.tform.width() as usize;
            Ok(ColumnMeaning {
                origin: Origin::read(name.as_deref().unwrap_or(""), |root| {
                    cards.text(root, number)
                }),
                name,
                tform: column.tform.clone(),
                offset,
                data_type: plain.unwrap_or(stored),
                scaling: plain.is_none().then_some(Scaling { scale, zero }),
                tnull: tnull.map(|null| null as i64),
                dims: column.dims.clone(),
                unit: cards.text("TUNIT", number),
                coordinate_type: cards.text("TCTYP", number),
            })
        });
        meanings.collect()
    }
}

impl ColumnMeaning {
    pub fn repeat(&self) -> usize {
        self.tform.repeat.unwrap_or(1) as usize
    }

    pub fn has_descriptor(&self) -> bool {
        self.is_variable() && self.repeat() > 0
    }

    /// For text in the row, the width of a string and the number of them.
    pub fn strings(&self) -> Option<(usize, usize)> {
        let whole = self.repeat() as u64;
        let (&width, rest) =
            self.dims.as_deref().unwrap_or(&[]).split_first().unwrap_or((&whole, &[]));
        let count = rest.iter().fold(1_u64, |count, &len| count.saturating_mul(len));
        (self.data_type == DataType::Text
            && !self.is_variable()
            && width.saturating_mul(count) <= whole
            && (width > 0 || count == 1))
            .then_some((width as usize, count as usize))
    }

    pub fn is_variable(&self) -> bool {
        self.tform.descriptor.is_some()
    }
}
