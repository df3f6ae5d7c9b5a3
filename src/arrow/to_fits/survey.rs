//! What the choice of a leaf's columns needs to know of its values.

use arrow_array::{Array, downcast_integer_array};
use serde::{Deserialize, Serialize};

use super::flatten::{Fault, Flat, lengths};
use super::leaf::{Kind, Leaf, Level};
use super::text::{Texts, instant};
use crate::arrow::decimal;
use crate::arrow::escape::is_plain;
use crate::element::DataType;
use crate::schema::nulls::NullSurvey;

/// The least and the greatest of some numbers, if there were any.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Bounds(Option<(i128, i128)>);

impl Bounds {
    fn of<T: Copy + Ord>(mut values: impl Iterator<Item = T>, widen: fn(T) -> i128) -> Self {
        let bounds = values.next().map(|first| {
            values.fold((first, first), |(least, most), value| (least.min(value), most.max(value)))
        });
        Self(bounds.map(|(least, most)| (widen(least), widen(most))))
    }

    fn of_lengths(offsets: &[usize]) -> Self {
        Self::of(lengths(offsets), |len| len as i128)
    }

    fn merge(&mut self, other: Self) {
        self.0 = self.0.into_iter().chain(other.0).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    }

    pub fn most(self) -> usize {
        self.0.map_or(0, |bounds| bounds.1 as usize)
    }

    /// The one length, if there is only one and it is not 0.
    pub fn only(self) -> Option<usize> {
        self.0.filter(|&(least, most)| least == most && most > 0).map(|bounds| bounds.1 as usize)
    }

    pub fn lie_within(self, least: i128, most: i128) -> bool {
        self.0.is_none_or(|bounds| least <= bounds.0 && bounds.1 <= most)
    }
}

/// The size of some text.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct TextSize {
    pub longest: usize,
    pub longest_row: usize,
    pub total: u64,
}

impl TextSize {
    fn of(texts: &Texts<'_>, rows: Option<&[usize]>) -> Self {
        let longest = texts.longest();
        let row_sizes = rows
            .into_iter()
            .flat_map(|rows| rows.windows(2))
            .map(|bounds| texts.offsets[bounds[1]] - texts.offsets[bounds[0]]);
        Self {
            longest,
            longest_row: row_sizes.max().unwrap_or(longest),
            total: texts.bytes.len() as u64,
        }
    }

    fn merge(&mut self, other: Self) {
        self.longest = self.longest.max(other.longest);
        self.longest_row = self.longest_row.max(other.longest_row);
        self.total += other.total;
    }
}

/// How much a leaf holds, which decides the room that its columns take in the heap.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Counts {
    pub rows: u64,
    /// The number of lists at each level that is one, and last that of the strings.
    pub lists: Vec<u64>,
    /// For text, its bytes.
    pub elements: u64,
}

impl Counts {
    pub fn of(flat: &Flat) -> Self {
        let lists = flat.lists.iter().map(|offsets| offsets.len() as u64 - 1).collect();
        Self { rows: flat.rows as u64, lists, elements: flat.values.len() as u64 }
    }

    pub fn merge(&mut self, other: &Self) {
        self.rows += other.rows;
        self.elements += other.elements;
        self.lists.resize(self.lists.len().max(other.lists.len()), 0);
        self.lists.iter_mut().zip(&other.lists).for_each(|(own, other)| *own += other);
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct LeafSurvey {
    pub counts: Counts,
    /// The number of values, or of strings.
    pub items: u64,
    pub items_in_row: Bounds,
    /// The lengths at each level that is a list.
    pub lengths: Vec<Bounds>,
    pub has_nulls: bool,
    pub integers: Bounds,
    pub nulls: NullSurvey,
    /// Why the form that the leaf came with does not hold them.
    pub misfit: Option<String>,
    pub text: TextSize,
    pub escaped: TextSize,
    pub has_unprintable: bool,
    pub has_trailing_space: bool,
    pub has_long_decimal: bool,
    pub has_far_time: bool,
}

impl LeafSurvey {
    /// `chosen_null` is the caller's choice of a value to stand for null.
    pub fn of(flat: &Flat, leaf: &Leaf, chosen_null: Option<i128>) -> Result<Self, Fault> {
        let rows = (!leaf.levels.is_empty()).then(|| flat.row_offsets(&leaf.levels));
        let lists = leaf.levels.iter().filter(|level| **level == Level::List).zip(&flat.lists);
        let mut survey = Self {
            counts: Counts::of(flat),
            items: flat.values.len() as u64,
            items_in_row: rows.as_deref().map(Bounds::of_lengths).unwrap_or_default(),
            lengths: lists.map(|(_, offsets)| Bounds::of_lengths(offsets)).collect(),
            has_nulls: flat.nulls.is_some(),
            ..Self::default()
        };
        let values = &flat.values;
        downcast_integer_array!(
            values => if leaf.kind != Kind::Text { survey.add_integers(values.values(), flat, leaf.kind, chosen_null) },
            _ => {}
        );
        if let Some(format) = leaf.kind.time_format() {
            let present = (0..values.len()).filter(|&index| !flat.is_null(index));
            survey.has_far_time =
                present.clone().any(|index| !format.holds(instant(flat, leaf.kind, index)));
            let (longest, total) = (format.width(), (present.count() * format.width()) as u64);
            survey.text = TextSize {
                longest,
                longest_row: longest * survey.items_in_row.most().max(1),
                total,
            };
        } else if matches!(leaf.kind, Kind::Text | Kind::Uuid | Kind::Decimal { .. }) {
            survey.add_texts(&Texts::of(flat, leaf.kind, true)?, leaf.kind, rows.as_deref());
        }
        Ok(survey)
    }

    fn add_integers<T: Copy + Ord + Into<i128>>(
        &mut self,
        values: &[T],
        flat: &Flat,
        kind: Kind,
        chosen_null: Option<i128>,
    ) {
        let present = || {
            values
                .iter()
                .enumerate()
                .filter(|(index, _)| !flat.is_null(*index))
                .map(|(_, &value)| value)
        };
        self.integers = if self.has_nulls {
            Bounds::of(present(), T::into)
        } else {
            Bounds::of(values.iter().copied(), T::into)
        };
        let data_type = match kind {
            Kind::Number(number) => number,
            Kind::Byte => DataType::U8,
            _ => DataType::I64,
        };
        let rank = NullSurvey::rank(data_type);
        let is_near = |(least, most)| chosen_null.is_some() || rank(least).or(rank(most)).is_some();
        if self.integers.0.is_some_and(is_near) {
            self.nulls.add(data_type, chosen_null, present().map(T::into));
        }
    }

    /// As if its lists differed in their lengths, and some row had so many items.
    pub fn make_ragged(&mut self, leaf: &Leaf, most_items: usize) {
        let lists = leaf.levels.iter().filter(|level| **level == Level::List);
        self.lengths = lists.map(|_| Bounds(Some((0, 1)))).collect();
        self.items_in_row = Bounds(Some((0, most_items as i128)));
    }

    /// As if it had nulls, and integers that no double holds.
    pub fn need_null_helper(&mut self) {
        self.has_nulls = true;
        self.integers = Bounds(Some((0, i64::MAX.into())));
    }

    fn add_texts(&mut self, texts: &Texts<'_>, kind: Kind, rows: Option<&[usize]>) {
        self.items = texts.offsets.len() as u64 - 1;
        self.text = TextSize::of(texts, rows);
        self.escaped = texts.escaped().map_or(self.text, |escaped| TextSize::of(&escaped, rows));
        self.has_unprintable = !is_plain(&texts.bytes);
        self.has_trailing_space =
            texts.bytes.contains(&b' ') && texts.iter().any(|text| text.ends_with(b" "));
        let is_long = |text| {
            decimal::significant_digits(&String::from_utf8_lossy(text)) > decimal::DOUBLE_DIGITS
        };
        self.has_long_decimal = matches!(kind, Kind::Decimal { .. }) && texts.iter().any(is_long);
    }

    pub fn merge(&mut self, other: &Self) {
        self.counts.merge(&other.counts);
        self.items += other.items;
        self.items_in_row.merge(other.items_in_row);
        self.lengths.resize(self.lengths.len().max(other.lengths.len()), Bounds::default());
        self.lengths.iter_mut().zip(&other.lengths).for_each(|(own, other)| own.merge(*other));
        self.integers.merge(other.integers);
        self.nulls.merge(&other.nulls);
        self.misfit = self.misfit.take().or_else(|| other.misfit.clone());
        self.text.merge(other.text);
        self.escaped.merge(other.escaped);
        self.has_nulls |= other.has_nulls;
        self.has_unprintable |= other.has_unprintable;
        self.has_trailing_space |= other.has_trailing_space;
        self.has_long_decimal |= other.has_long_decimal;
        self.has_far_time |= other.has_far_time;
    }
}

/// All that is known of a table's values. Surveys of its parts add up to that of the whole.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub(super) rows: u64,
    pub(super) leaves: Vec<LeafSurvey>,
}

impl Survey {
    pub(super) fn of_nothing(leaves: usize) -> Self {
        Self { rows: 0, leaves: vec![LeafSurvey::default(); leaves] }
    }

    pub fn merge(&mut self, other: &Self) {
        self.rows += other.rows;
        self.leaves.iter_mut().zip(&other.leaves).for_each(|(own, other)| own.merge(other));
    }
}
