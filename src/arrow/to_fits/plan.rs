//! Chooses how a leaf is stored. The reasons are what readers do: see `docs/compatibility.md`.

use super::leaf::{Kind, Leaf, Level};
use super::options::NonAscii;
use super::survey::LeafSurvey;
use super::text::UUID_WIDTH;
#[cfg(feature = "convert")]
use crate::arrow::decimal::DOUBLE_DIGITS;
use crate::element::DataType;
use crate::notice::NoticeKind;
use crate::schema::column::Column;
use crate::schema::join::{HeapText, LONGEST_HEAP_TEXT};
use crate::schema::nulls::Widening;
use crate::schema::origin::element_word;
use crate::syntax::tform::{Letter, Tform};

const EXACT_IN_DOUBLE: i128 = 1 << 53;
/// What a TDIM card holds, also past column 999.
const TDIM_ROOM: usize = 50;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    Number(DataType),
    Logical,
    /// In the row, each string padded to the width.
    Text(usize),
    HeapText,
    HeapUtf8,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Arrangement {
    /// In the row, with these sizes, outermost first. A scalar has none.
    Fixed(Vec<usize>),
    /// In the row, with room for this many strings.
    Padded {
        most: usize,
        is_counted: bool,
    },
    Variable,
}

/// A column that says what another's values alone cannot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Helper {
    Count,
    /// The lengths at a level. The level past the last is that of the strings.
    Lengths {
        level: usize,
        data_type: DataType,
    },
    Null,
}

#[derive(Debug, Clone)]
pub(super) struct Plan {
    pub storage: Storage,
    pub arrangement: Arrangement,
    pub helpers: Vec<Helper>,
    /// For an integer column, the value that stands for null.
    pub null: Option<i128>,
    pub is_escaped: bool,
    /// Whether padding alone sent the text to the heap.
    pub avoids_padding: bool,
    /// Each follows the column's name.
    pub notices: Vec<(NoticeKind, String)>,
}

/// All that a plan depends on.
pub(super) struct Evidence<'a> {
    pub leaf: &'a Leaf,
    pub survey: &'a LeafSurvey,
    pub rows: u64,
    /// The size of the table's data with no padding.
    pub table_bytes: u64,
    pub non_ascii: NonAscii,
    pub chosen_null: Option<i128>,
}

impl Leaf {
    /// Whether a plan for it must wait for a survey. Any other plan holds until a value refutes it.
    #[cfg(feature = "convert")]
    pub(super) fn needs_survey(&self) -> bool {
        self.conventions.avoids_traps
            && match self.kind {
                Kind::Text => true,
                Kind::Decimal { precision } if precision > DOUBLE_DIGITS => true,
                Kind::Uuid | Kind::Time(_) | Kind::JulianDate { .. } => !self.levels.is_empty(),
                _ => self.has_list() && self.levels.len() > 1,
            }
    }

    /// Its part of the table's size with no padding.
    pub(super) fn bare_bytes(&self, survey: &LeafSurvey, rows: u64) -> u64 {
        let size = match self.kind {
            Kind::Text => return survey.text.total + 8 * rows,
            Kind::Number(number) => number.letter().element_size(),
            Kind::Byte | Kind::Logical | Kind::Unfit => 1,
            other => other
                .time_format()
                .map_or(if other == Kind::Uuid { UUID_WIDTH } else { 8 }, |format| format.width()),
        };
        let sized = self.levels.iter().try_fold(rows, |count, level| match level {
            Level::Fixed(size) => Some(count.saturating_mul(*size as u64)),
            Level::List => None,
        });
        sized.map_or(survey.items * size as u64 + 8 * rows, |count| {
            count.saturating_mul(size as u64)
        })
    }
}

impl Plan {
    pub fn new(evidence: &Evidence<'_>) -> Self {
        let Evidence { leaf, survey, .. } = *evidence;
        let (helpers, notices) = Default::default();
        let arrangement =
            evidence.sizes(leaf.levels.len() > 1).map_or(Arrangement::Variable, Arrangement::Fixed);
        let mut plan = Self {
            storage: Storage::Logical,
            arrangement,
            helpers,
            null: None,
            is_escaped: false,
            avoids_padding: false,
            notices,
        };
        let is_chosen = leaf.chosen_tform.is_some();
        match leaf.kind {
            Kind::Logical | Kind::Unfit => {}
            Kind::Number(number) => plan.store_numbers(number, evidence),
            Kind::Byte => plan.store_numbers(DataType::U8, evidence),
            Kind::Decimal { .. } if !survey.has_long_decimal && !is_chosen => {
                plan.storage = Storage::Number(DataType::F64)
            }
            Kind::Time(format)
                if survey.has_far_time && leaf.conventions.reshapes && !is_chosen =>
            {
                plan.store_numbers(DataType::I64, evidence);
                let (span, since) = if format.has_date {
                    ("the years 0 to 9999", "1970")
                } else {
                    ("the day", "midnight")
                };
                plan.note(format!(" has a time outside {span}, which ISO text cannot hold, so it is a count of {} since {since}",
                    format.unit_name()
                ));
            }
            Kind::JulianDate { .. } if survey.has_far_time && !is_chosen => {
                plan.storage = Storage::Number(DataType::F64);
                plan.note(" has a time outside the years 0 to 9999, so it is a Julian date, good to 40 us");
            }
            _ => plan.store_text(evidence),
        }
        plan.add_lengths(evidence);
        plan
    }

    /// One that only says how a given column stores its values.
    pub fn of_column(column: &Column) -> Self {
        let storage = match column.data_type {
            DataType::Bool | DataType::Bit => Storage::Logical,
            DataType::Text => {
                column.strings().map_or(Storage::HeapText, |(width, _)| Storage::Text(width))
            }
            number => Storage::Number(number),
        };
        Self {
            storage,
            arrangement: if column.is_variable() {
                Arrangement::Variable
            } else {
                Arrangement::Fixed(column.list_sizes())
            },
            helpers: Vec::new(),
            null: column.null,
            is_escaped: false,
            avoids_padding: false,
            notices: Vec::new(),
        }
    }

    fn note(&mut self, change: impl Into<String>) {
        self.notices.push((NoticeKind::Changed, change.into()));
    }

    pub fn is_heap_text(&self) -> bool {
        matches!(self.storage, Storage::HeapText | Storage::HeapUtf8)
    }

    fn store_numbers(&mut self, number: DataType, evidence: &Evidence<'_>) {
        let Evidence { leaf, survey, chosen_null, .. } = *evidence;
        self.storage = Storage::Number(number);
        let Some(range) = number.range() else { return };
        let (in_list, is_free) =
            (!leaf.levels.is_empty(), leaf.chosen_tform.is_none() && leaf.kind != Kind::Byte);
        if !leaf.conventions.avoids_traps {
            return self.choose_null(number, evidence);
        }
        // Readers get TZERO wrong only beside TNULL and in the heap.
        let is_zero_in_heap = self.arrangement == Arrangement::Variable && number != DataType::U8;
        let must_be_signed = *range.start() == 0 && (is_zero_in_heap || survey.has_nulls);
        let stored = match number {
            _ if !is_free => number,
            _ if in_list
                && survey.has_nulls
                && survey.integers.lie_within(-EXACT_IN_DOUBLE, EXACT_IN_DOUBLE) =>
            {
                DataType::F64
            }
            DataType::U64 if must_be_signed && survey.integers.lie_within(0, i64::MAX.into()) => {
                DataType::I64
            }
            DataType::U64 if must_be_signed => {
                let text = " has values past 2^63, so it stays unsigned; astropy misreads the nulls and the variable arrays of such a column";
                self.notices.push((NoticeKind::Reader, text.to_owned()));
                number
            }
            _ if must_be_signed || number == DataType::I8 => number.wider().unwrap_or(number),
            _ => number,
        };
        self.storage = Storage::Number(stored);
        if in_list {
            self.helpers
                .extend((survey.has_nulls && stored != DataType::F64).then_some(Helper::Null));
        } else if stored != number {
            self.null = chosen_null
                .filter(|_| !survey.nulls.is_preferred_taken)
                .or(stored.null_candidates().next());
        } else if *range.start() < 0 || survey.has_nulls || !is_free {
            self.choose_null(number, evidence);
        }
    }

    fn choose_null(
        &mut self,
        number: DataType,
        Evidence { leaf, survey, chosen_null, .. }: &Evidence<'_>,
    ) {
        self.null = chosen_null.or(number.null_candidates().next());
        if !survey.has_nulls {
            return;
        }
        let widening = if leaf.chosen_tform.is_none() { Widening::IfFull } else { Widening::Never };
        match survey.nulls.choose(number, *chosen_null, widening) {
            Some((data_type, null)) => {
                self.storage = Storage::Number(data_type);
                self.null = Some(null);
                if data_type != number {
                    self.note(format!(
                        " is widened to {}, to leave a value for its nulls",
                        element_word(data_type)
                    ));
                }
            }
            None if leaf.conventions.reshapes => {
                self.null = None;
                self.helpers = vec![Helper::Null];
            }
            None => {}
        }
    }

    fn store_text(&mut self, evidence: &Evidence<'_>) {
        let Evidence { leaf, survey, non_ascii, .. } = *evidence;
        let is_treated =
            leaf.kind == Kind::Text && (survey.has_unprintable || !leaf.conventions.avoids_traps);
        self.is_escaped = is_treated && non_ascii == NonAscii::Escape;
        let size = if self.is_escaped { survey.escaped } else { survey.text };
        let constant = leaf
            .kind
            .time_format()
            .map(|format| format.width())
            .or((leaf.kind == Kind::Uuid).then_some(UUID_WIDTH));
        let chosen_width =
            leaf.chosen_tform.as_ref().map(|tform| tform.repeat.unwrap_or(1) as usize);
        let width = chosen_width.or(constant).unwrap_or(size.longest.max(1));
        let padded = || Arrangement::Padded {
            most: survey.items_in_row.most().max(1),
            is_counted: survey.items_in_row.only().is_none(),
        };
        self.arrangement = evidence.sizes(true).map_or_else(padded, Arrangement::Fixed);
        let count = self.arrangement.count().unwrap_or(1);
        let cell = width.saturating_mul(count);
        let padding = (cell as u64).saturating_mul(evidence.rows).saturating_sub(size.total);
        let may_waste = constant.is_none() || !leaf.levels.is_empty();
        let heap_reason =
            HeapText::reason(cell, if may_waste { padding } else { 0 }, evidence.table_bytes);
        let declared = Some(leaf.least_width)
            .filter(|declared| HeapText::reason(declared.saturating_mul(count), 0, 0).is_none());
        self.storage = match &leaf.chosen_tform {
            Some(Tform { descriptor: None, .. }) => Storage::Text(width),
            Some(Tform { letter: Letter::A, .. }) => Storage::HeapText,
            Some(_) => Storage::HeapUtf8,
            None if is_treated && non_ascii == NonAscii::Bytes => Storage::HeapUtf8,
            None if !leaf.conventions.avoids_traps && constant.is_none() => Storage::HeapText,
            None => match (leaf.heap_storage, heap_reason) {
                (Some(storage), _) => storage,
                (None, None) => Storage::Text(width.max(declared.unwrap_or(0))),
                (None, Some(reason)) => {
                    let is_bytes = size.longest_row > LONGEST_HEAP_TEXT;
                    self.avoids_padding = reason == HeapText::Wasteful;
                    self.note(reason.explain(is_bytes));
                    if is_bytes { Storage::HeapUtf8 } else { Storage::HeapText }
                }
            },
        };
        self.is_escaped &= self.storage != Storage::HeapUtf8;
        if self.is_heap_text() {
            self.arrangement = Arrangement::Variable;
        } else if matches!(self.arrangement, Arrangement::Padded { is_counted: true, .. }) {
            self.helpers.push(Helper::Count);
        }
    }

    fn add_lengths(&mut self, Evidence { leaf, survey, .. }: &Evidence<'_>) {
        if matches!(self.arrangement, Arrangement::Fixed(_)) {
            return;
        }
        let lists = leaf
            .levels
            .iter()
            .enumerate()
            .filter(|(_, level)| **level == Level::List)
            .map(|(level, _)| level);
        let longest = survey
            .lengths
            .iter()
            .map(|lengths| lengths.most())
            .fold(survey.escaped.longest, usize::max);
        let data_type = if longest > i32::MAX as usize { DataType::I64 } else { DataType::I32 };
        let levels = lists
            .chain(self.is_heap_text().then_some(leaf.levels.len()))
            .filter(|&level| level > 0);
        self.helpers.extend(levels.map(|level| Helper::Lengths { level, data_type }));
    }
}

impl Arrangement {
    /// The items in a cell, unless that varies.
    pub fn count(&self) -> Option<usize> {
        match self {
            Self::Fixed(sizes) => {
                Some(sizes.iter().fold(1, |count, &size| count.saturating_mul(size)))
            }
            Self::Padded { most, .. } => Some(*most),
            Self::Variable => None,
        }
    }
}

impl Evidence<'_> {
    /// The one shape of every cell, if it is to lie in the row. Lists count only if `may_fix_lists`.
    fn sizes(&self, may_fix_lists: bool) -> Option<Vec<usize>> {
        match &self.leaf.chosen_tform {
            Some(tform) if tform.descriptor.is_some() => return None,
            Some(tform) if tform.letter != Letter::A && self.leaf.has_list() => {
                return Some(vec![tform.repeat.unwrap_or(1) as usize]);
            }
            _ => {}
        }
        let mut lengths = self.survey.lengths.iter();
        let size = |level: &Level| match level {
            Level::Fixed(size) => Some(*size),
            Level::List => lengths.next().filter(|_| may_fix_lists)?.only(),
        };
        let sizes: Vec<usize> = self.leaf.levels.iter().map(size).collect::<Option<_>>()?;
        let card_len: usize = sizes.iter().map(|size| size.to_string().len() + 1).sum();
        (card_len + "(28799)".len() <= TDIM_ROOM || !self.leaf.conventions.reshapes)
            .then_some(sizes)
    }
}
