//! Rewrites the heaps of an existing file, and nothing else.

use std::fmt;

use super::filler::{HeapForecast, TableFiller};
use super::rewrite;
use super::row_plan::RowPlan;
use crate::disk::watch;
use crate::error::{Result, printable};
use crate::header::Header;
use crate::heap::Preset;
use crate::layout::extent::TableExtent;
use crate::layout::options::TableOptions;
use crate::layout::report::Report;
use crate::layout::resolve::Layout;
use crate::notice::{Notice, NoticeKind, texts};
use crate::read::breach::{Breach, Defect, checksum_breaches};
use crate::read::hdu::{Hdu, changed};
use crate::read::input::Input;
use crate::read::survey::Verdict;
use crate::read::table::FoundTable;
use crate::syntax::wide::CONTAINER;
use crate::write::destination::{AnyWriter, Destination};
use crate::write::options::FileOptions;

/// What [`repack`] did.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Repacked {
    /// The size of the input, unpacked if it was compressed.
    pub input_bytes: u64,
    /// The size of the output, before any compression.
    pub output_bytes: u64,
    /// The size of the output file, if it is compressed.
    pub gzipped_bytes: Option<u64>,
    /// The tables that were laid out anew.
    pub tables: Vec<RepackedTable>,
    /// The checksums that were wrong in the input.
    pub bad_checksums: Vec<Breach>,
    /// What was mended, and what had to be left as it was.
    pub notices: Vec<String>,
    /// The same notices, each with its kind, and then one for each new heap that astropy would damage.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub notice_details: Vec<Notice>,
}

/// One table before and after.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct RepackedTable {
    /// The HDU, from 0.
    pub hdu: usize,
    /// Its EXTNAME.
    pub name: Option<String>,
    /// The size of its heap in the input.
    pub old_heap_bytes: u64,
    /// The table as it was written.
    pub report: Report,
}

/// Copies a FITS file, with the heap of each table laid out anew.
///
/// Every cell keeps its bytes, and every card its text and order, except the cards that the
/// layout decides. emax is made exact, and a table's checksums are recomputed if it had any or
/// `file` asks for them. All other HDUs, a heap whose contents cannot be accounted for, and
/// anything after the last HDU are copied byte for byte. A wide table keeps its style of cards
/// unless `table` names one. The output may be the input's own path, if `file` allows overwriting.
///
/// The whole input is checked first: a damaged one, or one that would not fit in the free
/// space, gives an error and no output.
///
/// ```
/// use fitsheap::{Column, FileOptions, Input, Preset, Schema, TableBuilder, TableOptions};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let (old, new) = (folder.path().join("old.fits"), folder.path().join("new.fits"));
/// # let mut table = TableBuilder::new(Schema::new([Column::variable::<f32>("GRID")])?);
/// # (0..10).try_for_each(|_| table.push_row(([0.5_f32; 100],)))?;
/// # table.write_to_path(&old)?;
/// let input = Input::open(&old)?;
/// let done = fitsheap::repack(&input, &new, Preset::dedup(), &TableOptions::new(), &FileOptions::new())?;
/// assert_eq!((done.tables[0].old_heap_bytes, done.tables[0].report.heap_bytes), (4000, 400));
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub fn repack<'a>(
    input: &Input,
    output: impl Into<Destination<'a>>,
    preset: Preset,
    table: &TableOptions,
    file: &FileOptions,
) -> Result<Repacked> {
    file.check_no_primary_cards()?;
    let done = Repacked { input_bytes: input.len, ..Repacked::default() };
    let mut job = Repacking { input, preset, options: table, adds_checksums: file.checksums, done };
    let mut out = file.open(output, false)?.omitting_primary();
    watch::phase("checking");
    let steps = job.plan(&out)?;
    let warnings = job.done.bad_checksums.iter().map(|breach| breach.notice("in the input, "));
    watch::announce(&warnings.collect::<Vec<_>>())?;
    job.done.notice_details = out.announce(job.done.notice_details)?;
    let notices = texts(&job.done.notice_details);
    watch::phase("writing");
    job.carry_out(&steps, &mut out)?;
    input.check_unchanged()?;
    out.try_finish()?;
    Ok(Repacked { notices, gzipped_bytes: out.compressed_bytes(), ..job.done })
}

#[derive(Debug)]
enum Step {
    Copy,
    LayOut { heap_sizes: Vec<u64>, keeps_aliases: bool },
}

struct Repacking<'a> {
    input: &'a Input,
    preset: Preset,
    options: &'a TableOptions,
    adds_checksums: bool,
    done: Repacked,
}

impl Repacking<'_> {
    fn note(&mut self, change: impl Into<String>) {
        self.done.notice_details.push(Notice::new(NoticeKind::Changed, change));
    }

    /// Finds every reason to refuse, and what to do with each HDU.
    fn plan(&mut self, out: &AnyWriter<'_>) -> Result<Vec<Step>> {
        let (mut hdus, mut steps, mut needed) = (self.input.hdus(), Vec::new(), 0_u64);
        let mut largest_table = 0;
        while let Some(hdu) = hdus.next_hdu()? {
            let (step, bytes) = self.plan_hdu(&hdu)?;
            self.done.bad_checksums.extend(checksum_breaches(self.input, &hdu)?);
            needed = needed.saturating_add(bytes);
            if let Step::LayOut { .. } = step {
                largest_table = largest_table.max(bytes);
            }
            steps.push(step);
        }
        if hdus.position > self.input.len {
            self.note("the last block was incomplete, and is filled");
        }
        out.check_space(needed, largest_table)?;
        Ok(steps)
    }

    /// The step, and the bytes that it will need at the least.
    fn plan_hdu(&mut self, hdu: &Hdu) -> Result<(Step, u64)> {
        let unchanged = Ok((Step::Copy, hdu.end() - hdu.start));
        let (table, survey) = match Verdict::on(self.input, hdu)? {
            Verdict::Table(table, survey) => (table, survey),
            Verdict::Keep(notice) => {
                self.done.notice_details.push(Notice::new(NoticeKind::Standard, notice));
                return unchanged;
            }
            Verdict::Other => return unchanged,
        };
        let is_restyled = table.columns.len() > CONTAINER && self.options.wide_style.is_some();
        if table.slots.is_empty() && !is_restyled {
            return unchanged;
        }
        let expected =
            TableExtent::new(table.shape.clone(), &table.array_columns(), &self.preset.allocator())
                .predict(table.rows, self.options)?;
        self.header(&table, &Layout { emax: survey.emax.clone(), ..expected.clone() })?;
        let mended =
            survey.breaches.iter().filter(|breach| breach.defect == Defect::EmaxTooSmall).count();
        if mended > 0 {
            self.note(format!(
                "HDU {}: emax was too small in {mended} column(s), and is mended",
                hdu.index
            ));
        }
        let forecast = HeapForecast::of(&table, survey.payload, self.preset)?;
        let start = if survey.payload == 0 { expected.rows_len() } else { expected.theap() };
        let HeapForecast { least_bytes, keeps_aliases } = forecast;
        let heap_sizes =
            if self.preset.is_sharing { vec![least_bytes] } else { survey.column_bytes };
        Ok((Step::LayOut { heap_sizes, keeps_aliases }, start + least_bytes))
    }

    fn header(&self, table: &FoundTable<'_>, layout: &Layout) -> Result<Header> {
        rewrite::header(table, layout, self.options.wide_style, self.adds_checksums)
    }

    fn carry_out(&mut self, steps: &[Step], out: &mut AnyWriter<'_>) -> Result<()> {
        let mut hdus = self.input.hdus();
        for (index, step) in steps.iter().enumerate() {
            let hdu = hdus.next_hdu()?.ok_or_else(|| changed(index))?;
            match step {
                Step::Copy => out.copy_whole(self.input, &hdu)?,
                Step::LayOut { heap_sizes, keeps_aliases } => {
                    let table = FoundTable::parse(self.input, &hdu)
                        .and_then(Result::ok)
                        .ok_or_else(|| changed(index))?;
                    let report = self.lay_out(&table, heap_sizes, *keeps_aliases, out)?;
                    self.done.notice_details.extend_from_slice(&report.notice_details);
                    let (name, old_heap_bytes) = (table.name(), table.heap_len());
                    self.done.tables.push(RepackedTable {
                        hdu: index,
                        name,
                        old_heap_bytes,
                        report,
                    });
                }
            }
        }
        out.copy_rest(self.input, hdus.position)?;
        self.done.output_bytes = out.position();
        Ok(())
    }

    fn lay_out(
        &self,
        table: &FoundTable<'_>,
        heap_sizes: &[u64],
        keeps_aliases: bool,
        out: &mut AnyWriter<'_>,
    ) -> Result<Report> {
        let (options, header) =
            (self.options.clone().rows(table.rows), |layout: &Layout| self.header(table, layout));
        let mut filler = TableFiller::start(
            table.shape.clone(),
            &table.array_columns(),
            self.preset,
            options,
            heap_sizes,
            &header,
            out,
        )?;
        filler.add(table, &RowPlan::keeping(table, filler.descriptor()), keeps_aliases)?;
        filler.finish(out, &format!("HDU {}: ", table.hdu.index))
    }
}

impl fmt::Display for Repacked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for RepackedTable { hdu, name, old_heap_bytes, report } in &self.tables {
            let name =
                name.as_deref().map(|name| format!(" {}", printable(name))).unwrap_or_default();
            write!(f, "HDU {hdu}{name}: heap {old_heap_bytes} -> {} bytes", report.heap_bytes)?;
            write!(f, " ({} shared, {} padding)", report.shared_bytes, report.padding_bytes)?;
            writeln!(
                f,
                "{}",
                if report.budget_exhausted { "; the deduplication budget ran out" } else { "" }
            )?;
        }
        let change = 100.0 * (self.output_bytes as f64 / self.input_bytes.max(1) as f64 - 1.0);
        write!(f, "file: {} -> {} bytes ({change:+.1}%)", self.input_bytes, self.output_bytes)?;
        self.gzipped_bytes.map_or(Ok(()), |bytes| write!(f, ", gzipped to {bytes} bytes"))
    }
}
