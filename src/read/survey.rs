//! One pass over a table's descriptors, to check them and add them up.

use std::collections::BTreeMap;

use super::arrays::Array;
use super::breach::{Breach, Defect};
use super::input::Input;
use super::table::FoundTable;
use crate::error::{Error, Result};
use crate::read::hdu::Hdu;

const MOST_FAULTY_ARRAYS: usize = 10_000;
const MAX_PAYLOAD: u64 = 1 << 60;

#[derive(Debug, Default)]
pub(crate) struct DescriptorSurvey {
    pub breaches: Vec<Breach>,
    /// The longest array of each column that has descriptors.
    pub emax: Vec<u64>,
    pub payload: u64,
    /// The part of the payload in each of those columns.
    pub column_bytes: Vec<u64>,
    /// The elements in each of them.
    pub column_elements: Vec<u64>,
    /// Empty arrays whose offset is not the zero that the standard asks for.
    pub stray_offsets: u64,
    /// The start and end in the heap of the first arrays that breach a rule.
    pub faulty_arrays: Vec<(u64, u64)>,
}

impl DescriptorSurvey {
    /// An error if the contents of any cell are in doubt.
    pub fn of_sound(table: &FoundTable<'_>, visit: impl FnMut(Array)) -> Result<Self> {
        let survey = Self::take(table, visit)?;
        if let Some(breach) = survey.breaches.iter().find(|breach| breach.defect.is_fatal()) {
            return Err(breach.to_error());
        }
        if survey.payload > MAX_PAYLOAD {
            return Err(Error::TooLarge {
                what: "the size of the arrays, aliases counted",
                limit: MAX_PAYLOAD,
            });
        }
        Ok(survey)
    }

    /// `visit` sees each array that is not empty and lies within the heap.
    pub fn take(table: &FoundTable<'_>, mut visit: impl FnMut(Array)) -> Result<Self> {
        let mut survey = Self {
            breaches: table.header_breaches(),
            emax: vec![0; table.slots.len()],
            column_bytes: vec![0; table.slots.len()],
            column_elements: vec![0; table.slots.len()],
            ..Self::default()
        };
        let mut found = BTreeMap::<(usize, Defect), Breach>::new();
        // The least heap that would hold every array.
        let mut reach = 0;
        table.for_each_descriptor(|row, slot, count, offset| {
            let column = &table.columns[table.slots[slot].column];
            let mut note = |defect, message: &dyn Fn() -> String| {
                if survey.faulty_arrays.len() < MOST_FAULTY_ARRAYS {
                    let start = (offset.max(0) as u64).min(table.heap_len().saturating_sub(1));
                    let len = table.slots[slot].letter.bytes_for(count.max(1) as u64);
                    survey
                        .faulty_arrays
                        .push((start, start.saturating_add(len).min(table.heap_len())));
                }
                found
                    .entry((slot, defect))
                    .and_modify(|breach| breach.occurrences += 1)
                    .or_insert_with(|| {
                        let (row, column) = (Some(row + 1), Some(column.label().into_owned()));
                        Breach { row, column, ..Breach::new(defect, table.hdu.index, message()) }
                    });
            };
            match table.array(row, slot, count, offset) {
                Some(array) if array.count == 0 => survey.stray_offsets += u64::from(offset != 0),
                Some(array) => {
                    if let Some(emax) = column.found_emax.filter(|&emax| array.count > emax) {
                        note(Defect::EmaxTooSmall, &|| {
                            format!("{count} elements, but emax is {emax}")
                        });
                    }
                    if let Some(needed) =
                        Some(column.least_count()).filter(|&needed| array.count < needed)
                    {
                        note(Defect::SmallerThanTdim, &|| {
                            format!("{count} elements, but TDIM needs {needed}")
                        });
                    }
                    survey.emax[slot] = survey.emax[slot].max(array.count);
                    survey.payload = survey.payload.saturating_add(array.len());
                    survey.column_bytes[slot] =
                        survey.column_bytes[slot].saturating_add(array.len());
                    survey.column_elements[slot] =
                        survey.column_elements[slot].saturating_add(array.count);
                    visit(array);
                }
                None if count < 0 => {
                    note(Defect::NegativeCount, &|| format!("the element count is {count}"))
                }
                None if offset < 0 => {
                    note(Defect::NegativeOffset, &|| format!("the offset is {offset}"))
                }
                None => {
                    let end = table.slots[slot]
                        .letter
                        .bytes_for(count as u64)
                        .saturating_add(offset as u64);
                    reach = reach.max(end);
                    let heap = table.heap_len();
                    note(Defect::ArrayPastHeap, &|| {
                        format!("the array ends at byte {end} of a heap of {heap}")
                    });
                }
            }
            Ok(())
        })?;
        let is_pcount_at_fault = reach > 0 && heap_goes_on(table, reach)?;
        for mut breach in found.into_values() {
            if breach.defect == Defect::ArrayPastHeap && is_pcount_at_fault {
                let needed = (table.theap + reach).saturating_sub(table.rows_len());
                breach.defect = Defect::PcountTooSmall;
                breach.message += &format!("; PCOUNT is {} and should be {needed}", table.pcount);
            }
            survey.breaches.push(breach);
        }
        Ok(survey)
    }
}

/// Whether data lie where the stray arrays point, rather than fill, another HDU or nothing.
fn heap_goes_on(table: &FoundTable<'_>, reach: u64) -> Result<bool> {
    let FoundTable { input, hdu, .. } = table;
    let end = hdu.data_start.saturating_add(table.theap).saturating_add(reach);
    if end > input.len {
        return Ok(false);
    }
    let mut is_next_hdu = false;
    input.for_each_piece(hdu.end()..hdu.end() + 8, |bytes| {
        is_next_hdu = bytes == b"XTENSION";
        Ok(())
    })?;
    let mut has_data = false;
    input.for_each_piece(hdu.data_end()..end.min(hdu.end() + 8), |bytes| {
        has_data |= bytes.iter().any(|&byte| byte != 0);
        Ok(())
    })?;
    Ok(has_data && (end <= hdu.end() || !is_next_hdu))
}

/// What laying a file out anew can do with one HDU.
pub(crate) enum Verdict<'a> {
    /// It is no binary table.
    Other,
    /// It is a table that must stay as it is, for the reason that this notice gives.
    Keep(String),
    Table(Box<FoundTable<'a>>, DescriptorSurvey),
}

impl<'a> Verdict<'a> {
    /// An error if the contents of any cell are in doubt.
    pub fn on(input: &'a Input, hdu: &'a Hdu) -> Result<Self> {
        hdu.check_whole(input.len)?;
        let keep =
            |reason: &str| Ok(Self::Keep(format!("HDU {} is left unchanged: {reason}", hdu.index)));
        let table = match FoundTable::parse(input, hdu) {
            None => return Ok(Self::Other),
            Some(Err(reason)) => return keep(&reason),
            Some(Ok(table)) => table,
        };
        if let Some(reason) = table.hidden_contents() {
            return keep(reason);
        }
        let survey = DescriptorSurvey::of_sound(&table, |_| ())?;
        Ok(Self::Table(Box::new(table), survey))
    }
}
