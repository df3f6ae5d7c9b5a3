//! Streams detector events without knowing how many will come, in constant memory.
//!
//! `cargo run --release --example streaming [FILE [MIB]]`. Past 2048 MiB the table gets Q
//! descriptors by itself. Give `/dev/stdout` as the file to write to a pipe.

use fitsheap::{Card, Column, FileOptions, Packed, Schema, TableOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().unwrap_or_else(|| "events.fits".to_owned());
    let mebibytes: u64 = arguments.next().map_or(Ok(100), |text| text.parse())?;

    let schema = Schema::new([Column::scalar::<i32>("EVENT"), Column::variable::<i32>("SAMPLES")])?;
    let file = FileOptions::new().overwrite(true).checksums(true).create(&path)?;
    let mut table = file.stream_table(schema, Packed, TableOptions::new())?;

    let (mut samples, mut bytes, mut event) = (Vec::new(), 0, 0);
    while bytes < mebibytes << 20 {
        samples.clear();
        samples.extend(event..event + event % 1000 * 37);
        table.push_row((event, &samples))?;
        bytes += 4 * samples.len() as u64;
        event += 1;
    }
    // A card can wait until its value is known.
    table.add_card(Card::new("NEVENTS", event)?)?;
    eprintln!("{path}\n{}", table.finish()?);
    Ok(())
}
