//! Writes one table of spectra under each allocator, and prints the reports side by side.
//!
//! `cargo run --release --example spectra [FOLDER]`

use std::path::PathBuf;

use fitsheap::{
    Aligned, Allocator, Card, Column, Compact, Dedup, FileOptions, Packed, Report, Schema,
    TableBuilder,
};

/// Each arm of the spectrograph has one wavelength grid: a name, a start, a step and a length.
const ARMS: [(&str, f64, f64, usize); 3] =
    [("blue", 360.0, 0.08, 2751), ("red", 576.0, 0.08, 2326), ("infrared", 752.0, 0.08, 2881)];

fn survey<A: Allocator>(allocator: A) -> fitsheap::Result<TableBuilder<A>> {
    let schema = Schema::new([
        Column::scalar::<i64>("TARGET").keyword("TUCD", "meta.id"),
        Column::scalar::<f32>("REDSHIFT"),
        Column::variable_text("ARM"),
        Column::variable::<f64>("WAVELENGTH").unit("nm"),
        Column::variable::<f32>("FLUX").unit("mJy"),
        Column::variable::<i16>("BAD_PIXELS"),
    ])?;
    let mut table = TableBuilder::with_allocator(schema, allocator);
    table.add_card(Card::new("EXTNAME", "SPECTRA")?)?;
    let mut rng = fastrand::Rng::with_seed(1);
    for target in 0..100_i64 {
        let redshift = 0.4 * rng.f32();
        for (arm, start, step, len) in ARMS {
            let grid: Vec<f64> = (0..len).map(|pixel| start + step * pixel as f64).collect();
            let h_alpha = |nm: f64| (-(nm as f32 / (1.0 + redshift) - 656.3).powi(2)).exp();
            let flux: Vec<f32> =
                grid.iter().map(|&nm| 1.0 + 8.0 * h_alpha(nm) + 0.1 * rng.f32()).collect();
            let bad_pixels: Vec<i16> =
                (0..rng.usize(..6)).map(|_| rng.i16(0..len as i16)).collect();
            // One fit in ten failed.
            table.push_row((
                target,
                (target % 10 != 9).then_some(redshift),
                arm,
                grid,
                flux,
                bad_pixels,
            ))?;
        }
    }
    Ok(table)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder =
        std::env::args_os().nth(1).map_or_else(|| PathBuf::from("target/spectra"), PathBuf::from);
    std::fs::create_dir_all(&folder)?;
    let allocators: [(&str, Box<dyn Allocator>); 4] = [
        ("packed", Box::new(Packed)),
        ("aligned", Box::new(Aligned::element())),
        ("dedup", Box::new(Dedup::new(Packed))),
        ("compact", Box::new(Compact::new())),
    ];
    let (mut heading, mut reports) = (String::new(), Vec::new());
    for (name, allocator) in allocators {
        let mut file =
            FileOptions::new().overwrite(true).create(folder.join(format!("{name}.fits")))?;
        reports.push(file.write_table(&survey(allocator)?)?);
        file.finish()?;
        heading += &format!("{name:>11}");
    }

    let line = |label: &str, figure: &dyn Fn(&Report) -> u64| {
        let figures: Vec<String> =
            reports.iter().map(|report| format!("{:>11}", figure(report))).collect();
        println!("{label:16}{}", figures.concat());
    };
    println!("{:16}{heading}", "");
    line("NAXIS1", &|report| report.naxis1);
    line("NAXIS2", &|report| report.naxis2);
    line("THEAP", &|report| report.theap);
    line("PCOUNT", &|report| report.pcount);
    for (index, emax) in reports[0].emax.iter().enumerate() {
        line(&format!("emax {}", emax.column), &|report| report.emax[index].emax);
    }
    line("payload bytes", &|report| report.payload_bytes);
    line("shared bytes", &|report| report.shared_bytes);
    line("padding bytes", &|report| report.padding_bytes);
    line("fill bytes", &|report| report.fill_bytes);
    line("HDU bytes", &|report| report.hdu_bytes);
    println!("\nThe files are in {}", folder.display());
    Ok(())
}
