//! Writes the test files for FITS readers, and one random table.
//!
//! `cargo run --features fixtures --example fixtures [FOLDER]`

use std::path::PathBuf;

use fitsheap::fixtures::{self, RandomTable};

fn main() -> fitsheap::Result<()> {
    let folder =
        std::env::args_os().nth(1).map_or_else(|| PathBuf::from("target/fixtures"), PathBuf::from);
    let (legal, illegal) = fixtures::write_all(&folder)?;
    RandomTable::new(1, 100, 8).fixture()?.write_to(folder.join("random"))?;
    println!("{legal} legal, {illegal} illegal and 1 random fixture in {}", folder.display());
    Ok(())
}
