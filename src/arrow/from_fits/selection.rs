//! Decides what each column of a table reads as, and picks the chosen ones.

use hashbrown::HashSet;

use super::reading::{ColumnReading, Stored};
use super::tree::Node;
use crate::arrow::to_fits::MOST_DEPTH;
use crate::error::{ColumnProblem, Error, Result, listed};
use crate::read::survey::DescriptorSurvey;
use crate::read::table::FoundTable;

const LONGEST_LIST: u64 = i32::MAX as u64;
/// An empty cell that reads as a null takes as much memory as a full one.
const MOST_IN_VARIABLE_SHAPE: u64 = 1 << 20;

fn stored_columns(table: &FoundTable<'_>, notices: &mut Vec<String>) -> Result<Vec<Stored>> {
    let mut keeps_dims: Vec<bool> = table
        .columns
        .iter()
        .map(|column| {
            let room = if column.tform.descriptor.is_some() {
                MOST_IN_VARIABLE_SHAPE
            } else {
                column.tform.repeat.unwrap_or(1)
            };
            column.dims.as_ref().is_some_and(|dims| dims.len() <= MOST_DEPTH)
                && column.tdim_product().is_some_and(|product| (1..=room).contains(&product))
        })
        .collect();
    let mut is_large = vec![false; table.columns.len()];
    // Only then do the types depend on the descriptors.
    let may_be_large = |slot: &crate::read::table::Slot| {
        slot.descriptor.limit() > LONGEST_LIST
            && slot.letter.bytes_for(LONGEST_LIST) <= table.heap_len()
    };
    if table.slots.iter().any(|slot| keeps_dims[slot.column] || may_be_large(slot)) {
        DescriptorSurvey::of_sound(table, |array| {
            let column = table.slots[array.slot].column;
            keeps_dims[column] &= table.columns[column].tdim_product() == Some(array.count);
            is_large[column] |= array.count > LONGEST_LIST;
        })?;
    }
    let misshapen = table.columns.iter().zip(&keeps_dims).filter(|(column, keeps)| {
        !**keeps && column.tdim_product().is_some_and(|product| product > 0)
    });
    let misshapen = listed(misshapen.map(|(column, _)| &column.name));
    if !misshapen.is_empty() {
        notices.push(format!(
            "TDIM is not the shape of every cell, so these columns are read flat: {misshapen}"
        ));
    }
    let stored = table.meanings()?.into_iter().enumerate().map(|(index, meaning)| {
        Stored::new(index + 1, meaning, keeps_dims[index], is_large[index])
    });
    let stored: Vec<Stored> = stored.collect();
    match stored.iter().any(|column| column.sizes.iter().any(|&size| size as u64 > LONGEST_LIST)) {
        true => Err(Error::TooLarge { what: "the length of a fixed array", limit: LONGEST_LIST }),
        false => Ok(stored),
    }
}

pub(super) fn all(
    table: &FoundTable<'_>,
    as_stored: bool,
    notices: &mut Vec<String>,
) -> Result<Vec<ColumnReading>> {
    let (stored, mut readings, mut stale) =
        (stored_columns(table, notices)?, Vec::new(), Vec::new());
    let mut rest = &stored[..];
    while let [column, later @ ..] = rest {
        let original = if as_stored { None } else { ColumnReading::original(column, later) };
        stale.extend((original.is_none() && !as_stored).then(|| column.name()));
        let reading = original.unwrap_or_else(|| ColumnReading::plain(column.clone()));
        rest = &later[reading.helpers.len()..];
        readings.push(reading);
    }
    if !stale.is_empty() {
        notices.push(format!("the cards from import no longer fit these columns, which are read as they are stored: {}", listed(stale)));
    }
    let unnamed =
        listed(stored.iter().filter(|column| column.meaning.name.is_none()).map(Stored::name));
    if !unnamed.is_empty() {
        notices.push(format!("columns that have no name are named by their numbers: {unnamed}"));
    }
    Ok(readings)
}

pub(super) fn chosen(
    all: Vec<ColumnReading>,
    names: Option<&[String]>,
) -> Result<Vec<ColumnReading>> {
    let Some(names) = names else { return Ok(all) };
    let (mut chosen, mut taken) = (Vec::new(), HashSet::new());
    for name in names {
        let tests: [&dyn Fn(&ColumnReading) -> bool; 3] = [
            &|reading| reading.names[0] == *name,
            &|reading| reading.stored.name() == *name,
            &|reading| {
                reading.names[0].eq_ignore_ascii_case(name)
                    || reading.stored.name().eq_ignore_ascii_case(name)
            },
        ];
        let Some(test) = tests.into_iter().find(|test| all.iter().any(test)) else {
            let mut known: Vec<&String> = all.iter().map(|reading| &reading.names[0]).collect();
            known.dedup();
            return Err(Error::Column {
                column: name.clone(),
                problem: ColumnProblem::Unknown { known: listed(known) },
            });
        };
        chosen.extend(
            all.iter()
                .filter(|reading| test(reading) && taken.insert(reading.stored.number))
                .cloned(),
        );
    }
    Ok(chosen)
}

/// A name that is made up never takes that of another column.
pub(super) fn make_names_unique(
    nodes: &mut [Node],
    readings: &[ColumnReading],
    notices: &mut Vec<String>,
) {
    let mut taken: HashSet<String> = nodes.iter().map(|node| node.field.name().clone()).collect();
    let is_real = |node: &Node| readings[node.members[0]].stored.meaning.name.is_some();
    let (real, made_up): (Vec<_>, Vec<_>) = nodes.iter_mut().partition(|node| is_real(node));
    let (mut seen, mut renamed) = (HashSet::new(), Vec::new());
    for node in
        real.into_iter().chain(made_up).filter(|node| !seen.insert(node.field.name().clone()))
    {
        let name = (2..)
            .map(|number| format!("{}_{number}", node.field.name()))
            .find(|name| taken.insert(name.clone()))
            .unwrap_or_default();
        node.field.set_name(&name);
        renamed.push(name);
    }
    if !renamed.is_empty() {
        notices.push(format!("columns whose names are taken get a number: {}", listed(renamed)));
    }
}
