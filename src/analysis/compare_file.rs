//! The trade-off report for an existing file, and what to do about it.

use std::fmt;

use super::advice::recommend;
use super::compare::{BASIC_LAYOUTS, Comparison, built_in, column_costs, write_layouts};
use super::coverage::{self, Coverage};
use super::dry_run::{DryRun, LayoutCost, measure};
use super::svg::{BLUE, MARGIN, RED, Style, Svg, TRACK, WIDTH};
use super::text::{self, grouped, percent};
use crate::disk::cores::side_by_side;
use crate::disk::watch;
use crate::error::Result;
use crate::heap::Preset;
use crate::layout::extent::TableExtent;
use crate::layout::options::TableOptions;
use crate::layout::resolve::Layout;
use crate::read::arrays::Arrays;
use crate::read::breach::{Defect, checksum_breaches};
use crate::read::input::Input;
use crate::read::survey::Verdict;
use crate::read::table::FoundTable;
use crate::relayout::replay::{Aliases, Loading};
use crate::relayout::rewrite;
use crate::syntax::fill_after;

const AS_IT_IS: &str = "as it is";
/// Arrays that overlap in part are searched for equal ones only while they come to this much,
/// or to four times their heap.
const SEARCH_LIMIT: u64 = 256 << 20;
/// Finding overlaps needs the new heap in memory, so it is tried only on this many bytes of arrays.
const OVERLAP_LIMIT: u64 = 256 << 20;

/// What [`compare_all`] or [`compare`] found. It prints as a report.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct FileComparison {
    /// All the tables together: first as they are, then under each layout.
    pub layouts: Vec<LayoutCost>,
    /// Each table that has variable-length columns.
    pub tables: Vec<ComparedTable>,
    /// The `--layout` worth repacking to, if any is.
    pub recommended_layout: Option<String>,
    /// The advice and its reason, in a sentence or two.
    pub recommendation: String,
    /// Tables that were left out, or only estimated.
    pub notices: Vec<String>,
}

/// One table of a file under each layout. File sizes are with this table alone repacked.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ComparedTable {
    /// The HDU, from 0.
    pub hdu: usize,
    /// Its EXTNAME.
    pub name: Option<String>,
    /// The first layout is the table as it is.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub comparison: Comparison,
}

/// As [`compare_all`], but with just the six layouts of [`Candidate::built_in`](crate::Candidate::built_in).
pub fn compare(input: &Input) -> Result<FileComparison> {
    compare_under(input, &built_in()[..BASIC_LAYOUTS])
}

/// Sets a FITS file as it is beside what [`repack`](crate::repack) would make of it under each
/// built-in layout, and writes nothing. It refuses the files that `repack` refuses as damaged.
pub fn compare_all(input: &Input) -> Result<FileComparison> {
    compare_under(input, &built_in())
}

fn compare_under(input: &Input, presets: &[(&str, Preset)]) -> Result<FileComparison> {
    let (mut hdus, mut tables, mut notices) = (input.hdus(), Vec::new(), Vec::new());
    let mut breaches = Vec::new();
    watch::phase("comparing");
    while let Some(hdu) = hdus.next_hdu()? {
        match Verdict::on(input, &hdu)? {
            Verdict::Table(table, survey) if !table.slots.is_empty() => {
                let comparison = compare_table(&table, survey.payload, presets, &mut notices)?;
                breaches.extend(
                    survey
                        .breaches
                        .into_iter()
                        .filter(|breach| breach.defect != Defect::SmallerThanTdim),
                );
                breaches.extend(checksum_breaches(input, &hdu)?);
                tables.push(ComparedTable { hdu: hdu.index, name: table.name(), comparison });
            }
            Verdict::Keep(notice) => notices.push(notice),
            _ => {}
        }
    }
    // Repacking also completes a last block that lacks its fill.
    let missing_fill = hdus.position.saturating_sub(input.len);
    for table in &mut tables {
        table.comparison.layouts[1..].iter_mut().for_each(|cost| cost.file_bytes += missing_fill);
    }
    let layouts = totals(&tables, input.len, missing_fill);
    let (recommended_layout, recommendation) = recommend(&layouts, &breaches);
    Ok(FileComparison { layouts, tables, recommended_layout, recommendation, notices })
}

fn compare_table(
    table: &FoundTable<'_>,
    payload: u64,
    presets: &[(&str, Preset)],
    notices: &mut Vec<String>,
) -> Result<Comparison> {
    let FoundTable { input, hdu, rows, .. } = *table;
    let distinct = Aliases::distinct_bytes(table, payload, table.heap_len())?;
    let is_searched = distinct.is_none_or(|bytes| bytes <= SEARCH_LIMIT.max(4 * table.heap_len()));
    if !is_searched {
        let notice = "its arrays overlap too much to search for equal ones, so the sharing layouts may be smaller than shown";
        notices.push(format!("HDU {}: {notice}", hdu.index));
    }
    let skips_overlap =
        payload > OVERLAP_LIMIT && presets.iter().any(|(_, preset)| preset.overlaps);
    if is_searched && skips_overlap {
        let notice = "it has over 256 MiB of arrays, so overlap shows the figures of dedup, and may be smaller; compare a part of the table to learn more";
        notices.push(format!("HDU {}: {notice}", hdu.index));
    }
    let costs = |table: &FoundTable<'_>, shares: bool| {
        let chosen = presets.iter().copied().filter(|(_, preset)| preset.is_sharing == shares);
        let costs = chosen.filter(|(_, preset)| !(skips_overlap && preset.overlaps)).map(
            |(name, preset)| {
                let (tried, loading) = if shares && is_searched {
                    (preset, Loading::UnlessLongButHashed)
                } else {
                    (preset.without_sharing(), Loading::Nothing)
                };
                cost_under(table, name, tried, loading, shares && distinct.is_some())
            },
        );
        costs.collect::<Result<Vec<_>>>()
    };
    // Sharing is the slower half, and two indexes at once would double the memory.
    let the_rest = || {
        let unwatched = Input::of_file(input.file.clone(), input.len);
        let table =
            &FoundTable::parse_table(&unwatched, hdu).map_err(|reason| hdu.malformed(reason))?;
        let width = |slot: usize| table.slots[slot].descriptor.width();
        let columns = column_costs(table, &table.array_columns(), rows, width)?;
        let layouts = [vec![as_it_is(table, payload)?], costs(table, false)?].concat();
        Result::Ok(Comparison { layouts, columns })
    };
    let (shared, rest) = side_by_side(|| costs(table, true), the_rest)?;
    let mut comparison = rest?;
    let stand_in = shared.first().filter(|_| skips_overlap).cloned();
    comparison.layouts.extend(shared);
    comparison
        .layouts
        .extend(stand_in.map(|dedup| LayoutCost { name: "overlap".to_owned(), ..dedup }));
    let names = built_in().map(|(name, _)| name);
    comparison.layouts.sort_by_key(|cost| names.iter().position(|&name| name == cost.name));
    Ok(comparison)
}

fn cost_under(
    table: &FoundTable<'_>,
    name: &str,
    preset: Preset,
    loading: Loading,
    keeps_aliases: bool,
) -> Result<LayoutCost> {
    let FoundTable { input, hdu, rows, .. } = *table;
    let file_bytes = |layout: &Layout| {
        let new = rewrite::header(table, layout, None, false)?.byte_len()
            + layout.data_len()
            + fill_after(layout.data_len());
        Ok((input.len + new).saturating_sub(hdu.end() - hdu.start))
    };
    let subject = DryRun {
        arrays: table,
        rows,
        options: &TableOptions::new(),
        extent: &|allocator| {
            TableExtent::new(table.shape.clone(), &table.array_columns(), allocator)
        },
        file_bytes: &file_bytes,
    };
    subject.cost(name, preset.allocator(), loading, keeps_aliases)
}

fn as_it_is(table: &FoundTable<'_>, payload: u64) -> Result<LayoutCost> {
    let (mut offsets, mut coverage) = (Vec::new(), Coverage::default());
    table.for_each(|array| {
        offsets.push(array.offset);
        coverage.add(array.offset, array.len());
        Ok(())
    })?;
    let (heap_bytes, live) = (table.heap_len(), coverage::total(&coverage.finish().0));
    let (padding_bytes, shared_bytes) = (heap_bytes - live, payload.saturating_sub(live));
    Ok(LayoutCost {
        file_bytes: table.input.len,
        heap_bytes,
        padding_bytes,
        shared_bytes,
        ..measure(AS_IT_IS, table, table.theap, &offsets)?
    })
}

fn totals(tables: &[ComparedTable], file_bytes: u64, missing_fill: u64) -> Vec<LayoutCost> {
    let mut totals =
        tables.first().map(|table| table.comparison.layouts.clone()).unwrap_or_default();
    for table in tables.iter().skip(1) {
        for (total, cost) in totals.iter_mut().zip(&table.comparison.layouts) {
            let unchanged = file_bytes + if cost.name == AS_IT_IS { 0 } else { missing_fill };
            total.file_bytes = total.file_bytes.saturating_add(cost.file_bytes) - unchanged;
            total.heap_bytes = total.heap_bytes.saturating_add(cost.heap_bytes);
            total.shared_bytes = total.shared_bytes.saturating_add(cost.shared_bytes);
            total.padding_bytes += cost.padding_bytes;
            total.arrays += cost.arrays;
            total.aligned_arrays += cost.aligned_arrays;
            total.row_jumps += cost.row_jumps;
            total.column_jumps += cost.column_jumps;
            total.budget_exhausted |= cost.budget_exhausted;
            total.astropy_safe &= cost.astropy_safe;
        }
    }
    totals
}

impl FileComparison {
    /// A bar chart of the heap under each layout, as SVG.
    pub fn to_svg(&self) -> String {
        const BARS: (f64, f64) = (150.0, 340.0);
        const EDGES: [f64; 5] = [595.0, 690.0, 755.0, 840.0, WIDTH - MARGIN];
        let mut svg = Svg::default();
        svg.text((MARGIN, 32.0), Style::Title, "Heap size by layout");
        for (x, colour, label) in
            [(BARS.0, BLUE, "arrays"), (BARS.0 + 80.0, RED, "padding or dead bytes")]
        {
            svg.rect((x, 49.0), (10.0, 10.0), colour);
            svg.text((x + 14.0, 58.0), Style::Note, label);
        }
        for (x, heading) in EDGES.into_iter().zip([
            "heap bytes",
            "file bytes",
            "aligned",
            "row jumps",
            "column jumps",
        ]) {
            svg.text((x, 58.0), Style::RightNote, heading);
        }
        let scale =
            BARS.1 / self.layouts.iter().map(|cost| cost.heap_bytes).fold(1, u64::max) as f64;
        let mut y = 68.0;
        for cost in &self.layouts {
            svg.text((BARS.0 - 8.0, y + 13.0), Style::RightLabel, &cost.name);
            let live = (cost.heap_bytes - cost.padding_bytes) as f64 * scale;
            svg.rect((BARS.0, y), (BARS.1, 18.0), TRACK);
            svg.rect((BARS.0, y), (live, 18.0), BLUE);
            svg.rect((BARS.0 + live, y), (cost.padding_bytes as f64 * scale, 18.0), RED);
            let aligned = percent(cost.aligned_arrays, cost.arrays);
            let figures = [
                grouped(cost.heap_bytes),
                grouped(cost.file_bytes),
                aligned,
                grouped(cost.row_jumps),
                grouped(cost.column_jumps),
            ];
            for (x, figure) in EDGES.into_iter().zip(figures) {
                svg.text((x, y + 13.0), Style::RightLabel, &figure);
            }
            y += 24.0;
        }
        for sentence in self.recommendation.split_inclusive(". ") {
            y += 20.0;
            svg.text((MARGIN, y), Style::Label, sentence.trim_end());
        }
        svg.finish(y + MARGIN)
    }
}

impl fmt::Display for FileComparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for table in &self.tables {
            writeln!(f, "{}\n{}", text::title(table.hdu, table.name.as_deref()), table.comparison)?;
        }
        if self.tables.len() > 1 {
            writeln!(f, "All tables")?;
            write_layouts(f, &self.layouts)?;
            writeln!(f)?;
        }
        self.notices.iter().try_for_each(|notice| writeln!(f, "notice: {notice}"))?;
        f.write_str(&self.recommendation)
    }
}
