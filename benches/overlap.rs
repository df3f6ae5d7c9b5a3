//! What `Overlap` saves and what it costs. It writes to `/dev/shm`, or to `FITSHEAP_BENCH_DIR`.
//!
//! `cargo bench --bench overlap [-- alerts medium repetitive]`

mod warm;

use std::path::Path;
use std::time::Instant;

use fitsheap::{Column, ColumnData, FileOptions, Preset, Report, Schema, TableOptions};

const ROUNDS: usize = 5;
const ALERTS: usize = 50;
const WINDOW: usize = 30;
/// One `D`, one `E` and one `J`.
const DETECTION_BYTES: usize = 16;

/// Three ragged columns that share their offsets.
#[derive(Default)]
struct Stream {
    times: Vec<f64>,
    fluxes: Vec<f32>,
    bands: Vec<i32>,
    offsets: Vec<usize>,
}

impl Stream {
    /// In time order, so an object's alerts lie `objects` rows apart.
    fn of_alerts(objects: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut detection =
            |night: usize| (60_000.0 + night as f64 + rng.f64(), rng.f32(), rng.i32(1..=2));
        let histories: Vec<Vec<_>> =
            (0..objects).map(|_| (0..ALERTS).map(&mut detection).collect()).collect();
        let mut stream = Self { offsets: vec![0], ..Self::default() };
        for alert in 0..ALERTS {
            for history in &histories {
                for &(time, flux, band) in &history[alert.saturating_sub(WINDOW)..alert] {
                    stream.times.push(time);
                    stream.fluxes.push(flux);
                    stream.bands.push(band);
                }
                stream.offsets.push(stream.times.len());
            }
        }
        stream
    }

    fn race(&self, path: &Path) -> [(f64, Report); 2] {
        let schema = [
            Column::variable::<f64>("MJD"),
            Column::variable::<f32>("FLUX"),
            Column::variable::<i32>("BAND"),
        ];
        let columns = [
            ColumnData::ragged(&self.times, &self.offsets),
            ColumnData::ragged(&self.fluxes, &self.offsets),
            ColumnData::ragged(&self.bands, &self.offsets),
        ];
        race(&schema, &columns, self.offsets.len() - 1, path)
    }
}

/// The median seconds and the report, packed and then overlapped.
fn race(
    schema: &[Column],
    columns: &[ColumnData<'_>],
    rows: usize,
    path: &Path,
) -> [(f64, Report); 2] {
    let write = |preset: Preset| {
        warm::memory(1 << 30);
        let start = Instant::now();
        let file = FileOptions::new().create(path).unwrap();
        let (schema, options) =
            (Schema::new(schema.to_vec()).unwrap(), TableOptions::new().rows(rows as u64));
        let mut table = file.stream_table(schema, preset.allocator(), options).unwrap();
        table.push_columns(columns).unwrap();
        let (report, seconds) = (table.finish().unwrap(), start.elapsed().as_secs_f64());
        std::fs::remove_file(path).unwrap();
        (seconds, report)
    };
    let presets = [Preset::packed(), Preset::overlap()];
    let mut rounds: Vec<_> = (0..ROUNDS).map(|_| presets.map(write)).collect();
    [0, 1].map(|index| {
        rounds.sort_by(|a, b| a[index].0.total_cmp(&b[index].0));
        rounds[ROUNDS / 2][index].clone()
    })
}

fn one_column(
    lengths: impl Iterator<Item = usize>,
    value: impl FnMut() -> f32,
    path: &Path,
) -> [(f64, Report); 2] {
    let mut offsets = vec![0];
    lengths.for_each(|len| offsets.push(offsets[offsets.len() - 1] + len));
    let values: Vec<f32> = std::iter::repeat_with(value).take(offsets[offsets.len() - 1]).collect();
    let columns = [ColumnData::ragged(&values, &offsets)];
    race(&[Column::variable::<f32>("V")], &columns, offsets.len() - 1, path)
}

fn show(name: &str, [(packed_seconds, packed), (seconds, overlap)]: &[(f64, Report); 2]) {
    let share = overlap.heap_bytes as f64 / packed.heap_bytes as f64;
    println!(
        "{name:34} {:7.0} ms, {:5.1}x packed; heap {share:.4} of packed{}",
        seconds * 1e3,
        seconds / packed_seconds,
        if overlap.budget_exhausted { ", past the budget" } else { "" }
    );
}

fn alerts(path: &Path) {
    let times = [400, 4000, 40_000].map(|objects| {
        let result = Stream::of_alerts(objects).race(path);
        show(&format!("alerts of {objects} objects"), &result);
        // The last alert's own detection is in no history.
        let once = (objects * (ALERTS - 1) * DETECTION_BYTES) as f64;
        println!("{:34} {:.3} of each detection once", "", result[1].1.heap_bytes as f64 / once);
        result[1].0
    });
    println!("ten times the rows: {:.1}x, then {:.1}x", times[1] / times[0], times[2] / times[1]);
}

fn lengths(rows: usize, mean: usize) -> impl Iterator<Item = usize> {
    let mut rng = fastrand::Rng::with_seed(2);
    (0..rows).map(move |_| rng.usize(0..=2 * mean))
}

fn medium(path: &Path) {
    let mut rng = fastrand::Rng::with_seed(3);
    show("medium, nothing to share", &one_column(lengths(200_000, 256), || rng.f32(), path));
}

fn repetitive(path: &Path) {
    let mut rng = fastrand::Rng::with_seed(4);
    for (rows, mean) in [(10_000, 256), (100_000, 256), (10_000, 2560)] {
        let name = |kind| format!("{rows} x {mean} of {kind}");
        show(&name("one value"), &one_column(lengths(rows, mean), || 1.0, path));
        let two_valued = || f32::from(rng.u8(1..=2));
        show(&name("two values"), &one_column(lengths(rows, mean), two_valued, path));
    }
}

fn main() {
    let folder = std::env::var_os("FITSHEAP_BENCH_DIR").unwrap_or_else(|| "/dev/shm".into());
    let folder = tempfile::tempdir_in(folder).expect("set FITSHEAP_BENCH_DIR to a folder");
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let jobs = [("alerts", alerts as fn(&Path)), ("medium", medium), ("repetitive", repetitive)];
    for (name, job) in jobs {
        if words.is_empty() || words.iter().any(|word| word == name) {
            job(&folder.path().join("table.fits"));
        }
    }
}
