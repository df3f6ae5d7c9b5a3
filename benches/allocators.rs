//! The time that each allocator takes to build a table in memory.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use fitsheap::{Allocator, Column, ColumnData, Preset, Scattered, Schema, TableBuilder};

const ROWS: usize = 20_000;

fn allocators(criterion: &mut Criterion) {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut offsets = vec![0];
    (0..ROWS).for_each(|row| offsets.push(offsets[row] + rng.usize(..64)));
    let bytes: Vec<u8> = (0..offsets[ROWS]).map(|_| rng.u8(..)).collect();
    let doubles: Vec<f64> = (0..offsets[ROWS]).map(|_| rng.f64()).collect();
    let schema = Schema::new([Column::variable::<u8>("B"), Column::variable::<f64>("D")]).unwrap();

    let mut group = criterion.benchmark_group("build");
    group.throughput(Throughput::Bytes(9 * offsets[ROWS] as u64));
    let mut time = |name: &str, allocator: &dyn Fn() -> Box<dyn Allocator>| {
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                let mut table = TableBuilder::with_allocator(schema.clone(), allocator());
                table
                    .push_columns(&[
                        ColumnData::ragged(&bytes, &offsets),
                        ColumnData::ragged(&doubles, &offsets),
                    ])
                    .unwrap();
                table.report().unwrap()
            });
        });
    };
    time("packed", &|| Preset::packed().allocator());
    time("aligned", &|| Preset::aligned().allocator());
    time("dedup", &|| Preset::dedup().allocator());
    time("compact", &|| Preset::compact().allocator());
    time("compact without sharing", &|| Preset::compact().without_sharing().allocator());
    time("by column", &|| Preset::packed().by_column().allocator());
    time("scattered", &|| Box::new(Scattered::new(1).shuffled().holes(8, 0xA5)));
}

criterion_group!(benches, allocators);
criterion_main!(benches);
