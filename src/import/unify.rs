//! The one type that holds a column's values in two parts of a table.

use std::sync::Arc;

use arrow_schema::{DataType as Arrow, Field, Fields, TimeUnit};

use crate::arrow::decimal;
use crate::arrow::types::{self, EXTENSION_METADATA, MARK, entry};
use crate::exchange::cast::match_names;
use crate::exchange::int96::FAR;

/// Metadata that change what the values mean.
const MEANINGFUL: [&str; 4] = ["unit", "units", "coordinate_type", EXTENSION_METADATA];

/// The fields of both, matched by name. `join` is given the index and both of each pair.
pub(crate) fn unify_fields<E>(
    first: &Fields,
    second: &Fields,
    mut join: impl FnMut(usize, &Field, &Field) -> Result<Field, E>,
) -> Result<Fields, E> {
    let mut is_matched = vec![false; second.len()];
    let mut fields = Vec::with_capacity(first.len());
    for (index, (field, other)) in first.iter().zip(match_names(first.iter(), second)).enumerate() {
        fields.push(match other {
            Some(other) => {
                is_matched[other] = true;
                if *field == second[other] {
                    Arc::clone(field)
                } else {
                    Arc::new(join(index, field, &second[other])?)
                }
            }
            None => Arc::new(Field::clone(field).with_nullable(true)),
        });
    }
    let new = second.iter().zip(is_matched).filter(|pair| !pair.1);
    fields.extend(new.map(|(field, _)| Arc::new(Field::clone(field).with_nullable(true))));
    Ok(fields.into())
}

/// The error says what differs.
pub(crate) fn unify(first: &Field, second: &Field) -> Result<Field, String> {
    let mut metadata = second.metadata().clone();
    for (key, value) in first.metadata() {
        if let Some(other) = metadata.insert(key, value).filter(|other| {
            other != value && MEANINGFUL.contains(&key.to_ascii_lowercase().as_str())
        }) {
            return Err(format!(
                "its {key} is {value:?} in one and {other:?} in the other; convert one of them"
            ));
        }
    }
    let is_far = [first, second].iter().any(|field| entry(field, MARK) == Some(FAR));
    let arrow = match unify_types(first.data_type(), second.data_type())? {
        Arrow::Timestamp(_, zone) if is_far => Arrow::Timestamp(TimeUnit::Microsecond, zone),
        other => other,
    };
    Ok(Field::new(first.name(), arrow, first.is_nullable() || second.is_nullable())
        .with_metadata(metadata))
}

fn unify_types(first: &Arrow, second: &Arrow) -> Result<Arrow, String> {
    let clash = || {
        format!(
            "it is {first} in one and {second} in the other; cast one of them, or leave it out (--exclude)"
        )
    };
    let is_binary = |arrow: &Arrow| {
        matches!(
            arrow,
            Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView | Arrow::FixedSizeBinary(_)
        )
    };
    Ok(match (first, second) {
        _ if first == second => first.clone(),
        (Arrow::Null, other) | (other, Arrow::Null) => plain(other).clone(),
        _ if plain(first) != first || plain(second) != second => {
            unify_types(plain(first), plain(second))?
        }
        (Arrow::Struct(first), Arrow::Struct(second)) => {
            Arrow::Struct(unify_fields(first, second, |_, first, second| unify(first, second))?)
        }
        (Arrow::Map(own, _), Arrow::Map(other, _)) => match (own.data_type(), other.data_type()) {
            (Arrow::Struct(own_pair), Arrow::Struct(other_pair)) => {
                let pair = own_pair
                    .iter()
                    .zip(other_pair)
                    .map(|(own, other)| unify(own, other))
                    .collect::<Result<Fields, _>>()?;
                Arrow::Map(Field::clone(own).with_data_type(Arrow::Struct(pair)).into(), false)
            }
            _ => return Err(clash()),
        },
        (Arrow::Map(..), _) | (_, Arrow::Map(..)) => return Err(clash()),
        (Arrow::Timestamp(unit, zone), Arrow::Timestamp(other_unit, other_zone))
            if zone.is_some() == other_zone.is_some() =>
        {
            Arrow::Timestamp(
                *unit.max(other_unit),
                if zone == other_zone { zone.clone() } else { Some("+00:00".into()) },
            )
        }
        (Arrow::Duration(unit), Arrow::Duration(other)) => Arrow::Duration(*unit.max(other)),
        (Arrow::Date32 | Arrow::Date64, Arrow::Date32 | Arrow::Date64) => Arrow::Date64,
        (
            Arrow::Time32(unit) | Arrow::Time64(unit),
            Arrow::Time32(other) | Arrow::Time64(other),
        ) => if unit > other { first } else { second }.clone(),
        _ if first.is_string() && second.is_string() => Arrow::LargeUtf8,
        _ if is_binary(first) && is_binary(second) => Arrow::LargeBinary,
        _ => match types::item_of(first).zip(types::item_of(second)) {
            Some((item, other)) => {
                let is_same_kind = types::with_item(second, Field::clone(item)) == *first;
                let item = unify(item, other)?;
                if is_same_kind {
                    types::with_item(first, item)
                } else {
                    Arrow::LargeList(item.into())
                }
            }
            None => unify_numbers(first, second)
                .or_else(|| unify_decimals(first, second))
                .ok_or_else(clash)?,
        },
    })
}

/// The type of the values of a dictionary or of runs.
fn plain(arrow: &Arrow) -> &Arrow {
    match arrow {
        Arrow::Dictionary(_, values) => values,
        Arrow::RunEndEncoded(_, values) => values.data_type(),
        other => other,
    }
}

/// Where no type holds both, it is the one that holds most; each value is checked as it is cast.
fn unify_numbers(first: &Arrow, second: &Arrow) -> Option<Arrow> {
    let (first, second) = (types::fits_number(first)?, types::fits_number(second)?);
    let last_resort =
        if first.range().and(second.range()).is_some() { Arrow::Int64 } else { Arrow::Float64 };
    Some(first.holding(second).map_or(last_resort, types::arrow_element))
}

fn unify_decimals(first: &Arrow, second: &Arrow) -> Option<Arrow> {
    let pair = [decimal::parameters(first)?, decimal::parameters(second)?];
    let scale = pair[0].1.max(pair[1].1);
    match pair
        .iter()
        .map(|&(precision, own)| i16::from(precision) - i16::from(own) + i16::from(scale))
        .max()?
    {
        precision @ ..=38 => Some(Arrow::Decimal128(precision as u8, scale)),
        precision @ ..=76 => Some(Arrow::Decimal256(precision as u8, scale)),
        _ => None,
    }
}
