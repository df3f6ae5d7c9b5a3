//! Chooses the value that stands for null in an integer column.

use crate::element::DataType;

const CANDIDATES: usize = DataType::NULL_CANDIDATES;

/// Which values for TNULL are real values of a column.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "arrow", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct NullSurvey {
    /// A bit for each of the type's candidates.
    taken: Vec<u64>,
    /// Whether the value that the caller or the file prefers is.
    pub is_preferred_taken: bool,
}

impl NullSurvey {
    /// The candidate's rank, if the value is one.
    pub fn rank(data_type: DataType) -> impl Fn(i128) -> Option<usize> {
        let first = data_type.null_candidates().next().unwrap_or(0);
        move |value| usize::try_from(value.abs_diff(first)).ok().filter(|&rank| rank < CANDIDATES)
    }

    pub fn add(
        &mut self,
        data_type: DataType,
        preferred: Option<i128>,
        values: impl Iterator<Item = i128>,
    ) {
        let rank = Self::rank(data_type);
        for value in values {
            self.is_preferred_taken |= Some(value) == preferred;
            if let Some(rank) = rank(value) {
                self.taken.resize(self.taken.len().max(rank / 64 + 1), 0);
                self.taken[rank / 64] |= 1 << (rank % 64);
            }
        }
    }

    #[cfg(feature = "arrow")]
    pub fn merge(&mut self, other: &Self) {
        self.taken.resize(self.taken.len().max(other.taken.len()), 0);
        self.taken.iter_mut().zip(&other.taken).for_each(|(own, other)| *own |= other);
        self.is_preferred_taken |= other.is_preferred_taken;
    }

    /// The type and its null: the preferred one, a free one, or else one of a wider type.
    pub fn choose(
        &self,
        data_type: DataType,
        preferred: Option<i128>,
        widening: Widening,
    ) -> Option<(DataType, i128)> {
        let is_free =
            |rank: usize| self.taken.get(rank / 64).is_none_or(|bits| bits >> (rank % 64) & 1 == 0);
        let wider = data_type.wider().filter(|_| widening != Widening::Never);
        let avoids_own =
            widening == Widening::AlsoToAvoidTzero && data_type.storage().1 != 0 && wider.is_some();
        let free = || {
            let mut candidates = data_type.null_candidates().enumerate();
            candidates.find(|(rank, _)| is_free(*rank) && !avoids_own).map(|(_, value)| value)
        };
        let own = preferred.filter(|_| !self.is_preferred_taken).or_else(free);
        own.map(|null| (data_type, null))
            .or_else(|| Some((wider?, wider?.null_candidates().next()?)))
    }
}

/// When a column may get a wider type for the sake of its nulls.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Widening {
    Never,
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    IfFull,
    /// astropy masks the wrong cells where TNULL meets TZERO.
    AlsoToAvoidTzero,
}
