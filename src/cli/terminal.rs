//! Standard input and output, and the progress bar.

use std::fmt::Display;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::{Destination, Input};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::Outcome;

const STEPS: f64 = 1000.0;
/// Work that is over sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Prints a line on standard output. A closed pipe is no error: the reader has seen enough.
pub fn print(text: impl Display) -> Outcome<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// Prints a line on standard error, which has nowhere to report its own failure.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Runs `work` on the input, with a progress bar if it takes long and a terminal is watching.
pub fn with_input<T>(path: &Path, work: impl FnOnce(&Input) -> Outcome<T>) -> Outcome<T> {
    let bar = ProgressBar::with_draw_target(Some(STEPS as u64), ProgressDrawTarget::hidden());
    bar.set_style(ProgressStyle::with_template("{spinner} {wide_bar} {percent:>3}% {elapsed}")?);
    let (done, waiting) = std::sync::mpsc::channel::<()>();
    let start = Instant::now();
    std::thread::scope(|scope| {
        let shown = bar.clone();
        scope.spawn(move || {
            while waiting.recv_timeout(PATIENCE / 3)
                == Err(std::sync::mpsc::RecvTimeoutError::Timeout)
            {
                if shown.is_hidden() && start.elapsed() > PATIENCE && io::stderr().is_terminal() {
                    shown.set_draw_target(ProgressDrawTarget::stderr());
                }
                shown.tick();
            }
            shown.finish_and_clear();
        });
        let _stops_the_bar = done;
        let input = if is_standard_stream(path) {
            Input::from_reader(io::stdin().lock())
        } else {
            Input::open(path)
        };
        work(&input?.on_progress(move |share| bar.set_position((share * STEPS) as u64)))
    })
}

/// Runs `work` on a path, or on standard output for `-`.
pub fn with_destination<T>(
    path: &Path,
    work: impl FnOnce(Destination<'_>) -> Outcome<T>,
) -> Outcome<T> {
    if !is_standard_stream(path) {
        return work(path.into());
    }
    if io::stdout().is_terminal() {
        return Err("standard output is a terminal; redirect it, or name a file".into());
    }
    work(Destination::Sink(&mut io::stdout().lock()))
}

/// Prints what was done to `output`, apart from it if it is not an ordinary file.
pub fn summarise(output: &Path, summary: impl Display) -> Outcome<()> {
    if is_standard_stream(output) || !output.is_file() || output.starts_with("/dev/stdout") {
        note(summary);
        return Ok(());
    }
    print(summary)
}

/// How `inspect` and `compare` present their findings.
#[derive(clap::Args)]
pub struct Presentation {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also draw the findings in an SVG file
    #[arg(long, value_name = "OUT")]
    pub svg: Option<PathBuf>,
}

impl Presentation {
    pub fn present(
        &self,
        findings: &(impl Display + serde::Serialize),
        picture: Option<String>,
    ) -> Outcome<()> {
        if let Some((path, picture)) = self.svg.as_ref().zip(picture) {
            if is_standard_stream(path) {
                return print(picture.trim_end());
            }
            save_picture(path, &picture)
                .map_err(|error| format!("cannot write {path:?}: {error}"))?;
        }
        if self.json { print(serde_json::to_string_pretty(findings)?) } else { print(findings) }
    }
}

/// Replaces only a picture, so that a slip such as `--svg obs.fits` cannot cost a data file.
fn save_picture(path: &Path, picture: &str) -> io::Result<()> {
    if path.is_file() {
        let mut start = Vec::new();
        std::fs::File::open(path)?.take(4).read_to_end(&mut start)?;
        if !start.is_empty()
            && !start.starts_with(b"<")
            && path.extension().is_none_or(|extension| extension != "svg")
        {
            return Err(io::Error::other("it exists and is not an SVG file; choose another name"));
        }
    }
    std::fs::write(path, picture)
}
