//! Writes one HDU: header, rows, gap, heap and fill.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use super::byte_log::ByteLog;
use super::table_data::TableData;
use crate::error::{IoContext, Result};
use crate::header::Header;
use crate::layout::report::Report;
use crate::layout::resolve::Layout;
use crate::syntax::checksum::Checksum;
use crate::syntax::fill_after;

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

    fn log(&mut self, data: &TableData, log: &ByteLog) -> io::Result<()> {
        match self {
            Self::File(file) if log.output_position.is_some() => {
                file.seek(SeekFrom::Current(log.written as i64))?;
                file.write_all(&log.tail)
            }
            _ => log.for_each_piece(1, &data.heap.files, |bytes| self.writer().write_all(bytes)),
        }
    }
}

/// A table with nothing left to decide, and no way to fail but I/O.
pub(crate) struct ResolvedTable {
    layout: Layout,
    header: Vec<u8>,
    pub report: Report,
    /// Whether astropy can write the table back without harm.
    pub is_in_column_order: bool,
}

impl ResolvedTable {
    pub fn new(data: &TableData, layout: Layout, mut header: Header) -> Result<Self> {
        if header.has_checksums() {
            header.seal(data_sum(data, &layout).while_trying("read the rows back")?)?;
        }
        let report = data.extent().report(&layout, header.byte_len());
        let is_in_column_order = data.extent().is_in_column_order(&layout);
        Ok(Self { layout, header: header.to_blocks()?, report, is_in_column_order })
    }

    /// Moves what a stream has written to its place in the output file, if it is not there yet.
    /// The HDU starts at `position`.
    pub fn move_into_place(&self, data: &mut TableData, position: u64) -> io::Result<()> {
        let data_start = position + self.header.len() as u64;
        let rows_start = Some(data_start).filter(|_| data.rows_are_final(&self.layout));
        let places =
            self.layout.segment_starts.iter().map(|start| data_start + self.layout.theap() + start);
        let is_misplaced =
            |(log, place): (&ByteLog, u64)| log.output_position.is_some_and(|own| own != place);
        if data.heap.logs.iter().zip(places.clone()).any(is_misplaced) {
            data.heap.give_up_places()?;
        }
        let Some(files) = &mut data.heap.files else { return Ok(()) };
        if files.output.is_none() {
            return Ok(());
        }
        if data.predicted.output_position != rows_start {
            data.predicted.move_to(None, files)?;
        }
        // Only the first segment can be in the way of the others, and of the rows.
        for (segment, place) in data.heap.logs.iter_mut().zip(places) {
            segment.move_to(Some(place), files)?;
        }
        data.predicted.move_to(rows_start, files)?;
        files.wait()
    }

    pub fn emit(&self, data: &TableData, out: &mut Output<'_>) -> io::Result<()> {
        let layout = &self.layout;
        out.writer().write_all(&self.header)?;
        if data.rows_are_final(layout) {
            out.log(data, &data.predicted)?;
        } else {
            data.for_each_final_rows(layout, |rows| out.writer().write_all(rows))?;
        }
        let mut written = layout.rows_len();
        for (start, segment) in data.segments(layout) {
            out.repeat(0, layout.theap() + start - written)?;
            out.log(data, segment)?;
            written = layout.theap() + start + segment.len();
        }
        out.repeat(0, layout.data_len() - written + fill_after(layout.data_len()))
    }
}

fn data_sum(data: &TableData, layout: &Layout) -> io::Result<Checksum> {
    let mut sum = Checksum::default();
    if data.rows_are_final(layout) {
        sum = data.predicted.sum(&data.heap.files)?;
    } else {
        let mut position = 0;
        data.for_each_final_rows(layout, |rows| {
            sum = sum.plus(Checksum::of(rows), position);
            position += rows.len() as u64;
            Ok(())
        })?;
    }
    for (start, segment) in data.segments(layout) {
        sum = sum.plus(segment.sum(&data.heap.files)?, layout.theap() + start);
    }
    Ok(sum)
}
