//! Each way to write a table, timed from the caller's arrays to a closed file.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use fitsheap::{Allocator, Column, ColumnData, FileOptions, Schema, TableOptions};

use crate::data::Data;

pub fn timed(work: impl FnOnce()) -> Duration {
    // A virtual machine hands idle pages back to its host, and the first touch of one is several
    // times slower. Using and freeing some just before gives every writer the same start.
    drop(std::hint::black_box(vec![1_u8; 400 << 20]));
    let start = Instant::now();
    work();
    start.elapsed()
}

pub fn plain(bytes: &[u8], path: &Path) -> Duration {
    timed(|| File::create(path).unwrap().write_all(bytes).unwrap())
}

/// fits-well takes its columns by value. Copying and freeing them is left out of its time.
pub fn fits_well(data: &Data, path: &Path) -> Duration {
    use fits_well::table::{Builder, ColumnData, DescriptorWidth, Ragged, WriteColumn};
    let (ids, flux, ends) = (data.ids.clone(), data.flux.clone(), data.offsets[1..].to_vec());
    let bands = data.ordinary_bands().to_vec();
    let mut table = Builder::new();
    timed(|| {
        table.push(WriteColumn::scalar("ID", ColumnData::I64(ids))).unwrap();
        let flux = Ragged::new(ColumnData::F32(flux), ends);
        table.push(WriteColumn::vla("FLUX", flux, DescriptorWidth::P)).unwrap();
        for (index, band) in bands.into_iter().enumerate() {
            table.push(WriteColumn::scalar(format!("B{index}"), ColumnData::F32(band))).unwrap();
        }
        let container = data.container();
        if !container.is_empty() {
            let width = container.len() / data.rows();
            table.push(WriteColumn::fixed("MORE", ColumnData::U8(container), width)).unwrap();
        }
        fits_well::FitsWriter::new(File::create(path).unwrap()).write_table(&table, None).unwrap();
    })
}

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Columns,
    ColumnsWithChecksums,
    Rows,
    RowsOfUnknownCount,
}

pub fn fitsheap(data: &Data, path: &Path, allocator: impl Allocator, way: Way) -> Duration {
    timed(|| {
        let bands = (0..data.bands.len()).map(|index| Column::scalar::<f32>(format!("B{index}")));
        let columns = [Column::scalar::<i64>("ID"), Column::variable::<f32>("FLUX")];
        let schema = Schema::new(columns.into_iter().chain(bands)).unwrap();
        let mut options = TableOptions::new();
        if way != Way::RowsOfUnknownCount {
            options = options.rows(data.rows() as u64);
        }
        let file =
            FileOptions::new().checksums(way == Way::ColumnsWithChecksums).create(path).unwrap();
        let mut table = file.stream_table(schema, allocator, options).unwrap();
        if matches!(way, Way::Columns | Way::ColumnsWithChecksums) {
            let mut columns =
                vec![ColumnData::flat(&data.ids), ColumnData::ragged(&data.flux, &data.offsets)];
            columns.extend(data.bands.iter().map(ColumnData::flat));
            table.push_columns(&columns).unwrap();
        } else if data.bands.is_empty() {
            (0..data.rows())
                .for_each(|row| table.push_row((data.ids[row], data.flux_of(row))).unwrap());
        } else {
            for row in 0..data.rows() {
                let pushed = table.push_row_with(|cells| {
                    cells.push(data.ids[row])?;
                    cells.push(data.flux_of(row))?;
                    data.bands.iter().try_for_each(|band| cells.push(band[row]))
                });
                pushed.unwrap();
            }
        }
        table.finish().unwrap();
    })
}
