//! Picks the leaves that the options choose, and puts them in a given schema's order.

use arrow_schema::Fields;
use hashbrown::HashMap;

use super::leaf::{Kind, Leaf};
use super::options::ArrowOptions;
use crate::error::{ColumnProblem, Error, Result, listed};
use crate::schema::checked::Schema;
use crate::schema::column::Column;
use crate::schema::join;

pub(super) fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a Leaf>) -> Error {
    Error::Column {
        column: name.to_owned(),
        problem: ColumnProblem::Unknown { known: listed(known.map(Leaf::name)) },
    }
}

/// The indices of the chosen leaves, in the order of writing.
pub(super) fn choose(all: &[Leaf], fields: &Fields, options: &ArrowOptions) -> Result<Vec<usize>> {
    // A leaf answers to its own name, and to that of each struct around it.
    let mut indices = HashMap::<String, Vec<usize>>::new();
    if options.columns.is_some() || !options.excluded.is_empty() {
        for (index, leaf) in all.iter().enumerate() {
            (1..=leaf.names.len()).for_each(|depth| {
                indices.entry(leaf.names[..depth].join("_")).or_default().push(index)
            });
        }
    }
    let named = |name: &String| indices.get(name).cloned().ok_or_else(|| unknown(name, all.iter()));
    let mut chosen = match &options.columns {
        Some(chosen) => chosen.names.iter().map(named).collect::<Result<Vec<_>>>()?.concat(),
        None => (0..all.len()).collect(),
    };
    let mut is_excluded = vec![false; all.len()];
    for name in &options.excluded {
        named(name)?.into_iter().for_each(|index| is_excluded[index] = true);
    }
    chosen.retain(|&index| !is_excluded[index]);
    let unfit: Vec<&Leaf> =
        chosen.iter().map(|&index| &all[index]).filter(|leaf| leaf.kind == Kind::Unfit).collect();
    match unfit.first() {
        None => Ok(chosen),
        Some(_) if options.conventions.reshapes => {
            Err(Error::NoFitsForm { columns: unfit.iter().map(|leaf| leaf.name()).collect() })
        }
        Some(leaf) => {
            let arrow_type = fields[leaf.path[0]].data_type().to_string();
            Err(Error::Column {
                column: leaf.name(),
                problem: ColumnProblem::NoFitsForm { arrow_type },
            })
        }
    }
}

/// The name by which a table's column is matched with this one of a schema.
pub(crate) fn name_in_table(column: &Column, number: usize) -> String {
    if column.name().is_empty() { format!("col{number}") } else { column.name().to_owned() }
}

/// For each of the schema's columns, the chosen leaf that has its name.
pub(super) fn in_order_of(schema: &Schema, all: &[Leaf], chosen: &[usize]) -> Result<Vec<usize>> {
    let wanted: Vec<String> =
        (1..).zip(schema.columns()).map(|(number, column)| name_in_table(column, number)).collect();
    let name = |&index: &usize| {
        all[index].kept_name().filter(|name| !name.is_empty()).unwrap_or_else(|| all[index].name())
    };
    let names: Vec<String> = chosen.iter().map(name).collect();
    let mut left: Vec<Option<usize>> = chosen.iter().copied().map(Some).collect();
    let take = |(name, found): (&String, Option<usize>)| {
        let reason = || {
            format!(
                "the schema has it, but the table has only {}; add it, or take it out of the schema",
                listed(&names)
            )
        };
        found.and_then(|found| left[found].take()).ok_or_else(|| Error::unsuitable(name, reason()))
    };
    let ordered =
        wanted.iter().zip(join::match_names(&wanted, &names)).map(take).collect::<Result<_>>()?;
    match left.into_iter().flatten().next() {
        Some(extra) => Err(Error::unsuitable(
            &all[extra].name(),
            "the table has it, but the schema does not; add it to the schema, or leave it out",
        )),
        None => Ok(ordered),
    }
}
