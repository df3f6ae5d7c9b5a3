//! The cells of a column as one flat Arrow array.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type,
    UInt32Type, UInt64Type,
};
use arrow_array::{ArrayRef, ArrowPrimitiveType, BooleanArray, PrimitiveArray, StructArray};
use arrow_buffer::{
    ArrowNativeType, BooleanBuffer, BooleanBufferBuilder, Buffer, NullBuffer, ScalarBuffer,
};
use arrow_schema::{ArrowError, DataType as Arrow};

use crate::arrow::types;
use crate::element::{DataType, Scaling};
use crate::read::cells::Cells;
use crate::schema::column::Column;
use crate::syntax::tform::Letter;

/// Old versions of astropy wrote this in arrays of logicals, and CFITSIO reads it as true.
const OLD_TRUE: u8 = 1;

/// Any column but one of text.
pub(super) fn elements(
    column: &Column,
    cells: &Cells,
    rows: usize,
) -> Result<ArrayRef, ArrowError> {
    let (bytes, tnull) = (&cells.bytes, column.tnull_value());
    let stored: ArrayRef = match column.data_type.letter() {
        Letter::L => {
            let nulls = NullBuffer::new(BooleanBuffer::collect_bool(bytes.len(), |index| {
                matches!(bytes[index], b'T' | b'F' | OLD_TRUE)
            }));
            Arc::new(BooleanArray::new(
                BooleanBuffer::collect_bool(bytes.len(), |index| {
                    matches!(bytes[index], b'T' | OLD_TRUE)
                }),
                Some(nulls).filter(|nulls| nulls.null_count() > 0),
            ))
        }
        Letter::X if column.is_variable() => {
            bits(bytes, cells.offsets.windows(2).map(|bounds| bounds[1] - bounds[0]))
        }
        Letter::X => bits(bytes, std::iter::repeat_n(column.count(), rows)),
        Letter::B | Letter::A => numbers::<UInt8Type>(cells, tnull.map(|null| null as u8)),
        Letter::I => numbers::<Int16Type>(cells, tnull.map(|null| null as i16)),
        Letter::J => numbers::<Int32Type>(cells, tnull.map(|null| null as i32)),
        Letter::K => numbers::<Int64Type>(cells, tnull),
        Letter::E | Letter::C => numbers::<Float32Type>(cells, None),
        Letter::D | Letter::M => numbers::<Float64Type>(cells, None),
    };
    // Flipping the top bit adds the TZERO of the types that FITS lacks.
    Ok(match (column.data_type, column.scaling) {
        (DataType::Complex32, None) => complex::<Float32Type>(&stored, DataType::Complex32, None)?,
        (DataType::Complex32 | DataType::Complex64, scaling) => {
            complex::<Float64Type>(&stored, DataType::Complex64, scaling)?
        }
        (_, Some(scaling)) => scaled(&stored, scaling)?,
        (DataType::I8, _) => Arc::new(
            stored.as_primitive::<UInt8Type>().unary::<_, Int8Type>(|value| value as i8 ^ i8::MIN),
        ),
        (DataType::U16, _) => Arc::new(
            stored
                .as_primitive::<Int16Type>()
                .unary::<_, UInt16Type>(|value| (value ^ i16::MIN) as u16),
        ),
        (DataType::U32, _) => Arc::new(
            stored
                .as_primitive::<Int32Type>()
                .unary::<_, UInt32Type>(|value| (value ^ i32::MIN) as u32),
        ),
        (DataType::U64, _) => Arc::new(
            stored
                .as_primitive::<Int64Type>()
                .unary::<_, UInt64Type>(|value| (value ^ i64::MIN) as u64),
        ),
        _ => stored,
    })
}

fn numbers<T: ArrowPrimitiveType>(cells: &Cells, tnull: Option<T::Native>) -> ArrayRef {
    let values = aligned::<T::Native>(Buffer::from(cells.bytes.clone()));
    let nulls = tnull.map(|null| {
        NullBuffer::new(BooleanBuffer::collect_bool(values.len(), |index| values[index] != null))
    });
    Arc::new(PrimitiveArray::<T>::new(values, nulls.filter(|nulls| nulls.null_count() > 0)))
}

/// Copies only if the allocator gave a small block an odd address.
fn aligned<T: ArrowNativeType>(buffer: Buffer) -> ScalarBuffer<T> {
    if buffer.as_ptr().cast::<T>().is_aligned() {
        buffer
    } else {
        Buffer::from_slice_ref(buffer.as_slice())
    }
    .into()
}

fn bits(mut bytes: &[u8], counts: impl Iterator<Item = usize>) -> ArrayRef {
    let mut all = BooleanBufferBuilder::new(bytes.len() * 8);
    for count in counts {
        (0..count).for_each(|bit| all.append(bytes[bit / 8] & (0x80 >> (bit % 8)) != 0));
        bytes = &bytes[count.div_ceil(8)..];
    }
    Arc::new(BooleanArray::new(all.finish(), None))
}

fn scaled(stored: &ArrayRef, Scaling { scale, zero }: Scaling) -> Result<ArrayRef, ArrowError> {
    let doubles = arrow_cast::cast(stored, &Arrow::Float64)?;
    Ok(Arc::new(
        doubles.as_primitive::<Float64Type>().unary::<_, Float64Type>(|value| zero + scale * value),
    ))
}

/// TZERO moves only the real part.
fn complex<T: ArrowPrimitiveType>(
    pairs: &ArrayRef,
    data_type: DataType,
    scaling: Option<Scaling>,
) -> Result<ArrayRef, ArrowError> {
    let pairs = arrow_cast::cast(pairs, &T::DATA_TYPE)?;
    let part = |part: usize| {
        let values: ArrayRef = Arc::new(PrimitiveArray::<T>::from_iter_values(
            pairs.as_primitive::<T>().values().iter().skip(part).step_by(2).copied(),
        ));
        scaling.map_or(Ok(Arc::clone(&values)), |scaling| {
            scaled(&values, Scaling { zero: if part == 0 { scaling.zero } else { 0.0 }, ..scaling })
        })
    };
    let fields = if let Arrow::Struct(fields) = types::arrow_element(data_type) {
        fields
    } else {
        Default::default()
    };
    Ok(Arc::new(StructArray::try_new(fields, vec![part(0)?, part(1)?], None)?))
}
