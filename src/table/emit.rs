//! Writes one HDU: header, rows, gap, heap and fill.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use super::body::Body;
use super::layout::Layout;
use super::report::Report;
use super::spool::Spool;
use crate::disk;
use crate::error::{IoContext, Result};
use crate::format::checksum::Checksum;
use crate::format::fill_after;
use crate::format::header::Header;

pub(crate) const WRITING: &str = "write the output";

/// Where bytes go. Only a file that the writer made itself is ever sought in.
pub(crate) enum Output<'a> {
    Sink(BufWriter<&'a mut dyn Write>),
    File(BufWriter<&'a File>),
}

impl Output<'_> {
    pub fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Sink(sink) => sink,
            Self::File(file) => file,
        }
    }

    pub fn repeat(&mut self, byte: u8, len: u64) -> io::Result<()> {
        io::copy(&mut io::repeat(byte).take(len), self.writer()).map(drop)
    }

    fn spool(&mut self, body: &Body, spool: &Spool) -> io::Result<()> {
        match self {
            Self::File(file) if spool.output_position.is_some() => {
                file.seek(SeekFrom::Current(spool.written as i64))?;
                file.write_all(&spool.tail)
            }
            _ => spool.for_each_piece(1, &body.heap.files, |bytes| self.writer().write_all(bytes)),
        }
    }
}

/// A table with nothing left to decide, and no way to fail but I/O.
pub(crate) struct Resolved {
    layout: Layout,
    header: Vec<u8>,
    pub report: Report,
}

impl Resolved {
    pub fn new(body: &Body, layout: Layout, mut header: Header) -> Result<Self> {
        if header.has_checksums() {
            header.seal(data_sum(body, &layout).while_trying("read the rows back")?)?;
        }
        let report = body.tally.report(&layout, header.byte_len());
        Ok(Self { layout, header: header.to_bytes()?, report })
    }

    /// Corrects what a stream wrote ahead to the output file, where its prediction was wrong.
    /// The HDU starts at `position`.
    pub fn settle(&self, body: &mut Body, position: u64) -> io::Result<()> {
        let data_start = position + self.header.len() as u64;
        let rows_stay =
            body.rows_are_final(&self.layout) && body.predicted.output_position == Some(data_start);
        let Some(files) = &mut body.heap.files else { return Ok(()) };
        if !rows_stay {
            body.predicted.move_to_spill(files)?;
        }
        files.wait()?;
        let first = &mut body.heap.spools[0];
        if let Some(old) = first.output_position {
            let new = data_start + self.layout.theap() + self.layout.segment_starts[0];
            disk::move_within(files.output()?, old, new, first.written)?;
            first.output_position = Some(new);
        }
        Ok(())
    }

    pub fn emit(&self, body: &Body, out: &mut Output<'_>) -> io::Result<()> {
        let layout = &self.layout;
        out.writer().write_all(&self.header)?;
        if body.rows_are_final(layout) {
            out.spool(body, &body.predicted)?;
        } else {
            body.for_each_final_rows(layout, |rows| out.writer().write_all(rows))?;
        }
        let mut written = layout.rows_len();
        for (start, segment) in body.segments(layout) {
            out.repeat(0, layout.theap() + start - written)?;
            out.spool(body, segment)?;
            written = layout.theap() + start + segment.len();
        }
        out.repeat(0, layout.data_len() - written + fill_after(layout.data_len()))
    }
}

fn data_sum(body: &Body, layout: &Layout) -> io::Result<Checksum> {
    let mut sum = Checksum::default();
    if body.rows_are_final(layout) {
        sum = body.predicted.sum();
    } else {
        let mut position = 0;
        body.for_each_final_rows(layout, |rows| {
            sum = sum.plus(Checksum::of(rows), position);
            position += rows.len() as u64;
            Ok(())
        })?;
    }
    let segments = body.segments(layout).into_iter();
    Ok(segments.fold(sum, |sum, (start, segment)| sum.plus(segment.sum(), layout.theap() + start)))
}
