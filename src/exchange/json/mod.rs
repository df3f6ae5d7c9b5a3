//! JSON records, in and out.

mod columns;
mod infer;
pub(crate) mod lines;
mod records;
mod unicode;

use arrow_array::cast::AsArray;
use arrow_schema::{DataType as Arrow, Field, Fields};

use self::columns::Builder;
use self::infer::Inferred;
use self::records::{NonFinite, Records};
use super::reading::{BATCH_BYTES, Batches, reader};
use crate::arrow::ArrowOptions;
use crate::arrow::slices::Rows;
use crate::error::{IoContext, Result};
use crate::read::hdu::READING;
use crate::read::input::Input;

/// The input, or a UTF-8 copy if it is in another encoding.
pub(crate) fn in_utf8(input: Input) -> Result<Input> {
    let start = input.bytes(0, input.len.min(4) as usize).while_trying(READING)?;
    Ok(unicode::to_utf8(&start, reader(&input))?.unwrap_or(input))
}

pub(crate) fn infer(input: &Input, options: &ArrowOptions) -> Result<Inferred> {
    infer::infer(Records::new(reader(input), NonFinite::AsZero), options)
}

pub(crate) fn batches(input: &Input, fields: &Fields, wanted: Vec<bool>) -> Batches<'static> {
    let read = |(field, &is_wanted): (&arrow_schema::FieldRef, &bool)| {
        if is_wanted { Field::clone(field) } else { Field::new(field.name(), Arrow::Null, true) }
    };
    let mut builder = Builder::new(&Arrow::Struct(fields.iter().zip(&wanted).map(read).collect()));
    let (mut records, row_bytes) =
        (Records::new(reader(input), NonFinite::AsText), 8 * builder.width());
    let mut next = move || {
        let (mut count, mut bytes) = (0, 0);
        while bytes < BATCH_BYTES
            && let Some((line, record)) = records.next()?
        {
            records::parse(line, record, &mut builder)?;
            (count, bytes) = (count + 1, bytes + record.len() + row_bytes);
        }
        let batch = builder.finish();
        let columns = batch
            .as_struct()
            .columns()
            .iter()
            .zip(&wanted)
            .map(|(column, is_wanted)| is_wanted.then(|| column.clone()));
        Ok((count > 0).then(|| Rows { count, columns: columns.collect() }))
    };
    Box::new(std::iter::from_fn(move || next().transpose()))
}
