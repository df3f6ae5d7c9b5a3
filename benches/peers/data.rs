//! The tables that are timed, and the check that a file holds one.

use std::fs::File;
use std::path::Path;

use fits_well::FitsReader;
use fits_well::table::{ColumnData, Ragged};

/// Ordinary columns left for the bands, beside ID, FLUX and the container.
pub const ORDINARY_BANDS: usize = 996;

/// One `K` column, one `PE` column, and any number of `E` bands.
pub struct Data {
    pub ids: Vec<i64>,
    pub flux: Vec<f32>,
    pub offsets: Vec<usize>,
    pub bands: Vec<Vec<f32>>,
}

impl Data {
    /// Lengths are uniform from 0 to twice `mean`. A share `repeats` of the rows copy one of the
    /// distinct arrays before them, chosen uniformly.
    pub fn new(rows: usize, mean: usize, repeats: f64, columns: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(2880);
        let (mut flux, mut offsets, mut distinct) = (Vec::new(), vec![0], Vec::new());
        for row in 0..rows {
            if row > 0 && rng.f64() < repeats {
                let earlier: usize = distinct[rng.usize(..distinct.len())];
                flux.extend_from_within(offsets[earlier]..offsets[earlier + 1]);
            } else {
                flux.extend((0..rng.usize(0..=2 * mean)).map(|_| rng.f32()));
                distinct.push(row);
            }
            offsets.push(flux.len());
        }
        let bands = (2..columns).map(|_| (0..rows).map(|_| rng.f32()).collect()).collect();
        Self { ids: (0..rows as i64).collect(), flux, offsets, bands }
    }

    pub fn rows(&self) -> usize {
        self.ids.len()
    }

    pub fn flux_of(&self, row: usize) -> &[f32] {
        &self.flux[self.offsets[row]..self.offsets[row + 1]]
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
        let mut flux = Ragged::new(ColumnData::F32(Vec::new()), Vec::new());
        table.column(1).unwrap().vla_into(&mut flux).unwrap();
        assert!(flux.ends() == &self.offsets[1..]);
        assert!(matches!(flux.into_values(), ColumnData::F32(flux) if flux == self.flux));
        for (index, band) in self.ordinary_bands().iter().enumerate() {
            assert!(matches!(column(2 + index), ColumnData::F32(values) if values == *band));
        }
        if self.bands.len() > ORDINARY_BANDS {
            assert!(matches!(column(998), ColumnData::U8(bytes) if bytes == self.container()));
        }
    }
}
