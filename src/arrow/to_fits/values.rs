//! Turns a flattened leaf into the values of its column and of its helpers.

use std::cell::Cell as Flag;

use super::flatten::{Fault, Flat, lengths};
use super::leaf::{Kind, Leaf, Level};
use super::numbers::{self, Seen};
use super::options::NonAscii;
use super::plan::{Arrangement, Helper, Plan, Storage};
use super::text::{CheckedText, Texts};
use crate::element::{Cell, DataType};
use crate::encode::batch::ColumnData;
use crate::error::CellProblem;

pub(super) struct Values<'a> {
    pub cells: Box<dyn Cell + 'a>,
    /// For a variable-length column.
    pub offsets: Option<Vec<usize>>,
}

impl Values<'_> {
    pub fn data(&self) -> ColumnData<'_> {
        match &self.offsets {
            Some(offsets) => ColumnData::ragged(&*self.cells, offsets),
            None => ColumnData::flat(&*self.cells),
        }
    }
}

/// One leaf of one batch.
pub(super) struct Encoding<'a> {
    pub flat: &'a Flat,
    pub leaf: &'a Leaf,
    pub plan: &'a Plan,
    pub non_ascii: NonAscii,
    pub seen: &'a Flag<Seen>,
}

impl<'a> Encoding<'a> {
    /// Checks all that the writer could refuse, and appends the columns.
    pub fn values(&self, out: &mut Vec<Values<'a>>) -> Result<(), Fault> {
        let Self { flat, leaf, plan, .. } = *self;
        self.check_shape()?;
        let rows = || flat.row_offsets(&leaf.levels);
        let own_offsets = || (plan.arrangement == Arrangement::Variable).then(rows);
        let mut string_lengths = Vec::new();
        let own = match plan.storage {
            Storage::Number(_) | Storage::Logical => Values {
                cells: numbers::cells(flat, plan, self.seen, false)?,
                offsets: own_offsets(),
            },
            Storage::Text(width) => {
                let mut texts = self.texts(width)?;
                if let Arrangement::Padded { most, .. } = plan.arrangement {
                    texts = texts.filled_up(&rows(), most);
                }
                Values { cells: Box::new(CheckedText { texts, width: Some(width) }), offsets: None }
            }
            Storage::HeapText | Storage::HeapUtf8 => {
                let texts = self.texts(usize::MAX)?;
                string_lengths.extend(lengths(&texts.offsets).filter(|_| !leaf.levels.is_empty()));
                let offsets = rows().into_iter().map(|string| texts.offsets[string]).collect();
                Values {
                    cells: Box::new(CheckedText { texts, width: None }),
                    offsets: Some(offsets),
                }
            }
        };
        if let Some((offsets, limit)) =
            own.offsets.as_ref().zip(leaf.chosen_tform.as_ref().and_then(|tform| tform.emax))
            && let Some((row, found)) =
                lengths(offsets).enumerate().find(|&(_, len)| len as u64 > limit)
        {
            return Err(Fault::Row(row, CellProblem::TooLong { limit, found }));
        }
        out.push(own);
        for helper in &plan.helpers {
            out.push(match *helper {
                Helper::Count => {
                    Values { cells: integers(lengths(&rows()), DataType::I32)?, offsets: None }
                }
                Helper::Null => Values {
                    cells: Box::new(
                        (0..flat.values.len()).map(|index| flat.is_null(index)).collect::<Vec<_>>(),
                    ),
                    offsets: own_offsets(),
                },
                Helper::Lengths { level, data_type } => {
                    let outer = &leaf.levels[..level];
                    let cells = match level == leaf.levels.len() {
                        true => integers(string_lengths.iter().copied(), data_type)?,
                        false => integers(
                            lengths(
                                &flat.lists
                                    [outer.iter().filter(|level| **level == Level::List).count()],
                            ),
                            data_type,
                        )?,
                    };
                    Values { cells, offsets: Some(flat.row_offsets(outer)) }
                }
            });
        }
        Ok(())
    }

    /// Checks that lists which go into the row have the lengths that were planned for.
    fn check_shape(&self) -> Result<(), Fault> {
        let Self { flat, leaf, plan, .. } = *self;
        match &plan.arrangement {
            Arrangement::Fixed(sizes) => {
                let lists = leaf
                    .levels
                    .iter()
                    .zip(sizes)
                    .enumerate()
                    .filter(|(_, (level, _))| **level == Level::List);
                for ((depth, (_, &expected)), offsets) in lists.zip(&flat.lists) {
                    if let Some((index, found)) =
                        lengths(offsets).enumerate().find(|&(_, len)| len != expected)
                    {
                        let problem = if leaf.chosen_tform.is_some() {
                            CellProblem::Count { expected, found }
                        } else {
                            CellProblem::NotSurveyed
                        };
                        return Err(Fault::Row(
                            index / sizes[..depth].iter().product::<usize>(),
                            problem,
                        ));
                    }
                }
                Ok(())
            }
            &Arrangement::Padded { most, is_counted } => {
                let misfit = lengths(&flat.row_offsets(&leaf.levels))
                    .position(|len| len > most || (len < most && !is_counted));
                misfit.map_or(Ok(()), |row| Err(Fault::Row(row, CellProblem::NotSurveyed)))
            }
            Arrangement::Variable => Ok(()),
        }
    }

    fn texts(&self, width: usize) -> Result<Texts<'a>, Fault> {
        let Self { flat, leaf, plan, non_ascii, .. } = *self;
        let mut texts = Texts::of(flat, leaf.kind, leaf.conventions.reshapes)?;
        if plan.is_escaped {
            texts = texts.escaped().unwrap_or(texts);
        } else if leaf.kind == Kind::Text
            && (plan.storage != Storage::HeapUtf8 || non_ascii == NonAscii::Refuse)
            && let Some((index, character)) = texts.first_unprintable()
        {
            let is_refused = non_ascii == NonAscii::Refuse || leaf.chosen_tform.is_some();
            return Err(Fault::Item(
                index,
                if is_refused {
                    CellProblem::NonAsciiText { character }
                } else {
                    CellProblem::NotSurveyed
                },
            ));
        }
        if texts.longest() > width
            && let Some((index, found)) =
                lengths(&texts.offsets).enumerate().find(|&(_, len)| len > width)
        {
            let problem = if leaf.chosen_tform.is_some() {
                CellProblem::TooLong { limit: width as u64, found }
            } else {
                CellProblem::NotSurveyed
            };
            return Err(Fault::Item(index, problem));
        }
        Ok(texts)
    }
}

fn integers(
    lengths: impl Iterator<Item = usize>,
    data_type: DataType,
) -> Result<Box<dyn Cell>, Fault> {
    if data_type == DataType::I64 {
        return Ok(Box::new(lengths.map(|len| len as i64).collect::<Vec<_>>()));
    }
    let narrow: Result<Vec<i32>, _> = lengths.map(i32::try_from).collect();
    Ok(Box::new(narrow.map_err(|_| Fault::Row(0, CellProblem::NotSurveyed))?))
}
