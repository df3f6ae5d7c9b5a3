//! Time and peak memory at full size, and Arrow against borrowed columns. Linux only.
//!
//! `cargo bench --features cli --bench scale` needs 10 GiB in `/dev/shm`. Each job runs in a
//! process of its own, whose peak resident memory is the figure.

mod warm;

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use arrow_array::{ArrayRef, Float32Array, Int64Array, ListArray, RecordBatch};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field};
use fitsheap::arrow::{ArrowMapping, ArrowOptions, ReadOptions};
use fitsheap::{
    Column, ColumnData, ConcatOptions, ConvertOptions, ExportFormat, FileOptions, FitsWriter,
    Input, Packed, Preset, Schema, TableOptions,
};

fn schema() -> Schema {
    Schema::new([Column::scalar::<i64>("ID"), Column::variable::<f32>("FLUX")]).unwrap()
}

/// Every array is different, and the row count is not declared.
fn stream(path: &str, rows: i64, mean: usize, preset: Preset) {
    let mut table = FitsWriter::create(path)
        .unwrap()
        .stream_table(schema(), preset.allocator(), TableOptions::new())
        .unwrap();
    let (mut rng, mut flux) = (fastrand::Rng::with_seed(1), vec![0.5_f32; 2 * mean]);
    for id in 0..rows {
        flux[0] = f32::from_bits(id as u32);
        table.push_row((id, &flux[..rng.usize(1..2 * mean)])).unwrap();
    }
    table.finish().unwrap();
}

fn batch(rows: usize, mean: usize) -> (RecordBatch, Int64Array, Float32Array, OffsetBuffer<i32>) {
    let mut rng = fastrand::Rng::with_seed(1);
    let offsets = OffsetBuffer::from_lengths((0..rows).map(|_| rng.usize(..=2 * mean)));
    let (ids, flux) = (
        Int64Array::from_iter_values(0..rows as i64),
        Float32Array::from_iter_values((0..offsets[rows]).map(|_| rng.f32())),
    );
    let item = Arc::new(Field::new_list_field(DataType::Float32, true));
    let list = ListArray::new(item, offsets.clone(), Arc::new(flux.clone()), None);
    let columns: [(&str, ArrayRef); 2] = [("ID", Arc::new(ids.clone())), ("FLUX", Arc::new(list))];
    (RecordBatch::try_from_iter(columns).unwrap(), ids, flux, offsets)
}

fn repack(from: &str, preset: Preset) {
    fitsheap::repack(
        &Input::open(from).unwrap(),
        "out",
        preset,
        &TableOptions::new(),
        &FileOptions::new(),
    )
    .unwrap();
}

fn copy(from: &str) {
    assert!(Command::new("cp").args([from, "out"]).status().unwrap().success());
}

fn clear() {
    fs::read_dir(".").unwrap().for_each(|entry| fs::remove_file(entry.unwrap().path()).unwrap());
}

fn export(format: ExportFormat) {
    let (input, options) = (Input::open("big").unwrap(), ReadOptions::new());
    let done = fitsheap::export(&input, "out", format, &options, &FileOptions::new()).unwrap();
    assert_eq!(done.rows, 3_150_000);
}

fn compare(rows: i64) {
    let found = fitsheap::compare(&Input::open(format!("{rows}")).unwrap()).unwrap();
    assert_eq!(found.layouts[0].arrays, rows as u64);
}

fn write_short_arrays() {
    clear();
    for rows in [1_000_000, 10_000_000] {
        stream(&rows.to_string(), rows, 8, Preset::packed());
    }
}

fn parts(count: usize) -> impl Iterator<Item = String> {
    (0..count).map(|part| format!("part{part}"))
}

fn write_parts(count: usize, rows: i64) {
    clear();
    parts(count).for_each(|path| stream(&path, rows, 256, Preset::packed()));
}

fn concat(count: usize) {
    assert_eq!(fitsheap::concat(parts(count), "out", &ConcatOptions::new()).unwrap().parts, count);
}

fn cat(count: usize) {
    let out = File::create("out").unwrap();
    assert!(Command::new("cat").args(parts(count)).stdout(out).status().unwrap().success());
}

fn write_arrow_stream() {
    clear();
    let batch = batch(16_384, 256).0;
    let mut out =
        arrow_ipc::writer::StreamWriter::try_new(File::create("arrows").unwrap(), &batch.schema())
            .unwrap();
    (0..192).try_for_each(|_| out.write(&batch)).and_then(|()| out.finish()).unwrap();
}

const JOBS: &[(&str, fn())] = &[
    ("stream 3 GiB, packed", || stream("big", 3_150_000, 256, Preset::packed())),
    ("stream 3 GiB, dedup", || stream("out", 3_150_000, 256, Preset::dedup())),
    ("stream 50 million tiny rows, packed", || stream("tiny", 50_000_000, 8, Preset::packed())),
    ("stream 50 million tiny rows, compact", || stream("out", 50_000_000, 8, Preset::compact())),
    ("cp 3 GiB", || copy("big")),
    ("repack 3 GiB, packed", || repack("big", Preset::packed())),
    ("repack 3 GiB, compact", || repack("big", Preset::compact())),
    ("export 3 GiB, Parquet", || export(ExportFormat::Parquet)),
    ("export 3 GiB, Arrow", || export(ExportFormat::ArrowIpc)),
    ("cp 50 million tiny rows", || copy("tiny")),
    ("repack 50 million tiny rows, packed", || repack("tiny", Preset::packed())),
    ("(write a 3 GiB Arrow stream)", write_arrow_stream),
    ("convert that stream", || {
        drop(
            fitsheap::convert(&Input::open("arrows").unwrap(), "out", &ConvertOptions::new())
                .unwrap(),
        )
    }),
    ("import that stream", || {
        drop(fitsheap::import(["arrows"], "out", &ConvertOptions::new()).unwrap())
    }),
    ("(write short arrays)", write_short_arrays),
    ("compare 1 million short arrays", || compare(1_000_000)),
    ("compare 10 million short arrays", || compare(10_000_000)),
    ("(write 10,000 parts of 100 rows)", || write_parts(10_000, 100)),
    ("concat 1,000 of them", || concat(1_000)),
    ("concat 10,000 of them", || concat(10_000)),
    ("(write 8 parts of 256 MiB)", || write_parts(8, 258_000)),
    ("cat them", || cat(8)),
    ("concat them", || concat(8)),
];

fn arrow_against_borrowed(path: &Path) {
    for (shape, rows, mean, batches) in
        [("tiny", 65_536, 8, 30), ("medium", 16_384, 256, 12), ("large", 128, 32_768, 16)]
    {
        let (batch, ids, flux, offsets) = batch(rows, mean);
        let mut times = [Vec::new(), Vec::new()];
        for round in 0..30 {
            warm::memory(1 << 30);
            let (start, options) =
                (Instant::now(), TableOptions::new().rows((rows * batches) as u64));
            let file = FitsWriter::create(path).unwrap();
            if round % 2 == 0 {
                let mut table = file.stream_table(schema(), Packed, options).unwrap();
                let columns = [
                    ColumnData::flat(&ids.values()[..]),
                    ColumnData::ragged(&flux.values()[..], &offsets[..]),
                ];
                (0..batches)
                    .try_for_each(|_| table.push_columns(&columns))
                    .and_then(|()| table.finish())
                    .unwrap();
            } else {
                let mapping = ArrowMapping::new(&batch.schema(), &ArrowOptions::new()).unwrap();
                let mut table = file.stream_arrow(mapping, Packed, options).unwrap();
                (0..batches)
                    .try_for_each(|_| table.push_batch(&batch))
                    .and_then(|()| table.finish())
                    .unwrap();
            }
            times[round % 2].push(start.elapsed());
            fs::remove_file(path).unwrap();
        }
        let [borrowed, arrow] = times.map(|mut times| *times.select_nth_unstable(7).1);
        println!(
            "Arrow, {shape}: {:.2}x the speed of borrowed columns",
            borrowed.div_duration_f64(arrow)
        );
    }
}

fn main() {
    if let Some((name, job)) = JOBS.iter().find(|job| std::env::args().any(|word| word == job.0)) {
        let start = Instant::now();
        job();
        let (seconds, status) =
            (start.elapsed().as_secs_f64(), fs::read_to_string("/proc/self/status").unwrap());
        let peak = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next());
        return println!(
            "{name:40}{seconds:6.2} s{:7.1} MiB",
            peak.unwrap().parse::<f64>().unwrap() / 1024.0
        );
    }
    let folder = tempfile::tempdir_in("/dev/shm").unwrap();
    for (name, _) in JOBS {
        warm::memory(6 << 30);
        assert!(
            Command::new(std::env::current_exe().unwrap())
                .arg(name)
                .current_dir(&folder)
                .status()
                .unwrap()
                .success()
        );
        let _ = fs::remove_file(folder.path().join("out"));
    }
    arrow_against_borrowed(&folder.path().join("out"));
}
