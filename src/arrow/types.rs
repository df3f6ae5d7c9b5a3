//! The one table of Arrow types, FITS types, their words in a type card, and metadata keys.

use arrow_schema::{DataType as Arrow, Field, TimeUnit};

use super::escape::{escape, unescape};
use crate::element::DataType;
use crate::schema::origin::{element_of, element_word};

const NUMBERS: [(Arrow, DataType); 10] = [
    (Arrow::Int8, DataType::I8),
    (Arrow::UInt8, DataType::U8),
    (Arrow::Int16, DataType::I16),
    (Arrow::UInt16, DataType::U16),
    (Arrow::Int32, DataType::I32),
    (Arrow::UInt32, DataType::U32),
    (Arrow::Int64, DataType::I64),
    (Arrow::UInt64, DataType::U64),
    (Arrow::Float32, DataType::F32),
    (Arrow::Float64, DataType::F64),
];

const WORDS: [(Arrow, &str); 11] = [
    (Arrow::Null, "null"),
    (Arrow::Boolean, "bool"),
    (Arrow::Float16, "float16"),
    (Arrow::Utf8, "string"),
    (Arrow::LargeUtf8, "large_string"),
    (Arrow::Utf8View, "string_view"),
    (Arrow::Binary, "binary"),
    (Arrow::LargeBinary, "large_binary"),
    (Arrow::BinaryView, "binary_view"),
    (Arrow::Date32, "date32"),
    (Arrow::Date64, "date64"),
];

const UNITS: [(TimeUnit, &str); 4] = [
    (TimeUnit::Second, "s"),
    (TimeUnit::Millisecond, "ms"),
    (TimeUnit::Microsecond, "us"),
    (TimeUnit::Nanosecond, "ns"),
];

/// The keyword root for each key of field metadata. A table is read back with the first key.
pub(crate) const METADATA: [(&str, &[&str]); 5] = [
    ("TUNIT", &["unit", "units"]),
    ("TCOMM", &["description", "comment", "doc"]),
    ("TUCD", &["ucd"]),
    ("TDISP", &["display", "format"]),
    ("TCTYP", &["coordinate_type"]),
];

/// The schema key that lists, as JSON, the other keys whose values are numbers or logicals.
pub(crate) const LITERALS: &str = "fitsheap.literals";

/// The field key for what Arrow has no type for. A struct is marked on its first field.
pub(crate) const MARK: &str = "fitsheap.kind";
/// A struct of two floats.
pub(crate) const COMPLEX: &str = "complex";
/// A struct of two doubles that add up to a Julian date.
pub(crate) const JULIAN_DATE: &str = "julian_date";
/// A Decimal128 that counts the nanoseconds since 1970.
pub(crate) const NANOSECONDS: &str = "nanoseconds";

/// The field key for the width that a source such as NumPy declares for its strings.
pub(crate) const WIDTH: &str = "fitsheap.width";

pub(crate) const EXTENSION_NAME: &str = "ARROW:extension:name";
pub(crate) const EXTENSION_METADATA: &str = "ARROW:extension:metadata";
pub(crate) const UUID: &str = "arrow.uuid";
pub(crate) const TENSOR: &str = "arrow.fixed_shape_tensor";

pub(crate) fn entry<'a>(field: &'a Field, key: &str) -> Option<&'a str> {
    field.metadata().get(key).map(String::as_str)
}

pub(crate) fn with_entry(mut field: Field, key: &str, value: &str) -> Field {
    field.metadata_mut().insert(key.to_owned(), value.to_owned());
    field
}

pub(crate) fn marked_pair(names: [&str; 2], part: Arrow, mark: &str) -> Arrow {
    let [first, second] = names.map(|name| Field::new(name, part.clone(), true));
    Arrow::Struct(vec![with_entry(first, MARK, mark), second].into())
}

pub(crate) fn fits_number(arrow: &Arrow) -> Option<DataType> {
    let arrow = if *arrow == Arrow::Float16 { &Arrow::Float32 } else { arrow };
    NUMBERS.iter().find(|pair| pair.0 == *arrow).map(|pair| pair.1)
}

/// The type that elements read as.
pub(crate) fn arrow_element(data_type: DataType) -> Arrow {
    match data_type {
        DataType::Bool | DataType::Bit => Arrow::Boolean,
        DataType::Complex32 => marked_pair(["real", "imag"], Arrow::Float32, COMPLEX),
        DataType::Complex64 => marked_pair(["real", "imag"], Arrow::Float64, COMPLEX),
        number => {
            NUMBERS.into_iter().find(|pair| pair.1 == number).map_or(Arrow::Utf8, |pair| pair.0)
        }
    }
}

pub(crate) fn unit_name(unit: TimeUnit) -> &'static str {
    UNITS.iter().find(|pair| pair.0 == unit).map_or("", |pair| pair.1)
}

/// The word for a type that holds no others.
pub(crate) fn word(arrow: &Arrow) -> Option<String> {
    Some(match arrow {
        Arrow::Timestamp(unit, None) => format!("timestamp({})", unit_name(*unit)),
        Arrow::Timestamp(unit, Some(zone)) => {
            format!("timestamp({},{})", unit_name(*unit), escape(zone, &[' ', ',', '&']))
        }
        Arrow::Time32(unit) | Arrow::Time64(unit) => format!("time({})", unit_name(*unit)),
        Arrow::Duration(unit) => format!("duration({})", unit_name(*unit)),
        Arrow::FixedSizeBinary(size) => format!("fixed_binary({size})"),
        Arrow::Decimal32(precision, scale) => format!("decimal32({precision},{scale})"),
        Arrow::Decimal64(precision, scale) => format!("decimal64({precision},{scale})"),
        Arrow::Decimal128(precision, scale) => format!("decimal128({precision},{scale})"),
        Arrow::Decimal256(precision, scale) => format!("decimal256({precision},{scale})"),
        other => WORDS
            .iter()
            .find(|pair| pair.0 == *other)
            .map(|pair| pair.1)
            .or(fits_number(other).map(element_word))?
            .to_owned(),
    })
}

/// A word's name, and the arguments in its brackets.
pub(crate) fn split_word(word: &str) -> (&str, Vec<&str>) {
    match word.strip_suffix(')').and_then(|open| open.split_once('(')) {
        Some((name, arguments)) => (name, arguments.split(',').collect()),
        None => (word, Vec::new()),
    }
}

/// The inverse of [`word`], and of [`element_word`].
pub(crate) fn parse_word(word: &str) -> Option<Arrow> {
    let unit = |name: &str| UNITS.iter().find(|pair| pair.1 == name).map(|pair| pair.0);
    let (name, arguments) = split_word(word);
    Some(match (name, &arguments[..]) {
        ("timestamp", [name]) => Arrow::Timestamp(unit(name)?, None),
        ("timestamp", [name, zone]) => Arrow::Timestamp(unit(name)?, Some(unescape(zone).into())),
        ("time", [name @ ("s" | "ms")]) => Arrow::Time32(unit(name)?),
        ("time", [name]) => Arrow::Time64(unit(name)?),
        ("duration", [name]) => Arrow::Duration(unit(name)?),
        ("fixed_binary", [size]) => {
            Arrow::FixedSizeBinary(size.parse().ok().filter(|&size| size >= 0)?)
        }
        (_, [precision, scale]) => {
            let (precision, scale): (u8, i8) = (precision.parse().ok()?, scale.parse().ok()?);
            let (decimal, most) = match name {
                "decimal32" => (Arrow::Decimal32(precision, scale), 9),
                "decimal64" => (Arrow::Decimal64(precision, scale), 18),
                "decimal128" => (Arrow::Decimal128(precision, scale), 38),
                "decimal256" => (Arrow::Decimal256(precision, scale), 76),
                _ => return None,
            };
            ((1..=most).contains(&precision) && scale <= precision as i8).then_some(decimal)?
        }
        _ => {
            let number = element_of(word).map(arrow_element);
            WORDS.into_iter().find(|pair| pair.1 == word).map(|pair| pair.0).or(number)?
        }
    })
}

/// The field inside any kind of list.
#[cfg(feature = "convert")]
pub(crate) fn item_of(arrow: &Arrow) -> Option<&arrow_schema::FieldRef> {
    match arrow {
        Arrow::List(item)
        | Arrow::LargeList(item)
        | Arrow::ListView(item)
        | Arrow::LargeListView(item)
        | Arrow::FixedSizeList(item, _)
        | Arrow::Map(item, _) => Some(item),
        _ => None,
    }
}

/// The same kind of list around another field.
#[cfg(feature = "convert")]
pub(crate) fn with_item(list: &Arrow, item: Field) -> Arrow {
    let item = item.into();
    match list {
        Arrow::LargeList(_) => Arrow::LargeList(item),
        Arrow::ListView(_) => Arrow::ListView(item),
        Arrow::LargeListView(_) => Arrow::LargeListView(item),
        Arrow::FixedSizeList(_, size) => Arrow::FixedSizeList(item, *size),
        Arrow::Map(_, is_sorted) => Arrow::Map(item, *is_sorted),
        _ => Arrow::List(item),
    }
}
