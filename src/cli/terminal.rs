//! Standard input and output.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::rc::Rc;

use super::Outcome;
use super::progress::Bar;
use super::remedy::spell;
use crate::disk::{links, watch};
use crate::read::input::Wanted;
use crate::{Destination, Error, Input, Notice};

pub fn is_standard_stream(path: &Path) -> bool {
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

/// Each in the command's words.
pub fn spelled(notices: &[Notice]) -> Vec<String> {
    notices.iter().map(|notice| notice.message(spell)).collect()
}

pub fn notices(notices: &[String]) {
    notices.iter().for_each(|notice| note(format_args!("notice: {notice}")));
}

/// Runs `work` with a progress bar, if it takes long and a terminal is watching.
pub fn with_bar<T>(work: impl FnOnce() -> T) -> T {
    watch::watched(Rc::new(Bar::new()), work)
}

/// Opens a path, or standard input for `-`.
pub fn open(path: &Path, wanted: Wanted) -> crate::Result<Input> {
    if is_standard_stream(path) {
        Input::read_for(io::stdin().lock(), wanted)
    } else {
        Input::open_for(path, wanted)
    }
}

pub fn is_standard_output(path: &Path) -> bool {
    is_standard_stream(path) || links::descriptor(path) == Some(1)
}

/// Runs `work` on a path, or on standard output for `-`. Gives `None` if the reader of standard
/// output left early, as `head` does; from any other pipe that is an error.
pub fn with_destination<T>(
    path: &Path,
    work: impl FnOnce(Destination<'_>) -> crate::Result<T>,
) -> Outcome<Option<T>> {
    let outcome = if is_standard_output(path) {
        work(Destination::Sink(&mut io::stdout().lock()))
    } else {
        work(path.into())
    };
    match outcome {
        Err(Error::Io { cause, .. })
            if cause.kind() == io::ErrorKind::BrokenPipe && is_standard_output(path) =>
        {
            Ok(None)
        }
        other => Ok(Some(other?)),
    }
}

/// As [`with_destination`], with a progress bar, for bytes that no terminal should get.
pub fn write_binary<T>(
    path: &Path,
    work: impl FnOnce(Destination<'_>) -> crate::Result<T>,
) -> Outcome<Option<T>> {
    if is_standard_output(path) && io::stdout().is_terminal() {
        return Err("standard output is a terminal; redirect it, or name a file".into());
    }
    with_bar(|| with_destination(path, work))
}

/// Prints what was done to `output`, apart from it if it is not an ordinary file.
pub fn summarise(output: &Path, summary: impl Display) -> Outcome<()> {
    if is_standard_output(output) || !output.is_file() {
        note(summary);
        return Ok(());
    }
    print(summary)
}

pub fn report(error: &(dyn std::error::Error + 'static)) {
    note(format_args!(
        "error: {}",
        error.downcast_ref().map_or_else(|| error.to_string(), message)
    ));
}

/// In the command's words.
pub fn message(error: &Error) -> String {
    error.message(spell)
}

/// What is said of a file that was written.
#[derive(clap::Args, Default)]
pub struct Verbosity {
    /// Print the report, notices included, as JSON
    #[arg(long)]
    json: bool,
    /// Print nothing but errors
    #[arg(long, short, conflicts_with = "json")]
    quiet: bool,
}

impl Verbosity {
    pub fn tell(
        &self,
        output: &Path,
        done: &(impl Display + serde::Serialize),
        messages: &[String],
    ) -> Outcome<()> {
        if self.json {
            return summarise(output, super::findings::json(done)?);
        }
        if !self.quiet {
            notices(messages);
            summarise(output, done)?;
        }
        Ok(())
    }
}
