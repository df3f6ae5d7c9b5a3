//! A leaf's values in a column whose form is given: by a schema, or by the table's own description.

use std::cell::Cell as Flag;
use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use arrow_cast::cast;
use arrow_schema::DataType as Arrow;
use bitvec::vec::BitVec;

use super::cell_shape::CellShape;
use super::exact_text;
use super::flatten::{Fault, Flat};
use super::leaf::{Kind, Leaf, Level};
use super::numbers::{self, Seen};
use super::plan::Plan;
use super::values::Values;
use crate::arrow::exact::cast_exactly;
use crate::arrow::{decimal, types};
use crate::element::{Cell, Codec, DataType, Encode, Number, Rounding};
use crate::error::CellProblem;
use crate::read::text_style::TextStyle;
use crate::schema::column::Column;

/// Who asks for a column's form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Authority {
    /// Floats are rounded, and any other misfit is an error.
    Schema,
    /// The table came with it. It gives way to values that it does not hold exactly.
    Source,
    /// The same, but another library read the values, and left TNULL and padding in them.
    RawSource,
}

#[derive(Debug, Clone)]
pub(super) struct ExactForm {
    pub column: Column,
    pub authority: Authority,
    pub text: TextStyle,
}

impl ExactForm {
    /// Whether the leaf's values go in as text.
    fn takes_text(&self, leaf: &Leaf) -> bool {
        let is_bytes = self.column.data_type == DataType::U8 && self.column.is_variable();
        self.column.data_type == DataType::Text
            || (is_bytes && leaf.kind == Kind::Text && leaf.levels.is_empty())
    }

    /// The lists around its elements or strings.
    fn levels<'a>(&self, leaf: &'a Leaf) -> &'a [Level] {
        let is_binary_text = leaf.kind == Kind::Byte && self.column.data_type == DataType::Text;
        &leaf.levels[..leaf.levels.len() - usize::from(is_binary_text)]
    }

    /// Says why no value of the leaf's type could go in.
    pub fn check_kind(&self, leaf: &Leaf) -> Result<(), String> {
        let column = &self.column;
        let is_order = self.authority == Authority::Schema;
        let is_text = column.data_type == DataType::Text;
        let suits = match leaf.kind {
            _ if leaf.is_typeless() => true,
            Kind::Text => is_text || (is_order && self.takes_text(leaf)),
            Kind::Byte => !is_text || leaf.levels.last() == Some(&Level::List),
            Kind::Uuid | Kind::Time(_) | Kind::JulianDate { .. } => is_text && is_order,
            Kind::Decimal { .. } => is_order,
            Kind::Number(number) if number.is_complex() => column.data_type.is_complex(),
            Kind::Number(_) => !is_text && (is_order || !leaf.is_duration()),
            Kind::Logical => !is_text,
            Kind::Unfit => false,
        };
        let (form, words) = (column.bare_tform(), leaf.words.join(" "));
        if !suits {
            return Err(format!("a column of {form} cannot hold values of the type {words}"));
        }
        let shape = CellShape::of(column, self.levels(leaf), self.takes_text(leaf));
        shape.map(drop).ok_or_else(|| {
            let dims =
                column.dims.as_ref().map(|dims| format!(" with TDIM {dims:?}")).unwrap_or_default();
            format!("a column of {form}{dims} does not have the shape of the type {words}")
        })
    }

    /// Casts the values to the column's type where Arrow can do that at once. It is only quicker.
    pub fn prepare(&self, flat: &mut Flat) {
        let (from, to) = (flat.values.data_type(), types::arrow_element(self.column.data_type));
        let rounds = self.authority == Authority::Schema && from.is_floating() && to.is_floating();
        if self.column.scaling.is_none()
            && (rounds || (from.is_integer() && to.is_integer()))
            && let Ok(values) = cast_exactly(&flat.values, flat.nulls.as_ref(), &to)
        {
            flat.values = values;
        }
    }

    /// Checks all that the writer could refuse.
    pub fn values<'a>(
        &self,
        flat: &'a Flat,
        leaf: &Leaf,
        plan: &Plan,
        seen: &'a Flag<Seen>,
    ) -> Result<Values<'a>, Fault> {
        let levels = self.levels(leaf);
        let is_text = self.takes_text(leaf);
        let shape = CellShape::of(&self.column, levels, is_text)
            .ok_or(Fault::Row(0, CellProblem::NotSurveyed))?;
        let rows = shape.rows(flat, levels, leaf.is_typeless())?;
        if is_text {
            return exact_text::values(self, flat, leaf, &shape, rows);
        }
        let variable = self.column.has_descriptor();
        if rows.is_regular && self.holds_as_they_are(flat) {
            let cells = Box::new(Unchecked(numbers::cells(flat, plan, seen, true)?));
            return Ok(Values { cells, offsets: variable.then(|| rows.into_offsets()) });
        }
        let codec =
            Codec { verbatim: self.authority == Authority::RawSource, ..self.column.codec() };
        let rounding = match leaf.kind {
            _ if self.authority == Authority::Schema => Rounding::Allowed,
            Kind::Number(number) => Rounding::refused_for(number),
            _ => Rounding::refused_for(DataType::F64),
        };
        let size = codec.data_type.letter().element_size();
        let number = numbers_of(flat)?;
        let mut bytes = Vec::with_capacity(flat.values.len() * size);
        let mut offsets = vec![0];
        for row in 0..flat.rows {
            let start = bytes.len();
            let items = rows.items(row);
            let count = if variable {
                items.clone().map_or(0, |items| items.len())
            } else {
                self.column.count()
            };
            bytes.resize(start + count * size, 0);
            let cell = &mut bytes[start..];
            let outcome = match items {
                None if cell.is_empty() => Ok(()),
                None => codec.encode_nulls(cell),
                Some(items) => {
                    items.zip(cell.chunks_exact_mut(size)).try_for_each(|(index, out)| {
                        codec.convert(
                            if flat.is_null(index) { Number::Null } else { number(index)? },
                            rounding,
                            out,
                        )
                    })
                }
            };
            outcome.map_err(|problem| Fault::Row(row, problem))?;
            offsets.push(bytes.len() / size);
        }
        let has_null = |element: &[u8]| matches!(codec.decode(element), Number::Null);
        if (codec.tnull.is_some() || codec.data_type == DataType::Bool)
            && bytes.chunks_exact(size).any(has_null)
        {
            seen.set(Seen::NULL);
        }
        let cells: Box<dyn Cell> = match codec.data_type {
            DataType::Bit => Box::new(bytes.iter().map(|&bit| bit == 1).collect::<BitVec>()),
            _ => Box::new(Encoded { bytes, size }),
        };
        Ok(Values { cells, offsets: variable.then_some(offsets) })
    }

    /// Whether the values have the column's type, and none needs a null or equals it.
    fn holds_as_they_are(&self, flat: &Flat) -> bool {
        let column = &self.column;
        let own = match flat.values.data_type() {
            Arrow::Boolean => Some(DataType::Bool),
            Arrow::Struct(parts) if parts[0].data_type() == &Arrow::Float32 => {
                Some(DataType::Complex32)
            }
            Arrow::Struct(_) => Some(DataType::Complex64),
            other => types::fits_number(other),
        };
        own == Some(column.data_type)
            && column.scaling.is_none()
            && match column.null {
                Some(null) => {
                    self.authority == Authority::RawSource || !numbers::contains(flat, null)
                }
                None => flat.nulls.is_none() || column.data_type.range().is_none(),
            }
    }
}

type NumberAt<'a> = Box<dyn Fn(usize) -> Result<Number, CellProblem> + 'a>;

fn numbers_of(flat: &Flat) -> Result<NumberAt<'_>, Fault> {
    let values = &flat.values;
    let doubles = |values: &dyn Array| {
        Ok::<_, Fault>(
            cast(values, &Arrow::Float64)?.as_primitive::<Float64Type>().values().clone(),
        )
    };
    Ok(match values.data_type() {
        Arrow::Null => Box::new(|_| Ok(Number::Null)),
        Arrow::UInt64 => Box::new(|index| {
            Ok(Number::Integer(values.as_primitive::<UInt64Type>().value(index).into()))
        }),
        Arrow::Struct(_) => {
            let parts = values.as_struct();
            let (re, im) = (doubles(parts.column(0))?, doubles(parts.column(1))?);
            Box::new(move |index| Ok(Number::Complex(re[index], im[index])))
        }
        float if float.is_floating() => {
            let reals = doubles(values)?;
            Box::new(move |index| Ok(Number::Real(reals[index])))
        }
        other if decimal::parameters(other).is_some() => Box::new(|index| {
            let text = decimal::text(values, index);
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            let integer =
                whole.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'));
            let real = text
                .parse()
                .ok()
                .filter(|_| decimal::significant_digits(&text) <= decimal::DOUBLE_DIGITS);
            integer
                .map(Number::Integer)
                .or(real.map(Number::Real))
                .ok_or(CellProblem::DoesNotFit { value: text })
        }),
        _ => {
            let integers =
                cast(values, &Arrow::Int64)?.as_primitive::<Int64Type>().values().clone();
            Box::new(move |index| Ok(Number::Integer(integers[index].into())))
        }
    })
}

/// Values among which TNULL is meant as a null.
struct Unchecked<'a>(Box<dyn Cell + 'a>);

impl Encode for Unchecked<'_> {
    fn element_count(&self) -> usize {
        self.0.element_count()
    }

    fn encode_into(
        &self,
        range: Range<usize>,
        codec: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        self.0.encode_into(range, &Codec { tnull: None, ..*codec }, out)
    }

    fn always_encodes(&self, _: &Codec) -> bool {
        true
    }
}

/// Elements of `size` bytes, as they are to lie in the file.
pub(super) struct Encoded {
    pub bytes: Vec<u8>,
    pub size: usize,
}

impl Encode for Encoded {
    fn element_count(&self) -> usize {
        self.bytes.len() / self.size
    }

    fn encode_into(
        &self,
        range: Range<usize>,
        _: &Codec,
        out: &mut [u8],
    ) -> Result<(), CellProblem> {
        out.copy_from_slice(&self.bytes[range.start * self.size..range.end * self.size]);
        Ok(())
    }

    fn always_encodes(&self, _: &Codec) -> bool {
        true
    }
}
