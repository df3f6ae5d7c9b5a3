//! What an existing file's heaps hold, and which rules they break.

use std::fmt;

use super::coverage::{self, Coverage};
use super::text::{self, grouped};
use crate::element::DataType;
use crate::error::{Error, Result};
use crate::heap::Location;
use crate::heap::column_order::ColumnOrder;
use crate::read::breach::{Breach, Defect, checksum_breaches};
use crate::read::hdu::HEADER_CUT_OFF;
use crate::read::input::Input;
use crate::read::survey::DescriptorSurvey;
use crate::read::table::FoundTable;
use crate::schema::column::Column;

/// What [`inspect`] found. It prints as a report.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Inspection {
    /// The size of the file, unpacked if it was gzipped.
    pub file_bytes: u64,
    /// The number of HDUs.
    pub hdus: usize,
    /// The binary tables.
    pub tables: Vec<InspectedTable>,
    /// Breaches of the standard's heap rules, and bad checksums.
    pub breaches: Vec<Breach>,
    /// Oddities that are legal or harmless.
    pub notices: Vec<String>,
}

/// One binary table of a file.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct InspectedTable {
    /// The HDU, from 0.
    pub hdu: usize,
    /// Its EXTNAME.
    pub name: Option<String>,
    /// Bytes in a row.
    pub naxis1: u64,
    /// The number of rows.
    pub naxis2: u64,
    /// The heap's offset from the first row, whether or not a card gives it.
    pub theap: u64,
    /// Bytes of gap and heap.
    pub pcount: u64,
    /// Between the rows and the heap.
    pub gap_bytes: u64,
    /// The heap: live and dead bytes together.
    pub heap_bytes: u64,
    /// Heap bytes that are in at least one array.
    pub live_bytes: u64,
    /// Bytes that the arrays would need in addition if none overlapped.
    pub shared_bytes: u64,
    /// Heap bytes that are in no array.
    pub dead_bytes: u64,
    /// Arrays that are not empty.
    pub arrays: u64,
    /// Those whose position in the file is no multiple of their element size.
    pub misaligned_arrays: u64,
    /// The bytes of the misaligned arrays.
    pub misaligned_bytes: u64,
    /// Whether astropy can write the arrays back unharmed. They must be packed in column order,
    /// and none may be text or have TSCAL or TZERO.
    pub astropy_safe: bool,
    /// All its columns, extended ones included.
    pub columns: Vec<InspectedColumn>,
}

/// One column of a table in a file.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct InspectedColumn {
    /// Its TTYPE, or `#` and its number if it has none.
    pub name: String,
    /// Its TFORM.
    pub tform: String,
    /// The emax in its TFORM.
    pub declared_emax: Option<u64>,
    /// The length of its longest array, if it has descriptors.
    pub real_emax: Option<u64>,
}

/// Describes each table of a FITS file and checks its heap and checksums.
///
/// A damaged file is described as far as it can be, with its [`Breach`]es. Only one that is not
/// FITS, or cannot be read, is an error.
///
/// ```
/// use fitsheap::{Column, Input, Schema, TableBuilder};
///
/// let mut table = TableBuilder::new(Schema::new([Column::variable::<f32>("FLUX")])?);
/// table.push_row(([1.0_f32, 2.0],))?;
/// let mut file = Vec::new();
/// table.write_to(&mut file)?;
///
/// let found = fitsheap::inspect(&Input::from_reader(&file[..])?)?;
/// assert_eq!(found.tables[0].live_bytes, 8);
/// assert!(found.breaches.is_empty());
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub fn inspect(input: &Input) -> Result<Inspection> {
    let mut found = Inspection { file_bytes: input.len, ..Inspection::default() };
    let mut hdus = input.hdus();
    crate::disk::watch::phase("inspecting");
    loop {
        let hdu = match hdus.next_hdu() {
            Ok(Some(hdu)) => hdu,
            Ok(None) => break,
            Err(Error::Malformed { hdu, reason, .. }) => {
                let defect =
                    if reason == HEADER_CUT_OFF { Defect::CutOff } else { Defect::BadHeader };
                found.breaches.push(Breach::new(defect, hdu, reason));
                return Ok(found);
            }
            Err(other) => return Err(other),
        };
        found.hdus += 1;
        match FoundTable::parse(input, &hdu) {
            Some(Ok(table)) => found.add_table(&table)?,
            Some(Err(reason)) => {
                found.breaches.push(Breach::new(Defect::BadHeader, hdu.index, reason))
            }
            None => {}
        }
        if let Some(reason) = hdu.shortfall(input.len) {
            found.breaches.push(Breach::new(Defect::CutOff, hdu.index, reason));
            return Ok(found);
        }
        found.breaches.extend(checksum_breaches(input, &hdu)?);
    }
    if hdus.position > input.len {
        found
            .notices
            .push(format!("the last block lacks {} bytes of fill", hdus.position - input.len));
    } else if hdus.position < input.len {
        found.notices.push(format!("{} bytes follow the last HDU", input.len - hdus.position));
    }
    Ok(found)
}

impl Inspection {
    fn add_table(&mut self, table: &FoundTable<'_>) -> Result<()> {
        let (mut coverage, mut arrays) = (Coverage::default(), 0);
        let (mut misaligned_arrays, mut misaligned_bytes) = (0, 0_u64);
        let mut order = ColumnOrder::default();
        let survey = DescriptorSurvey::take(table, |array| {
            order.add(array.slot, Location { segment: 0, offset: array.offset }, array.len());
            coverage.add(array.offset, array.len());
            arrays += 1;
            if !array.is_aligned_at(table.theap + array.offset) {
                misaligned_arrays += 1;
                misaligned_bytes = misaligned_bytes.saturating_add(array.len());
            }
        })?;
        let mut columns: Vec<_> = (table.columns.iter())
            .map(|column| InspectedColumn {
                name: column.label().into_owned(),
                tform: column.card_text("TFORM").unwrap_or_default(),
                declared_emax: column.found_emax,
                real_emax: None,
            })
            .collect();
        for (slot, &emax) in table.slots.iter().zip(&survey.emax) {
            columns[slot.column].real_emax = Some(emax);
        }
        let has_fragile_arrays = (table.slots.iter().zip(&survey.emax))
            .any(|(slot, &emax)| emax > 0 && astropy_damages(&table.columns[slot.column]));
        let (hdu, live_bytes) = (table.hdu.index, coverage::total(&coverage.finish().0));
        if let Some(reason) = table.hidden_contents() {
            self.notices.push(format!("HDU {hdu}: bytes that look dead may be in use: {reason}"));
        }
        if survey.stray_offsets > 0 {
            self.notices.push(format!(
                "HDU {hdu}: empty arrays with an offset other than 0: {}",
                survey.stray_offsets
            ));
        }
        self.tables.push(InspectedTable {
            hdu,
            name: table.name(),
            naxis1: table.naxis1,
            naxis2: table.rows,
            theap: table.theap,
            pcount: table.pcount,
            gap_bytes: table.pcount.saturating_sub(table.heap_len()),
            heap_bytes: table.heap_len(),
            live_bytes,
            shared_bytes: survey.payload - live_bytes,
            dead_bytes: table.heap_len() - live_bytes,
            arrays,
            misaligned_arrays,
            misaligned_bytes,
            // astropy takes a tile-compressed image for an image, and not for a table.
            astropy_safe: (order.holds(&[0]) && !has_fragile_arrays)
                || table.hdu.header.is_true("ZIMAGE"),
            columns,
        });
        self.breaches.extend(survey.breaches);
        Ok(())
    }
}

/// Whether its `writeto` spoils this variable column in any layout, even in astropy's own files.
fn astropy_damages(column: &Column) -> bool {
    let has_zero = column.data_type.storage().1 != 0;
    column.data_type == DataType::Text || has_zero || column.scaling.is_some()
}

impl fmt::Display for InspectedTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { naxis1, naxis2, theap, pcount, .. } = self;
        let title = text::title(self.hdu, self.name.as_deref());
        writeln!(f, "{title}: NAXIS1 {naxis1}, NAXIS2 {naxis2}, THEAP {theap}, PCOUNT {pcount}")?;
        let emax = |emax: Option<u64>| emax.map(|emax| emax.to_string());
        let rows = self.columns.iter().map(|column| {
            let declared =
                emax(column.declared_emax).or(column.real_emax.map(|_| "none".to_owned()));
            let real = emax(column.real_emax).unwrap_or_default();
            [column.name.clone(), column.tform.clone(), declared.unwrap_or_default(), real]
        });
        text::table(f, 2, ["column", "TFORM", "declared emax", "real emax"], rows)?;
        if self.pcount > 0 {
            let [heap, live, dead, shared, gap] = [
                self.heap_bytes,
                self.live_bytes,
                self.dead_bytes,
                self.shared_bytes,
                self.gap_bytes,
            ]
            .map(grouped);
            writeln!(
                f,
                "  heap: {heap} bytes, {live} live and {dead} dead; {shared} shared; gap {gap}"
            )?;
            let [all, arrays, bytes] =
                [self.arrays, self.misaligned_arrays, self.misaligned_bytes].map(grouped);
            writeln!(f, "  misaligned: {arrays} of {all} arrays, {bytes} bytes")?;
            let verdict = match self.astropy_safe {
                true => "safe",
                false => {
                    "unsafe; it needs arrays that are packed in column order, and neither text nor scaled"
                }
            };
            writeln!(f, "  rewriting by astropy's writeto: {verdict}")?;
        }
        Ok(())
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tables.iter().try_for_each(|table| writeln!(f, "{table}"))?;
        self.notices.iter().try_for_each(|notice| writeln!(f, "notice: {notice}"))?;
        self.breaches.iter().try_for_each(|breach| writeln!(f, "breach: {breach}"))?;
        let (bytes, tables, breaches) =
            (grouped(self.file_bytes), self.tables.len(), self.breaches.len());
        write!(
            f,
            "{bytes} bytes; HDUs: {}, binary tables: {tables}, breaches: {breaches}",
            self.hdus
        )
    }
}
