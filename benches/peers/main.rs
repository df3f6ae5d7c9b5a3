//! fitsheap, fits-well, CFITSIO and a plain write, side by side. Needs CFITSIO to link.
//!
//! `cargo bench --bench peers [-- tiny medium large wide scaling]`. Files go to `/dev/shm`, or to
//! `FITSHEAP_BENCH_DIR`.

mod cfitsio;
mod data;
mod writers;

use std::path::Path;
use std::time::Duration;

use data::Data;
use fitsheap::{Aligned, Compact, Dedup, Packed};
use writers::{Way, timed};

const ROUNDS: usize = 11;

struct Contender<'a> {
    name: &'static str,
    /// What the file must hold; nothing for the plain write.
    holds: Option<&'a Data>,
    run: Box<dyn Fn(&Path) -> Duration + 'a>,
}

fn contender<'a>(
    name: &'static str,
    data: &'a Data,
    run: impl Fn(&Data, &Path) -> Duration + 'a,
) -> Contender<'a> {
    Contender { name, holds: Some(data), run: Box::new(move |path| run(data, path)) }
}

/// Median seconds of each. They take turns, so that a noisy spell hits all alike.
fn race(contenders: &[Contender<'_>], path: &Path) -> Vec<f64> {
    let mut times = vec![Vec::new(); contenders.len()];
    for round in 0..=ROUNDS {
        for (contender, times) in contenders.iter().zip(&mut times) {
            let time = (contender.run)(path);
            match (round, contender.holds) {
                (0, Some(data)) => data.assert_is_in(path),
                (0, None) => {}
                _ => times.push(time.as_secs_f64()),
            }
            std::fs::remove_file(path).unwrap();
        }
    }
    let median = |mut times: Vec<f64>| *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1;
    times.into_iter().map(median).collect()
}

fn compare(shape: &str, (rows, mean, columns): (usize, usize, usize), path: &Path) {
    use writers::fitsheap as ours;
    let (data, repetitive) =
        (Data::new(rows, mean, 0.0, columns), Data::new(rows, mean, 0.9, columns));
    ours(&data, path, Packed, Way::Columns);
    let bytes = std::fs::read(path).unwrap();
    std::fs::remove_file(path).unwrap();
    // Each of ours is also set against the one named last, which is its packed twin.
    let (contenders, twins): (Vec<_>, Vec<_>) = [
        (
            Contender {
                name: "plain write",
                holds: None,
                run: Box::new(|path| writers::plain(&bytes, path)),
            },
            None,
        ),
        (contender("fits-well", &data, writers::fits_well), None),
        (contender("CFITSIO", &data, |d, p| timed(|| cfitsio::write(d, p))), None),
        (contender("columns, packed", &data, |d, p| ours(d, p, Packed, Way::Columns)), None),
        (
            contender("columns, aligned", &data, |d, p| {
                ours(d, p, Aligned::element(), Way::Columns)
            }),
            Some(3),
        ),
        (
            contender("columns, checksums", &data, |d, p| {
                ours(d, p, Packed, Way::ColumnsWithChecksums)
            }),
            Some(3),
        ),
        (
            contender("columns, dedup", &data, |d, p| ours(d, p, Dedup::new(Packed), Way::Columns)),
            Some(3),
        ),
        (
            contender("columns, compact", &data, |d, p| ours(d, p, Compact::new(), Way::Columns)),
            Some(3),
        ),
        (contender("rows, count declared", &data, |d, p| ours(d, p, Packed, Way::Rows)), None),
        (
            contender("rows, count unknown", &data, |d, p| {
                ours(d, p, Packed, Way::RowsOfUnknownCount)
            }),
            Some(8),
        ),
        (
            contender("90% repeats, packed", &repetitive, |d, p| ours(d, p, Packed, Way::Columns)),
            None,
        ),
        (
            contender("90% repeats, dedup", &repetitive, |d, p| {
                ours(d, p, Dedup::new(Packed), Way::Columns)
            }),
            Some(10),
        ),
    ]
    .into_iter()
    .unzip::<_, Option<usize>, _, _>();
    let times = race(&contenders, path);
    let megabytes = bytes.len() as f64 / 1e6;
    println!("\n{shape}: {rows} rows, {columns} columns, mean {mean} elements, {megabytes:.0} MB");
    println!(
        "{:22}{:>8}{:>8}{:>9}{:>12}{:>10}",
        "", "ms", "MB/s", "x plain", "x fits-well", "x CFITSIO"
    );
    for ((contender, twin), time) in contenders.iter().zip(twins).zip(&times) {
        let [plain, well, cfitsio] = [0, 1, 2].map(|peer| times[peer] / time);
        let (name, speed) = (contender.name, megabytes / time);
        let twin =
            twin.map(|twin| format!("  {:.2}x {}", times[twin] / time, contenders[twin].name));
        println!(
            "{name:22}{:8.1}{speed:8.0}{plain:9.2}{well:12.2}{cfitsio:10.2}{}",
            time * 1e3,
            twin.unwrap_or_default()
        );
    }
}

fn scaling(path: &Path) {
    let cases = [
        (
            "10x the tiny rows, count unknown",
            [(200_000, 8, 2), (2_000_000, 8, 2)],
            Way::RowsOfUnknownCount,
        ),
        (
            "10x the medium rows, count unknown",
            [(20_000, 256, 2), (200_000, 256, 2)],
            Way::RowsOfUnknownCount,
        ),
        ("18,574 columns against 1,857", [(1000, 8, 1857), (1000, 8, 18_574)], Way::Columns),
    ];
    println!();
    for (name, sizes, way) in cases {
        let tables = sizes.map(|(rows, mean, columns)| Data::new(rows, mean, 0.0, columns));
        let run = move |data: &Data, path: &Path| writers::fitsheap(data, path, Packed, way);
        let times = race(&tables.each_ref().map(|data| contender(name, data, run)), path);
        println!(
            "{name}: {:.1}x the time ({:.1} and {:.1} ms)",
            times[1] / times[0],
            times[1] * 1e3,
            times[0] * 1e3
        );
    }
}

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_chosen = |name: &str| chosen.is_empty() || chosen.iter().any(|word| word == name);
    let folder = std::env::var_os("FITSHEAP_BENCH_DIR").unwrap_or_else(|| "/dev/shm".into());
    let folder = tempfile::tempdir_in(folder).expect("set FITSHEAP_BENCH_DIR to a folder on tmpfs");
    let path = folder.path().join("table.fits");
    println!("Median of {ROUNDS} runs. Every file is read back and compared with the input.");
    let shapes = [
        ("tiny", (2_000_000, 8, 2)),
        ("medium", (200_000, 256, 2)),
        ("large", (2_000, 32_768, 2)),
        ("wide", (5_000, 8, 5_000)),
    ];
    shapes
        .into_iter()
        .filter(|shape| is_chosen(shape.0))
        .for_each(|(name, size)| compare(name, size, &path));
    if is_chosen("scaling") {
        scaling(&path);
    }
}
