//! Any bytes through everything that reads a FITS file. What repack writes must inspect as sound.

#![no_main]

use fitsheap::{Defect, Destination, FileOptions, Input, Preset, TableOptions, WideStyle};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(input) = Input::from_reader(bytes) else { return };
    let _ = fitsheap::inspect(&input).map(|found| found.to_string());
    let _ = fitsheap::heap_map(&input);
    let _ = fitsheap::compare(&input).map(|found| (found.to_string(), found.to_svg()));

    let choice = bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>();
    let preset = [Preset::packed(), Preset::aligned().by_column(), Preset::compact()][choice % 3];
    let style = [WideStyle::Both, WideStyle::Base26, WideStyle::Hierarch][choice / 3 % 3];
    let (table, mut out) = (TableOptions::new().wide_style(style), Vec::new());
    if let Ok(done) =
        fitsheap::repack(&input, Destination::Sink(&mut out), preset, &table, &FileOptions::new())
    {
        let found = fitsheap::inspect(&Input::from_reader(&out[..]).unwrap()).unwrap();
        for breach in found.breaches {
            let was_laid_out = done.tables.iter().any(|table| table.hdu == breach.hdu);
            assert!(!was_laid_out || breach.defect == Defect::SmallerThanTdim, "{breach}");
        }
    }
});
