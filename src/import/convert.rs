//! Parquet, Arrow IPC and JSON Lines files to FITS.

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::part_list::PartList;
use super::source::Source;
use crate::arrow::to_fits::encoder::Encoder;
use crate::arrow::to_fits::options::Conventions;
use crate::arrow::to_fits::survey::Survey;
use crate::arrow::{ArrowMapping, ArrowOptions};
use crate::disk::watch;
use crate::error::{CellProblem, Error, Result};
use crate::header::card::{Card, check_unique};
use crate::heap::column_order::astropy_notice;
use crate::heap::{Allocator, Preset};
use crate::layout::definition::TableDefinition;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::notice::{Notice, texts};
use crate::read::input::Input;
use crate::write::choices::LayoutChoices;
use crate::write::destination::Destination;
use crate::write::open_table::OpenTable;
use crate::write::options::FileOptions;
use crate::write::writer::FitsWriter;

/// How [`import`] and [`convert`] write their table.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ConvertOptions {
    preset: Option<Preset>,
    pub(crate) arrow: ArrowOptions,
    pub(crate) table: TableOptions,
    pub(crate) file: FileOptions,
    cards: Vec<Card>,
    pub(crate) appends: bool,
}

impl ConvertOptions {
    /// The defaults: all columns, in a packed heap. [`import`] packs it in column order, and
    /// [`convert`] in row order.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the heap's allocator.
    pub fn preset(self, preset: Preset) -> Self {
        Self { preset: Some(preset), ..self }
    }

    /// Chooses the allocator and the table's options at once.
    pub fn layout(self, choices: &LayoutChoices) -> Result<Self> {
        Ok(Self { preset: choices.preset()?, table: choices.table(), ..self })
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
    /// The same notices, each with its kind and column.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub notice_details: Vec<Notice>,
    /// The size of the output file, if it is compressed.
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

impl ConvertOptions {
    pub(crate) fn portable(&self) -> Self {
        let mut options = self.clone();
        options.arrow.conventions = Conventions::PORTABLE;
        options.preset.get_or_insert_with(Preset::safe);
        options
    }

    /// Refuses what is wrong whatever the table.
    pub(crate) fn check(&self) -> Result<()> {
        check_unique(&self.cards).and_then(|()| self.arrow.check())
    }

    pub(crate) fn chosen_preset(&self) -> Preset {
        self.preset.unwrap_or_default()
    }

    /// The mapping's options, whose header has the single cards too if it can take any card.
    pub(crate) fn arrow_options(&self) -> Result<ArrowOptions> {
        self.check()?;
        let mut arrow = self.arrow.clone();
        if arrow.conventions.keeps_description && !self.cards.is_empty() {
            arrow.header.update(&self.cards.iter().cloned().collect());
        }
        Ok(arrow)
    }

    pub(crate) fn definition(
        &self,
        mapping: &ArrowMapping,
        rows: Option<u64>,
    ) -> Result<TableDefinition> {
        let mut definition = mapping
            .definition(TableOptions { rows: self.table.rows.or(rows), ..self.table.clone() })?;
        if !self.arrow.conventions.keeps_description {
            self.cards.iter().try_for_each(|card| definition.add_card(card.clone()))?;
        }
        Ok(definition)
    }

    fn run(&self, sources: Vec<Source>, output: Destination<'_>) -> Result<Converted> {
        self.check()?;
        let path = output.path().map(Path::to_owned);
        let mut file = self.file.open(output, self.appends)?;
        let mut parts = PartList::new(&self.arrow, file.spill_folder());
        parts.add_all(sources, path.as_deref())?;
        let done = self.write(&parts, &mut file)?;
        file.try_finish()?;
        Ok(Converted { gzipped_bytes: file.compressed_bytes(), ..done })
    }

    /// Writes the parts as the file's next HDU.
    pub(super) fn write<W: Write>(
        &self,
        parts: &PartList,
        file: &mut FitsWriter<W>,
    ) -> Result<Converted> {
        if parts.is_empty() {
            return Err(Error::unavailable(
                "there is no table to write, and so no columns; give at least one, which may have no rows",
            ));
        }
        let mut mapping = ArrowMapping::unchecked(&parts.joint.schema(), &self.arrow_options()?)?;
        if mapping.fields_in_use(true).contains(&true) {
            mapping.adopt(survey(parts, &mapping, true)?);
        }
        if mapping.depends_on_size() {
            mapping.adopt(survey(parts, &mapping, false)?);
        }
        let mut encoder = Encoder::new(mapping);
        match self.attempt(parts, &mut encoder, file) {
            // Columns of numbers and times, and those that came with a form, are not surveyed
            // until a value refutes their plan. That is rare enough that two more passes then
            // cost less than one more for every table.
            Err(error) if self.is_refutation(&error) => {
                let mut mapping = encoder.mapping;
                mapping.adopt(survey(parts, &mapping, false)?);
                self.attempt(parts, &mut Encoder::new(mapping), file)
            }
            outcome => outcome,
        }
    }

    fn is_refutation(&self, error: &Error) -> bool {
        match error {
            Error::InPart { cause, .. } => self.is_refutation(cause),
            Error::Cell {
                problem: CellProblem::NotSurveyed | CellProblem::NullValueInUse { .. },
                ..
            } => true,
            Error::Cell { problem: CellProblem::TimeOutOfRange, .. } => {
                self.arrow.conventions.reshapes
            }
            _ => false,
        }
    }

    fn attempt<W: Write>(
        &self,
        parts: &PartList,
        encoder: &mut Encoder,
        file: &mut FitsWriter<W>,
    ) -> Result<Converted> {
        watch::phase("writing");
        let mut allocator = self.chosen_preset().allocator();
        let definition = self.definition(&encoder.mapping, Some(parts.rows()))?;
        let is_by_column = definition.extent(&allocator).is_by_column();
        let sizes =
            if is_by_column { heap_sizes(parts, &mut encoder.mapping)? } else { Vec::new() };
        let mut table = OpenTable::streaming(definition, &allocator, &sizes, file)?;
        file.check_room_for(&table, parts.rows())?;
        let wanted = encoder.mapping.fields_in_use(false);
        parts.for_each(&wanted, |rows| encoder.push_in_slices(&mut table, &mut allocator, rows))?;
        Converted::of_table(
            &mut table,
            &mut allocator,
            &encoder.mapping,
            &encoder.has_nulls(),
            parts.notices(),
            file,
        )
    }
}

/// The bytes of each variable column, if a survey has told or the parts are quick to ask.
fn heap_sizes(parts: &PartList, mapping: &mut ArrowMapping) -> Result<Vec<u64>> {
    let uncounted = mapping.uncounted_fields(parts.rows());
    if uncounted.contains(&true) {
        if !parts.are_in_memory() {
            return Ok(Vec::new());
        }
        parts.for_each(&uncounted, |rows| mapping.count_elements(&rows))?;
    }
    Ok(mapping.heap_sizes())
}

pub(super) fn survey(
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
    /// Completes a table that has all its rows. `notices` are those of its parts.
    pub(super) fn of_table<W: Write>(
        table: &mut OpenTable,
        allocator: &mut impl Allocator,
        mapping: &ArrowMapping,
        has_nulls: &[bool],
        mut notices: Vec<Notice>,
        file: &mut FitsWriter<W>,
    ) -> Result<Self> {
        notices.extend_from_slice(mapping.notice_details());
        let traps = mapping.conclude(has_nulls, &mut table.definition);
        let report = table.end(allocator, file, |resolved| {
            resolved.report.add_notices(traps);
            let is_trap = mapping.avoids_traps() && !resolved.is_in_column_order;
            resolved.report.add_notices(is_trap.then(|| astropy_notice("")));
            watch::announce(&notices)
        })?;
        Ok(Self {
            misread_columns: mapping.misread_columns(&table.definition),
            ..Self::new(mapping, report, notices)
        })
    }

    /// `notices` are all but the report's.
    pub(super) fn new(mapping: &ArrowMapping, report: Report, mut notices: Vec<Notice>) -> Self {
        notices.extend_from_slice(&report.notice_details);
        Self {
            columns: mapping.columns().len(),
            report,
            notices: texts(&notices),
            notice_details: notices,
            gzipped_bytes: None,
            misread_columns: Vec::new(),
        }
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
