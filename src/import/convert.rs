//! Parquet, Arrow IPC and JSON Lines files to FITS.

use std::fmt;
use std::path::Path;

use super::part_list::PartList;
use super::source::Source;
use crate::arrow::to_fits::survey::Survey;
use crate::arrow::{ArrowMapping, ArrowOptions, ArrowWriter};
use crate::disk::watch;
use crate::error::{CellProblem, Error, Result};
use crate::header::card::Card;
use crate::heap::{Allocator, Preset};
use crate::layout::definition::TableDefinition;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::read::input::Input;
use crate::write::destination::{AnyWriter, Destination, Written};
use crate::write::options::FileOptions;

/// How [`import`] and [`convert`] write their table.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ConvertOptions {
    pub(crate) preset: Preset,
    pub(crate) arrow: ArrowOptions,
    pub(crate) table: TableOptions,
    pub(crate) file: FileOptions,
    cards: Vec<Card>,
    /// Written unless the columns or the caller give a card with the same keyword.
    pub(crate) default_cards: Vec<Card>,
    pub(crate) appends: bool,
}

impl ConvertOptions {
    /// The defaults: all columns, in a packed heap.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the heap's allocator.
    pub fn preset(self, preset: Preset) -> Self {
        Self { preset, ..self }
    }

    /// Chooses the columns, and what becomes of text and nulls.
    pub fn arrow(self, arrow: ArrowOptions) -> Self {
        Self { arrow, ..self }
    }

    /// Chooses descriptors, the heap's start and the style of a wide table.
    pub fn table(self, table: TableOptions) -> Self {
        Self { table, ..self }
    }

    /// Chooses overwriting, checksums and primary cards.
    pub fn file(self, file: FileOptions) -> Self {
        Self { file, ..self }
    }

    /// Adds the table to the file as another HDU, if the file exists. That costs a copy of it.
    pub fn append(self, appends: bool) -> Self {
        Self { appends, ..self }
    }

    /// Adds a card, such as `EXTNAME`, to the table's header.
    pub fn card(mut self, card: Card) -> Self {
        self.cards.push(card);
        self
    }
}

/// What [`import`] or [`convert`] did.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Converted {
    /// The number of FITS columns.
    pub columns: usize,
    /// The table as it was written.
    pub report: Report,
    /// What had to be changed or left out, and what readers may get wrong. Show them to the user.
    pub notices: Vec<String>,
    /// The size of the output file, if it is gzipped.
    pub gzipped_bytes: Option<u64>,
    /// The columns that the direct mapping wrote in a form that Python misreads.
    #[cfg_attr(feature = "serde", serde(skip))]
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) misread_columns: Vec<String>,
}

/// Writes any real table as FITS, in a form that astropy, `fitsio` and TOPCAT read rightly.
///
/// The sources are the table's parts: Parquet, Arrow IPC or JSON Lines files, folders of them, or
/// record batches. They are matched by column name, and memory follows the batch. The mapping is
/// always the [portable](ArrowOptions::portable) one, which `docs/import.md` describes.
///
/// ```
/// use fitsheap::{ConvertOptions, Destination, Input};
///
/// let monday = Input::from_reader(&br#"{"name": "Vega", "bands": ["g", "r"]}"#[..])?;
/// let tuesday = Input::from_reader(&br#"{"name": "Deneb", "flux": [1.5, 2]}"#[..])?;
/// let mut fits = Vec::new();
/// let done = fitsheap::import([monday, tuesday], Destination::Sink(&mut fits), &ConvertOptions::new())?;
/// assert_eq!(done.report.naxis2, 2);
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub fn import<'a>(
    sources: impl IntoIterator<Item = impl Into<Source>>,
    output: impl Into<Destination<'a>>,
    options: &ConvertOptions,
) -> Result<Converted> {
    options.portable().run(sources.into_iter().map(Into::into).collect(), output.into())
}

/// As [`import`] for one file, but with the mapping that the options give: by default the direct one.
///
/// ```
/// use fitsheap::{ConvertOptions, Destination, Input};
///
/// let input = Input::from_reader(&br#"{"id": 1, "flux": [1.5, 2]}"#[..])?;
/// let mut fits = Vec::new();
/// let done = fitsheap::convert(&input, Destination::Sink(&mut fits), &ConvertOptions::new())?;
/// assert_eq!((done.columns, done.report.heap_bytes), (2, 16));
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub fn convert<'a>(
    input: &Input,
    output: impl Into<Destination<'a>>,
    options: &ConvertOptions,
) -> Result<Converted> {
    options.run(vec![input.clone().into()], output.into())
}

type AnyArrowWriter<'a> = ArrowWriter<Box<dyn Allocator + Send + Sync>, &'a mut dyn std::io::Write>;

impl ConvertOptions {
    pub(crate) fn portable(&self) -> Self {
        let mut options = self.clone();
        options.arrow.is_portable = true;
        options
    }

    fn run(&self, sources: Vec<Source>, output: Destination<'_>) -> Result<Converted> {
        let path = output.path().map(Path::to_owned);
        self.write_to(output, |file| {
            let mut parts = PartList::new(&self.arrow, file.spill_folder());
            parts.add_all(sources, path.as_deref())?;
            self.write(&parts, file)
        })
    }

    pub(crate) fn write_to(
        &self,
        output: Destination<'_>,
        produce: impl FnOnce(AnyWriter<'_>) -> Result<Converted>,
    ) -> Result<Converted> {
        let Written { outcome, gzipped_bytes } = match self.appends {
            true => output.append(&self.file, produce)?,
            false => output.write(&self.file, self.file.primary_header()?, produce)?,
        };
        Ok(Converted { gzipped_bytes, ..outcome })
    }

    pub(crate) fn write(&self, parts: &PartList, file: AnyWriter<'_>) -> Result<Converted> {
        if parts.is_empty() {
            return Err(Error::unavailable(
                "there is no table to write, and so no columns; give at least one, which may have no rows",
            ));
        }
        let mut mapping = ArrowMapping::new(&parts.joint.schema(), &self.arrow)?;
        if mapping.fields_in_use(true).contains(&true) {
            mapping.adopt(survey(parts, &mapping, true)?);
        }
        if mapping.depends_on_size() {
            mapping.adopt(survey(parts, &mapping, false)?);
        }
        let (mut table, mut outcome) = self.attempt(parts, &mapping, file)?;
        // Columns of numbers and times are not surveyed until a value refutes their plan, which is
        // rare enough that two more passes then cost less than one more for every table.
        if outcome.as_ref().is_err_and(|error| self.is_refutation(error)) {
            let file = table.into_table().abandon();
            mapping.adopt(survey(parts, &mapping, false)?);
            (table, outcome) = self.attempt(parts, &mapping, file)?;
        }
        outcome?;
        let misread_columns = table.misread_columns();
        let (file, report) = table.finish_table()?;
        let done =
            Converted { misread_columns, ..Converted::new(&mapping, report, parts.notices())? };
        watch::announce(&done.notices)?;
        file.finish().map(|()| done)
    }

    fn is_refutation(&self, error: &Error) -> bool {
        match error {
            Error::InPart { cause, .. } => self.is_refutation(cause),
            Error::Cell {
                problem: CellProblem::NotSurveyed | CellProblem::NullValueInUse { .. },
                ..
            } => true,
            Error::Cell { problem: CellProblem::TimeOutOfRange, .. } => self.arrow.is_portable,
            _ => false,
        }
    }

    pub(crate) fn definition(&self, mapping: &ArrowMapping, rows: u64) -> Result<TableDefinition> {
        mapping.definition(
            TableOptions { rows: self.table.rows.or(Some(rows)), ..self.table.clone() },
            &self.cards,
            &self.default_cards,
        )
    }

    /// Gives the table back also if its rows are refused.
    fn attempt<'a>(
        &self,
        parts: &PartList,
        mapping: &ArrowMapping,
        file: AnyWriter<'a>,
    ) -> Result<(AnyArrowWriter<'a>, Result<()>)> {
        watch::phase("writing");
        let mut table = file.stream_mapped(
            mapping.clone(),
            self.definition(mapping, parts.rows())?,
            self.preset.allocator(),
        )?;
        table.check_room_for(parts.rows())?;
        let outcome =
            parts.for_each(&mapping.fields_in_use(false), |rows| table.push_in_slices(rows));
        Ok((table, outcome))
    }
}

pub(crate) fn survey(
    parts: &PartList,
    mapping: &ArrowMapping,
    only_as_needed: bool,
) -> Result<Survey> {
    watch::phase("surveying");
    let mut survey = mapping.blank_survey();
    parts.for_each(&mapping.fields_in_use(only_as_needed), |rows| {
        mapping.add_to_survey(rows, &mut survey)
    })?;
    Ok(survey)
}

impl Converted {
    pub(crate) fn new(
        mapping: &ArrowMapping,
        report: Report,
        mut notices: Vec<String>,
    ) -> Result<Self> {
        notices.extend(mapping.notices().iter().chain(&report.notices).cloned());
        Ok(Self {
            columns: mapping.schema()?.columns().len(),
            report,
            notices,
            gzipped_bytes: None,
            misread_columns: Vec::new(),
        })
    }
}

impl fmt::Display for Converted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The report's notices are among its own, which are shown apart.
        let report = Report { notices: Vec::new(), ..self.report.clone() };
        write!(f, "rows: {}, columns: {}\n{report}", report.naxis2, self.columns)?;
        self.gzipped_bytes.map_or(Ok(()), |bytes| write!(f, "\ngzipped to {bytes} bytes"))
    }
}
