//! The tables that are timed, and the check that a file holds one.

use std::fs::File;
use std::path::Path;

use fits_well::FitsReader;
use fits_well::table::{ColumnData, Ragged};

/// Ordinary columns left for the bands, beside ID, FLUX and the container.
const ORDINARY_BANDS: usize = 996;
pub const NAME_WIDTH: usize = 12;

/// One `K` column, and then these many of each other kind.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub rows: usize,
    /// `PE` columns, whose lengths are uniform from 0 to twice `mean`.
    pub arrays: usize,
    pub mean: usize,
    /// `E` columns.
    pub bands: usize,
    /// `D` columns.
    pub doubles: usize,
    /// Whether a `12A` column ends the row.
    pub has_names: bool,
}

#[derive(PartialEq)]
pub struct Arrays {
    pub values: Vec<f32>,
    pub offsets: Vec<usize>,
}

impl Arrays {
    /// A share `repeats` of the rows copy one of the distinct arrays before them.
    fn new(shape: Shape, repeats: f64, rng: &mut fastrand::Rng) -> Self {
        let (mut values, mut offsets, mut distinct) = (Vec::new(), vec![0], Vec::new());
        for row in 0..shape.rows {
            if row > 0 && rng.f64() < repeats {
                let earlier: usize = distinct[rng.usize(..distinct.len())];
                values.extend_from_within(offsets[earlier]..offsets[earlier + 1]);
            } else {
                values.extend((0..rng.usize(0..=2 * shape.mean)).map(|_| rng.f32()));
                distinct.push(row);
            }
            offsets.push(values.len());
        }
        Self { values, offsets }
    }

    pub fn of(&self, row: usize) -> &[f32] {
        &self.values[self.offsets[row]..self.offsets[row + 1]]
    }
}

pub struct Data {
    pub ids: Vec<i64>,
    pub arrays: Vec<Arrays>,
    pub bands: Vec<Vec<f32>>,
    pub doubles: Vec<Vec<f64>>,
    /// `NAME_WIDTH` characters a row.
    pub names: Option<String>,
}

impl Data {
    pub fn new(shape: Shape, repeats: f64) -> Self {
        let (mut rng, rows) = (fastrand::Rng::with_seed(2880), 0..shape.rows);
        Self {
            ids: (0..shape.rows as i64).collect(),
            arrays: (0..shape.arrays).map(|_| Arrays::new(shape, repeats, &mut rng)).collect(),
            bands: (0..shape.bands).map(|_| rows.clone().map(|_| rng.f32()).collect()).collect(),
            doubles: (0..shape.doubles)
                .map(|_| rows.clone().map(|_| rng.f64()).collect())
                .collect(),
            names: shape.has_names.then(|| rows.map(|row| format!("SRC{row:09}")).collect()),
        }
    }

    pub fn rows(&self) -> usize {
        self.ids.len()
    }

    pub fn name_of(&self, row: usize) -> Option<&str> {
        self.names.as_ref().map(|names| &names[row * NAME_WIDTH..][..NAME_WIDTH])
    }

    pub fn ordinary_bands(&self) -> &[Vec<f32>] {
        &self.bands[..self.bands.len().min(ORDINARY_BANDS)]
    }

    /// The bytes of column 999, which a writer that stops there needs its caller to pack.
    pub fn container(&self) -> Vec<u8> {
        let extended = &self.bands[self.ordinary_bands().len()..];
        let mut cells = vec![[0; 4]; extended.len() * self.rows()];
        for first in (0..self.rows()).step_by(16) {
            for (index, band) in extended.iter().enumerate() {
                for row in first..self.rows().min(first + 16) {
                    cells[row * extended.len() + index] = band[row].to_be_bytes();
                }
            }
        }
        cells.into_flattened()
    }

    /// Reads the file with fits-well, and compares every value.
    pub fn assert_is_in(&self, path: &Path) {
        let table = FitsReader::open(File::open(path).unwrap()).unwrap().read_table(1).unwrap();
        let column = |index: usize| {
            let mut values = ColumnData::U8(Vec::new());
            table.column(index).unwrap().raw_into(&mut values).unwrap();
            values
        };
        assert!(matches!(column(0), ColumnData::I64(ids) if ids == self.ids));
        let mut indices = 1..;
        for (arrays, index) in self.arrays.iter().zip(&mut indices) {
            let mut found = Ragged::new(ColumnData::F32(Vec::new()), Vec::new());
            table.column(index).unwrap().vla_into(&mut found).unwrap();
            assert!(found.ends() == &arrays.offsets[1..]);
            assert!(
                matches!(found.into_values(), ColumnData::F32(found) if found == arrays.values)
            );
        }
        for (band, index) in self.ordinary_bands().iter().zip(&mut indices) {
            assert!(matches!(column(index), ColumnData::F32(found) if found == *band));
        }
        for (doubles, index) in self.doubles.iter().zip(&mut indices) {
            assert!(matches!(column(index), ColumnData::F64(found) if found == *doubles));
        }
        for (names, index) in self.names.iter().zip(&mut indices) {
            assert!(
                matches!(column(index), ColumnData::Character(found) if found == names.as_bytes())
            );
        }
        if self.bands.len() > ORDINARY_BANDS {
            assert!(matches!(column(998), ColumnData::U8(bytes) if bytes == self.container()));
        }
    }
}
