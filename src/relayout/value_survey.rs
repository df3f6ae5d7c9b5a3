//! What only the parts' values can tell: whether they fit a column, which TNULL is free in all of
//! them, and how far they reach.

use super::cell_move::{CellBuffers, CellSource, Change, numbers};
use super::joint::{Joint, JointColumn};
use super::joint_column::{is_placed_alike, join_words};
use crate::element::{Codec, DataType, Number, Rounding};
use crate::error::{CellProblem, Error, Result};
use crate::notice::{Notice, NoticeKind};
use crate::read::table::FoundTable;
use crate::schema::column::Column;
use crate::schema::nulls::{NullSurvey, Widening};
use crate::schema::origin;
use crate::syntax::value::Value;

const RANGE_ROOTS: [&str; 2] = ["TDMIN", "TDMAX"];

/// Visits the cells of some columns, row by row. `visit` gets the column's place among them.
fn for_each_cell(
    table: &FoundTable<'_>,
    columns: impl Iterator<Item = usize>,
    mut visit: impl FnMut(usize, u64, &[u8], usize) -> Result<()>,
) -> Result<()> {
    let sources: Vec<CellSource> = columns.map(|index| CellSource::of(table, index)).collect();
    let mut buffer = Vec::new();
    if sources.is_empty() {
        return Ok(());
    }
    table.for_each_rows(|first, rows| {
        for (number, row) in (first + 1..).zip(rows.chunks_exact(table.naxis1 as usize)) {
            for (place, source) in sources.iter().enumerate() {
                let (bytes, count) = source.read(table, row, &mut buffer)?;
                visit(place, number, bytes, count)?;
            }
        }
        Ok(())
    })
}

/// A codec for the type that a column is read as, if that holds less than its form does.
fn read_type(column: &Column) -> Option<Codec> {
    let words = column.sound_origin().type_words?;
    let data_type = origin::element_of(words.rsplit(' ').next()?)?;
    Some(Codec { data_type, scaling: None, tnull: None, verbatim: false })
}

/// Whether the cells of `new` mean in `own` what they mean now, if their values fit.
fn could_take(own: &Column, new: &Column) -> bool {
    let (origin, other) = (own.sound_origin(), new.sound_origin());
    let is_truth = |column: &Column| !column.data_type.is_number();
    let is_shape_kept = own.list_sizes() == new.list_sizes()
        && own.is_variable() == new.is_variable()
        || (own.is_flat_list() && new.is_flat_list())
        || (own.is_counted() && own.is_text_list() && new.is_text_list())
        || (own.holds_text() && own.list_sizes().is_empty() && new.list_sizes().is_empty());
    let is_same_kind = own.holds_text() == new.holds_text()
        && (own.holds_text() || is_truth(own) == is_truth(new))
        && (new.data_type != DataType::U8 || own.data_type != DataType::Text);
    let keeps_flag = |flag: &&str| {
        !other.has(flag)
            || origin.has(flag)
            || (*flag == origin::EXACT && own.data_type == DataType::U8)
    };
    is_shape_kept
        && is_same_kind
        && is_placed_alike(&origin, &other)
        && (own.is_counted() || !new.is_counted())
        && [origin::ESCAPED, origin::EXACT].iter().all(keeps_flag)
        && (origin.type_words.is_none()
            || join_words(&own.type_words(), &new.type_words()).is_some())
}

/// For each joint column, whether it holds all of a part's values as it is. With `is_order`
/// floats may be rounded, and a value that does not fit is an error.
pub(super) fn fitting_columns(
    joint: &mut Joint,
    table: &FoundTable<'_>,
    is_order: bool,
) -> Result<Vec<bool>> {
    let mut fits = vec![false; joint.columns.len()];
    let mut trials = Vec::new();
    for (place, own) in joint.counterparts(table).into_iter().enumerate() {
        let JointColumn { column, name, may_round, .. } = &mut joint.columns[place];
        let Some((index, new)) = own.map(|own| (own.index, &table.columns[own.index])) else {
            continue;
        };
        if new.is_typeless() || column.is_typeless() {
            continue;
        }
        fits[place] = could_take(column, new);
        *may_round = is_order;
        if is_order && !fits[place] {
            let (own, new) = (column.describe_form(), new.describe_form());
            return Err(Error::unsuitable(
                name,
                format!(
                    "it is {own} in the file, which cannot hold new rows of {new}; convert them, or let it widen"
                ),
            ));
        }
        let change = Change::between(new, column, is_order).or_else(|| {
            // Bytes that could be copied may still equal TNULL, or pass the type that is read.
            let (from, to) = (new.codec(), column.codec());
            let needs_look = from.tnull != to.tnull || read_type(column).is_some();
            needs_look.then_some(Change::Elements {
                from,
                to,
                rounding: Rounding::Allowed,
                count: None,
            })
        });
        trials.extend(
            change.filter(|_| fits[place]).map(|change| (place, index, change, read_type(column))),
        );
    }
    let mut buffers = CellBuffers::default();
    for_each_cell(table, trials.iter().map(|trial| trial.1), |trial, row, bytes, count| {
        let (place, index, change, read_type) = &trials[trial];
        let mut outcome = change.apply(bytes, count, &mut buffers.new).map(drop);
        if let Some(codec) = read_type.filter(|_| outcome.is_ok()) {
            outcome = check_exact(&table.columns[*index].codec(), bytes, count, &codec, is_order);
        }
        fits[*place] &= outcome.is_ok();
        let column = &joint.columns[*place].name;
        outcome.or_else(|problem| {
            if is_order {
                Err(Error::Cell { row, column: column.clone(), problem })
            } else {
                Ok(())
            }
        })
    })?;
    Ok(fits)
}

/// Whether `to` holds each value that is no null.
fn check_exact(
    from: &Codec,
    bytes: &[u8],
    count: usize,
    to: &Codec,
    may_round: bool,
) -> Result<(), CellProblem> {
    let rounding =
        if may_round { Rounding::Allowed } else { Rounding::refused_for(from.data_type) };
    let out = &mut [0; 16][..to.data_type.letter().element_size()];
    numbers(from, bytes, count).try_for_each(|number| match to.convert(number, rounding, out) {
        Err(CellProblem::NoNull) => Ok(()),
        other => other,
    })
}

#[derive(Debug, Default)]
struct Findings {
    nulls: Option<NullSurvey>,
    /// The least and the greatest value, if the column has cards for them.
    range: Option<[Option<Number>; 2]>,
    checks_backslashes: bool,
}

/// One look at the values of the columns that need it.
#[derive(Debug)]
pub(super) struct ValueSurvey(Vec<Findings>);

fn real(number: Number) -> Option<f64> {
    match number {
        Number::Integer(integer) => Some(integer as f64),
        Number::Real(real) => Some(real).filter(|real| real.is_finite()),
        _ => None,
    }
}

impl ValueSurvey {
    /// `None` if nothing depends on the values.
    pub fn of(joint: &Joint) -> Option<Self> {
        let findings = |joint: &JointColumn| {
            let column = &joint.column;
            let has_range = column.data_type.is_number()
                && RANGE_ROOTS.iter().any(|root| column.card_text(root).is_some());
            Findings {
                nulls: (joint.is_mixed && joint.has_null && column.data_type.range().is_some())
                    .then(NullSurvey::default),
                range: has_range.then_some([None; 2]),
                checks_backslashes: joint.has_plain_text
                    && column.sound_origin().has(origin::ESCAPED),
            }
        };
        let all: Vec<Findings> = joint.columns.iter().map(findings).collect();
        let is_needed = |(own, joint): (&Findings, &JointColumn)| {
            joint.is_mixed || own.range.is_some() || own.checks_backslashes
        };
        all.iter().zip(&joint.columns).any(is_needed).then_some(Self(all))
    }

    pub fn look_through(
        &mut self,
        joint: &Joint,
        part: &str,
        table: &FoundTable<'_>,
        is_first: bool,
    ) -> Result<()> {
        // The place of each column to look at, its index in the part, and whether its values may not fit.
        let mut columns = Vec::new();
        for (place, own) in joint.counterparts(table).into_iter().enumerate() {
            let (findings, joint) = (&self.0[place], &joint.columns[place]);
            let Some(index) =
                own.map(|own| own.index).filter(|&index| !table.columns[index].is_typeless())
            else {
                continue;
            };
            let (own, new) = (&table.columns[index], &joint.column);
            let is_doubtful = joint.is_mixed
                && !new.holds_text()
                && (own.scaling != new.scaling
                    || own.data_type.holding(new.data_type) != Some(new.data_type));
            let has_backslashes =
                findings.checks_backslashes && !own.sound_origin().has(origin::ESCAPED);
            if is_doubtful
                || has_backslashes
                || findings.nulls.is_some()
                || (findings.range.is_some() && !is_first)
            {
                columns.push((place, index, is_doubtful, has_backslashes));
            }
        }
        for_each_cell(table, columns.iter().map(|column| column.1), |column, _, bytes, count| {
            let (place, index, is_doubtful, has_backslashes) = columns[column];
            let (findings, joint, own) =
                (&mut self.0[place], &joint.columns[place], table.columns[index].codec());
            if has_backslashes && bytes.contains(&b'\\') {
                let reason = "its text is escaped in one, and has a plain backslash in the other; import their sources together";
                return Err(joint.differs_from(part, (reason.to_owned(), None)));
            }
            if is_doubtful {
                let to = Codec { tnull: None, ..joint.column.codec() };
                check_exact(&own, bytes, count, &to, false)
                    .map_err(|problem| joint.inexact(part, problem))?;
            }
            if let Some(nulls) = &mut findings.nulls {
                let values = bytes.chunks_exact(own.data_type.letter().element_size());
                nulls.add(
                    joint.column.data_type,
                    joint.column.null,
                    values.filter_map(|bytes| own.unscaled_integer(bytes)),
                );
            }
            if let Some([least, most]) = findings.range.as_mut().filter(|_| !is_first) {
                for number in numbers(&own, bytes, count).filter(|&number| real(number).is_some()) {
                    *least = least.filter(|&least| real(least) <= real(number)).or(Some(number));
                    *most = most.filter(|&most| real(most) >= real(number)).or(Some(number));
                }
            }
            Ok(())
        })
    }

    pub fn apply(self, joint: &mut Joint, notices: &mut Vec<Notice>) -> Result<()> {
        for (findings, JointColumn { column, name, .. }) in
            self.0.into_iter().zip(&mut joint.columns)
        {
            if let Some(nulls) = findings.nulls {
                let widening = if column.scaling.is_some() {
                    Widening::Never
                } else {
                    Widening::AlsoToAvoidTzero
                };
                let reason = "its parts leave no value free to stand for null; give them one TNULL";
                let choice = nulls
                    .choose(column.data_type, column.null, widening)
                    .or_else(|| nulls.choose(column.data_type, None, Widening::AlsoToAvoidTzero));
                let (data_type, null) = choice.ok_or_else(|| Error::unsuitable(name, reason))?;
                column.data_type = data_type;
                column.null = Some(null);
            }
            for (root, found) in RANGE_ROOTS.into_iter().zip(findings.range.unwrap_or_default()) {
                let claimed = column
                    .card_text(root)
                    .and_then(|text| text.trim().replace('D', "E").parse::<f64>().ok());
                let is_past = |found: &Number| {
                    claimed.zip(real(*found)).is_some_and(|(claimed, found)| {
                        if root == "TDMIN" { found < claimed } else { found > claimed }
                    })
                };
                let value = match found.filter(is_past) {
                    Some(Number::Integer(integer)) => Value::Integer(integer),
                    Some(Number::Real(real)) => Value::Real(real),
                    _ => continue,
                };
                column.set_card(root, Some(value));
                let text = format!(": its {root} is changed to take in the joined rows");
                notices.push(Notice::about(NoticeKind::Changed, name, text));
            }
        }
        Ok(())
    }
}

impl JointColumn {
    fn inexact(&self, part: &str, problem: CellProblem) -> Error {
        let value = if let CellProblem::DoesNotFit { value } = problem {
            value
        } else {
            "a value".to_owned()
        };
        let word = origin::element_word(self.column.data_type);
        let reason = format!(
            "{value} would change as {word}, the nearest type to both; give it one type in both"
        );
        let second = if *self.source == *part { &self.first_source } else { part };
        self.differs_from(second, (reason, None))
    }
}
