//! Any bytes through everything that reads a FITS file. What repack writes must inspect as sound,
//! and have the same cells.

#![no_main]

use fitsheap::arrow::arrow_array::{Array, RecordBatch};
use fitsheap::arrow::{ReadOptions, TableReader};
use fitsheap::{Defect, Destination, FileOptions, Input, Preset, TableOptions, WideStyle};

/// A header may claim any number of rows that take no bytes.
const ROWS: u64 = 300;

fn cells(input: &Input, hdu: usize, as_stored: bool) -> fitsheap::Result<Option<RecordBatch>> {
    let options = ReadOptions::new().hdu(hdu).rows(..ROWS).as_stored(as_stored);
    let batch = TableReader::new(input, &options)?.next_batch()?;
    for column in batch.iter().flat_map(RecordBatch::columns) {
        column.to_data().validate_full().unwrap();
    }
    Ok(batch)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(input) = Input::from_reader(bytes) else { return };
    let _ = fitsheap::inspect(&input).map(|found| found.to_string());
    let _ = fitsheap::heap_map(&input);
    let _ = fitsheap::compare(&input).map(|found| (found.to_string(), found.to_svg()));
    for hdu in 1..4 {
        let _ = cells(&input, hdu, false);
    }

    let choice = bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>();
    let preset = [Preset::packed(), Preset::aligned().by_column(), Preset::compact()][choice % 3];
    let style = [WideStyle::Both, WideStyle::Base26, WideStyle::Hierarch][choice / 3 % 3];
    let (table, mut out) = (TableOptions::new().wide_style(style), Vec::new());
    if let Ok(done) =
        fitsheap::repack(&input, Destination::Sink(&mut out), preset, &table, &FileOptions::new())
    {
        let output = Input::from_reader(&out[..]).unwrap();
        for table in &done.tables {
            if let Ok(Some(old)) = cells(&input, table.hdu, true) {
                let new = cells(&output, table.hdu, true).unwrap().unwrap();
                let rows = old.num_rows().min(new.num_rows());
                assert_eq!(old.slice(0, rows).columns(), new.slice(0, rows).columns());
            }
        }
        for breach in fitsheap::inspect(&output).unwrap().breaches {
            let was_laid_out = done.tables.iter().any(|table| table.hdu == breach.hdu);
            assert!(!was_laid_out || breach.defect == Defect::SmallerThanTdim, "{breach}");
        }
    }
});
