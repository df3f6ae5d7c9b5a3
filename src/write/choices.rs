//! The layout options by the words that the command and Python give them.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::heap::Preset;
use crate::layout::options::{HeapStart, TableOptions};
use crate::syntax::tform::Descriptor;
use crate::syntax::wide::WideStyle;

/// The option for a word, whatever its case.
pub(crate) fn parse_choice<T: Copy>(word: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(word));
    found.map(|choice| choice.1).ok_or_else(|| {
        let words: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        Error::unavailable(format!("{word:?} is not one of {}", words.join(", ")))
    })
}

macro_rules! parse_from {
    ($($choice:ty: $($word:literal => $value:expr),+;)+) => {$(
        impl FromStr for $choice {
            type Err = Error;

            fn from_str(word: &str) -> Result<Self> {
                parse_choice(word, &[$(($word, $value)),+])
            }
        }
    )+};
}

parse_from! {
    Preset: "packed" => Self::packed(), "aligned" => Self::aligned(), "dedup" => Self::dedup(),
        "compact" => Self::compact(), "overlap" => Self::overlap();
    HeapOrder: "row" => Self::Row, "column" => Self::Column;
    DescriptorChoice: "auto" => Self(None), "p" => Self(Some(Descriptor::P)),
        "q" => Self(Some(Descriptor::Q));
    WideStyle: "both" => Self::Both, "base26" => Self::Base26, "hierarch" => Self::Hierarch;
}

impl FromStr for HeapStart {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        let choices =
            [("rows", Self::AfterRows), ("aligned", Self::Aligned), ("block", Self::NextBlock)];
        let named = || {
            parse_choice(word, &choices)
                .map_err(|error| Error::unavailable(format!("{error}, or a number of bytes")))
        };
        word.parse().map(Self::At).or_else(|_| named())
    }
}

/// Which arrays lie together in a heap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeapOrder {
    /// Those of a row.
    Row,
    /// Those of a column.
    Column,
}

/// `P`, `Q`, or `None` for `auto`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct DescriptorChoice(pub Option<Descriptor>);

/// The layout options as a user gives them, each of which may be left out. Each parses from the
/// word that the command takes.
///
/// ```
/// use fitsheap::LayoutChoices;
///
/// let mut choices = LayoutChoices::default();
/// assert!(choices.preset()?.is_none()); // each job has its own default
/// choices.layout = Some("dedup".parse()?);
/// choices.order = Some("column".parse()?);
/// assert!(choices.preset()?.is_some());
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct LayoutChoices {
    /// `packed`, `aligned`, `dedup`, `compact` or `overlap`.
    pub layout: Option<Preset>,
    /// The least alignment of an array.
    pub align: Option<usize>,
    /// `row` or `column`.
    pub order: Option<HeapOrder>,
    /// The memory for sharing arrays, in MiB.
    pub dedup_budget: Option<usize>,
    /// `auto`, `p` or `q`.
    pub descriptor: DescriptorChoice,
    /// `rows`, `aligned`, `block` or an offset.
    pub heap_start: HeapStart,
    /// `both`, `base26` or `hierarch`.
    pub wide: Option<WideStyle>,
}

impl LayoutChoices {
    /// The allocator, unless nothing but `packed` was chosen, whose order is the job's to decide.
    pub fn preset(&self) -> Result<Option<Preset>> {
        if self.layout.is_none_or(|layout| layout.is_plain_packed())
            && self.align.is_none()
            && self.order.is_none()
        {
            return Ok(None);
        }
        let preset = self.layout.unwrap_or_default();
        let preset = self.align.map_or(Ok(preset), |alignment| preset.aligned_to(alignment))?;
        let preset = self
            .dedup_budget
            .map_or(preset, |budget| preset.budget(budget.saturating_mul(1 << 20)));
        Ok(Some(if self.order == Some(HeapOrder::Column) { preset.by_column() } else { preset }))
    }

    /// The options of the table.
    pub fn table(&self) -> TableOptions {
        TableOptions {
            descriptor: self.descriptor.0,
            heap_start: self.heap_start,
            wide_style: self.wide,
            rows: None,
        }
    }
}
