//! A checked list of columns.

use hashbrown::HashSet;

use super::column::{Column, Shape};
use super::row_shape::RowShape;
use crate::element::Codec;
use crate::error::{CardProblem, ColumnProblem, Error, Result};
use crate::header::keyword;
use crate::syntax::record;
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
        let columns: Vec<Column> = columns.into_iter().collect();
        let (mut names, mut own_keywords) = (HashSet::new(), HashSet::new());
        if columns.len() > wide::CONTAINER {
            names.insert(wide::CONTAINER_NAME.to_owned());
        }
        let (mut fields, mut shape) = (Vec::with_capacity(columns.len()), RowShape::default());
        for (index, column) in columns.iter().enumerate() {
            let blame = |problem| Error::Column { column: column.name().to_owned(), problem };
            column.check().map_err(blame)?;
            if !names.insert(column.name().to_ascii_uppercase()) {
                return Err(blame(ColumnProblem::DuplicateName));
            }
            check_cards(column, index + 1, columns.len(), &mut own_keywords).map_err(blame)?;
            fields.push(add_field(column, &mut shape).map_err(blame)?);
        }
        Ok(Self { columns, fields, shape, own_keywords })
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
        shape.add_descriptor();
        FieldKind::Variable { least: column.least_count(), most: column.emax.unwrap_or(u64::MAX) }
    } else {
        let count = match column.shape() {
            Shape::Scalar => 1,
            Shape::Fixed(count) => count,
            Shape::Variable => 0,
        };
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
    for (root, _) in &column.own_keywords {
        keyword::check_root(root)
            .and_then(|()| keyword::check_free(&format!("{root}1")))
            .map_err(|problem| blame(root, problem))?;
        for (keyword, hierarch) in WideStyle::Both.keywords(root, number, columns) {
            // A base-26 index can spell a word: CHECK and SUM, say.
            if !hierarch {
                keyword::check_free(&keyword).map_err(|problem| blame(&keyword, problem))?;
            }
            if !taken.insert(keyword) {
                return Err(blame(root, CardProblem::Duplicate));
            }
        }
    }
    // The longest TFORM that any rows could lead to.
    let tform = column.tform(Descriptor::Q, column.emax.unwrap_or(Descriptor::Q.limit()));
    let mut records = Vec::new();
    column.cards(&tform).try_for_each(|(root, value)| {
        record::render(root, false, &value, "", &mut records)
            .map_err(|problem| blame(root, problem))
    })
}
