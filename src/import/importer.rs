//! A table that is given a part at a time.

use std::io::Write;
use std::path::Path;

use super::convert::{ConvertOptions, Converted};
use super::ordered_stream::OrderedStream;
use super::part_list::PartList;
use super::source::Source;
use crate::disk::owner::Owner;
use crate::error::{IoContext, Result};
use crate::header::Header;
use crate::heap::Preset;
use crate::layout::options::TableOptions;
use crate::notice::NoticeKind;
use crate::relayout::concat::{ConcatOptions, Concatenated, append_table};
use crate::schema::description::Description;
use crate::syntax::wide::WideStyle;
use crate::write::writer::FitsWriter;

/// Takes a table a part at a time, as [`import`](crate::import) would take all the parts.
///
/// The last part may change a column's type, so the parts wait in a temporary file until the
/// table is written. With a [schema](crate::arrow::ArrowOptions::schema) there is nothing to wait
/// for, and an importer [in a file](Self::in_file) streams each part into it.
///
/// ```
/// use fitsheap::{ConvertOptions, FitsWriter, Importer, Input};
///
/// let mut file = FitsWriter::create_in(Vec::new())?;
/// let mut table = Importer::in_file(&file, &ConvertOptions::new())?;
/// for line in [&br#"{"flux": [1, 2]}"#[..], br#"{"flux": [2.5]}"#] {
///     table.add(Input::from_reader(line)?)?;
/// }
/// assert_eq!(table.write_into(&mut file)?.report.naxis2, 2);
/// file.finish()?;
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug)]
pub struct Importer {
    options: ConvertOptions,
    /// Empty while the table streams.
    parts: PartList,
    stream: Option<OrderedStream>,
    owner: Owner,
}

impl Importer {
    /// Starts a table whose file is not open yet. The parts wait in the folder that the file
    /// options give for temporary files, or else in the system's.
    pub fn new(options: &ConvertOptions) -> Result<Self> {
        let options = options.portable();
        options.check()?;
        let folder = options.file.spill_dir.clone().unwrap_or_else(std::env::temp_dir);
        Ok(Self {
            parts: PartList::new(&options.arrow, folder),
            options,
            stream: None,
            owner: Owner::default(),
        })
    }

    /// Starts the next table of a file. While it streams, the file takes no other HDU; dropping
    /// the importer gives the table up, and leaves the file usable.
    pub fn in_file<W: Write>(file: &FitsWriter<W>, options: &ConvertOptions) -> Result<Self> {
        let mut options = options.clone();
        options.file.spill_dir.get_or_insert_with(|| file.spill_folder());
        let mut importer = Self::new(&options)?;
        if let Some(schema) = &options.arrow.schema {
            importer.stream = Some(OrderedStream::start(schema, &importer.options, file)?);
        }
        Ok(importer)
    }

    /// Adds a part, which may change or vanish afterwards. One that is refused adds no rows.
    pub fn add(&mut self, source: impl Into<Source>) -> Result<()> {
        match self.stream {
            Some(_) => self.add_in_place(source),
            None => self
                .owner
                .check()
                .while_trying("add rows")
                .and_then(|()| self.parts.add_copy(source.into())),
        }
    }

    /// As [`add`](Self::add), but makes no copy: the part must stay as it is until the table is written.
    pub fn add_in_place(&mut self, source: impl Into<Source>) -> Result<()> {
        self.owner.check().while_trying("add rows")?;
        let sources = vec![source.into()];
        let Some(stream) = &mut self.stream else { return self.parts.add_all(sources, None) };
        let mut chunk = self.parts.emptied();
        chunk.add_all(sources, None)?;
        stream.add(&chunk, &self.options)
    }

    /// Replaces the [header](crate::arrow::ArrowOptions::header), for cards that are known only after the rows.
    pub fn set_header(&mut self, header: Header) {
        self.options.arrow.header = header;
    }

    /// Writes the table as the file's next HDU. If it is refused, this can be called again.
    pub fn write_into<W: Write>(&mut self, file: &mut FitsWriter<W>) -> Result<Converted> {
        self.owner.check().while_trying("finish the table")?;
        match &mut self.stream {
            Some(stream) => stream.end(&self.options, file),
            None => self.options.write(&self.parts, file),
        }
    }

    /// Adds its rows to a table in a file, as [`append_rows`](crate::append_rows) does.
    pub fn append_to(
        &self,
        path: impl AsRef<Path>,
        options: &ConcatOptions,
    ) -> Result<Concatenated> {
        if self.stream.is_some() {
            return Err(crate::Error::Conflict {
                reason: "the rows have gone into another file; start the importer with `new`",
            });
        }
        append_table(path.as_ref(), options, |old, file| {
            // The new rows are first made a plain table; the layout is that of the joined one.
            let mut plain = self
                .options
                .clone()
                .preset(Preset::safe())
                .table(TableOptions::new().wide_style(WideStyle::Hierarch));
            plain.arrow.joined_columns = Description::of(old.header())
                .into_columns()
                .map_err(|reason| old.malformed(reason))?;
            let mut file = self.options.file.for_temporary_file().create_in(file)?;
            let mut notices = plain.write(&self.parts, &mut file)?.notice_details;
            // Readers will see the file's columns, and not these.
            notices.retain(|notice| notice.kind() != NoticeKind::Reader);
            file.finish().map(|()| notices)
        })
    }
}
