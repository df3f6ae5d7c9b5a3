//! Times contenders in turn, and prints them side by side.

use std::time::Duration;

const ROUNDS: usize = 11;

pub struct Contender<'a> {
    name: &'static str,
    /// Told whether to check its result.
    run: Box<dyn Fn(bool) -> Duration + 'a>,
}

pub fn contender<'a>(name: &'static str, run: impl Fn(bool) -> Duration + 'a) -> Contender<'a> {
    Contender { name, run: Box::new(run) }
}

/// Median seconds of each. They take turns, so that a noisy spell hits all alike. An untimed
/// first turn checks every value.
pub fn medians(contenders: &[Contender<'_>]) -> Vec<f64> {
    let mut times = vec![Vec::new(); contenders.len()];
    for round in 0..=ROUNDS {
        for (contender, times) in contenders.iter().zip(&mut times) {
            let time = (contender.run)(round == 0);
            times.extend((round > 0).then_some(time.as_secs_f64()));
        }
    }
    let median = |mut times: Vec<f64>| *times.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1;
    times.into_iter().map(median).collect()
}

/// The first is the yardstick. `FITSHEAP_BENCH_ONLY` keeps those of the others whose
/// names contain one of its words, which `;` separates.
pub fn report(title: &str, bytes: usize, mut contenders: Vec<Contender<'_>>) {
    if let Ok(words) = std::env::var("FITSHEAP_BENCH_ONLY") {
        let first = contenders[0].name;
        contenders.retain(|one| {
            one.name == first || words.split(';').any(|word| one.name.contains(word))
        });
    }
    let (times, megabytes) = (medians(&contenders), bytes as f64 / 1e6);
    println!(
        "\n{:28}{:>8}{:>8}{:>9}",
        format!("{title}, {megabytes:.0} MB"),
        "ms",
        "MB/s",
        "x first"
    );
    for (Contender { name, .. }, time) in contenders.iter().zip(&times) {
        println!("{name:28}{:8.1}{:8.0}{:9.2}", time * 1e3, megabytes / time, times[0] / time);
    }
}
