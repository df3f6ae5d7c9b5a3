//! The options of every command that writes a table. Python's keywords are read into them too.

use std::path::PathBuf;

use crate::{Descriptor, FileOptions, HeapStart, Preset, TableOptions, WideStyle};
use clap::ValueEnum;
use serde::{Deserialize, Deserializer};

#[derive(Debug, Clone, Copy, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Layout {
    /// Arrays end to end; safe to edit in place
    Packed,
    /// Each array aligned to its element size
    Aligned,
    /// Identical arrays stored once
    Dedup,
    /// Aligned and stored once, with no padding
    Compact,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    Row,
    Column,
}

#[derive(Debug, Clone, Copy, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Descriptors {
    Auto,
    P,
    Q,
}

#[derive(Debug, Clone, Copy, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Wide {
    Both,
    Base26,
    Hierarch,
}

/// How a table is laid out, and how its file is written.
#[derive(Debug, clap::Args, Deserialize)]
pub struct LayoutArgs {
    /// How the heap is laid out
    #[arg(long, default_value = "packed")]
    layout: Layout,
    /// Align arrays to at least N bytes, a power of two up to 64 (not with compact)
    #[arg(long, value_name = "N")]
    align: Option<usize>,
    /// Keep each row's arrays together, or each column's
    #[arg(long, default_value = "row")]
    order: Order,
    /// 32-bit (p) or 64-bit (q) descriptors; auto is p whenever it fits
    #[arg(long, default_value = "auto", ignore_case = true)]
    descriptor: Descriptors,
    /// Where the heap starts; CFITSIO can miss the HDUs that follow a gap
    #[arg(long, value_name = "rows|aligned|block|OFFSET", default_value = "rows", value_parser = heap_start)]
    #[serde(deserialize_with = "deserialize_heap_start")]
    heap_start: HeapStart,
    /// Cards for columns past 999 [default: both; repack keeps those of the input]
    #[arg(long)]
    wide: Option<Wide>,
    /// Add CHECKSUM and DATASUM (repack adds them to the tables that it lays out)
    #[arg(long)]
    checksum: bool,
    /// Replace OUT if it exists, keeping its permissions
    #[arg(long)]
    #[serde(rename = "overwrite")]
    force: bool,
    /// Flush OUT to the disk before exiting
    #[arg(long)]
    sync: bool,
    /// Memory for finding identical arrays, at 56 bytes an array
    #[arg(long, value_name = "MIB", default_value_t = 256)]
    dedup_budget: usize,
    /// Folder for parts of the output that must wait [default: that of OUT, or TMPDIR]
    #[arg(long, value_name = "DIR")]
    spill_dir: Option<PathBuf>,
}

fn heap_start(text: &str) -> Result<HeapStart, &'static str> {
    match text {
        "rows" => Ok(HeapStart::AfterRows),
        "aligned" => Ok(HeapStart::Aligned),
        "block" => Ok(HeapStart::NextBlock),
        offset => offset
            .parse()
            .map(HeapStart::At)
            .map_err(|_| "expected rows, aligned, block or a number of bytes"),
    }
}

fn deserialize_heap_start<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<HeapStart, D::Error> {
    heap_start(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
}

impl LayoutArgs {
    /// The allocator.
    pub fn preset(&self) -> crate::Result<Preset> {
        let preset = match self.layout {
            Layout::Packed => Preset::packed(),
            Layout::Aligned => Preset::aligned(),
            Layout::Dedup => Preset::dedup(),
            Layout::Compact => Preset::compact(),
        };
        let preset = self.align.map_or(Ok(preset), |alignment| preset.aligned_to(alignment))?;
        let preset = preset.budget(self.dedup_budget.saturating_mul(1 << 20));
        Ok(if self.order == Order::Column { preset.by_column() } else { preset })
    }

    /// The options of the table.
    pub fn table(&self) -> TableOptions {
        let options = TableOptions::new().heap_start(self.heap_start);
        let options = match self.descriptor {
            Descriptors::Auto => options,
            Descriptors::P => options.descriptor(Descriptor::P),
            Descriptors::Q => options.descriptor(Descriptor::Q),
        };
        match self.wide {
            None => options,
            Some(Wide::Both) => options.wide_style(WideStyle::Both),
            Some(Wide::Base26) => options.wide_style(WideStyle::Base26),
            Some(Wide::Hierarch) => options.wide_style(WideStyle::Hierarch),
        }
    }

    /// The options of the file.
    pub fn file(&self) -> FileOptions {
        let options =
            FileOptions::new().overwrite(self.force).checksums(self.checksum).sync(self.sync);
        self.spill_dir.iter().fold(options, |options, folder| options.spill_dir(folder))
    }
}
