//! The progress bar. It is drawn by the working thread, and so needs none of its own.

use std::cell::Cell;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::disk::watch::Watcher;

const STEPS: f64 = 1000.0;
/// Work that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

pub struct Bar {
    bar: ProgressBar,
    start: Instant,
    phase: Cell<&'static str>,
}

impl Bar {
    pub fn new() -> Self {
        let bar = ProgressBar::with_draw_target(Some(STEPS as u64), ProgressDrawTarget::hidden());
        if let Ok(style) =
            ProgressStyle::with_template("{spinner} {msg} {wide_bar} {percent:>3}% {eta} left")
        {
            bar.set_style(style);
        }
        Self { bar, start: Instant::now(), phase: Cell::new("") }
    }
}

impl Watcher for Bar {
    fn update(&self, phase: &'static str, share: f64) -> bool {
        if self.phase.replace(phase) != phase {
            self.bar.reset();
            self.bar.set_message(phase);
        }
        if self.bar.is_hidden() && self.start.elapsed() > PATIENCE {
            // It stays hidden unless a terminal is watching.
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.set_position((share * STEPS) as u64);
        self.bar.tick();
        true
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
