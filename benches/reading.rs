//! What alignment and column order buy a reader of the mapped file, and what they cost.

use std::fs::File;
use std::path::Path;

use criterion::{Criterion, criterion_group, criterion_main};
use fitsheap::{Column, ColumnData, FileOptions, Preset, Report, Schema, TableOptions};

const ROWS: usize = 200_000;
/// Columns of `K` arrays. A column of bytes before them upsets their alignment.
const COLUMNS: usize = 4;

struct Data {
    offsets: Vec<usize>,
    bytes: Vec<u8>,
    columns: Vec<Vec<i64>>,
}

fn write(data: &Data, preset: Preset, path: &Path) -> Report {
    let numbers = (0..COLUMNS).map(|index| Column::variable::<i64>(format!("K{index}")));
    let schema = Schema::new([Column::variable::<u8>("B")].into_iter().chain(numbers)).unwrap();
    let file = FileOptions::new().overwrite(true).create(path).unwrap();
    let mut table = file
        .stream_table(schema, preset.allocator(), TableOptions::new().rows(ROWS as u64))
        .unwrap();
    let mut columns = vec![ColumnData::ragged(&data.bytes, &data.offsets)];
    columns.extend(data.columns.iter().map(|values| ColumnData::ragged(values, &data.offsets)));
    table.push_columns(&columns).unwrap();
    table.finish().unwrap()
}

#[derive(Debug, Clone, Copy)]
enum Access {
    /// As `&[i64]` in place, which needs alignment.
    View,
    /// Through an aligned buffer, as a reader that needs `&[i64]` must do without it.
    Copy,
    /// Eight bytes at a time, wherever they lie.
    Bytewise,
}

/// Adds up some columns, row by row.
fn scan(data: &[u8], report: &Report, columns: usize, access: Access) -> i64 {
    let (rows, heap) = data.split_at(report.theap as usize);
    let add = |sum: i64, stored: &i64| sum.wrapping_add(i64::from_be(*stored));
    let (mut sum, mut buffer) = (0, [0_i64; 64]);
    for row in rows.chunks_exact(report.naxis1 as usize) {
        for descriptor in &row.as_chunks::<8>().0[1..=columns] {
            let descriptor = u64::from_be_bytes(*descriptor);
            let count = (descriptor >> 32) as usize;
            let bytes = &heap[descriptor as u32 as usize..][..8 * count];
            sum = match access {
                Access::View => bytemuck::cast_slice(bytes).iter().fold(sum, add),
                Access::Copy => {
                    bytemuck::cast_slice_mut(&mut buffer[..count]).copy_from_slice(bytes);
                    std::hint::black_box(&buffer[..count]).iter().fold(sum, add)
                }
                Access::Bytewise => bytes
                    .as_chunks()
                    .0
                    .iter()
                    .fold(sum, |sum, bytes| sum.wrapping_add(i64::from_be_bytes(*bytes))),
            };
        }
    }
    sum
}

fn reading(criterion: &mut Criterion) {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut offsets = vec![0];
    (0..ROWS).for_each(|row| offsets.push(offsets[row] + rng.usize(1..32)));
    let bytes = (0..offsets[ROWS]).map(|_| rng.u8(..)).collect();
    let columns = (0..COLUMNS).map(|_| (0..offsets[ROWS]).map(|_| rng.i64(..)).collect()).collect();
    let data = Data { offsets, bytes, columns };
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let path = folder.path().join("table.fits");
    let layouts: [(&str, Preset, &[Access]); 5] = [
        ("packed", Preset::packed(), &[Access::Copy, Access::Bytewise]),
        ("aligned", Preset::aligned(), &[Access::View]),
        ("aligned 64", Preset::aligned().aligned_to(64).unwrap(), &[Access::View]),
        ("compact unshared", Preset::compact().without_sharing(), &[Access::View]),
        ("aligned by column", Preset::aligned().by_column(), &[Access::View]),
    ];
    for (name, preset, accesses) in layouts {
        let mut group = criterion.benchmark_group(name);
        group.sample_size(20).warm_up_time(std::time::Duration::from_millis(500));
        group.measurement_time(std::time::Duration::from_secs(2));
        group.bench_function("write", |bencher| bencher.iter(|| write(&data, preset, &path)));
        let report = write(&data, preset, &path);
        println!("{name}: heap {} bytes, padding {}", report.heap_bytes, report.padding_bytes);
        // SAFETY: the file is in a private folder, and is never written to again.
        #[allow(unsafe_code)]
        let map = unsafe { memmap2::Mmap::map(&File::open(&path).unwrap()) }.unwrap();
        let table = &map[2880 + report.header_bytes as usize..];
        for &access in accesses {
            for (what, columns) in [("all columns", COLUMNS), ("one column", 1)] {
                let expected = data.columns[..columns]
                    .iter()
                    .flatten()
                    .fold(0_i64, |sum, value| sum.wrapping_add(*value));
                assert_eq!(scan(table, &report, columns, access), expected);
                group.bench_function(format!("{what}, {access:?}"), |bencher| {
                    bencher.iter(|| scan(table, &report, columns, access))
                });
            }
        }
    }
}

criterion_group!(benches, reading);
criterion_main!(benches);
