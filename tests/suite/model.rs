//! Random tables, each cell with the bytes that the standard gives it.

use fastrand::Rng;
use fitsheap::bitvec::prelude::{BitVec, Lsb0};
use fitsheap::num_complex::Complex;
use fitsheap::{
    Aligned, Allocator, ByColumn, Cell, Column, ColumnData, Compact, DataType, Dedup, Descriptor,
    Element, HeapStart, Packed, Scattered, Schema, Shape, TableOptions,
};

use crate::reader;

pub struct ModelColumn {
    pub column: Column,
    pub cells: Vec<Box<dyn Cell>>,
    pub expected: Vec<reader::Cell>,
    /// All the cells' elements in one piece.
    flat: Box<dyn Cell>,
    offsets: Vec<usize>,
}

pub struct Model {
    pub rows: usize,
    pub columns: Vec<ModelColumn>,
}

/// `element` gives a value and its bytes; `gather` makes a cell of values.
fn column_of<T: Clone>(
    rng: &mut Rng,
    (name, rows, longest): (String, usize, usize),
    data_type: DataType,
    element: impl Fn(&mut Rng) -> (T, Vec<u8>),
    gather: impl Fn(Vec<T>) -> Box<dyn Cell>,
) -> ModelColumn {
    let shape = [Shape::Scalar, Shape::Fixed(rng.usize(..11)), Shape::Variable, Shape::Variable]
        [rng.usize(..4)];
    let mut rows_of_elements: Vec<Vec<(T, Vec<u8>)>> = Vec::new();
    for row in 0..rows {
        let count = match shape {
            Shape::Scalar => 1,
            Shape::Fixed(count) => count,
            _ => [0, 1, rng.usize(..=longest), rng.usize(..=longest)][rng.usize(..4)],
        };
        let is_repeat = row > 0 && rng.u8(..3) == 0;
        let elements = if is_repeat {
            rows_of_elements[rng.usize(..row)].clone()
        } else {
            (0..count).map(|_| element(rng)).collect()
        };
        rows_of_elements.push(elements);
    }
    let expected = rows_of_elements.iter().map(|elements| {
        let mut bytes: Vec<u8> = elements.iter().flat_map(|element| element.1.clone()).collect();
        if data_type == DataType::Bit {
            bytes = bytes
                .chunks(8)
                .map(|bits| (0..).zip(bits).map(|(place, bit)| bit << (7 - place)).sum())
                .collect();
        }
        reader::Cell { count: elements.len(), bytes, offset: None }
    });
    let values = |elements: &[(T, Vec<u8>)]| {
        gather(elements.iter().map(|element| element.0.clone()).collect())
    };
    let mut offsets = vec![0];
    rows_of_elements
        .iter()
        .for_each(|elements| offsets.push(offsets[offsets.len() - 1] + elements.len()));
    ModelColumn {
        column: Column::new(name, data_type, shape),
        cells: rows_of_elements.iter().map(|elements| values(elements)).collect(),
        expected: expected.collect(),
        flat: values(&rows_of_elements.concat()),
        offsets,
    }
}

fn boxed<T: Element + 'static>(values: Vec<T>) -> Box<dyn Cell> {
    Box::new(values)
}

/// Mostly-zero bits, so that arrays of different types often have equal bytes.
fn bits(rng: &mut Rng) -> u64 {
    [0, 0, u64::MAX, rng.u64(..), rng.u64(..)][rng.usize(..5)]
}

fn random_column(rng: &mut Rng, size: (String, usize, usize)) -> ModelColumn {
    macro_rules! integers {
        ($kind:ident, $integer:ty, $stored:ty, $zero:expr) => {{
            let element = |rng: &mut Rng| {
                let value = bits(rng) as $integer;
                (
                    value,
                    <$stored>::try_from(i128::from(value) - $zero).unwrap().to_be_bytes().to_vec(),
                )
            };
            column_of(rng, size, DataType::$kind, element, boxed)
        }};
    }
    let single = |rng: &mut Rng| {
        Some(bits(rng) as u32)
            .map(|bits| (f32::from_bits(bits), bits.to_be_bytes().to_vec()))
            .unwrap()
    };
    let double = |rng: &mut Rng| {
        Some(bits(rng)).map(|bits| (f64::from_bits(bits), bits.to_be_bytes().to_vec())).unwrap()
    };
    fn complex<T>((re, im): ((T, Vec<u8>), (T, Vec<u8>))) -> (Complex<T>, Vec<u8>) {
        (Complex::new(re.0, im.0), [re.1, im.1].concat())
    }
    match rng.u8(..15) {
        0 => integers!(U8, u8, u8, 0),
        1 => integers!(I8, i8, u8, -128),
        2 => integers!(I16, i16, i16, 0),
        3 => integers!(U16, u16, i16, 32_768),
        4 => integers!(I32, i32, i32, 0),
        5 => integers!(U32, u32, i32, 2_147_483_648),
        6 => integers!(I64, i64, i64, 0),
        7 => integers!(U64, u64, i64, 9_223_372_036_854_775_808),
        8 => column_of(rng, size, DataType::F32, single, boxed),
        9 => column_of(rng, size, DataType::F64, double, boxed),
        10 => column_of(
            rng,
            size,
            DataType::Complex32,
            |rng| complex((single(rng), single(rng))),
            boxed,
        ),
        11 => column_of(
            rng,
            size,
            DataType::Complex64,
            |rng| complex((double(rng), double(rng))),
            boxed,
        ),
        12 => {
            let logical = |rng: &mut Rng| {
                [(Some(true), vec![b'T']), (Some(false), vec![b'F']), (None, vec![0])]
                    [rng.usize(..3)]
                .clone()
            };
            column_of(rng, size, DataType::Bool, logical, boxed)
        }
        13 => {
            let bit = |rng: &mut Rng| if rng.bool() { (true, vec![1]) } else { (false, vec![0]) };
            column_of(rng, size, DataType::Bit, bit, |bits| {
                Box::new(BitVec::<u16, Lsb0>::from_iter(bits))
            })
        }
        _ => {
            let character = |rng: &mut Rng| {
                Some(rng.u8(0x20..0x7f)).map(|byte| (char::from(byte), vec![byte])).unwrap()
            };
            column_of(rng, size, DataType::Text, character, |text| {
                Box::new(String::from_iter(text))
            })
        }
    }
}

impl Model {
    pub fn random(rng: &mut Rng, rows: usize, columns: usize, longest: usize) -> Self {
        Self {
            rows,
            columns: (0..columns)
                .map(|index| random_column(rng, (format!("C{index}"), rows, longest)))
                .collect(),
        }
    }

    pub fn schema(&self) -> Schema {
        Schema::new(self.columns.iter().map(|column| column.column.clone())).unwrap()
    }

    pub fn row(&self, row: usize) -> Vec<&dyn Cell> {
        self.columns.iter().map(|column| &*column.cells[row]).collect()
    }

    /// Some rows, with each column in a randomly chosen form.
    pub fn batch(&self, rng: &mut Rng, start: usize, end: usize) -> Vec<ColumnData<'_>> {
        let is_whole = (start, end) == (0, self.rows);
        let columns =
            self.columns.iter().map(|column| match (rng.u8(..4), column.column.shape()) {
                (0, _) => ColumnData::cells(&column.cells[start..end]),
                (1 | 2, Shape::Scalar | Shape::Fixed(1..)) if is_whole => {
                    ColumnData::flat(&column.flat)
                }
                _ => ColumnData::ragged(&column.flat, &column.offsets[start..=end]),
            });
        columns.collect()
    }

    pub fn expected(&self) -> Vec<&[reader::Cell]> {
        self.columns.iter().map(|column| &column.expected[..]).collect()
    }
}

pub const ALLOCATORS: usize = 13;

/// An allocator, and the least alignment that it gives; 0 if it gives none.
pub fn allocator(index: usize) -> (Box<dyn Allocator>, usize) {
    match index {
        0 => (Box::new(Packed), 0),
        1 => (Box::new(Aligned::element()), 1),
        2 => (Box::new(Aligned::to(64).unwrap()), 64),
        3 => (Box::new(Dedup::new(Packed)), 0),
        4 => (Box::new(Dedup::new(Aligned::element())), 1),
        5 => (Box::new(Dedup::with_budget(Aligned::to(4).unwrap(), 300)), 4),
        6 => (Box::new(Compact::new()), 1),
        7 => (Box::new(Compact::without_sharing()), 1),
        8 => (Box::new(ByColumn::new(Dedup::new(Aligned::element()))), 1),
        9 => (Box::new(Dedup::new(ByColumn::new(Packed))), 0),
        10 => (Box::new(ByColumn::new(Compact::new())), 1),
        11 => (Box::new(Scattered::new(3).shuffled().holes(100, 0xEE).misaligned()), 0),
        _ => (Box::new(Dedup::new(Scattered::new(4).reversed())), 0),
    }
}

pub fn options(rng: &mut Rng, model: &Model) -> TableOptions {
    let far = (model.rows * model.columns.len() * 160 + rng.usize(..40)) as u64;
    let starts = [
        HeapStart::AfterRows,
        HeapStart::AfterRows,
        HeapStart::Aligned,
        HeapStart::NextBlock,
        HeapStart::At(far),
    ];
    let options = TableOptions::new().heap_start(starts[rng.usize(..5)]);
    match rng.u8(..4) {
        0 => options.descriptor(Descriptor::Q),
        1 => options.descriptor(Descriptor::P),
        _ => options,
    }
}
