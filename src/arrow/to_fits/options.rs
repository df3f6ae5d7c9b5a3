//! A caller's choices about how Arrow data become FITS.

use std::str::FromStr;

use hashbrown::HashSet;

use crate::error::{Error, Result};
use crate::header::Header;
use crate::schema::checked::Schema;
use crate::schema::column::Column;
use crate::write::choices::parse_choice;

/// What to do with strings, given that FITS text is printable ASCII. The portable mapping
/// leaves a column alone if all of it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NonAscii {
    /// Any other character is an error that names its row and column.
    #[default]
    Refuse,
    /// Writes such a character as `\u00e9` or `\U0001f52d`, and a backslash as two, which
    /// Python's `unicode_escape` codec undoes.
    Escape,
    /// Makes a string column an array of UTF-8 bytes.
    Bytes,
}

impl FromStr for NonAscii {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        parse_choice(
            word,
            &[("escape", Self::Escape), ("bytes", Self::Bytes), ("refuse", Self::Refuse)],
        )
    }
}

/// What a mapping may do beyond giving each field the one FITS column that matches it. The
/// direct mapping is the preset with none of this.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Conventions {
    /// Takes the types that FITS has no form for, with helper columns if need be.
    pub reshapes: bool,
    /// Looks at the values to choose forms that Python's readers get right, and warns of the rest.
    pub avoids_traps: bool,
    /// Makes cards of all metadata and of a table's own description, and writes the origin cards.
    pub keeps_description: bool,
}

impl Conventions {
    pub const PORTABLE: Self = Self { reshapes: true, avoids_traps: true, keeps_description: true };
}

/// The names of some columns.
#[derive(Debug, Clone, Default)]
pub(super) struct Chosen {
    pub names: Vec<String>,
    /// Each name with true, and with false each start of one that could name a struct around it.
    #[cfg_attr(not(feature = "convert"), expect(dead_code))]
    lookup: hashbrown::HashMap<String, bool>,
}

/// Which Arrow columns are written, and how.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ArrowOptions {
    pub(crate) conventions: Conventions,
    pub(super) columns: Option<Chosen>,
    pub(super) excluded: HashSet<String>,
    pub(super) non_ascii: Option<NonAscii>,
    pub(super) units: Vec<(String, String)>,
    pub(super) types: Vec<(String, String)>,
    pub(super) null_values: Vec<(String, i128)>,
    pub(crate) schema: Option<Schema>,
    pub(crate) header: Header,
    /// The columns of a table that these rows will join, whose helper columns they must have too.
    pub(crate) joined_columns: Vec<Column>,
}

impl ArrowOptions {
    /// The direct mapping, which depends on the schema alone. It refuses text that is not ASCII
    /// and deep nesting, and Python's readers misread some of what it writes.
    pub fn new() -> Self {
        Self::default()
    }

    /// The mapping that takes any real table, and that astropy, `fitsio` and TOPCAT all read
    /// rightly. It depends on the data: call [`survey`](super::ArrowMapping::survey) first.
    pub fn portable() -> Self {
        Self { conventions: Conventions::PORTABLE, ..Self::default() }
    }

    /// Fixes the columns' names, order and forms. They are matched with the table's by name, and
    /// a missing or extra one is an error. Floats are rounded to `E` and to a scaled column; any
    /// other value that a column does not hold exactly is an error. No survey is needed.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// use fitsheap::arrow::arrow_array::{ArrayRef, Float64Array, RecordBatch};
    /// use fitsheap::arrow::{ArrowMapping, ArrowOptions};
    /// use fitsheap::{Column, FitsWriter, Packed, Schema, TableOptions};
    ///
    /// let batch = RecordBatch::try_from_iter([("ra", Arc::new(Float64Array::from(vec![83.6])) as ArrayRef)]).unwrap();
    /// let schema = Schema::new([Column::from_tform("RA", "J")?.physical(1e-6, 0.0)])?;
    /// let mapping = ArrowMapping::new(&batch.schema(), &ArrowOptions::portable().schema(schema))?;
    /// let mut table = FitsWriter::create_in(Vec::new())?.stream_arrow(mapping, Packed, TableOptions::new())?;
    /// table.push_batch(&batch)?;
    /// assert_eq!(table.finish()?.naxis1, 4);
    /// # Ok::<(), fitsheap::Error>(())
    /// ```
    pub fn schema(self, schema: Schema) -> Self {
        Self { schema: Some(schema), ..self }
    }

    /// Starts the table's header from this one, whose cards take the place of the metadata's.
    ///
    /// A column's cards go to the column that has its TTYPE, or else to the one at that place in
    /// the table as it is given. If they describe its form, it keeps that while its values fit.
    pub fn header(self, header: Header) -> Self {
        Self { header, ..self }
    }

    /// Refuses what is wrong whatever the table.
    pub(crate) fn check(&self) -> Result<()> {
        if self.schema.is_some() && !(self.types.is_empty() && self.null_values.is_empty()) {
            return Err(Error::Conflict {
                reason: "a schema fixes every column's type; change it there, and choose no other",
            });
        }
        self.types
            .iter()
            .try_for_each(|(column, tform)| super::chosen_type::parse(column, tform).map(drop))
    }

    /// The same for a table that has just the schema's columns.
    #[cfg(feature = "convert")]
    pub(crate) fn without_choice(&self) -> Self {
        Self { columns: None, excluded: HashSet::new(), ..self.clone() }
    }

    /// Leaves these columns out. They are named as for [`columns`](Self::columns).
    pub fn exclude(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { excluded: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets a column's unit, in place of any in its metadata.
    pub fn unit(mut self, column: impl Into<String>, unit: impl Into<String>) -> Self {
        self.units.push((column.into(), unit.into()));
        self
    }

    /// Gives a column this TFORM, such as `J`, `20A`, `13X`, `3E` or `PD`, whatever its data. A value
    /// that does not fit is an error; only floats are rounded.
    pub fn column_type(mut self, column: impl Into<String>, tform: impl Into<String>) -> Self {
        self.types.push((column.into(), tform.into()));
        self
    }

    /// Writes only these columns, in this order. A struct's name stands for all its fields;
    /// `parent_child` picks one.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let starts = names.iter().flat_map(|name| {
            name.match_indices('_').map(|(end, _)| (name[..end].to_owned(), false))
        });
        let lookup = starts.chain(names.iter().map(|name| (name.clone(), true))).collect();
        Self { columns: Some(Chosen { names, lookup }), ..self }
    }

    /// Chooses what becomes of text that is not printable ASCII.
    pub fn non_ascii(self, non_ascii: NonAscii) -> Self {
        Self { non_ascii: Some(non_ascii), ..self }
    }

    /// Chooses the value that stands for null in an integer column. The default is the least
    /// value of a signed type and the greatest of an unsigned one.
    pub fn null_value(mut self, column: impl Into<String>, value: impl Into<i128>) -> Self {
        self.null_values.push((column.into(), value.into()));
        self
    }
}

/// How much of a field the options choose.
#[cfg(feature = "convert")]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Choice {
    Nothing,
    SomeFieldsInside,
    All,
}

#[cfg(feature = "convert")]
impl ArrowOptions {
    /// `name` is joined from those that lead to the field, and `outer` is the choice of its parent.
    pub(crate) fn choice(&self, name: &str, outer: Option<Choice>) -> Choice {
        match self.columns.as_ref().map(|chosen| chosen.lookup.get(name)) {
            _ if self.excluded.contains(name) => Choice::Nothing,
            None | Some(Some(true)) => Choice::All,
            _ if outer == Some(Choice::All) => Choice::All,
            Some(Some(false)) => Choice::SomeFieldsInside,
            Some(None) => Choice::Nothing,
        }
    }
}
