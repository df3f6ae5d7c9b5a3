//! Decides what each column of a table reads as, and picks the chosen ones.

use hashbrown::{HashMap, HashSet};

use super::reading::{ColumnReading, StoredColumn};
use super::tree::Node;
use crate::arrow::to_fits::MOST_DEPTH;
use crate::element::DataType;
use crate::error::{ColumnProblem, Error, Result, listed};
use crate::notice::{Notice, NoticeKind};
use crate::read::survey::DescriptorSurvey;
use crate::read::table::{FoundTable, Slot};
use crate::schema::column::Column;

const LONGEST_LIST: u64 = i32::MAX as u64;
/// An empty cell that reads as a null takes as much memory as a full one.
const MOST_IN_VARIABLE_SHAPE: u64 = 1 << 20;

fn stored_columns(table: &FoundTable<'_>, notices: &mut Vec<Notice>) -> Result<Vec<StoredColumn>> {
    let suits = |column: &Column| {
        let room =
            if column.is_variable() { MOST_IN_VARIABLE_SHAPE } else { column.count() as u64 };
        let least = if column.strings().is_some() { room.max(1) } else { 1 };
        column.dims.as_ref().is_some_and(|dims| dims.len() <= MOST_DEPTH)
            && (least..=room).contains(&column.least_count())
    };
    let mut keeps_dims: Vec<bool> = table.columns.iter().map(suits).collect();
    let mut is_large = vec![false; table.columns.len()];
    // Only then do the types depend on the descriptors.
    let may_be_large = |slot: &Slot| {
        slot.descriptor.limit() > LONGEST_LIST
            && slot.letter.bytes_for(LONGEST_LIST) <= table.heap_len()
    };
    if table.slots.iter().any(|slot| keeps_dims[slot.column] || may_be_large(slot)) {
        DescriptorSurvey::of_sound(table, |array| {
            let column = table.slots[array.slot].column;
            keeps_dims[column] &= table.columns[column].least_count() == array.count;
            is_large[column] |= array.count > LONGEST_LIST;
        })?;
    }
    let misshapen = |is_text: bool| {
        let columns = table.columns.iter().zip(&keeps_dims).filter(move |(column, keeps)| {
            !**keeps
                && column.dims.is_some()
                && column.least_count() > 0
                && (column.data_type == DataType::Text) == is_text
        });
        columns.map(|(column, _)| column.label())
    };
    notices.extend(Notice::for_columns(NoticeKind::Standard, misshapen(false), |names| {
        format!("TDIM is not the shape of every cell, so these columns are read flat: {names}")
    }));
    notices.extend(Notice::for_columns(NoticeKind::Standard, misshapen(true), |names| {
        format!("TDIM is not the size of the whole text, so each cell of these columns is read as one string: {names}")
    }));
    let stored = table.columns.iter().enumerate();
    let stored: Vec<StoredColumn> = stored
        .map(|(index, column)| {
            StoredColumn::new(index + 1, column.clone(), keeps_dims[index], is_large[index])
        })
        .collect();
    match stored.iter().any(|column| column.sizes.iter().any(|&size| size as u64 > LONGEST_LIST)) {
        true => Err(Error::TooLarge { what: "the length of a fixed array", limit: LONGEST_LIST }),
        false => Ok(stored),
    }
}

pub(super) fn all(
    table: &FoundTable<'_>,
    as_stored: bool,
    notices: &mut Vec<Notice>,
) -> Result<Vec<ColumnReading>> {
    let stored = stored_columns(table, notices)?;
    let mut readings = Vec::new();
    let mut stale = Vec::new();
    let mut rest = &stored[..];
    while let [column, later @ ..] = rest {
        let original = if as_stored { None } else { ColumnReading::original(column, later) };
        stale.extend((original.is_none() && !as_stored).then(|| column.name()));
        let reading = original.unwrap_or_else(|| ColumnReading::plain(column.clone()));
        rest = &later[reading.helpers.len()..];
        readings.push(reading);
    }
    notices.extend(Notice::for_columns(NoticeKind::Standard, stale, |names| {
        format!("the cards from import no longer fit these columns, which are read as they are stored: {names}")
    }));
    let unnamed =
        stored.iter().filter(|column| column.own_name().is_none()).map(StoredColumn::name);
    notices.extend(Notice::for_columns(NoticeKind::Changed, unnamed, |names| {
        format!("columns that have no name are named by their numbers: {names}")
    }));
    Ok(readings)
}

pub(super) fn chosen(
    all: Vec<ColumnReading>,
    names: Option<&[String]>,
) -> Result<Vec<ColumnReading>> {
    let Some(names) = names else { return Ok(all) };
    // By the original name, by that in the file, and by either whatever its case.
    let mut indices: [HashMap<String, Vec<usize>>; 3] = Default::default();
    for (index, reading) in all.iter().enumerate() {
        let (original, stored) = (reading.names[0].clone(), reading.stored.name());
        for name in [&original, &stored] {
            indices[2].entry(name.to_ascii_uppercase()).or_default().push(index);
        }
        indices[0].entry(original).or_default().push(index);
        indices[1].entry(stored).or_default().push(index);
    }
    let mut order = Vec::new();
    for name in names {
        let found = indices[0].get(name).or_else(|| indices[1].get(name));
        let Some(found) = found.or_else(|| indices[2].get(&name.to_ascii_uppercase())) else {
            let mut known: Vec<&String> = all.iter().map(|reading| &reading.names[0]).collect();
            known.dedup();
            return Err(Error::Column {
                column: name.clone(),
                problem: ColumnProblem::Unknown { known: listed(known) },
            });
        };
        order.extend(found);
    }
    let mut left: Vec<Option<ColumnReading>> = all.into_iter().map(Some).collect();
    Ok(order.into_iter().filter_map(|index: usize| left[index].take()).collect())
}

/// A name that is made up never takes that of another column.
pub(super) fn make_names_unique(
    nodes: &mut [Node],
    readings: &[ColumnReading],
    notices: &mut Vec<Notice>,
) {
    let mut taken: HashSet<String> = nodes.iter().map(|node| node.field.name().clone()).collect();
    let is_real = |node: &Node| readings[node.members[0]].stored.own_name().is_some();
    let (real, made_up): (Vec<_>, Vec<_>) = nodes.iter_mut().partition(|node| is_real(node));
    // The last number that each name was given.
    let mut numbers = HashMap::new();
    let mut renamed = Vec::new();
    for node in real.into_iter().chain(made_up) {
        let number = numbers.entry(node.field.name().clone()).or_insert(0_usize);
        *number += 1;
        if *number == 1 {
            continue;
        }
        let name = |number: usize| format!("{}_{number}", node.field.name());
        while !taken.insert(name(*number)) {
            *number += 1;
        }
        renamed.push(name(*number));
        node.field.set_name(name(*number));
    }
    notices.extend(Notice::for_columns(NoticeKind::Changed, renamed, |names| {
        format!("columns whose names are taken get a number: {names}")
    }));
}
