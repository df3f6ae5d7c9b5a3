//! Gives an array the type that its column has in the whole table.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, FixedSizeListArray, GenericListArray, MapArray, OffsetSizeTrait, StructArray,
    new_null_array,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_cast::cast;
use arrow_schema::{DataType as Arrow, FieldRef, Fields};

use crate::arrow::exact::{CastFault, cast_exactly};
use crate::arrow::types;
use crate::schema::join;

/// The index among `fields` of each of `wanted`.
pub(crate) fn match_fields(wanted: &Fields, fields: &Fields) -> Vec<Option<usize>> {
    let names = |fields: &'_ Fields| -> Vec<String> {
        fields.iter().map(|field| field.name().clone()).collect()
    };
    if wanted.len() == fields.len() && wanted.iter().zip(fields).all(|(a, b)| a.name() == b.name())
    {
        return (0..fields.len()).map(Some).collect();
    }
    join::match_names(&names(wanted), &names(fields))
}

pub(crate) fn cast_column(array: &ArrayRef, to: &Arrow) -> Result<ArrayRef, CastFault> {
    cast_under(array, None, to)
}

/// `hidden` marks the values that a null struct makes meaningless.
fn cast_under(
    array: &ArrayRef,
    hidden: Option<&NullBuffer>,
    to: &Arrow,
) -> Result<ArrayRef, CastFault> {
    let nulls = array.nulls().cloned();
    Ok(match (array.data_type(), to) {
        (same, _) if same == to => Arc::clone(array),
        (Arrow::Null, _) => new_null_array(to, array.len()),
        (Arrow::Dictionary(..), _) => {
            let dictionary = array.as_any_dictionary();
            cast_under(
                &arrow_select::take::take(dictionary.values(), dictionary.keys(), None)?,
                hidden,
                to,
            )?
        }
        (Arrow::RunEndEncoded(_, values), _) => {
            cast_under(&cast(array, values.data_type())?, hidden, to)?
        }
        (Arrow::Struct(_), Arrow::Struct(fields)) => {
            let array = array.as_struct();
            Arc::new(cast_fields(array, match_fields(fields, array.fields()), hidden, fields)?)
        }
        (Arrow::Map(..), Arrow::Map(entry, is_sorted)) => {
            let (map, Arrow::Struct(fields)) = (array.as_map(), entry.data_type()) else {
                return Ok(cast(array, to)?);
            };
            let (offsets, range) = rebased(map.offsets());
            let entries = cast_fields(
                &map.entries().slice(range.start, range.len()),
                vec![Some(0), Some(1)],
                None,
                fields,
            )?;
            Arc::new(MapArray::try_new(Arc::clone(entry), offsets, entries, nulls, *is_sorted)?)
        }
        (Arrow::FixedSizeList(..), Arrow::FixedSizeList(item, size)) => {
            let hidden = NullBuffer::union(hidden, nulls.as_ref())
                .map(|hidden| hidden.expand(*size as usize));
            let values =
                cast_under(array.as_fixed_size_list().values(), hidden.as_ref(), item.data_type())?;
            Arc::new(FixedSizeListArray::try_new_with_length(
                Arc::clone(item),
                *size,
                values,
                nulls,
                array.len(),
            )?)
        }
        (Arrow::List(_), Arrow::List(item)) => cast_items(array.as_list::<i32>(), item)?,
        (Arrow::LargeList(_), Arrow::LargeList(item)) => cast_items(array.as_list::<i64>(), item)?,
        (from, _) => match types::item_of(from).zip(types::item_of(to)) {
            Some((own, item)) => cast(
                &cast_items(
                    cast(array, &Arrow::LargeList(Arc::clone(own)))?.as_list::<i64>(),
                    item,
                )?,
                to,
            )?,
            None => cast_exactly(array, hidden, to)?,
        },
    })
}

fn cast_fields(
    array: &StructArray,
    sources: Vec<Option<usize>>,
    hidden: Option<&NullBuffer>,
    fields: &Fields,
) -> Result<StructArray, CastFault> {
    let hidden = NullBuffer::union(hidden, array.nulls());
    let children = fields.iter().zip(sources).map(|(field, source)| match source {
        Some(index) => cast_under(array.column(index), hidden.as_ref(), field.data_type()),
        None => Ok(new_null_array(field.data_type(), array.len())),
    });
    Ok(StructArray::try_new_with_length(
        fields.clone(),
        children.collect::<Result<_, _>>()?,
        array.nulls().cloned(),
        array.len(),
    )?)
}

/// Offsets that start at 0, and the values that they then stand for.
fn rebased<O: OffsetSizeTrait>(
    offsets: &OffsetBuffer<O>,
) -> (OffsetBuffer<O>, std::ops::Range<usize>) {
    (
        OffsetBuffer::from_lengths(offsets.lengths()),
        offsets[0].as_usize()..offsets[offsets.len() - 1].as_usize(),
    )
}

fn cast_items<O: OffsetSizeTrait>(
    list: &GenericListArray<O>,
    item: &FieldRef,
) -> Result<ArrayRef, CastFault> {
    let (offsets, range) = rebased(list.offsets());
    let values = cast_column(&list.values().slice(range.start, range.len()), item.data_type())?;
    Ok(Arc::new(GenericListArray::try_new(
        Arc::clone(item),
        offsets,
        values,
        list.nulls().cloned(),
    )?))
}
