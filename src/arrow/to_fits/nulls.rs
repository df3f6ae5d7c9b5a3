//! Finds an integer that can stand for null, because no real value equals it.

use arrow_array::{Array, downcast_integer_array};
use bitvec::vec::BitVec;

use super::flatten::Flat;
use super::leaf::Kind;
use super::mapping::Mapped;
use crate::element::DataType;

/// All the values of a 16-bit type; for a wider one, plenty.
const CANDIDATES: usize = 1 << 16;

/// Null values for an integer type, best first: inward from the end furthest from everyday numbers.
pub(super) fn candidates(data_type: DataType) -> impl Iterator<Item = i128> {
    let inward = |range: std::ops::RangeInclusive<i128>| {
        let (least, most) = range.into_inner();
        (0..=most - least).map(move |step| if least < 0 { least + step } else { most - step })
    };
    data_type.range().into_iter().flat_map(inward).take(CANDIDATES)
}

pub(super) struct Census {
    data_type: DataType,
    null: i128,
    has_nulls: bool,
    has_null_value: bool,
    /// Which of the candidates occur as real values.
    taken: BitVec,
}

impl Census {
    pub fn of(column: &Mapped) -> Option<Self> {
        let Kind::Number(data_type) = column.kind else { return None };
        let taken = BitVec::repeat(false, CANDIDATES);
        Some(Self { data_type, null: column.null?, has_nulls: false, has_null_value: false, taken })
    }

    pub fn add(&mut self, flat: &Flat) {
        self.has_nulls |= flat.nulls.is_some();
        let first = candidates(self.data_type).next().unwrap_or(0);
        let mut note = |index: usize, value: i128| {
            if !flat.is_null(index) {
                self.has_null_value |= value == self.null;
                if value.abs_diff(first) < CANDIDATES as u128 {
                    self.taken.set(value.abs_diff(first) as usize, true);
                }
            }
        };
        let values = &flat.values;
        downcast_integer_array!(
            values => values.values().iter().enumerate().for_each(|(index, &value)| note(index, value.into())),
            _ => {}
        );
    }

    /// The type and null value to change to, if a change is needed and possible.
    pub fn choice(self) -> Option<(DataType, i128)> {
        if !(self.has_nulls && self.has_null_value) {
            return None;
        }
        if let Some((free, _)) =
            candidates(self.data_type).zip(&self.taken).find(|(_, is_taken)| !**is_taken)
        {
            return Some((self.data_type, free));
        }
        let wider = match self.data_type.letter().element_size() {
            1 => DataType::I16,
            2 => DataType::I32,
            4 => DataType::I64,
            _ => return None,
        };
        Some((wider, candidates(wider).next()?))
    }
}
