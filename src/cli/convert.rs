use std::path::PathBuf;

use super::Outcome;
use super::import::TableArgs;
use super::terminal::{self, Verbosity};
use crate::arrow::ArrowOptions;
use crate::error::listed;
use crate::read::input::IMPORTABLE;
use crate::{CellProblem, ColumnProblem, Error};

/// An older form of import: one file, mapped directly, which Python can misread
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitsheap convert spectra.parquet spectra.fits")]
pub struct Args {
    /// The input, whose format is told by its contents, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The FITS file (compressed if it ends in .gz or .bz2), or - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: &Args) -> Outcome {
    let options = args.table.options(ArrowOptions::new())?;
    let done = terminal::write_binary(&args.output, |output| {
        crate::convert(&terminal::open(&args.input, IMPORTABLE)?, output, &options)
    });
    let done = done.map_err(|error| match error.downcast_ref() {
        Some(
            refusal @ (Error::Column { problem: ColumnProblem::NoFitsForm { .. }, .. }
            | Error::Cell {
                problem:
                    CellProblem::NonAsciiText { .. }
                    | CellProblem::TimeOutOfRange
                    | CellProblem::NullValueInUse { .. },
                ..
            }),
        ) => format!(
            "{}\nhint: `fitsheap import IN -o OUT` takes almost any table as it is",
            terminal::message(refusal)
        )
        .into(),
        _ => error,
    })?;
    if let Some(mut done) = done {
        done.notices = terminal::spelled(&done.notice_details);
        if !done.misread_columns.is_empty() {
            done.notices.push(format!("astropy will misread {}; `fitsheap import IN -o OUT` writes a form that it reads rightly", listed(&done.misread_columns)));
        }
        Verbosity::default().tell(&args.output, &done, &done.notices)?;
    }
    Ok(0)
}
