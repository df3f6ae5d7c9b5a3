//! What usual readers get wrong in a table that is right. `docs/compatibility.md` has the evidence.

use super::mapped::Mapped;
use crate::element::DataType;
use crate::layout::definition::TableDefinition;
use crate::layout::options::HeapStart;
use crate::notice::{Notice, NoticeKind};
use crate::schema::column::Column;
use crate::schema::join::HeapText;
use crate::syntax::BLOCK;
use crate::syntax::wide::CONTAINER;

/// What a reader does to a column of this form, given whether it has nulls.
pub(super) fn of_form(column: &Column, has_nulls: bool) -> Option<&'static str> {
    let has_zero = column.data_type.storage().1 != 0;
    let is_scaled = column.scaling.is_some();
    let is_variable = column.is_variable();
    let is_text = column.data_type == DataType::Text;
    let traps = [
        (
            is_variable && !column.has_descriptor(),
            "astropy, CFITSIO and STILTS misread or refuse a variable column with a repeat count of 0",
        ),
        (
            is_variable && column.data_type == DataType::Bit,
            "astropy refuses a table with variable bit arrays",
        ),
        (
            is_variable && (has_zero || is_scaled),
            "astropy applies TSCAL and TZERO to only the first row of a variable column, and fitsio overflows",
        ),
        (
            is_variable && column.null.is_some(),
            "astropy's Table.read raises an error for TNULL on a variable column",
        ),
        (
            is_variable && column.data_type.is_complex(),
            "STILTS and TOPCAT give only half of each variable complex array",
        ),
        (
            is_variable && is_text,
            "astropy gives variable text as arrays of single characters and damages it in writeto, and fitsio cuts long text short",
        ),
        (
            column.null.is_some() && (has_zero || (is_scaled && has_nulls)),
            "astropy masks the wrong cells where TNULL meets TSCAL or TZERO",
        ),
        (is_text && !is_variable && column.count() == 0, "astropy misreads text of width 0"),
        (
            is_text && HeapText::reason(column.count(), 0, 0).is_some(),
            "CFITSIO and fitsio refuse text that is this wide",
        ),
    ];
    traps.into_iter().find(|trap| trap.0).map(|trap| trap.1)
}

/// `has_nulls` is given for each leaf.
pub(super) fn notices(
    mapped: &[Mapped],
    has_nulls: &[bool],
    definition: &TableDefinition,
) -> Vec<Notice> {
    let columns = definition.schema.columns();
    let leaves = || {
        mapped
            .iter()
            .zip(has_nulls)
            .map(|(mapped, &has_nulls)| (mapped, &columns[mapped.column], has_nulls))
    };
    let is_null_logical = |(_, column, has_nulls): &(_, &Column, bool)| {
        *has_nulls && column.data_type == DataType::Bool
    };
    let logicals = leaves().filter(is_null_logical).map(|(_, column, _)| column.name());
    let has_heap = columns.iter().any(Column::has_descriptor);
    // Beside a heap, `fitsio` reads cells by a CFITSIO call that spans two blocks at most.
    let long = columns.iter().filter(|column| has_heap && column.width() > BLOCK).map(Column::name);
    let trap = |applies: bool, text: String| applies.then(|| Notice::new(NoticeKind::Reader, text));
    let of_table = [
        Notice::for_columns(NoticeKind::Reader, logicals, |names| {
            format!("astropy and fitsio read the null logicals in {names} as false")
        }),
        trap(
            columns.len() > CONTAINER,
            format!(
                "astropy and fitsio see only 998 of the {} columns; TOPCAT and fitsheap read them all",
                columns.len()
            ),
        ),
        Notice::for_columns(NoticeKind::Reader, long, |names| {
            format!(
                "fitsio garbles cells of over {BLOCK} bytes if it reads them with a variable column; with it, read {names} apart (columns=[...])"
            )
        }),
        trap(
            has_heap && definition.options.heap_start != HeapStart::AfterRows,
            "a THEAP gap before the heap can make CFITSIO and fitsio miss the HDUs that follow"
                .to_owned(),
        ),
    ];
    let of_forms =
        leaves().filter(|(mapped, ..)| mapped.is_ordered()).filter_map(|(_, column, has_nulls)| {
            let trap = of_form(column, has_nulls)?;
            Some(Notice::about(
                NoticeKind::Reader,
                column.name(),
                format!(" is written as asked, but {trap}"),
            ))
        });
    of_table.into_iter().flatten().chain(of_forms).collect()
}
