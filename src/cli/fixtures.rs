use std::path::PathBuf;

use super::{Outcome, terminal};

/// Write test files for FITS readers, each with a JSON file of what it holds
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fitsheap fixtures test-data")]
pub struct Args {
    /// Gets the legal set in DIR/valid and the illegal one in DIR/invalid
    dir: PathBuf,
}

pub fn run(Args { dir }: &Args) -> Outcome {
    let (legal, illegal) = crate::fixtures::write_all(dir)?;
    terminal::print(format_args!(
        "{legal} legal fixtures in {:?}, {illegal} illegal in {:?}",
        dir.join("valid"),
        dir.join("invalid")
    ))?;
    Ok(0)
}
