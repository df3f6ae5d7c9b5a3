//! The options of every command that writes a table.

use std::path::PathBuf;

use crate::{
    DescriptorChoice, FileOptions, HeapOrder, HeapStart, LayoutChoices, Preset, WideStyle,
};

/// How a table is laid out, and how its file is written.
#[derive(Debug, clap::Args)]
pub struct LayoutArgs {
    /// How the heap is laid out: packed (end to end; the default), aligned (to the element size),
    /// dedup (identical arrays stored once), compact (both, with no padding) or overlap (all that
    /// arrays have in common stored once)
    #[arg(long)]
    layout: Option<Preset>,
    /// Align arrays to at least N bytes, a power of two up to 64 (not with compact)
    #[arg(long, value_name = "N")]
    align: Option<usize>,
    /// Keep each row's arrays together, or each column's [default: column for a packed import or
    /// concat, which astropy can write back; otherwise row]
    #[arg(long, value_name = "row|column")]
    order: Option<HeapOrder>,
    /// 32-bit (p) or 64-bit (q) descriptors [default: auto, which is p whenever it fits]
    #[arg(long, value_name = "auto|p|q")]
    descriptor: Option<DescriptorChoice>,
    /// Where the heap starts; CFITSIO can miss the HDUs that follow a gap [default: rows]
    #[arg(long, value_name = "rows|aligned|block|OFFSET")]
    heap_start: Option<HeapStart>,
    /// Cards for columns past 999 [default: those of a FITS input, or else both]
    #[arg(long, value_name = "both|base26|hierarch")]
    wide: Option<WideStyle>,
    /// Add CHECKSUM and DATASUM (repack adds them to the tables that it lays out)
    #[arg(long)]
    checksum: bool,
    /// Replace OUT if it exists, keeping its permissions
    #[arg(long)]
    force: bool,
    /// Flush OUT to the disk before exiting
    #[arg(long)]
    sync: bool,
    /// Memory for finding arrays to share [default: 256]
    #[arg(long, value_name = "MIB")]
    dedup_budget: Option<usize>,
    /// Folder for parts of the output that must wait [default: that of OUT, or TMPDIR]
    #[arg(long, value_name = "DIR")]
    spill_dir: Option<PathBuf>,
}

impl LayoutArgs {
    pub fn choices(&self) -> LayoutChoices {
        LayoutChoices {
            layout: self.layout,
            align: self.align,
            order: self.order,
            dedup_budget: self.dedup_budget,
            descriptor: self.descriptor.unwrap_or_default(),
            heap_start: self.heap_start.unwrap_or_default(),
            wide: self.wide,
        }
    }

    pub fn file(&self) -> FileOptions {
        let options =
            FileOptions::new().overwrite(self.force).checksums(self.checksum).sync(self.sync);
        self.spill_dir.iter().fold(options, |options, folder| options.spill_dir(folder))
    }
}
