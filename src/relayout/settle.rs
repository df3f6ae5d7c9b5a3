//! What only the values of the parts can settle: a TNULL that is free in all of them, and whether
//! text that is not escaped may pass for text that is.

use bitvec::vec::BitVec;

use super::joint::{Joint, JointColumn};
use crate::disk::{self, CHUNK};
use crate::element::DataType;
use crate::error::{ColumnProblem, Error, IoContext, Result};
use crate::read::arrays::Arrays;
use crate::read::hdu::READING;
use crate::read::meaning::ColumnMeaning;
use crate::read::table::FoundTable;
use crate::schema::origin;

pub(super) enum Question {
    /// Which candidates for TNULL are real values, and whether the first choice is.
    Null {
        taken: BitVec,
        is_choice_taken: bool,
    },
    Backslash,
}

/// The questions, each with the index of its column.
pub(super) struct Questions(Vec<(usize, Question)>);

impl Questions {
    pub fn of(joint: &Joint) -> Self {
        let question = |(
            index,
            JointColumn { meaning, needs_null_check, has_null, has_plain_text, .. },
        ): (usize, &JointColumn)| {
            // An array that is missing is empty, and needs no null.
            let needs_null = *has_null
                && (!meaning.is_variable() || meaning.tnull.is_some())
                && !joint.is_count(index);
            match meaning.data_type.range() {
                Some(_) if *needs_null_check && needs_null => Some((
                    index,
                    Question::Null {
                        taken: BitVec::repeat(false, DataType::NULL_CANDIDATES),
                        is_choice_taken: false,
                    },
                )),
                _ => (*has_plain_text && meaning.sound_origin().has(origin::ESCAPED))
                    .then_some((index, Question::Backslash)),
            }
        };
        Self(joint.columns.iter().enumerate().filter_map(question).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn look_through(
        &mut self,
        joint: &Joint,
        part: &str,
        table: &FoundTable<'_>,
    ) -> Result<()> {
        let own = joint.counterparts(table)?;
        let mut buffer = Vec::new();
        table.for_each_rows(|_, rows| {
            for (index, question) in &mut self.0 {
                let Some(column) = &own[*index] else { continue };
                for row in rows.chunks_exact(table.naxis1 as usize) {
                    for_each_piece(table, column, row, &mut buffer, |bytes| {
                        question.look_at(bytes, column, &joint.columns[*index], part)
                    })?;
                }
            }
            Ok(())
        })
    }

    pub fn answer(self, joint: &mut Joint) -> Result<()> {
        for (index, question) in self.0 {
            let (Question::Null { taken, is_choice_taken }, JointColumn { meaning, name, .. }) =
                (question, &mut joint.columns[index])
            else {
                continue;
            };
            if meaning.tnull.is_some() && !is_choice_taken {
                continue;
            }
            let (own, wider) = (meaning.data_type, meaning.data_type.wider());
            // astropy masks the wrong cells where TNULL meets TZERO.
            let free = own
                .null_candidates()
                .zip(taken)
                .find(|pair| !pair.1)
                .filter(|_| own.storage().1 == 0 || wider.is_none());
            let choice = free
                .map(|(free, _)| (own, free))
                .or_else(|| Some((wider?, wider?.null_candidates().next()?)));
            let reason =
                "its parts leave no value free to stand for null; give them one TNULL".to_owned();
            let (data_type, null) = choice.ok_or_else(|| Error::Column {
                column: name.clone(),
                problem: ColumnProblem::Unsuitable { reason },
            })?;
            (meaning.data_type, meaning.tform.letter, meaning.tnull) =
                (data_type, data_type.letter(), Some((null - data_type.storage().1) as i64));
        }
        Ok(())
    }
}

impl Question {
    fn look_at(
        &mut self,
        bytes: &[u8],
        own: &ColumnMeaning,
        joint: &JointColumn,
        part: &str,
    ) -> Result<()> {
        match self {
            Self::Null { taken, is_choice_taken } => {
                let data_type = joint.meaning.data_type;
                let (first, choice) = (
                    data_type.null_candidates().next().unwrap_or(0),
                    joint.meaning.tnull.map(|null| i128::from(null) + data_type.storage().1),
                );
                for value in own.integers(bytes).flatten() {
                    *is_choice_taken |= Some(value) == choice;
                    if value.abs_diff(first) < taken.len() as u128 {
                        taken.set(value.abs_diff(first) as usize, true);
                    }
                }
            }
            Self::Backslash
                if bytes.contains(&b'\\')
                    && !own.origin.as_ref().is_some_and(|origin| origin.has(origin::ESCAPED)) =>
            {
                return Err(joint.differs_from(part, "its text is escaped in one, and has a plain backslash in the other; import their sources together".to_owned()));
            }
            Self::Backslash => {}
        }
        Ok(())
    }
}

/// Visits the bytes of the column's cell in a row.
fn for_each_piece(
    table: &FoundTable<'_>,
    column: &ColumnMeaning,
    row: &[u8],
    buffer: &mut Vec<u8>,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let Some(descriptor) = column.tform.descriptor.filter(|_| column.has_descriptor()) else {
        return visit(&row[column.offset..][..column.tform.width() as usize]);
    };
    let (count, offset) = descriptor.read(&row[column.offset..]);
    disk::pieces(0..column.tform.letter.bytes_for(count as u64), CHUNK).try_for_each(
        |(done, len)| {
            buffer.resize(len, 0);
            table.read(offset as u64 + done, buffer).while_trying(READING)?;
            visit(buffer)
        },
    )
}
