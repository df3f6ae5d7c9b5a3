//! A forecast of the room that each column takes in the heap. A wrong one only costs time.

use super::flatten::Flat;
use super::leaf::Level;
use super::mapped::Mapped;
use super::mapping::ArrowMapping;
use super::plan::{Arrangement, Helper};
use super::survey::{Counts, LeafSurvey};
use crate::arrow::slices::Rows;
use crate::error::Result;

impl Mapped {
    fn uses_heap(&self) -> bool {
        !matches!(self.plan.arrangement, Arrangement::Fixed(_))
    }

    /// The elements in its own column, and then in each helper.
    fn element_counts(&self, survey: &LeafSurvey) -> Vec<u64> {
        let Counts { elements, lists, .. } = &survey.counts;
        let own = match self.plan.is_heap_text() && survey.text.total > 0 {
            true if self.plan.is_escaped => survey.escaped.total,
            true => survey.text.total,
            false => *elements,
        };
        let of_helper = |helper: &Helper| match *helper {
            Helper::Lengths { level, .. } => {
                let outer = self.leaf.levels[..level].iter().filter(|own| **own == Level::List);
                lists.get(outer.count()).copied().unwrap_or(survey.items)
            }
            Helper::Count | Helper::Null => *elements,
        };
        [own].into_iter().chain(self.plan.helpers.iter().map(of_helper)).collect()
    }
}

impl ArrowMapping {
    /// For each field, whether it has arrays that no survey has counted in all the table's rows.
    pub(crate) fn uncounted_fields(&self, rows: u64) -> Vec<bool> {
        let mut is_uncounted = vec![false; self.fields.len()];
        for (mapped, survey) in self.mapped.iter().zip(&self.survey.leaves) {
            is_uncounted[mapped.leaf.path[0]] |= mapped.uses_heap() && survey.counts.rows < rows;
        }
        is_uncounted
    }

    /// Counts the columns that the rows have, with no look at their values.
    pub(crate) fn count_elements(&mut self, rows: &Rows) -> Result<()> {
        for (mapped, survey) in self.mapped.iter().zip(&mut self.survey.leaves) {
            let column = rows.columns[mapped.leaf.path[0]].as_ref().filter(|_| mapped.uses_heap());
            if let Some(column) = column {
                let flat = Flat::of(column, &mapped.leaf);
                let flat = flat.map_err(|fault| mapped.blame(fault, survey.counts.rows))?;
                survey.counts.merge(&Counts::of(&flat));
            }
        }
        Ok(())
    }

    /// The bytes of each column that has descriptors, once all are counted.
    pub(crate) fn heap_sizes(&self) -> Vec<u64> {
        let leaves = self.mapped.iter().zip(&self.survey.leaves);
        let counts = leaves.flat_map(|(mapped, survey)| mapped.element_counts(survey));
        let columns = self.columns.iter().zip(counts).filter(|(column, _)| column.has_descriptor());
        columns.map(|(column, count)| column.data_type.letter().bytes_for(count)).collect()
    }
}
