//! The ways to start a file: new, in a sink, or after the HDUs of an existing one.

use std::io::{self, Read, Seek, Write};
use std::path::Path;

use super::destination::Destination;
use super::options::FileOptions;
use super::target::{Target, check_replaceable};
use super::writer::FitsWriter;
use crate::disk::atomic::{AtomicFile, Existing};
use crate::disk::compression::Compression;
use crate::disk::{self, links, watch};
use crate::error::{Error, IoContext, Result};
use crate::notice::{Notice, NoticeKind};
use crate::read::input::Input;

/// Endings that make a person or a program expect something else than FITS.
const OTHER_FORMATS: &[&str] = &[
    "csv", "tsv", "ecsv", "txt", "json", "jsonl", "ndjson", "parquet", "parq", "pq", "arrow",
    "arrows", "feather", "ipc", "h5", "hdf", "hdf5", "nc", "asdf", "xml", "vot", "votable", "html",
    "npy", "npz", "pkl", "xlsx", "xz", "lzma", "zst", "zstd", "lz4", "zip", "z", "7z", "tar",
    "tgz", "gz", "bz2",
];

impl FileOptions {
    /// Starts a file that appears at `path`, whole, when it is finished.
    ///
    /// With the features `gzip` and `bzip2`, a name that ends in `.gz` or `.bz2` is compressed. A
    /// named pipe or a device at `path` is written to like a sink.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<FitsWriter> {
        let path = path.as_ref();
        let compression =
            Compression::of_name(path).filter(|compression| compression.is_built_in());
        self.create_at(path, compression, self.existing())
    }

    /// Starts a file that goes to any sink, in order and with no seeking.
    pub fn create_in<W: Write>(&self, sink: W) -> Result<FitsWriter<W>> {
        FitsWriter::with_primary(|| Ok(Target::Sink(sink)), self)
    }

    /// Starts adding HDUs to an existing FITS file, which stays as it is until they are finished.
    ///
    /// The file is copied first, once, since nothing less is safe against a crash. It may be
    /// compressed. Primary cards cannot be added.
    pub fn append(&self, path: impl AsRef<Path>) -> Result<FitsWriter> {
        self.append_at(path.as_ref())
    }

    /// Starts a file as the command does. With `appends`, a file that exists is added to.
    ///
    /// Unlike [`create`](Self::create), it never replaces a Parquet, Arrow or JSON file.
    pub fn open<'a>(
        &self,
        output: impl Into<Destination<'a>>,
        appends: bool,
    ) -> Result<FitsWriter<&'a mut dyn Write>> {
        match output.into() {
            Destination::Path(path) => self.open_path(path, appends),
            Destination::Sink(sink) => self.open_sink(sink, appends),
        }
    }

    /// As [`open`](Self::open) for a sink that the writer owns. It cannot be appended to.
    pub fn open_sink<W: Write>(&self, sink: W, appends: bool) -> Result<FitsWriter<W>> {
        let reason = "only an ordinary file can be appended to; name one";
        if appends { Err(Error::Conflict { reason }) } else { self.create_in(sink) }
    }

    /// As [`open`](Self::open) for a path, for a caller who holds files and sinks in one type.
    pub fn open_path<W: Write>(&self, path: &Path, appends: bool) -> Result<FitsWriter<W>> {
        if appends && path.exists() {
            return self.append_at(path);
        }
        check_replaceable(path)?;
        // A file that appears in the meantime is another writer's first append.
        let existing =
            if appends && self.overwrite { Existing::Update(None) } else { self.existing() };
        self.create_at(path, Compression::of_name(path), existing)
    }

    /// Finds out now whether [`open_path`](Self::open_path) can work later, and gives options
    /// whose temporary files go where that file's would.
    pub fn prepared_for(&self, path: &Path, appends: bool) -> Result<Self> {
        self.primary()?;
        let mut options = self.clone();
        if (path.is_file() || !path.exists()) && links::descriptor(path).is_none() {
            check_replaceable(path)?;
            if appends && path.exists() {
                self.check_no_primary_cards()?;
            }
            let existing = if appends { Existing::Replace } else { self.existing() };
            let draft = AtomicFile::create(path, existing)?;
            options.spill_dir.get_or_insert_with(|| draft.folder().to_owned());
        }
        Ok(options)
    }

    pub(crate) fn existing(&self) -> Existing {
        if self.overwrite { Existing::Replace } else { Existing::Refuse }
    }

    fn create_at<W: Write>(
        &self,
        path: &Path,
        compression: Option<Compression>,
        existing: Existing,
    ) -> Result<FitsWriter<W>> {
        let mut file =
            FitsWriter::with_primary(|| Target::open(path, existing)?.packed(compression), self)?;
        let name = if compression.is_some() {
            Path::new(path.file_stem().unwrap_or_default())
        } else {
            path
        };
        let ending = name.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        file.notices.extend(OTHER_FORMATS.contains(&ending.as_str()).then(|| {
            let text =
                format!("{path:?} is written as FITS, although .{ending} names another format");
            Notice::new(NoticeKind::Reader, text)
        }));
        Ok(file)
    }

    /// The FITS file at a path, and an empty one that takes its place unless it changes first.
    pub(crate) fn update<W: Write>(&self, path: &Path) -> Result<(Input, FitsWriter<W>)> {
        self.check_no_primary_cards()?;
        let (input, metadata) = Input::open_for_update(path)?;
        Ok((input, FitsWriter::without_primary(Target::updating(path, metadata)?, self)))
    }

    fn append_at<W: Write>(&self, path: &Path) -> Result<FitsWriter<W>> {
        let (input, mut file) = self.update(path)?;
        let mut hdus = input.hdus();
        let mut last = hdus.next_hdu()?.ok_or(Error::NotFits { reason: "it is empty" })?;
        while let Some(hdu) = hdus.next_hdu()? {
            last = hdu;
        }
        last.check_whole(input.len)?;
        let end = last.end();
        if end < input.len {
            let extra = input.len - end;
            return Err(last.malformed(format!(
                "{extra} bytes that are no HDU follow it, and would hide a new table; cut the file to {end} bytes"
            )));
        }
        watch::phase("copying");
        let mut copied = 0;
        if let Some(draft) = file.draft() {
            // The kernel can do this without reading the bytes, and on some volumes shares them.
            let copy_piece = |(start, len): (u64, usize)| {
                watch::advance(start as f64 / input.len as f64);
                watch::checkpoint()?;
                io::copy(&mut (&*input.file).take(len as u64), &mut &*draft).map(drop)
            };
            let outcome = (&*input.file)
                .rewind()
                .and_then(|()| disk::pieces(0..input.len, 32 << 20).try_for_each(copy_piece));
            outcome.at_path("copy", path)?;
            file.write(input.len, |_| Ok(()))?;
            copied = input.len;
        }
        file.copy_after(&[], &input, copied..end, last.fill_byte())?;
        Ok(file)
    }
}
