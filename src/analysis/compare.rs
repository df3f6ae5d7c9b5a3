//! The trade-off between storage and alignment, on one table.

use std::fmt;

use super::dry_run::{DryRun, LayoutCost};
use super::text::{self, grouped, percent};
use crate::error::Result;
use crate::heap::{Allocator, Preset};
use crate::layout::resolve::Layout;
use crate::read::arrays::Arrays;
use crate::relayout::builder_arrays::BuilderArrays;
use crate::relayout::replay::Loading;
use crate::schema::row_shape::ArrayColumn;
use crate::syntax::{BLOCK, fill_after};
use crate::write::builder::TableBuilder;

/// Programs count on the lists that have just these.
pub(super) const BASIC_LAYOUTS: usize = 6;

pub(super) fn built_in() -> [(&'static str, Preset); 8] {
    [
        ("packed", Preset::packed()),
        ("aligned", Preset::aligned()),
        ("dedup", Preset::dedup()),
        ("compact", Preset::compact()),
        ("aligned by column", Preset::aligned().by_column()),
        ("compact by column", Preset::compact().by_column()),
        ("packed by column", Preset::safe()),
        ("overlap", Preset::overlap()),
    ]
}

/// A named allocator for [`TableBuilder::compare`] to try.
pub struct Candidate<'a> {
    name: String,
    allocator: Box<dyn Allocator + 'a>,
}

impl<'a> Candidate<'a> {
    /// Any allocator that has not been used yet.
    pub fn new(name: impl Into<String>, allocator: impl Allocator + 'a) -> Self {
        Self { name: name.into(), allocator: Box::new(allocator) }
    }

    /// Packed, aligned, dedup and compact, and aligned and compact in column order.
    pub fn built_in() -> Vec<Self> {
        Self::all().into_iter().take(BASIC_LAYOUTS).collect()
    }

    /// Every layout that [`compare_all`](crate::compare_all) tries: the [six](Self::built_in), packed in
    /// column order, and overlap. Later releases may add to them.
    pub fn all() -> Vec<Self> {
        built_in().into_iter().map(|(name, preset)| Self::new(name, preset.allocator())).collect()
    }
}

impl fmt::Debug for Candidate<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Candidate").field("name", &self.name).finish_non_exhaustive()
    }
}

/// What one table costs under several layouts. It prints as two tables.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Comparison {
    /// The layouts, in the order that they were given.
    pub layouts: Vec<LayoutCost>,
    /// The variable-length columns.
    pub columns: Vec<ColumnCost>,
}

/// One variable-length column against a fixed-width one, which the standard prefers unless
/// variable length gains something.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ColumnCost {
    /// The column's name.
    pub name: String,
    /// The length of its longest array.
    pub emax: u64,
    /// Its descriptors and arrays, with nothing shared.
    pub variable_bytes: u64,
    /// Room for emax elements in every row.
    pub fixed_bytes: u64,
}

/// `descriptor_width` gives the bytes of each column's descriptors.
pub(super) fn column_costs(
    arrays: &impl Arrays,
    columns: &[ArrayColumn<'_>],
    rows: u64,
    descriptor_width: impl Fn(usize) -> usize,
) -> Result<Vec<ColumnCost>> {
    let descriptors_only = |(slot, column): (usize, &ArrayColumn<'_>)| {
        let variable_bytes = rows * descriptor_width(slot) as u64;
        ColumnCost { name: column.name.to_string(), emax: 0, variable_bytes, fixed_bytes: 0 }
    };
    let mut costs: Vec<ColumnCost> = columns.iter().enumerate().map(descriptors_only).collect();
    arrays.for_each(|array| {
        let cost = &mut costs[array.slot];
        cost.emax = cost.emax.max(array.count);
        cost.variable_bytes += array.len();
        cost.fixed_bytes = cost.fixed_bytes.max(rows.saturating_mul(array.len()));
        Ok(())
    })?;
    Ok(costs)
}

impl<A: Allocator> TableBuilder<A> {
    /// Lays this table out under each candidate, with its present options, and writes nothing.
    ///
    /// ```
    /// use fitsheap::{Aligned, Candidate, Column, Schema, TableBuilder};
    ///
    /// let mut table = TableBuilder::new(Schema::new([Column::variable::<f32>("GRID")])?);
    /// (0..100).try_for_each(|_| table.push_row(([0.5_f32; 10],)))?;
    ///
    /// let mut candidates = Candidate::all();
    /// candidates.push(Candidate::new("cache lines", Aligned::to(64)?));
    /// let comparison = table.compare(candidates)?;
    /// println!("{comparison}");
    ///
    /// let smallest = comparison.layouts.iter().min_by_key(|layout| layout.heap_bytes).unwrap();
    /// assert_eq!((smallest.name.as_str(), smallest.heap_bytes), ("dedup", 40));
    /// # Ok::<(), fitsheap::Error>(())
    /// ```
    pub fn compare<'a>(
        &self,
        candidates: impl IntoIterator<Item = Candidate<'a>>,
    ) -> Result<Comparison> {
        let table = self.committed()?;
        let (definition, layout) = (&table.definition, table.layout()?);
        let arrays = BuilderArrays::new(&table, &layout);
        let file_bytes = |layout: &Layout| {
            Ok(BLOCK
                + definition.header(layout, false)?.byte_len()
                + layout.data_len()
                + fill_after(layout.data_len()))
        };
        let subject = DryRun {
            arrays: &arrays,
            rows: layout.naxis2,
            options: &definition.options,
            extent: &|allocator| definition.extent(allocator),
            file_bytes: &file_bytes,
        };
        let cost = |candidate: Candidate<'_>| {
            subject.cost(&candidate.name, candidate.allocator, Loading::All, false)
        };
        Ok(Comparison {
            layouts: candidates.into_iter().map(cost).collect::<Result<_>>()?,
            columns: column_costs(&arrays, &definition.array_columns(), layout.naxis2, |_| {
                layout.descriptor.width()
            })?,
        })
    }
}

pub(super) fn write_layouts(f: &mut fmt::Formatter<'_>, layouts: &[LayoutCost]) -> fmt::Result {
    let rows = layouts.iter().map(|cost| {
        let name =
            format!("{}{}", cost.name, if cost.budget_exhausted { " (budget spent)" } else { "" });
        let [file, heap, padding, shared] =
            [cost.file_bytes, cost.heap_bytes, cost.padding_bytes, cost.shared_bytes].map(grouped);
        let aligned = percent(cost.aligned_arrays, cost.arrays);
        [
            name,
            file,
            heap,
            padding,
            shared,
            aligned,
            grouped(cost.row_jumps),
            grouped(cost.column_jumps),
            if cost.astropy_safe { "safe" } else { "unsafe" }.to_owned(),
        ]
    });
    text::table(
        f,
        1,
        [
            "layout",
            "file",
            "heap",
            "padding",
            "shared",
            "aligned",
            "row jumps",
            "column jumps",
            "astropy rewrite",
        ],
        rows,
    )
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_layouts(f, &self.layouts)?;
        writeln!(f)?;
        let rows = self.columns.iter().map(|cost| {
            let smaller =
                if cost.fixed_bytes <= cost.variable_bytes { "fixed" } else { "variable" };
            let [emax, variable, fixed] =
                [cost.emax, cost.variable_bytes, cost.fixed_bytes].map(grouped);
            [cost.name.clone(), emax, variable, fixed, smaller.to_owned()]
        });
        text::table(f, 1, ["column", "emax", "as variable", "as fixed", "smaller"], rows)
    }
}
