//! Checks the parts of a table, and then writes the first's file with the rows of all.

use std::path::PathBuf;

use hashbrown::HashMap;

use super::card_differences::CardDifferences;
use super::concat::{ConcatOptions, Concatenated};
use super::filler::{HeapForecast, TableFiller};
use super::joint::Joint;
use super::value_survey::{ValueSurvey, fitting_columns};
use crate::disk::watch;
use crate::error::{Error, Result};
use crate::heap::Preset;
use crate::layout::definition::TableDefinition;
use crate::layout::report::Report;
use crate::layout::resolve::Layout;
use crate::notice::{Notice, texts};
use crate::read::breach::checksum_breaches;
use crate::read::choice::HduChoice;
use crate::read::input::Input;
use crate::read::survey::DescriptorSurvey;
use crate::read::table::FoundTable;
use crate::schema::checked::Schema;
use crate::schema::column::Column;
use crate::schema::description::{Description, Fate};
use crate::schema::row_shape::ArrayColumn;
use crate::syntax::checksum::Checksum;
use crate::syntax::tform::Descriptor;
use crate::write::destination::AnyWriter;

enum PartFile {
    /// Opened anew for each pass.
    Closed(PathBuf),
    Open(Input),
}

pub(super) struct Part<'a> {
    name: String,
    file: PartFile,
    hdu: &'a HduChoice,
    /// Of its header, to notice a change between passes.
    checksum: Option<Checksum>,
    keeps_aliases: bool,
}

impl<'a> Part<'a> {
    pub fn open(name: String, input: Input, hdu: &'a HduChoice) -> Self {
        Self { name, file: PartFile::Open(input), hdu, checksum: None, keeps_aliases: false }
    }

    pub fn at(path: PathBuf, hdu: &'a HduChoice) -> Result<Self> {
        let name = path.to_string_lossy().into_owned();
        // A pipe can be read only once.
        if !path.is_file() {
            return Ok(Self::open(name, Input::open_fits(&path)?, hdu));
        }
        Ok(Self { name, file: PartFile::Closed(path), hdu, checksum: None, keeps_aliases: false })
    }

    pub fn with_table<T>(
        &mut self,
        work: impl FnOnce(&mut Self, &FoundTable<'_>) -> Result<T>,
    ) -> Result<T> {
        let open = || {
            let input = match &self.file {
                PartFile::Closed(path) => Input::open_fits(path)?,
                PartFile::Open(input) => input.clone(),
            };
            let hdu = self.hdu.find(&input)?;
            let checksum = Checksum::of(&hdu.header.to_bytes());
            if *self.checksum.get_or_insert(checksum) != checksum {
                return Err(hdu.changed());
            }
            let outcome = work(self, &FoundTable::expect(&input, &hdu)?);
            input.check_unchanged().and(outcome)
        };
        open().map_err(|error| error.in_part(&self.name, usize::MAX))
    }
}

fn each(
    parts: &mut [Part<'_>],
    phase: &'static str,
    mut work: impl FnMut(usize, &mut Part<'_>, &FoundTable<'_>) -> Result<()>,
) -> Result<()> {
    let count = parts.len();
    for (index, part) in parts.iter_mut().enumerate() {
        watch::phase(phase);
        watch::part(index, count);
        part.with_table(|part, table| work(index, part, table))?;
    }
    Ok(())
}

pub(super) struct Joining<'a> {
    options: &'a ConcatOptions,
    /// Whether the second part is new rows, which go into the first's columns if they can.
    is_append: bool,
    joint: Joint,
    first_columns: Vec<Column>,
    least_heap: u64,
    /// The elements in the parts' variable columns, by the name in upper case.
    elements: HashMap<String, u64>,
    notices: Vec<Notice>,
}

impl<'a> Joining<'a> {
    pub fn new(options: &'a ConcatOptions, is_append: bool, notices: Vec<Notice>) -> Self {
        let mut joint = Joint::default();
        joint.fills_missing = options.fills_missing;
        let (first_columns, least_heap, elements) = Default::default();
        Self { options, is_append, joint, first_columns, least_heap, elements, notices }
    }

    fn preset(&self) -> Preset {
        self.options.preset.unwrap_or_else(Preset::safe)
    }

    /// A forecast for each variable column, or for the whole heap if arrays are shared.
    fn heap_sizes(&self, columns: &[ArrayColumn<'_>]) -> Vec<u64> {
        let size = |column: &ArrayColumn<'_>| {
            column
                .letter
                .bytes_for(self.elements.get(&column.name.to_uppercase()).copied().unwrap_or(0))
        };
        if self.preset().is_sharing {
            vec![self.least_heap]
        } else {
            columns.iter().map(size).collect()
        }
    }

    pub fn run(mut self, mut parts: Vec<Part<'_>>, mut out: AnyWriter<'_>) -> Result<Concatenated> {
        self.plan(&mut parts)?;
        let Some((first, later)) = parts.split_first_mut() else {
            return Err(Error::unavailable("there is nothing to join; give at least one file"));
        };
        let report = first.with_table(|first, table| self.write(first, table, later, &mut out))?;
        out.try_finish()?;
        Ok(Concatenated {
            parts: parts.len(),
            columns: self.joint.final_columns().count(),
            notices: texts(&self.notices),
            notice_details: [self.notices, report.notice_details.clone()].concat(),
            report,
            gzipped_bytes: out.compressed_bytes(),
        })
    }

    /// Decides the columns, and finds every reason to refuse.
    fn plan(&mut self, parts: &mut [Part<'_>]) -> Result<()> {
        let mut differences = CardDifferences::default();
        let is_order = self.is_append && self.options.keeps_columns;
        each(parts, "checking", |index, part, table| {
            if let Some(reason) = table.hidden_contents() {
                return Err(Error::unavailable(format!(
                    "HDU {} cannot be joined: {reason}",
                    table.hdu.index
                )));
            }
            let DescriptorSurvey { payload, column_elements, .. } =
                DescriptorSurvey::of_sound(table, |_| ())?;
            for (column, count) in table.array_columns().iter().zip(column_elements) {
                let total = self.elements.entry(column.name.to_uppercase()).or_default();
                *total = total.saturating_add(count);
            }
            let mut fits = Vec::new();
            if index == 0 {
                self.first_columns.clone_from(&table.columns);
            } else if self.is_append {
                fits = fitting_columns(&mut self.joint, table, is_order)?;
            }
            self.joint.add(&part.name, table, &fits)?;
            let forecast = HeapForecast::of(table, payload, self.preset())?;
            part.keeps_aliases = forecast.keeps_aliases;
            self.least_heap = self.least_heap.saturating_add(forecast.least_bytes);
            let breaches = checksum_breaches(table.input, table.hdu)?;
            self.notices.extend(
                breaches.iter().map(|breach| breach.notice(&format!("in {:?}: ", part.name))),
            );
            differences.add(table, self.is_append);
            Ok(())
        })?;
        self.notices.extend(differences.notice());
        if !is_order {
            self.joint.avoid_padding(&self.first_columns, self.is_append, &mut self.notices);
        }
        if let Some(mut survey) = ValueSurvey::of(&self.joint) {
            each(parts, "surveying", |index, part, table| {
                survey.look_through(&self.joint, &part.name, table, index == 0)
            })?;
            survey.apply(&mut self.joint, &mut self.notices)?;
        }
        if is_order {
            self.check_columns_are_kept()?;
        }
        self.joint.conclude(&self.first_columns, self.is_append, &mut self.notices);
        Ok(())
    }

    fn check_columns_are_kept(&self) -> Result<()> {
        for (column, number) in self.joint.final_columns() {
            let reason = match number.map(|number| &self.first_columns[number - 1]) {
                None => "the file has no such column; leave it out, or let the table widen",
                Some(old)
                    if old.describe_form() != column.describe_form() || old.null != column.null =>
                {
                    "the file's column cannot hold nulls or empty cells; give it values, or let it widen"
                }
                Some(_) => continue,
            };
            return Err(Error::unsuitable(&column.label(), reason));
        }
        Ok(())
    }

    /// The first part's header, with the joint columns.
    fn definition(&self, first: &FoundTable<'_>) -> Result<TableDefinition> {
        let column = |(column, _): (&Column, _)| {
            // An append changes no more than it must; any other join lays the table out anew.
            let descriptor =
                column.descriptor.filter(|&own| self.is_append && own == Descriptor::Q);
            let found_emax = column.found_emax.filter(|_| self.is_append);
            Column { descriptor, found_emax, ..column.clone() }
        };
        let schema = Schema::new(self.joint.final_columns().map(column))?;
        let mut definition =
            TableDefinition::new(schema, self.options.table.clone().rows(self.joint.rows));
        let indices: HashMap<usize, usize> = self
            .joint
            .final_columns()
            .enumerate()
            .filter_map(|(index, (_, number))| Some((number?, index)))
            .collect();
        let fate =
            |number| indices.get(&number).map_or(Fate::Unknown, |&index| Fate::Written(index));
        definition.follow(&Description::of(&first.hdu.header), fate);
        Ok(definition)
    }

    fn write(
        &mut self,
        first: &mut Part<'_>,
        table: &FoundTable<'_>,
        later: &mut [Part<'_>],
        out: &mut AnyWriter<'_>,
    ) -> Result<Report> {
        let FoundTable { input, hdu, .. } = *table;
        let definition = self.definition(table)?;
        self.notices.extend(definition.card_notices());
        self.notices = out.announce(std::mem::take(&mut self.notices))?;
        let header = |layout: &Layout| definition.header(layout, self.options.file.checksums);
        let shape = &definition.schema.shape;
        let table_bytes = self
            .joint
            .rows
            .saturating_mul(shape.width(Descriptor::P.width()) as u64)
            .saturating_add(self.least_heap);
        out.check_space(
            table_bytes.saturating_add(input.len.saturating_sub(hdu.data_len)),
            table_bytes,
        )?;

        let mut hdus = input.hdus();
        while let Some(earlier) = hdus.next_hdu()?.filter(|earlier| earlier.index < hdu.index) {
            out.copy_whole(input, &earlier)?;
        }
        let mut filler = TableFiller::start(
            shape.clone(),
            &definition.array_columns(),
            self.preset(),
            definition.options.clone(),
            &self.heap_sizes(&definition.array_columns()),
            &header,
            out,
        )?;
        // A row is as wide as the header claims, so none is made for a table that has none.
        let mut add = |part: &mut Part<'_>, table: &FoundTable<'_>| match table.rows {
            0 => Ok(()),
            _ => filler.add(
                table,
                &self.joint.row_plan(table, filler.descriptor()),
                part.keeps_aliases,
            ),
        };
        let parts = 1 + later.len();
        watch::phase("writing");
        watch::part(0, parts);
        add(first, table)?;
        for (index, part) in (1..).zip(later) {
            watch::part(index, parts);
            part.with_table(&mut add)?;
        }
        let report = filler.finish(out, "")?;
        while let Some(later) = hdus.next_hdu()? {
            out.copy_whole(input, &later)?;
        }
        out.copy_rest(input, hdus.position).map(|()| report)
    }
}
