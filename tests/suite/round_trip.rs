//! Random nested Arrow tables go to FITS and come back, whole or in parts.

use std::sync::Arc;

use arrow_array::*;
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field};
use arrow_select::concat::concat_batches;
use fastrand::Rng;
use fitsheap::arrow::{ReadOptions, TableReader};
use fitsheap::{ConcatOptions, ConvertOptions, Destination, Preset, Source};

use crate::{input, presets, reader};

/// It has no value that FITS cannot keep, such as a null string.
fn leaf(rng: &mut Rng, len: usize) -> ArrayRef {
    let (kind, has_nulls, is_ascii) = (rng.usize(..14), rng.bool(), rng.bool());
    let numbers = Vec::from_iter((0..len).map(|_| {
        let number = [rng.i64(..), rng.i64(0..9), i64::MIN, i64::MAX, -1][rng.usize(..5)];
        (!has_nulls || rng.u8(..4) > 0).then_some(number)
    }));
    macro_rules! array {
        ($array:ty, $make:expr) => {
            Arc::new(<$array>::from_iter(numbers.iter().map(|number| number.map($make))))
        };
    }
    let words = ["", "g", "a\\b", " Vega", "it's", "α Cyg", "\\u00e9", "🔭\n"];
    let words = (0..len).map(|_| words[rng.usize(..if is_ascii { 5 } else { 8 })]);
    match kind {
        0 => array!(BooleanArray, |n| n % 2 == 0),
        1 => array!(Int8Array, |n| n as i8),
        2 => array!(UInt8Array, |n| n as u8),
        3 => array!(UInt16Array, |n| n as u16),
        4 => array!(Int32Array, |n| n as i32),
        5 => array!(Int64Array, |n| n),
        6 => array!(UInt64Array, |n| n as u64),
        7 => array!(TimestampMicrosecondArray, |n| n % (1 << 55)),
        8 => array!(Date32Array, |n| (n % 100_000) as i32),
        9 => array!(Decimal128Array, i128::from),
        10 => {
            Arc::new(Float32Array::from_iter_values(numbers.iter().map(|n| n.unwrap_or(0) as f32)))
        }
        11 => Arc::new(BinaryArray::from_iter_values(words)),
        12 => Arc::new(LargeStringArray::from_iter_values(words)),
        _ => Arc::new(StringArray::from_iter_values(words)),
    }
}

fn nested(rng: &mut Rng, len: usize, depth: usize) -> ArrayRef {
    let field = |name: &str, values: &ArrayRef| {
        Arc::new(Field::new(name, values.data_type().clone(), true))
    };
    match rng.usize(..if depth == 0 { 1 } else { 6 }) {
        0 => leaf(rng, len),
        1 => {
            let size = rng.usize(1..4);
            let values = nested(rng, len * size, depth - 1);
            Arc::new(FixedSizeListArray::new(field("item", &values), size as i32, values, None))
        }
        2 => {
            let children = ["a", "a_a", "é/b"].into_iter().take(rng.usize(1..4)).map(|name| {
                let values = nested(rng, len, depth - 1);
                (field(name, &values), values)
            });
            Arc::new(StructArray::from(Vec::from_iter(children)))
        }
        kind => {
            let lengths = if rng.u8(..4) == 0 { 2..3 } else { 0..4 };
            let offsets =
                OffsetBuffer::<i32>::from_lengths((0..len).map(|_| rng.usize(lengths.clone())));
            let values = nested(rng, offsets[len] as usize, depth - 1);
            if kind < 5 {
                return Arc::new(ListArray::new(field("item", &values), offsets, values, None));
            }
            let keys: ArrayRef = Arc::new(Int32Array::from_iter_values(0..offsets[len]));
            let entries = StructArray::from(vec![
                (Arc::new(Field::new("key", DataType::Int32, false)), keys),
                (field("value", &values), values),
            ]);
            let entry = Arc::new(Field::new("entries", entries.data_type().clone(), false));
            Arc::new(MapArray::new(entry, offsets, entries, None, false))
        }
    }
}

fn table(seed: u64, columns: usize) -> RecordBatch {
    let rng = &mut Rng::with_seed(seed);
    let rows = rng.usize(2..9);
    let columns =
        ["x", "x_a", "X"].into_iter().take(columns).map(|name| (name, nested(rng, rows, 3), true));
    RecordBatch::try_from_iter_with_nullable(columns).unwrap()
}

fn imported(source: Source, preset: Preset) -> Vec<u8> {
    let mut fits = Vec::new();
    fitsheap::import([source], Destination::Sink(&mut fits), &ConvertOptions::new().preset(preset))
        .unwrap();
    reader::table(&fits, 1).assert_well_formed();
    fits
}

fn in_memory(batch: RecordBatch) -> Source {
    Source::batches(batch.schema(), vec![batch])
}

#[track_caller]
fn assert_holds(fits: &[u8], batch: &RecordBatch, seed: u64) {
    let reader = TableReader::new(&input(fits), &ReadOptions::new()).unwrap();
    let back =
        concat_batches(&reader.schema(), &reader.collect::<Result<Vec<_>, _>>().unwrap()).unwrap();
    assert_eq!(back.schema().fields(), batch.schema().fields(), "seed {seed}");
    assert_eq!(back.columns(), batch.columns(), "seed {seed}");
}

#[test]
fn a_table_comes_back_under_each_layout() {
    for seed in 0..600 {
        let batch = table(seed, 3);
        assert_holds(
            &imported(in_memory(batch.clone()), presets()[seed as usize % 4]),
            &batch,
            seed,
        );
    }
}

#[test]
fn a_stream_of_single_rows_gives_the_same_bytes() {
    for seed in 0..200 {
        let batch = table(seed, 3);
        let rows = Vec::from_iter((0..batch.num_rows()).map(|row| Ok(batch.slice(row, 1))));
        let stream = Source::stream(RecordBatchIterator::new(rows, batch.schema()));
        assert!(
            imported(stream, Preset::packed()) == imported(in_memory(batch), Preset::packed()),
            "seed {seed}"
        );
    }
}

#[test]
fn parts_that_were_mapped_apart_join_rightly_or_are_refused_by_name() {
    let (folder, mut joined) = (tempfile::tempdir().unwrap(), 0);
    for seed in 0..600 {
        let batch = table(seed, 1);
        for (name, rows) in
            [("first", batch.slice(0, 1)), ("second", batch.slice(1, batch.num_rows() - 1))]
        {
            std::fs::write(folder.path().join(name), imported(in_memory(rows), Preset::packed()))
                .unwrap();
        }
        let mut fits = Vec::new();
        match fitsheap::concat([folder.path()], Destination::Sink(&mut fits), &ConcatOptions::new())
        {
            Ok(_) => {
                assert_holds(&fits, &batch, seed);
                joined += 1;
            }
            refusal => crate::assert_error(refusal, &["first", "second", "column"]),
        }
    }
    assert!(joined > 150, "{joined}");
}
