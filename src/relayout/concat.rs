//! Joins the tables of many files into one.

use std::collections::BTreeSet;
use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::filler::{HeapForecast, TableFiller};
use super::joint::Joint;
use super::repack::copy;
use super::settle::Questions;
use super::{joint_header, rewrite};
use crate::disk::atomic::{AtomicFile, Existing};
use crate::disk::{folder, watch};
use crate::error::{Error, IoContext, Result, listed};
use crate::heap::{Allocator, Preset};
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::layout::resolve::Layout;
use crate::read::breach::checksum_breaches;
use crate::read::choice::HduChoice;
use crate::read::input::{FITS, Input};
use crate::read::survey::DescriptorSurvey;
use crate::read::table::FoundTable;
use crate::syntax::checksum::Checksum;
use crate::write::builder::TableBuilder;
use crate::write::destination::{AnyWriter, Destination, is_gzip_name};
use crate::write::options::FileOptions;
use crate::write::target::Target;
use crate::write::writer::FitsWriter;

/// Which tables [`concat`](concat()) and [`append_rows`] join, and how they write the result.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ConcatOptions {
    hdu: HduChoice,
    fills_missing: bool,
    preset: Preset,
    table: TableOptions,
    file: FileOptions,
}

impl ConcatOptions {
    /// The defaults: the first table of each file, into a packed heap.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the table of each file by its HDU number or its EXTNAME.
    pub fn hdu(self, hdu: impl Into<HduChoice>) -> Self {
        Self { hdu: hdu.into(), ..self }
    }

    /// Makes a column null in the parts that lack it. Otherwise that is an error.
    pub fn fill_missing(self, fills_missing: bool) -> Self {
        Self { fills_missing, ..self }
    }

    /// Chooses the heap's allocator. One that shares does so across the parts.
    pub fn preset(self, preset: Preset) -> Self {
        Self { preset, ..self }
    }

    /// Chooses descriptors, the heap's start and the style of a wide table.
    pub fn table(self, table: TableOptions) -> Self {
        Self { table, ..self }
    }

    /// Chooses overwriting, checksums and syncing.
    pub fn file(self, file: FileOptions) -> Self {
        Self { file, ..self }
    }
}

/// What [`concat`](concat()) or [`append_rows`] did.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Concatenated {
    /// The number of tables that were joined.
    pub parts: usize,
    /// The number of columns.
    pub columns: usize,
    /// The table as it was written.
    pub report: Report,
    /// Cards that differ between the parts, and bad checksums. Show them to the user.
    pub notices: Vec<String>,
    /// The size of the output file, if it is gzipped.
    pub gzipped_bytes: Option<u64>,
}

/// Copies the first file, with the rows of the others added to its table.
///
/// An input is a file, a folder of them, or `@` and the name of a file that lists one on each
/// line. Columns are matched by name, and widened where nothing is lost; any other difference is
/// an error before anything is written. However many parts there are, few are open at once.
///
/// ```
/// use fitsheap::{Column, ConcatOptions, Schema, TableBuilder};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let [monday, tuesday, week] = ["monday", "tuesday", "week"].map(|name| folder.path().join(name));
/// let mut table = TableBuilder::new(Schema::new([Column::variable::<f32>("FLUX")])?);
/// table.push_row(([1.0_f32, 2.5],))?;
/// table.write_to_path(&monday)?;
/// table.write_to_path(&tuesday)?;
/// assert_eq!(fitsheap::concat([&monday, &tuesday], &week, &ConcatOptions::new())?.report.naxis2, 2);
/// assert_eq!(fitsheap::append_rows(&week, &table, &ConcatOptions::new())?.report.naxis2, 3);
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub fn concat<'a>(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    output: impl Into<Destination<'a>>,
    options: &ConcatOptions,
) -> Result<Concatenated> {
    let (output, mut paths) = (output.into(), Vec::new());
    options.file.check_no_primary_cards()?;
    for input in inputs {
        paths.extend(folder::expand(input.as_ref(), output.path())?);
    }
    let written = output.write(&options.file, Vec::new(), |out| {
        let parts =
            paths.into_iter().map(|path| Part::at(path, &options.hdu)).collect::<Result<_>>()?;
        Job::new(parts, options, false).run(out)
    })?;
    Ok(Concatenated { gzipped_bytes: written.gzipped_bytes, ..written.outcome })
}

/// Adds a builder's rows to a table in a file, as [`concat`](concat()) would.
///
/// This is atomic, so it costs a copy of the whole file. For many chunks, keep one
/// [`TableWriter`](crate::TableWriter) open instead. A column with no unit takes the file's.
pub fn append_rows<A: Allocator>(
    path: impl AsRef<Path>,
    rows: &TableBuilder<A>,
    options: &ConcatOptions,
) -> Result<Concatenated> {
    append_table(path.as_ref(), options, |file| rows.write_to(file).map(|_| Vec::new()))
}

/// `write` makes a FITS file that holds the new rows, and gives its notices.
pub(crate) fn append_table(
    path: &Path,
    options: &ConcatOptions,
    write: impl FnOnce(&mut File) -> Result<Vec<String>>,
) -> Result<Concatenated> {
    options.file.check_no_primary_cards()?;
    // Opening it for writing honours a read-only file, which a rename alone would not.
    let original = File::options().read(true).write(true).open(path).at_path("open", path)?;
    let metadata = original.metadata().at_path("open", path)?;
    if !metadata.is_file() || is_gzip_name(path) {
        return Err(Error::Conflict {
            reason: "rows can be appended only to an ordinary file that is not gzipped; use concat",
        });
    }
    let old = Part::new(
        path.to_string_lossy().into_owned(),
        Place::Open(Input::of_file(original, metadata.len())),
        &options.hdu,
    );
    let out = FitsWriter::start(
        Target::File(AtomicFile::create(path, Existing::Update(Box::new(metadata)))?),
        &options.file,
        0,
        Vec::new(),
    );
    let mut file = tempfile::tempfile_in(out.spill_folder())
        .at_path("make a temporary file in", &out.spill_folder())?;
    let notices = write(&mut file)?;
    let len = file.metadata().while_trying("read the new rows back")?.len();
    let new = Part::new(
        "the new rows".to_owned(),
        Place::Open(Input::of_file(file, len)),
        &HduChoice::FirstTable,
    );
    let done = Job::new(vec![old, new], options, true).run(out)?;
    Ok(Concatenated { notices: [notices, done.notices].concat(), ..done })
}

enum Place {
    /// Opened anew for each pass.
    Path(PathBuf),
    Open(Input),
}

struct Part<'a> {
    name: String,
    place: Place,
    hdu: &'a HduChoice,
    /// Of its header, to notice a change between passes.
    checksum: Option<Checksum>,
    keeps_aliases: bool,
}

impl<'a> Part<'a> {
    fn new(name: String, place: Place, hdu: &'a HduChoice) -> Self {
        Self { name, place, hdu, checksum: None, keeps_aliases: false }
    }

    fn at(path: PathBuf, hdu: &'a HduChoice) -> Result<Self> {
        let name = path.to_string_lossy().into_owned();
        // A pipe can be read only once.
        let place = if path.is_file() {
            Place::Path(path)
        } else {
            Place::Open(Input::open_for(&path, FITS)?)
        };
        Ok(Self::new(name, place, hdu))
    }

    fn with_table<T>(
        &mut self,
        work: impl FnOnce(&mut Self, &FoundTable<'_>) -> Result<T>,
    ) -> Result<T> {
        let open = || {
            let input = match &self.place {
                Place::Path(path) => Input::open_for(path, FITS)?,
                Place::Open(input) => input.clone(),
            };
            let hdu = self.hdu.find(&input)?;
            let checksum = Checksum::of(&hdu.header.to_bytes()?);
            if *self.checksum.get_or_insert(checksum) != checksum {
                return Err(hdu.changed());
            }
            work(self, &FoundTable::expect(&input, &hdu)?)
        };
        open().map_err(|error| error.in_part(&self.name, usize::MAX))
    }
}

struct Job<'a> {
    parts: Vec<Part<'a>>,
    options: &'a ConcatOptions,
    joint: Joint,
    rows: u64,
    least_heap: u64,
    notices: Vec<String>,
}

impl<'a> Job<'a> {
    fn new(parts: Vec<Part<'a>>, options: &'a ConcatOptions, is_append: bool) -> Self {
        let mut joint = Joint::default();
        (joint.fills_missing, joint.lends_units) = (options.fills_missing, is_append);
        Self { parts, options, joint, rows: 0, least_heap: 0, notices: Vec::new() }
    }

    fn run(mut self, mut out: AnyWriter<'_>) -> Result<Concatenated> {
        self.plan()?;
        let mut questions = Questions::of(&self.joint);
        if !questions.is_empty() {
            each(&mut self.parts, "surveying", |part, table| {
                questions.look_through(&self.joint, &part.name, table)
            })?;
        }
        questions.answer(&mut self.joint)?;
        watch::announce(&self.notices)?;
        let Some((first, later)) = self.parts.split_first_mut() else {
            return Err(Error::unavailable("there is nothing to join; give at least one file"));
        };
        let (options, joint, parts) = (self.options, &self.joint, 1 + later.len());
        let report = first.with_table(|first, table| {
            let FoundTable { input, hdu, .. } = *table;
            let model = joint_header::model(table, joint)?;
            let model = FoundTable::expect(input, &model)?;
            let header = |layout: &Layout| {
                rewrite::header(&model, layout, options.table.wide_style, options.file.checksums)
            };
            let table_bytes = self
                .rows
                .saturating_mul(model.shape.width(crate::Descriptor::P.width()) as u64)
                .saturating_add(self.least_heap);
            out.check_space(
                table_bytes.saturating_add(input.len.saturating_sub(hdu.data_len)),
                table_bytes,
            )?;
            copy(input, 0..hdu.start, 0, &mut out)?;
            let mut filler = TableFiller::start(
                &model,
                options.preset,
                options.table.clone().rows(self.rows),
                self.least_heap,
                &header,
                &out,
            )?;
            let mut add = |part: &mut Part<'_>, table: &FoundTable<'_>| {
                filler.add(table, &joint.row_plan(table, filler.descriptor())?, part.keeps_aliases)
            };
            watch::phase("writing");
            watch::part(0, parts);
            add(first, table)?;
            for (index, part) in (1..).zip(later) {
                watch::part(index, parts);
                part.with_table(&mut add)?;
            }
            let report = filler.finish(&mut out)?;
            copy_later_hdus(input, hdu.index, &mut out).map(|()| report)
        })?;
        out.finish()?;
        Ok(Concatenated {
            parts,
            columns: joint.columns.len(),
            report,
            notices: self.notices,
            gzipped_bytes: None,
        })
    }

    /// Finds every reason to refuse that the headers and descriptors give.
    fn plan(&mut self) -> Result<()> {
        let (mut first_cards, mut differing) = (None, BTreeSet::new());
        each(&mut self.parts, "checking", |part, table| {
            if let Some(reason) = table.hidden_contents() {
                return Err(Error::unavailable(format!(
                    "HDU {} cannot be joined: {reason}",
                    table.hdu.index
                )));
            }
            self.joint.add(&part.name, table)?;
            let forecast = HeapForecast::of(
                table,
                DescriptorSurvey::of_sound(table, |_| ())?.payload,
                self.options.preset,
            )?;
            part.keeps_aliases = forecast.keeps_aliases;
            (self.rows, self.least_heap) = (
                self.rows.saturating_add(table.rows),
                self.least_heap.saturating_add(forecast.least_bytes),
            );
            self.notices.extend(
                checksum_breaches(table.input, table.hdu)?
                    .iter()
                    .map(|breach| format!("in {:?}: {breach}", part.name)),
            );
            let cards = joint_header::free_cards(table);
            let first = first_cards.get_or_insert_with(|| cards.clone());
            // New rows bring few cards, and are not expected to repeat the file's.
            let lacking =
                first.keys().filter(|key| !cards.contains_key(*key) && !self.joint.lends_units);
            differing.extend(
                cards
                    .iter()
                    .filter(|(key, value)| first.get(*key) != Some(value))
                    .map(|card| card.0)
                    .chain(lacking)
                    .cloned(),
            );
            Ok(())
        })?;
        self.notices.extend((!differing.is_empty()).then(|| {
            format!(
                "cards that differ between the parts are as in the first: {}",
                listed(differing)
            )
        }));
        Ok(())
    }
}

fn each(
    parts: &mut [Part<'_>],
    phase: &'static str,
    mut work: impl FnMut(&mut Part<'_>, &FoundTable<'_>) -> Result<()>,
) -> Result<()> {
    let count = parts.len();
    for (index, part) in parts.iter_mut().enumerate() {
        watch::phase(phase);
        watch::part(index, count);
        part.with_table(&mut work)?;
    }
    Ok(())
}

fn copy_later_hdus(input: &Input, index: usize, out: &mut AnyWriter<'_>) -> Result<()> {
    let mut hdus = input.hdus();
    while let Some(hdu) = hdus.next()? {
        if let Some(reason) = hdu.shortfall(input.len) {
            return Err(hdu.malformed(reason));
        }
        if hdu.index > index {
            copy(input, hdu.start..hdu.end(), hdu.fill_byte(), out)?;
        }
    }
    copy(input, hdus.position..hdus.position.max(input.len), 0, out)
}

impl fmt::Display for Concatenated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "parts: {}, rows: {}, columns: {}\n{}",
            self.parts, self.report.naxis2, self.columns, self.report
        )?;
        self.gzipped_bytes.map_or(Ok(()), |bytes| write!(f, "\ngzipped to {bytes} bytes"))
    }
}
