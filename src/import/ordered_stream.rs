//! A table with a schema, whose parts go straight into its file.

use std::fmt;
use std::io::Write;

use arrow_schema::{DataType as Arrow, Field};

use super::convert::{ConvertOptions, Converted};
use super::part_list::PartList;
use crate::arrow::ArrowMapping;
use crate::arrow::to_fits::SLICE_BYTES;
use crate::arrow::to_fits::choice::name_in_table;
use crate::arrow::to_fits::encoder::Encoder;
use crate::error::Result;
use crate::heap::Allocator;
use crate::notice::Notice;
use crate::schema::checked::Schema;
use crate::schema::join;
use crate::write::open_table::OpenTable;
use crate::write::writer::FitsWriter;

pub(super) struct OrderedStream {
    table: OpenTable,
    allocator: Box<dyn Allocator + Send + Sync>,
    /// For a table with the schema's columns and no rows.
    blank: arrow_schema::Schema,
    /// That of the first part, whose metadata the header gets.
    first: Option<arrow_schema::Schema>,
    /// For the last part, since the next is usually like it.
    last: Option<(arrow_schema::Schema, Encoder)>,
    /// The unit of each column so far.
    units: Vec<Option<String>>,
    has_nulls: Vec<bool>,
    notices: Vec<Notice>,
}

impl OrderedStream {
    pub fn start<W: Write>(
        schema: &Schema,
        options: &ConvertOptions,
        file: &FitsWriter<W>,
    ) -> Result<Self> {
        let fields = (1..)
            .zip(schema.columns())
            .map(|(number, column)| Field::new(name_in_table(column, number), Arrow::Null, true));
        let blank = arrow_schema::Schema::new(fields.collect::<Vec<_>>());
        let mapping = ArrowMapping::unchecked(&blank, &options.arrow_options()?.without_choice())?;
        let allocator = options.chosen_preset().allocator();
        Ok(Self {
            table: OpenTable::streaming(
                options.definition(&mapping, None)?,
                &allocator,
                &[],
                file,
            )?,
            allocator,
            blank,
            first: None,
            last: None,
            units: vec![None; schema.columns().len()],
            has_nulls: vec![false; schema.columns().len()],
            notices: Vec::new(),
        })
    }

    /// Adds all the part's rows or none.
    pub fn add(&mut self, part: &PartList, options: &ConvertOptions) -> Result<()> {
        let schema = part.joint.schema();
        let mut units = None;
        let mut encoder = match self.last.take().filter(|(last, _)| *last == schema) {
            Some((_, encoder)) => encoder,
            None => {
                let mapping = ArrowMapping::unchecked(&schema, &options.arrow_options()?)?;
                units = Some(self.joined_units(&mapping)?);
                Encoder::new(mapping)
            }
        };
        let table = &mut self.table;
        table.check_room(part.rows())?;
        let wanted = encoder.mapping.fields_in_use(false);
        // The first slice is added whole or not at all, so only the others need to be tried.
        let mut first = None;
        let mut rows_before = table.rows();
        let mut slices = 0;
        part.for_each(&wanted, |rows| {
            rows.slices(table.row_bytes(), 2 * SLICE_BYTES).try_for_each(|slice| {
                let slice = slice?;
                let count = slice.count as u64;
                slices += 1;
                if slices == 1 {
                    first = Some(slice);
                } else {
                    if let Some(first) = first.take() {
                        encoder.rehearse(table, table.rows(), [Ok(first)].into_iter())?;
                    }
                    encoder.rehearse(table, rows_before, [Ok(slice)].into_iter())?;
                }
                rows_before += count;
                Ok(())
            })
        })?;
        match first {
            Some(only) => encoder.push(table, &mut self.allocator, &only)?,
            None => {
                let before = table.rows();
                let pushed = part.for_each(&wanted, |rows| {
                    encoder.push_in_slices(table, &mut self.allocator, rows)
                });
                pushed.inspect_err(|_| table.break_unless(table.rows() == before))?;
            }
        }
        self.has_nulls.iter_mut().zip(encoder.has_nulls()).for_each(|(all, own)| *all |= own);
        let new_notices: Vec<Notice> =
            part.notices().into_iter().filter(|notice| !self.notices.contains(notice)).collect();
        self.notices.extend(new_notices);
        self.units = units.unwrap_or(std::mem::take(&mut self.units));
        self.first.get_or_insert_with(|| schema.clone());
        self.last = Some((schema, encoder));
        Ok(())
    }

    /// Where the schema gives no unit, the parts must still agree on theirs.
    fn joined_units(&self, mapping: &ArrowMapping) -> Result<Vec<Option<String>>> {
        let unit = |(known, column): (&Option<String>, &crate::Column)| {
            let joint = join::meaning("unit", known.as_deref(), column.unit.as_deref());
            Ok(joint
                .map_err(|reason| crate::Error::unsuitable(column.name(), reason))?
                .map(str::to_owned))
        };
        self.units.iter().zip(mapping.columns()).map(unit).collect()
    }

    pub fn end<W: Write>(
        &mut self,
        options: &ConvertOptions,
        file: &mut FitsWriter<W>,
    ) -> Result<Converted> {
        let mapping = match &self.first {
            Some(first) => ArrowMapping::unchecked(first, &options.arrow_options()?)?,
            None => {
                ArrowMapping::unchecked(&self.blank, &options.arrow_options()?.without_choice())?
            }
        };
        self.table.definition = options.definition(&mapping, None)?;
        self.table.definition.schema.columns.iter_mut().zip(&self.units).for_each(
            |(column, unit)| {
                column.unit = column.unit.take().or(unit.clone());
            },
        );
        Converted::of_table(
            &mut self.table,
            &mut self.allocator,
            &mapping,
            &self.has_nulls,
            self.notices.clone(),
            file,
        )
    }
}

impl fmt::Debug for OrderedStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OrderedStream").field("rows", &self.table.rows()).finish_non_exhaustive()
    }
}
