//! Each way to write a table, timed from the caller's arrays to a closed file.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use fitsheap::{
    Allocator, Column, ColumnData, FileOptions, Placement, Request, RowCells, Schema, TableBuilder,
    TableOptions,
};

use crate::data::{Data, NAME_WIDTH};

pub fn timed(work: impl FnOnce()) -> Duration {
    crate::warm::memory(1 << 30);
    let start = Instant::now();
    work();
    start.elapsed()
}

/// Whether each file is flushed to the disk within its time.
fn syncs() -> bool {
    std::env::var_os("FITSHEAP_BENCH_SYNC").is_some()
}

/// Times a writer that has no way of its own to sync.
pub fn timed_with_sync(path: &Path, write: impl FnOnce()) -> Duration {
    timed(|| {
        write();
        if syncs() {
            File::open(path).unwrap().sync_all().unwrap();
        }
    })
}

pub fn plain(bytes: &[u8], path: &Path) -> Duration {
    timed_with_sync(path, || File::create(path).unwrap().write_all(bytes).unwrap())
}

/// `Packed`, as a user would write it.
pub struct Appending;

impl Allocator for Appending {
    fn place(&mut self, request: &mut Request<'_>) -> Placement {
        request.end_of(0)
    }
}

/// fits-well takes its columns by value. Copying and freeing them is left out of its time.
pub fn fits_well(data: &Data, path: &Path) -> Duration {
    use fits_well::table::{Builder, ColumnData, DescriptorWidth, Ragged, WriteColumn};
    let (ids, bands, doubles, names) = (
        data.ids.clone(),
        data.ordinary_bands().to_vec(),
        data.doubles.clone(),
        data.names.clone(),
    );
    let arrays = Vec::from_iter(
        data.arrays.iter().map(|arrays| (arrays.values.clone(), arrays.offsets[1..].to_vec())),
    );
    let mut table = Builder::new();
    timed_with_sync(path, || {
        table.push(WriteColumn::scalar("ID", ColumnData::I64(ids))).unwrap();
        for (index, (values, ends)) in arrays.into_iter().enumerate() {
            let cells = Ragged::new(ColumnData::F32(values), ends);
            table.push(WriteColumn::vla(format!("V{index}"), cells, DescriptorWidth::P)).unwrap();
        }
        for (index, band) in bands.into_iter().enumerate() {
            table.push(WriteColumn::scalar(format!("B{index}"), ColumnData::F32(band))).unwrap();
        }
        for (index, values) in doubles.into_iter().enumerate() {
            table.push(WriteColumn::scalar(format!("D{index}"), ColumnData::F64(values))).unwrap();
        }
        if let Some(names) = names {
            table
                .push(WriteColumn::fixed(
                    "NAME",
                    ColumnData::Character(names.into_bytes()),
                    NAME_WIDTH,
                ))
                .unwrap();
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
    Builder,
}

fn schema(data: &Data) -> Schema {
    let mut columns = vec![Column::scalar::<i64>("ID")];
    columns
        .extend((0..data.arrays.len()).map(|index| Column::variable::<f32>(format!("V{index}"))));
    columns.extend((0..data.bands.len()).map(|index| Column::scalar::<f32>(format!("B{index}"))));
    columns.extend((0..data.doubles.len()).map(|index| Column::scalar::<f64>(format!("D{index}"))));
    columns.extend(data.names.iter().map(|_| Column::text("NAME", NAME_WIDTH)));
    Schema::new(columns).unwrap()
}

fn columns(data: &Data) -> Vec<ColumnData<'_>> {
    let mut columns = vec![ColumnData::flat(&data.ids)];
    columns.extend(
        data.arrays.iter().map(|arrays| ColumnData::ragged(&arrays.values, &arrays.offsets)),
    );
    columns.extend(data.bands.iter().map(ColumnData::flat));
    columns.extend(data.doubles.iter().map(ColumnData::flat));
    columns.extend(data.names.iter().map(ColumnData::flat));
    columns
}

fn fill(data: &Data, row: usize, cells: &mut RowCells<'_>) -> fitsheap::Result<()> {
    cells.push(data.ids[row])?;
    data.arrays.iter().try_for_each(|arrays| cells.push(arrays.of(row)))?;
    data.bands.iter().try_for_each(|band| cells.push(band[row]))?;
    data.doubles.iter().try_for_each(|doubles| cells.push(doubles[row]))?;
    data.name_of(row).map_or(Ok(()), |name| cells.push(name))
}

pub fn fitsheap(data: &Data, path: &Path, allocator: impl Allocator, way: Way) -> Duration {
    timed(|| {
        let options = FileOptions::new().checksums(way == Way::ColumnsWithChecksums).sync(syncs());
        let (mut file, mut rows) = (options.create(path).unwrap(), 0..data.rows());
        if way == Way::Builder {
            let mut table = TableBuilder::with_allocator(schema(data), allocator);
            rows.try_for_each(|row| table.push_row_with(|cells| fill(data, row, cells))).unwrap();
            file.write_table(&table).unwrap();
            return file.finish().unwrap();
        }
        let mut options = TableOptions::new();
        if way != Way::RowsOfUnknownCount {
            options = options.rows(data.rows() as u64);
        }
        let mut table = file.stream_table(schema(data), allocator, options).unwrap();
        if matches!(way, Way::Columns | Way::ColumnsWithChecksums) {
            table.push_columns(&columns(data)).unwrap();
        } else {
            rows.try_for_each(|row| table.push_row_with(|cells| fill(data, row, cells))).unwrap();
        }
        table.finish().unwrap();
    })
}
