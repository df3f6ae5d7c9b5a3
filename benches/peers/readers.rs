//! Each way to read a table, timed from a closed file to all its columns in memory.

use std::fs::File;
use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use fits_well::FitsReader;
use fits_well::table::{ColumnData, Ragged};
use fitsheap::Input;
use fitsheap::arrow::arrow_array::RecordBatch;
use fitsheap::arrow::arrow_array::cast::AsArray;
use fitsheap::arrow::arrow_array::types::{Float32Type, Float64Type, Int64Type};
use fitsheap::arrow::{ReadOptions, TableReader};

use crate::cfitsio;
use crate::data::Data;
use crate::race::{self, Contender, contender};
use crate::writers::timed;

/// Freeing the result is left out of the time.
fn reader<'a, T>(
    name: &'static str,
    read: impl Fn() -> T + 'a,
    check: impl Fn(T) + 'a,
) -> Contender<'a> {
    contender(name, move |checks| -> Duration {
        let mut found = None;
        let time = timed(|| found = Some(black_box(read())));
        found.filter(|_| checks).into_iter().for_each(&check);
        time
    })
}

/// As [`Data::assert_is_in`] reads it, which is its check.
fn fits_well(data: &Data, path: &Path) -> Vec<ColumnData> {
    let table = FitsReader::open(File::open(path).unwrap()).unwrap().read_table(1).unwrap();
    let fixed = data.ordinary_bands().len() + data.doubles.len() + data.names.iter().len();
    let has_container = data.bands.len() > data.ordinary_bands().len();
    let column = |index: usize| {
        if (1..=data.arrays.len()).contains(&index) {
            let mut found = Ragged::new(ColumnData::F32(Vec::new()), Vec::new());
            table.column(index).unwrap().vla_into(&mut found).unwrap();
            return found.into_values();
        }
        let mut found = ColumnData::U8(Vec::new());
        table.column(index).unwrap().raw_into(&mut found).unwrap();
        found
    };
    (0..1 + data.arrays.len() + fixed + usize::from(has_container)).map(column).collect()
}

fn fitsheap(path: &Path) -> TableReader {
    TableReader::new(&Input::open(path).unwrap(), &ReadOptions::new()).unwrap()
}

/// Gives the number of the next row.
fn check_batch(data: &Data, first: usize, batch: RecordBatch) -> usize {
    let (rows, mut columns) = (first..first + batch.num_rows(), batch.columns().iter());
    assert!(
        columns.next().unwrap().as_primitive::<Int64Type>().values() == &data.ids[rows.clone()]
    );
    for (arrays, column) in data.arrays.iter().zip(&mut columns) {
        for (row, cell) in rows.clone().zip(column.as_list::<i32>().iter()) {
            assert!(cell.unwrap().as_primitive::<Float32Type>().values() == arrays.of(row));
        }
    }
    for (band, column) in data.bands.iter().zip(&mut columns) {
        assert!(column.as_primitive::<Float32Type>().values() == &band[rows.clone()]);
    }
    for (doubles, column) in data.doubles.iter().zip(&mut columns) {
        assert!(column.as_primitive::<Float64Type>().values() == &doubles[rows.clone()]);
    }
    for names in columns {
        assert!(names.as_string::<i32>().iter().eq(rows.clone().map(|row| data.name_of(row))));
    }
    rows.end
}

pub fn race(name: &str, data: &Data, path: &Path) {
    let len = path.metadata().unwrap().len() as usize;
    let contenders = vec![
        reader("plain read", || std::fs::read(path).unwrap(), |all| assert_eq!(all.len(), len)),
        reader("fits-well", || fits_well(data, path), |_| data.assert_is_in(path)),
        reader("CFITSIO", || cfitsio::read(data, path), |found| found.assert_equals(data)),
        reader(
            "fitsheap",
            || fitsheap(path).map(Result::unwrap).collect::<Vec<_>>(),
            |batches| {
                let check = |first, batch| check_batch(data, first, batch);
                assert_eq!(batches.into_iter().fold(0, check), data.rows());
            },
        ),
    ];
    race::report(&format!("read {name}"), len, contenders);
}
