//! Some rows of a table as one record batch.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, RecordBatchOptions};
use arrow_cast::display::array_value_to_string;
use arrow_schema::{ArrowError, DataType as Arrow, SchemaRef};
use hashbrown::HashSet;

use super::reading::ColumnReading;
use super::tree::Node;
use super::unfold::{Unfolded, unfold};
use crate::arrow::types;
use crate::error::{Error, IoContext, Result, printable};
use crate::notice::{Notice, NoticeKind, Remedy};
use crate::read::cells::{CellFault, CellReader};
use crate::read::hdu::{Hdu, READING};
use crate::read::input::Input;
use crate::read::survey::DescriptorSurvey;
use crate::read::table::FoundTable;

/// The size aimed at. Arrays that are longer than expected may double it.
const BATCH_BYTES: u64 = 16 << 20;

#[derive(Debug)]
pub(super) struct Decoder {
    pub input: Input,
    pub hdu: Hdu,
    cells: CellReader,
    pub readings: Vec<ColumnReading>,
    /// For each reading, whether its text has had bytes outside ASCII, or its logicals odd ones.
    pub is_irregular: Vec<AtomicBool>,
    /// If the rows are chosen one by one, their indices. A range is then one of this list.
    row_list: Option<Arc<[u64]>>,
}

impl Decoder {
    pub fn new(
        table: &FoundTable<'_>,
        readings: Vec<ColumnReading>,
        row_list: Option<Arc<[u64]>>,
    ) -> Self {
        let columns =
            readings.iter().flat_map(ColumnReading::columns).map(|stored| stored.number - 1);
        Self {
            input: table.input.clone(),
            hdu: table.hdu.clone(),
            cells: CellReader::new(table, columns),
            is_irregular: readings.iter().map(|_| AtomicBool::new(false)).collect(),
            readings,
            row_list,
        }
    }

    /// The number of rows that should make a batch.
    pub fn batch_rows(&self) -> u64 {
        let variable = self.readings.iter().filter(|reading| reading.stored.column.is_variable());
        let shaped =
            variable.map(|reading| 16 * reading.stored.sizes.iter().product::<usize>() as u64);
        let most = 2 * BATCH_BYTES / shaped.filter(|&bytes| bytes > 16).sum::<u64>().max(1);
        self.cells.rows_in(BATCH_BYTES).min(most).max(1)
    }

    fn blame(&self, reading: &ColumnReading, cause: &ArrowError) -> Error {
        Error::Malformed {
            hdu: self.hdu.index,
            row: None,
            column: Some(reading.stored.name()),
            reason: printable(&cause.to_string()),
            remedy: Some(Remedy::AsStored),
        }
    }

    /// At least the first of the rows, and how many they are.
    fn unfold(&self, rows: Range<u64>) -> Result<(usize, Vec<Unfolded>)> {
        let read = self.cells.read(rows, self.row_list.as_deref(), BATCH_BYTES + BATCH_BYTES / 4);
        self.input.check_unchanged()?;
        let (count, cells) = match read {
            Ok(found) => found,
            Err(CellFault::Io(cause)) => return Err(cause).while_trying(READING),
            Err(CellFault::Descriptor) => {
                DescriptorSurvey::of_sound(&FoundTable::expect(&self.input, &self.hdu)?, |_| ())?;
                return Err(self.hdu.changed());
            }
        };
        let mut cells = cells.into_iter();
        let columns = self.readings.iter().zip(&self.is_irregular).map(|(reading, flag)| {
            unfold(reading, &mut cells, count, flag).map_err(|cause| self.blame(reading, &cause))
        });
        Ok((count, columns.collect::<Result<_>>()?))
    }

    pub fn decode(
        &self,
        rows: Range<u64>,
        nodes: &[Node],
        schema: &SchemaRef,
    ) -> Result<RecordBatch> {
        let (count, columns) = self.unfold(rows)?;
        let arrays = nodes.iter().map(|node| {
            node.build(&columns, 0, count)
                .map_err(|cause| self.blame(&self.readings[node.members[0]], &cause))
        });
        let options = RecordBatchOptions::new().with_row_count(Some(count));
        let batch = RecordBatch::try_new_with_options(
            Arc::clone(schema),
            arrays.collect::<Result<_>>()?,
            &options,
        );
        batch.map_err(|cause| self.hdu.malformed(printable(&cause.to_string())))
    }
}

/// The number of values that a dictionary's keys can tell apart, if they are that few.
fn key_capacity(arrow: &Arrow) -> Option<usize> {
    let Arrow::Dictionary(keys, _) = arrow else { return None };
    let most = *types::fits_number(keys)?.range()?.end();
    (most <= u16::MAX.into()).then_some(most as usize + 1)
}

/// Gives wider keys to the dictionaries whose parts together have more values than any had.
pub(super) fn widen_dictionaries(
    table: &FoundTable<'_>,
    readings: &mut [ColumnReading],
    rows: &Range<u64>,
    row_list: &Option<Arc<[u64]>>,
) -> Result<Option<Notice>> {
    let may_overflow = |reading: &&mut ColumnReading| {
        key_capacity(&reading.arrow).is_some_and(|capacity| {
            rows.end - rows.start > capacity as u64 || !reading.levels().is_empty()
        })
    };
    let mut narrow: Vec<&mut ColumnReading> = readings.iter_mut().filter(may_overflow).collect();
    if narrow.is_empty() {
        return Ok(None);
    }
    let widened = |reading: &ColumnReading| {
        let arrow = Arrow::Dictionary(Arrow::Int32.into(), reading.value_type().clone().into());
        ColumnReading { arrow, ..reading.clone() }
    };
    let decoder = Decoder::new(
        table,
        narrow.iter().map(|reading| widened(reading)).collect(),
        row_list.clone(),
    );
    let mut distinct = vec![HashSet::new(); narrow.len()];
    let mut next = rows.start;
    while next < rows.end {
        let (count, columns) =
            decoder.unfold(next..rows.end.min(next.saturating_add(decoder.batch_rows())))?;
        next += count as u64;
        for (column, seen) in columns.iter().zip(&mut distinct) {
            let values = column.values.as_any_dictionary().values();
            let room = (usize::from(u16::MAX) + 2).saturating_sub(seen.len());
            let texts =
                (0..values.len()).filter_map(|index| array_value_to_string(values, index).ok());
            seen.extend(texts.take(if room == 0 { 0 } else { usize::from(u16::MAX) + 2 }));
        }
    }
    let mut names = Vec::new();
    for (reading, seen) in narrow.iter_mut().zip(distinct) {
        if key_capacity(&reading.arrow).is_some_and(|capacity| seen.len() > capacity) {
            **reading = widened(reading);
            names.push(reading.stored.name());
        }
    }
    Ok(Notice::for_columns(NoticeKind::Changed, names, |names| {
        format!(
            "these dictionaries have more values than their keys could count, and get 32-bit keys: {names}"
        )
    }))
}
