//! A checked list of columns.

use hashbrown::{HashMap, HashSet};

use super::column::Column;
use super::column_cards::Content;
use super::description::Description;
use super::row_shape::RowShape;
use crate::element::Codec;
use crate::error::{CardProblem, ColumnProblem, Error, Result};
use crate::header::{Header, keyword};
use crate::notice::{Notice, NoticeKind};
use crate::syntax::tform::Descriptor;
use crate::syntax::wide::{self, WideStyle};

const MAX_ROW_BYTES: u64 = 1 << 31;

/// The columns of a table, checked. There may be more than 999.
///
/// ```
/// use fitsheap::{Column, Schema};
///
/// let bands = (1..=5000).map(|band| Column::scalar::<f32>(format!("BAND{band}")));
/// assert_eq!(Schema::new(bands)?.columns().len(), 5000);
/// # Ok::<(), fitsheap::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Schema {
    pub(crate) columns: Vec<Column>,
    pub(crate) fields: Vec<Field>,
    pub(crate) shape: RowShape,
    /// What the columns' own keyword roots come to, which no other card may repeat.
    pub(crate) own_keywords: HashSet<String>,
    /// About cards that could not follow their columns.
    pub(crate) notices: Vec<Notice>,
}

/// What encoding a cell needs to know of its column.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Field {
    pub codec: Codec,
    pub kind: FieldKind,
    /// Bytes before it in a row, not counting descriptors.
    pub bytes_before: usize,
    /// Descriptors before it in a row, and so the index of its own.
    pub slot: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum FieldKind {
    Fixed { count: usize, width: usize },
    Variable { least: u64, most: u64 },
}

impl Schema {
    /// Checks each column, and that no two share a name.
    pub fn new(columns: impl IntoIterator<Item = Column>) -> Result<Self> {
        let mut columns: Vec<Column> = columns.into_iter().collect();
        let notices = renumber_cards(&mut columns);
        // For each name, the number that its column had in a file.
        let mut names = HashMap::with_capacity(columns.len());
        if columns.len() > wide::CONTAINER {
            names.insert(wide::CONTAINER_NAME.to_owned(), None);
        }
        let mut own_keywords = HashSet::new();
        let mut fields = Vec::with_capacity(columns.len());
        let mut shape = RowShape::default();
        for (index, column) in columns.iter().enumerate() {
            let blame = |problem| Error::Column { column: column.label().into_owned(), problem };
            column.check().map_err(blame)?;
            // Real files repeat names.
            let twin = names.insert(column.name().to_ascii_uppercase(), column.found_as);
            if twin.is_some_and(|twin| twin.zip(column.found_as).is_none_or(|(a, b)| a == b)) {
                return Err(blame(ColumnProblem::DuplicateName));
            }
            check_cards(column, index + 1, columns.len(), &mut own_keywords).map_err(blame)?;
            fields.push(add_field(column, &mut shape).map_err(blame)?);
        }
        Ok(Self { columns, fields, shape, own_keywords, notices })
    }

    /// The columns that a binary table's header describes, each with all its cards.
    /// [`Schema::read`] takes them from a file.
    pub fn from_header(header: &Header) -> Result<Self> {
        let refusal =
            |reason| Error::unavailable(format!("the header describes no table: {reason}"));
        Self::new(Description::of(header).into_columns().map_err(refusal)?)
    }

    /// Changes a column's TNULL card, but not how its cells are encoded.
    #[cfg(feature = "arrow")]
    pub(crate) fn declare_null(&mut self, column: usize, null: Option<i128>) {
        self.columns[column].null = null;
    }

    /// The columns, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }
}

fn add_field(column: &Column, shape: &mut RowShape) -> Result<Field, ColumnProblem> {
    let (bytes_before, slot) = (shape.fixed_bytes, shape.descriptor_count());
    let kind = if column.has_descriptor() {
        shape.add_descriptor(column.descriptor);
        FieldKind::Variable {
            least: column.least_count().max(1),
            most: column.emax.unwrap_or(u64::MAX),
        }
    } else {
        let count = column.count();
        let width = column.data_type().letter().bytes_for(count as u64);
        if width.saturating_add(bytes_before as u64) > MAX_ROW_BYTES {
            let reason = "makes a row wider than 2 GiB; use a variable-length column";
            return Err(ColumnProblem::Setting { keyword: "TFORM", reason });
        }
        shape.fixed_bytes += width as usize;
        FieldKind::Fixed { count, width: width as usize }
    };
    Ok(Field { codec: column.codec(), kind, bytes_before, slot })
}

fn check_cards(
    column: &Column,
    number: usize,
    columns: usize,
    taken: &mut HashSet<String>,
) -> Result<(), ColumnProblem> {
    let blame =
        |keyword: &str, problem| ColumnProblem::Card { keyword: keyword.to_owned(), problem };
    if let Some(root) = &column.misused_root {
        return Err(blame(root, CardProblem::Structural));
    }
    for card in column.cards.iter().filter(|card| !card.keyword.is_defining()) {
        let is_given = matches!(card.content, Content::Given(..));
        let refuse = |problem| Err(blame(&card.keyword.to_string(), problem));
        if is_given && !card.keyword.is_well_formed() {
            return refuse(CardProblem::Root);
        }
        if is_given && card.keyword.is("NAXIS") {
            return refuse(CardProblem::Structural);
        }
        for (keyword, hierarch) in card.keyword.spellings(WideStyle::Both, number, columns) {
            // A base-26 index can spell a word: CHECK and SUM, say.
            if !hierarch {
                keyword::check_free(&keyword).map_err(|problem| blame(&keyword, problem))?;
            }
            if !taken.insert(keyword) && is_given {
                return refuse(CardProblem::Duplicate);
            }
        }
    }
    // The longest TFORM that any rows could lead to.
    let tform = column.tform(Descriptor::Q, column.emax.unwrap_or(Descriptor::Q.limit()));
    column.final_cards(&tform).iter().try_for_each(|card| {
        let root = card.keyword.plain_root().unwrap_or("T");
        card.render(root, false)
            .map(drop)
            .map_err(|problem| blame(&card.keyword.to_string(), problem))
    })
}

/// Points each card that names another column at that column's new number, and drops the cards
/// that have no keyword under the new numbers.
fn renumber_cards(columns: &mut [Column]) -> Vec<Notice> {
    let count = columns.len();
    let numbers: HashMap<usize, usize> = (1..)
        .zip(&*columns)
        .filter_map(|(number, column)| Some((column.found_as?, number)))
        .collect();
    let mut notices = Vec::new();
    for (number, column) in (1..).zip(columns) {
        let is_found = column.found_as.is_some();
        column.found_as = column.found_as.map(|old| numbers[&old]);
        column.cards.retain_mut(|card| {
            let fault = match card.keyword.partner.filter(|_| is_found).map(|old| numbers.get(&old))
            {
                Some(None) => "names another column, which is gone",
                new => {
                    card.keyword.partner = new.flatten().copied().or(card.keyword.partner);
                    let has_keyword = card.keyword.plain_root().is_some()
                        || card.keyword.spellings(WideStyle::Both, number, count).next().is_some();
                    if has_keyword || !card.keyword.is_well_formed() {
                        return true;
                    }
                    "has no room in a keyword for the column's number"
                }
            };
            let text = format!(": its card {} {fault}, and is left out", card.keyword);
            notices.push(Notice::about(NoticeKind::Dropped, &column.name, text));
            false
        });
    }
    notices
}
