//! fitsheap, fits-well, CFITSIO and a plain write or read, side by side. Needs CFITSIO to link.
//!
//! `cargo bench --features cli --bench peers [-- write read import scaling tiny medium ...]`;
//! without the feature it only writes. Files go to `/dev/shm`, or to `FITSHEAP_BENCH_DIR`. With
//! `FITSHEAP_BENCH_SYNC` set, each is synced.

mod cfitsio;
mod data;
#[cfg(feature = "cli")]
mod import;
mod race;
#[cfg(feature = "cli")]
mod readers;
#[path = "../warm/mod.rs"]
mod warm;
mod writers;

use std::path::Path;
use std::time::Duration;

use data::{Data, Shape};
use fitsheap::{Aligned, ByColumn, Compact, Dedup, Packed};
use race::{Contender, contender};
use writers::{Appending, Way, fitsheap as ours, timed_with_sync};

fn ragged(rows: usize, mean: usize) -> Shape {
    Shape { rows, arrays: 1, mean, ..Shape::default() }
}

fn writer<'a>(
    name: &'static str,
    data: &'a Data,
    path: &'a Path,
    write: impl Fn(&Data, &Path) -> Duration + 'a,
) -> Contender<'a> {
    contender(name, move |checks| {
        let time = write(data, path);
        if checks {
            data.assert_is_in(path);
        }
        std::fs::remove_file(path).unwrap();
        time
    })
}

fn write(name: &str, shape: Shape, path: &Path) {
    let (data, repetitive) = (&Data::new(shape, 0.0), &Data::new(shape, 0.9));
    ours(data, path, Packed, Way::Columns);
    let bytes = &std::fs::read(path).unwrap();
    std::fs::remove_file(path).unwrap();
    let columns = Way::Columns;
    let contenders = vec![
        writer("plain write", data, path, |_, p| writers::plain(bytes, p)),
        writer("fits-well", data, path, writers::fits_well),
        writer("CFITSIO", data, path, |d, p| timed_with_sync(p, || cfitsio::write(d, p))),
        writer("columns, packed", data, path, |d, p| ours(d, p, Packed, columns)),
        writer("columns, by column", data, path, |d, p| ours(d, p, ByColumn::new(Packed), columns)),
        writer("columns, own allocator", data, path, |d, p| ours(d, p, Appending, columns)),
        writer("columns, aligned", data, path, |d, p| ours(d, p, Aligned::element(), columns)),
        writer("columns, checksums", data, path, |d, p| {
            ours(d, p, Packed, Way::ColumnsWithChecksums)
        }),
        writer("columns, dedup", data, path, |d, p| ours(d, p, Dedup::new(Packed), columns)),
        writer("columns, compact", data, path, |d, p| ours(d, p, Compact::new(), columns)),
        writer("90% repeats, dedup", repetitive, path, |d, p| {
            ours(d, p, Dedup::new(Packed), columns)
        }),
        writer("rows, count declared", data, path, |d, p| ours(d, p, Packed, Way::Rows)),
        writer("rows, own allocator", data, path, |d, p| ours(d, p, Appending, Way::Rows)),
        writer("rows, count unknown", data, path, |d, p| {
            ours(d, p, Packed, Way::RowsOfUnknownCount)
        }),
        writer("rows, builder", data, path, |d, p| ours(d, p, Packed, Way::Builder)),
    ];
    race::report(&format!("write {name}"), bytes.len(), contenders);
}

fn scaling(path: &Path) {
    let wide = |columns: usize| Shape { bands: columns - 2, ..ragged(1000, 8) };
    let open_ended = Way::RowsOfUnknownCount;
    let cases = [
        (
            "10x the tiny rows, count unknown",
            [ragged(200_000, 8), ragged(2_000_000, 8)],
            open_ended,
        ),
        (
            "10x the medium rows, count unknown",
            [ragged(20_000, 256), ragged(200_000, 256)],
            open_ended,
        ),
        ("18,574 columns against 1,857", [wide(1857), wide(18_574)], Way::Columns),
    ];
    println!();
    for (name, shapes, way) in cases {
        let tables = shapes.map(|shape| Data::new(shape, 0.0));
        let run = move |data: &Data, path: &Path| ours(data, path, Packed, way);
        let times = race::medians(&tables.each_ref().map(|data| writer(name, data, path, run)));
        println!("{name}: {:.1}x the time", times[1] / times[0]);
    }
}

fn main() {
    let catalogue =
        |doubles| Shape { rows: 1_000_000, doubles, has_names: true, ..Shape::default() };
    let shapes = [
        ("tiny", ragged(2_000_000, 8)),
        ("medium", ragged(200_000, 256)),
        ("large", ragged(2_000, 32_768)),
        ("curves", Shape { arrays: 5, ..ragged(300_000, 30) }),
        ("catalogue", catalogue(20)),
        ("wide", Shape { bands: 4_998, ..ragged(5_000, 8) }),
    ];
    let words: Vec<String> = std::env::args().collect();
    let is_named = |name: &str| words.iter().any(|word| word == name);
    let has_job =
        |job| is_named(job) || !["write", "read", "import", "scaling"].into_iter().any(is_named);
    let has_shape = |name| is_named(name) || !shapes.iter().any(|shape| is_named(shape.0));
    let folder = std::env::var_os("FITSHEAP_BENCH_DIR").unwrap_or_else(|| "/dev/shm".into());
    let folder = tempfile::tempdir_in(folder).expect("set FITSHEAP_BENCH_DIR to a folder");
    let path = folder.path().join("table.fits");
    for (name, shape) in shapes.into_iter().filter(|shape| has_shape(shape.0)) {
        if has_job("write") {
            write(name, shape, &path);
        }
        #[cfg(feature = "cli")]
        if has_job("read") {
            let data = Data::new(if shape.has_names { catalogue(28) } else { shape }, 0.0);
            ours(&data, &path, Packed, Way::Columns);
            readers::race(name, &data, &path);
            std::fs::remove_file(&path).unwrap();
        }
        #[cfg(feature = "cli")]
        if has_job("import") && name == "medium" {
            import::race(&Data::new(shape, 0.0), &path);
        }
    }
    if has_job("scaling") {
        scaling(&path);
    }
}
