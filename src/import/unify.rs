//! The one type that holds a column's values in two parts of a table.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_schema::{DataType as Arrow, Field, Fields, Metadata, TimeUnit};

use crate::arrow::decimal;
use crate::arrow::kept::{self, KeptColumn};
use crate::arrow::types::{self, EXTENSION_METADATA, MARK, entry};
use crate::exchange::cast::match_fields;
use crate::exchange::int96::FAR;
use crate::schema::join;

/// Metadata that change what the values mean, beside the unit.
const MEANINGFUL: [&str; 2] = ["coordinate_type", EXTENSION_METADATA];

/// What was taken for granted so that the parts join, by the names of the columns.
#[derive(Debug, Clone, Default)]
pub(super) struct Assumptions {
    pub lacking: BTreeSet<String>,
    pub without_unit: BTreeSet<String>,
    pub recased: BTreeSet<String>,
}

/// The fields of both, matched by name. `join` is given the index and both of each pair, and
/// `prefix` is what the names of their columns start with.
pub(super) fn unify_fields<E>(
    first: &Fields,
    second: &Fields,
    prefix: &str,
    assumptions: &mut Assumptions,
    mut join: impl FnMut(usize, &Field, &Field) -> Result<Field, E>,
) -> Result<Fields, E> {
    let mut is_matched = vec![false; second.len()];
    let mut fields = Vec::with_capacity(first.len());
    let mut lacking = |field: &Field| {
        assumptions.lacking.insert(format!("{prefix}{}", field.name()));
        Arc::new(field.clone().with_nullable(true))
    };
    for (index, (field, other)) in first.iter().zip(match_fields(first, second)).enumerate() {
        other.inspect(|&other| is_matched[other] = true);
        fields.push(match other.map(|other| &second[other]) {
            Some(other) if field == other => Arc::clone(field),
            Some(other) => {
                assumptions.recased.extend(
                    (field.name() != other.name()).then(|| format!("{prefix}{}", field.name())),
                );
                Arc::new(join(index, field, other)?)
            }
            None => lacking(field),
        });
    }
    fields.extend(
        second.iter().zip(is_matched).filter(|pair| !pair.1).map(|(field, _)| lacking(field)),
    );
    Ok(fields.into())
}

fn unit(field: &Field) -> Option<&str> {
    let is_unit = |key: &str| ["unit", "units"].iter().any(|own| own.eq_ignore_ascii_case(key));
    field.metadata().iter().filter(|(key, _)| is_unit(key)).min().map(|(_, unit)| unit.as_str())
}

/// The metadata of both, of which the first's prevail.
fn unify_metadata(first: &Field, second: &Field) -> Result<Metadata, String> {
    join::meaning("unit", unit(first), unit(second))?;
    for key in MEANINGFUL {
        join::meaning(key, entry(first, key), entry(second, key))?;
    }
    let mut metadata = second.metadata().clone();
    metadata.extend(first.metadata().clone());
    let width = |field| entry(field, types::WIDTH).and_then(|width| width.parse::<usize>().ok());
    metadata.extend(width(first).max(width(second)).map(|width| (types::WIDTH, width.to_string())));
    if entry(first, kept::COLUMN) != entry(second, kept::COLUMN)
        && let Some(own) = metadata
            .get(kept::COLUMN)
            .and_then(|json| serde_json::from_str::<KeptColumn>(json).ok())
    {
        metadata.insert(kept::COLUMN, kept::to_json(&KeptColumn { joined: true, ..own }));
    }
    Ok(metadata)
}

/// A type in the words of the origin cards, which are no one language's.
pub(super) fn type_name(arrow: &Arrow) -> String {
    match (plain(arrow), types::item_of(arrow)) {
        (Arrow::Map(..), _) => "map".to_owned(),
        (Arrow::Struct(_), _) => "struct".to_owned(),
        (_, Some(item)) => format!("list of {}", type_name(item.data_type())),
        (other, None) => types::word(other).unwrap_or_else(|| other.to_string().to_lowercase()),
    }
}

impl Assumptions {
    pub fn merge(&mut self, other: Self) {
        self.lacking.extend(other.lacking);
        self.without_unit.extend(other.without_unit);
        self.recased.extend(other.recased);
    }

    /// `name` is that of the column. The error says what differs.
    pub fn unify(&mut self, first: &Field, second: &Field, name: &str) -> Result<Field, String> {
        let metadata = unify_metadata(first, second)?;
        let has_values = ![first, second].iter().any(|field| *field.data_type() == Arrow::Null);
        let has_unit = |field| unit(field).is_some_and(|unit| !unit.is_empty());
        self.without_unit
            .extend((has_values && has_unit(first) != has_unit(second)).then(|| name.to_owned()));
        let is_far = [first, second].iter().any(|field| entry(field, MARK) == Some(FAR));
        let arrow = match self.unify_types(first.data_type(), second.data_type(), name)? {
            Arrow::Timestamp(_, zone) if is_far => Arrow::Timestamp(TimeUnit::Microsecond, zone),
            other => other,
        };
        Ok(Field::new(first.name(), arrow, first.is_nullable() || second.is_nullable())
            .with_metadata(metadata))
    }

    fn unify_types(&mut self, first: &Arrow, second: &Arrow, name: &str) -> Result<Arrow, String> {
        let clash = || {
            format!(
                "it is {} in one and {} in the other, so one must be cast",
                type_name(first),
                type_name(second)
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
                self.unify_types(plain(first), plain(second), name)?
            }
            (Arrow::Struct(first), Arrow::Struct(second)) => {
                let prefix = format!("{name}_");
                let mut inner = Self::default();
                let join = |_, first: &Field, second: &Field| {
                    inner.unify(first, second, &format!("{prefix}{}", first.name()))
                };
                let fields = unify_fields(first, second, &prefix, self, join)?;
                self.merge(inner);
                Arrow::Struct(fields)
            }
            (Arrow::Map(own, _), Arrow::Map(other, _)) => {
                match (own.data_type(), other.data_type()) {
                    (Arrow::Struct(own_pair), Arrow::Struct(other_pair)) => {
                        let pair = own_pair
                            .iter()
                            .zip(other_pair)
                            .map(|(own, other)| self.unify(own, other, name))
                            .collect::<Result<Fields, _>>()?;
                        Arrow::Map(
                            Field::clone(own).with_data_type(Arrow::Struct(pair)).into(),
                            false,
                        )
                    }
                    _ => return Err(clash()),
                }
            }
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
                    let item = self.unify(item, other, name)?;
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
}

/// The type of the values of a dictionary or of runs.
fn plain(arrow: &Arrow) -> &Arrow {
    match arrow {
        Arrow::Dictionary(_, values) => values,
        Arrow::RunEndEncoded(_, values) => values.data_type(),
        other => other,
    }
}

/// Each value is checked as it is cast.
fn unify_numbers(first: &Arrow, second: &Arrow) -> Option<Arrow> {
    join::element(types::fits_number(first)?, types::fits_number(second)?).map(types::arrow_element)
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
