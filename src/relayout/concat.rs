//! Joins the tables of many files into one.

use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::joining::{Joining, Part};
use crate::disk::folder;
use crate::error::{Error, IoContext, Result};
use crate::heap::{Allocator, Preset};
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::notice::{Notice, NoticeKind};
use crate::read::choice::HduChoice;
use crate::read::hdu::Hdu;
use crate::read::hdus::Hdus;
use crate::read::input::Input;
use crate::write::builder::TableBuilder;
use crate::write::choices::LayoutChoices;
use crate::write::destination::Destination;
use crate::write::options::FileOptions;

/// Which tables [`concat`](concat()) and [`append_rows`] join, and how they write the result.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ConcatOptions {
    hdu: HduChoice,
    pub(super) fills_missing: bool,
    pub(super) keeps_columns: bool,
    pub(super) preset: Option<Preset>,
    pub(super) table: TableOptions,
    pub(super) file: FileOptions,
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
        Self { preset: Some(preset), ..self }
    }

    /// Chooses whether [`append_rows`] may widen a column that does not hold the new values. If
    /// not, the file's columns are a schema: floats are rounded, and any other misfit is an error.
    pub fn widen(self, widens: bool) -> Self {
        Self { keeps_columns: !widens, ..self }
    }

    /// Chooses descriptors, the heap's start and the style of a wide table.
    pub fn table(self, table: TableOptions) -> Self {
        Self { table, ..self }
    }

    /// Chooses the allocator and the table's options at once.
    pub fn layout(self, choices: &LayoutChoices) -> Result<Self> {
        Ok(Self { preset: choices.preset()?, table: choices.table(), ..self })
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
    /// What the join changed or left out, and bad checksums. Show them to the user.
    pub notices: Vec<String>,
    /// Those and the report's, each with its kind and column.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub notice_details: Vec<Notice>,
    /// The size of the output file, if it is compressed.
    pub gzipped_bytes: Option<u64>,
}

/// Copies the first file, with the rows of the others added to its table.
///
/// An input is a file, a folder of them, or `@` and the name of a file that lists one on each
/// line. Columns are matched by name, and widened where no value changes; any other difference
/// is an error before anything is written. However many parts there are, few are open at once.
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
    let output = output.into();
    options.file.check_no_primary_cards()?;
    let mut paths = Vec::new();
    let mut notices = Vec::new();
    for input in inputs {
        let (files, has_output) = folder::expand(input.as_ref(), output.path())?;
        if let Some(output) = output.path().filter(|_| has_output && options.file.overwrite) {
            notices.push(pass_over(output, &files, &options.hdu)?);
        }
        paths.extend(files);
    }
    let out = options.file.open(output, false)?.omitting_primary();
    let parts =
        paths.into_iter().map(|path| Part::at(path, &options.hdu)).collect::<Result<_>>()?;
    Joining::new(options, false, notices).run(parts, out)
}

/// An output in a folder of parts is not read. That is safe only if it is an earlier join of
/// them, and so has as many rows as the first two or more.
fn pass_over(output: &Path, others: &[PathBuf], hdu: &HduChoice) -> Result<Notice> {
    let rows =
        |path: &Path| Hdus::open(path).and_then(|mut hdus| hdus.find(hdu.clone())).ok()?.rows();
    let mut totals = others.iter().scan(0_u64, |total, path| {
        *total = total.saturating_add(rows(path)?);
        Some(*total)
    });
    if rows(output).is_some_and(|own| !totals.by_ref().skip(1).any(|total| total == own)) {
        return Err(Error::unavailable(format!(
            "{output:?} lies among the parts, and its rows would be lost; write somewhere else, remove it first, or name it as an input"
        )));
    }
    let text = format!("{output:?} lies among the parts, and is replaced without being read");
    Ok(Notice::new(NoticeKind::Dropped, text))
}

/// Adds a builder's rows to a table in a file.
///
/// The new values go into the file's own columns if those hold them exactly. Otherwise the
/// columns are joined as [`concat`](concat()) would, with a notice. This is atomic, so it costs a
/// copy of the whole file. For many chunks, keep one [`TableWriter`](crate::TableWriter) open.
pub fn append_rows<A: Allocator>(
    path: impl AsRef<Path>,
    rows: &TableBuilder<A>,
    options: &ConcatOptions,
) -> Result<Concatenated> {
    append_table(path.as_ref(), options, |_, file| rows.write_to(file).map(|_| Vec::new()))
}

/// `write` sees the file's table, makes a FITS file that holds the new rows, and gives its notices.
pub(crate) fn append_table(
    path: &Path,
    options: &ConcatOptions,
    write: impl FnOnce(&Hdu, &mut File) -> Result<Vec<Notice>>,
) -> Result<Concatenated> {
    let (input, out) = options.file.update(path)?;
    let folder = out.spill_folder();
    let mut file = tempfile::tempfile_in(&folder).at_path("make a temporary file in", &folder)?;
    let mut old = Part::open(path.to_string_lossy().into_owned(), input, &options.hdu);
    let hdu = old.with_table(|_, table| Ok(table.hdu.clone()))?;
    let notices = crate::disk::watch::unannounced(|| write(&hdu, &mut file))?;
    let len = file.metadata().while_trying("read the new rows back")?.len();
    let new =
        Part::open("the new rows".to_owned(), Input::of_file(file, len), &HduChoice::FirstTable);
    Joining::new(options, true, notices).run(vec![old, new], out)
}

impl fmt::Display for Concatenated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Notices are shown apart.
        let report = Report { notices: Vec::new(), ..self.report.clone() };
        write!(
            f,
            "parts: {}, rows: {}, columns: {}\n{report}",
            self.parts, report.naxis2, self.columns
        )?;
        self.gzipped_bytes.map_or(Ok(()), |bytes| write!(f, "\ngzipped to {bytes} bytes"))
    }
}
