//! Puts columns back into the structs and lists that they came from.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, FixedSizeListArray, GenericListArray, MapArray, OffsetSizeTrait, StructArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, DataType as Arrow, Field, FieldRef};
use hashbrown::HashMap;

use super::reading::{ColumnReading, Wrapper};
use super::restore::misfit;
use super::unfold::Unfolded;
use crate::arrow::types::{self, with_entry};

/// One field, and the columns that it is made of.
#[derive(Debug)]
pub(super) struct Node {
    pub field: Field,
    /// Indices among the readings.
    pub members: Vec<usize>,
    /// The levels of lists that it stands for itself.
    levels: usize,
    children: Vec<Node>,
}

/// How far along the members' wrappers and names a node lies.
#[derive(Clone, Copy, Default)]
struct Depth {
    wrappers: usize,
    names: usize,
}

pub(super) fn top_level(readings: &[ColumnReading]) -> Vec<Node> {
    fields(readings, 0..readings.len(), Depth::default())
}

/// Columns make one field if they have its name, and agree up to a struct.
fn fields(
    readings: &[ColumnReading],
    members: impl IntoIterator<Item = usize>,
    depth: Depth,
) -> Vec<Node> {
    let (mut groups, mut by_name) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for member in members {
        let outline = |reading: &ColumnReading| {
            let rest = &reading.wrappers[depth.wrappers..];
            rest.iter()
                .position(|(wrapper, _)| matches!(wrapper, Wrapper::Struct | Wrapper::Map))
                .map(|branch| rest[..=branch].to_vec())
        };
        let (own, group) = (
            outline(&readings[member]),
            by_name.entry(&readings[member].names[depth.names]).or_insert(groups.len()),
        );
        if own.is_none()
            || groups.get(*group).is_none_or(|group| outline(&readings[group[0]]) != own)
        {
            *group = groups.len();
            groups.push(Vec::new());
        }
        groups[*group].push(member);
    }
    let named = |members: Vec<usize>| {
        let reading = &readings[members[0]];
        let mut node = Node::new(readings, members, depth);
        node.field.set_name(&reading.names[depth.names]);
        node.field.metadata_mut().extend(
            reading.metadata.clone().into_iter().filter(|_| reading.names.len() == depth.names + 1),
        );
        node
    };
    groups.into_iter().map(named).collect()
}

impl Node {
    fn new(readings: &[ColumnReading], members: Vec<usize>, depth: Depth) -> Self {
        let reading = &readings[members[0]];
        let Some((wrapper, is_required)) = reading.wrappers.get(depth.wrappers) else {
            let field = Field::new_list_field(reading.arrow.clone(), !reading.is_required);
            let field = if reading.is_uuid {
                with_entry(field, types::EXTENSION_NAME, types::UUID)
            } else {
                field
            };
            return Self { field, members, levels: 0, children: Vec::new() };
        };
        let inside = Depth { wrappers: depth.wrappers + 1, ..depth };
        let record = || {
            let children = fields(
                readings,
                members.iter().copied(),
                Depth { names: depth.names + 1, ..inside },
            );
            let field = Field::new(
                "entries",
                Arrow::Struct(children.iter().map(|child| child.field.clone()).collect()),
                false,
            );
            Self { field, members: members.clone(), levels: 0, children }
        };
        let item = match wrapper {
            Wrapper::Struct => {
                let record = record();
                return Self {
                    field: record.field.with_name("item").with_nullable(!is_required),
                    ..record
                };
            }
            Wrapper::Map => record(),
            _ => Self::new(readings, members.clone(), inside),
        };
        let inner: FieldRef = item.field.clone().into();
        let arrow = match wrapper {
            // With its key or its value left out, a map is only a list.
            Wrapper::Map if matches!(&item.children[..], [key, _] if !key.field.is_nullable()) => {
                Arrow::Map(inner, false)
            }
            Wrapper::List { is_large: true, is_view: true } => Arrow::LargeListView(inner),
            Wrapper::List { is_large: true, .. } => Arrow::LargeList(inner),
            Wrapper::List { is_view: true, .. } => Arrow::ListView(inner),
            Wrapper::Fixed(size) => Arrow::FixedSizeList(inner, *size as i32),
            Wrapper::Tensor(sizes) => {
                Arrow::FixedSizeList(inner, sizes.iter().product::<usize>() as i32)
            }
            _ => Arrow::List(inner),
        };
        let (mut field, mut levels) = (Field::new_list_field(arrow, !is_required), 1);
        if let Wrapper::Tensor(sizes) = wrapper {
            field = with_entry(field, types::EXTENSION_NAME, types::TENSOR);
            (field, levels) = (
                with_entry(
                    field,
                    types::EXTENSION_METADATA,
                    &serde_json::json!({ "shape": sizes }).to_string(),
                ),
                sizes.len(),
            );
        }
        Self { field, members, levels, children: vec![item] }
    }

    /// `level` is the number of levels of lists around it, and `len` that of its values.
    pub fn build(
        &self,
        columns: &[Unfolded],
        level: usize,
        len: usize,
    ) -> Result<ArrayRef, ArrowError> {
        let first = &columns[self.members[0]];
        let (arrow, Some(item)) = (self.field.data_type(), self.children.first()) else {
            return Ok(Arc::clone(&first.values));
        };
        if let Arrow::Struct(fields) = arrow {
            let children = self
                .children
                .iter()
                .map(|child| child.build(columns, level, len))
                .collect::<Result<Vec<_>, _>>()?;
            // Only a null struct can have given a null to a field that may have none.
            let required = fields.iter().zip(&children).filter(|(field, _)| !field.is_nullable());
            let nulls = required.fold(None, |nulls, (_, child)| {
                NullBuffer::union(nulls.as_ref(), child.logical_nulls().as_ref())
            });
            return Ok(Arc::new(StructArray::try_new_with_length(
                fields.clone(),
                children,
                nulls,
                len,
            )?));
        }
        if self.members[1..]
            .iter()
            .any(|&member| columns[member].offsets[level] != first.offsets[level])
        {
            return Err(misfit("the columns of one list differ in their lengths"));
        }
        let field: FieldRef = item.field.clone().into();
        if let &Arrow::FixedSizeList(_, size) = arrow {
            let values = item.build(columns, level + self.levels, len * size as usize)?;
            let hidden = values.logical_nulls().filter(|_| !field.is_nullable() && size > 0);
            let nulls = hidden.map(|nulls| {
                (0..len)
                    .map(|list| {
                        (0..size as usize).all(|slot| nulls.is_valid(list * size as usize + slot))
                    })
                    .collect()
            });
            return Ok(Arc::new(FixedSizeListArray::try_new_with_length(
                field,
                size,
                values,
                nulls.or(first.null_rows.clone().filter(|_| level == 0)),
                len,
            )?));
        }
        let offsets =
            first.offsets[level].as_deref().ok_or_else(|| misfit("a list has no lengths"))?;
        let values = item.build(columns, level + 1, offsets[offsets.len() - 1])?;
        match arrow {
            Arrow::Map(..) => Ok(Arc::new(MapArray::try_new(
                field,
                narrowed(offsets)?,
                values.as_struct().clone(),
                None,
                false,
            )?)),
            Arrow::List(_) | Arrow::ListView(_) => arrow_cast::cast(
                &GenericListArray::<i32>::try_new(field, narrowed(offsets)?, values, None)?,
                arrow,
            ),
            _ => arrow_cast::cast(
                &GenericListArray::<i64>::try_new(field, narrowed(offsets)?, values, None)?,
                arrow,
            ),
        }
    }
}

fn narrowed<O: OffsetSizeTrait>(offsets: &[usize]) -> Result<OffsetBuffer<O>, ArrowError> {
    O::from_usize(offsets[offsets.len() - 1])
        .ok_or_else(|| misfit("a list is too long for its type"))?;
    Ok(OffsetBuffer::new(offsets.iter().map(|&offset| O::usize_as(offset)).collect()))
}
