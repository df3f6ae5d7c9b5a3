//! A table of 2,002 columns, whose schema is only known at run time. TOPCAT reads them all.
//!
//! `cargo run --example wide_table [FILE]`

use fitsheap::{Column, FileOptions, Schema, TableBuilder};

const BANDS: usize = 2000;

fn main() -> fitsheap::Result<()> {
    let path = std::env::args_os().nth(1).unwrap_or_else(|| "wide.fits".into());
    let mut columns = vec![Column::text("NAME", 10)];
    columns
        .extend((1..=BANDS).map(|band| Column::scalar::<f32>(format!("MAG_{band}")).unit("mag")));
    columns.push(Column::variable::<f64>("EPOCHS").unit("d"));

    let mut table = TableBuilder::new(Schema::new(columns)?);
    for star in 1..=20 {
        table.push_row_with(|row| {
            row.push(format!("star {star}"))?;
            (1..=BANDS).try_for_each(|band| row.push(star as f32 + band as f32 / 1000.0))?;
            row.push((0..star).map(|visit| 60_000.0 + f64::from(visit)).collect::<Vec<_>>())
        })?;
    }

    let mut file = FileOptions::new().overwrite(true).create(&path)?;
    let report = file.write_table(&table)?;
    file.finish()?;
    println!("{}\n{report}", path.display());
    Ok(())
}
