//! The parts of one table, read as if they had one schema.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, new_null_array};
use arrow_schema::{DataType as Arrow, Field, Fields, Schema, SchemaRef};

use super::joint_schema::JointSchema;
use super::opened_part::{Contents, OpenedPart, PartFile};
use super::source::{Kind, Source};
use super::spool::{Push, Spool};
use super::unify::type_name;
use crate::arrow::ArrowOptions;
use crate::arrow::exact::CastFault;
use crate::arrow::slices::Rows;
use crate::arrow::to_fits::options::Choice;
use crate::disk::{folder, watch};
use crate::error::{ColumnProblem, Error, Result};
use crate::exchange::cast::{cast_column, match_fields};
use crate::exchange::derivation::{Derivation, Outline};
use crate::exchange::ipc::IpcIndex;
use crate::exchange::reading::{BATCH_BYTES, guarded, unreadable};
use crate::exchange::records::{self, RecordField};
use crate::exchange::{astropy, hive, pandas};
use crate::notice::Notice;
use crate::read::input::{IMPORTABLE, Input};

/// Files past this many are opened anew for each pass.
const MOST_KEPT_OPEN: usize = 8;

#[derive(Debug)]
struct Part {
    name: String,
    contents: Contents,
    rows: u64,
    /// The last three are shared with the part before, if they are equal.
    stored: Fields,
    fields: Fields,
    derivations: Arc<[Derivation]>,
}

#[derive(Debug)]
pub(crate) struct PartList {
    parts: Vec<Part>,
    pub joint: JointSchema,
    options: Arc<ArrowOptions>,
    spill_folder: PathBuf,
    spool: Option<Spool>,
    notices: Vec<Notice>,
}

impl PartList {
    pub fn new(options: &ArrowOptions, spill_folder: PathBuf) -> Self {
        let (parts, joint, notices) = Default::default();
        Self {
            parts,
            joint,
            options: Arc::new(options.clone()),
            spill_folder,
            spool: None,
            notices,
        }
    }

    /// One with the same options and no parts.
    pub fn emptied(&self) -> Self {
        let (parts, joint, notices) = Default::default();
        Self {
            parts,
            joint,
            options: Arc::clone(&self.options),
            spill_folder: self.spill_folder.clone(),
            spool: None,
            notices,
        }
    }

    /// Adds a copy of what the source holds now, or else nothing.
    pub fn add_copy(&mut self, source: Source) -> Result<()> {
        if let Kind::Stream(_) = source.0 {
            return self.add_all(vec![source], None);
        }
        let name = match &source.0 {
            Kind::Path(path) => path.to_string_lossy().into_owned(),
            _ => self.next_name(),
        };
        let mut original = self.emptied();
        original.add_all(vec![source], None)?;
        let mut schema = original.joint.schema();
        let wanted: Vec<bool> = schema
            .fields()
            .iter()
            .map(|field| self.options.choice(field.name(), None) != Choice::Nothing)
            .collect();
        // A column that is left out keeps only its name and its place.
        let field = |(field, &is_wanted): (&arrow_schema::FieldRef, &bool)| {
            if is_wanted {
                Arc::clone(field)
            } else {
                Arc::new(Field::new(field.name(), Arrow::Null, true))
            }
        };
        schema.fields = schema.fields.iter().zip(&wanted).map(field).collect();
        self.add_spooled(name, Arc::new(schema), original.notices(), |push| {
            original.for_each(&wanted, push)
        })
    }

    fn next_name(&self) -> String {
        format!("input {}", self.parts.len() + 1)
    }

    /// `output` is passed over if it lies in a folder of parts.
    pub fn add_all(&mut self, sources: Vec<Source>, output: Option<&Path>) -> Result<()> {
        watch::phase("reading");
        let count = sources.len();
        for (index, Source(kind)) in sources.into_iter().enumerate() {
            watch::part(index, count);
            let name = self.next_name();
            match kind {
                Kind::Path(path) if path.is_dir() => {
                    let (files, _) = folder::files_in(&path, output)?;
                    for (number, (file, columns)) in
                        files.iter().zip(hive::columns(&path, &files)).enumerate()
                    {
                        watch::part(number, files.len());
                        // Spark leaves an empty file for a partition with no rows.
                        if files.len() == 1
                            || !file
                                .metadata()
                                .is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0)
                        {
                            self.add_file(file, columns, usize::MAX)?;
                        }
                    }
                }
                Kind::Path(path) => self.add_file(&path, Vec::new(), count)?,
                Kind::Input(input) => {
                    let found = OpenedPart::in_file(input, None, &self.options)
                        .map_err(|error| error.in_part(&name, count))?;
                    self.add(name, found, Vec::new(), &[])?;
                }
                Kind::Batches(schema, batches) => {
                    if let Some(batch) = batches
                        .iter()
                        .find(|batch| !is_alike(batch.schema_ref().fields(), schema.fields()))
                    {
                        let odd = schema.fields().iter().find(|field| {
                            batch
                                .column_by_name(field.name())
                                .is_none_or(|column| column.data_type() != field.data_type())
                        });
                        return Err(Error::Column {
                            column: odd.map_or(String::new(), |field| field.name().clone()),
                            problem: ColumnProblem::BatchSchema,
                        });
                    }
                    let rows = batches.iter().map(|batch| batch.num_rows() as u64).sum();
                    self.add(
                        name,
                        OpenedPart {
                            contents: Contents::Memory(batches),
                            schema: Schema::clone(&schema),
                            rows,
                            notices: Vec::new(),
                        },
                        Vec::new(),
                        &[],
                    )?;
                }
                Kind::Records(records, fields) => {
                    let batch = guarded("Arrow", || {
                        RecordBatch::try_from_iter([("records", Arc::new(records) as ArrayRef)])
                    })?;
                    let (schema, rows) = (Schema::clone(&batch.schema()), batch.num_rows() as u64);
                    self.add(
                        name,
                        OpenedPart {
                            contents: Contents::Memory(vec![batch]),
                            schema,
                            rows,
                            notices: Vec::new(),
                        },
                        Vec::new(),
                        &fields,
                    )?;
                }
                Kind::Stream(mut reader) => {
                    self.add_spooled(name, reader.schema(), Vec::new(), |push| {
                        while let Some(batch) = guarded("Arrow", || reader.next().transpose())? {
                            push(Rows::from(&batch))?;
                        }
                        Ok(())
                    })?
                }
            }
        }
        Ok(())
    }

    fn add_file(
        &mut self,
        path: &Path,
        columns: Vec<(Field, Derivation)>,
        files: usize,
    ) -> Result<()> {
        let name = path.to_string_lossy().into_owned();
        let reopened =
            (self.parts.len() >= MOST_KEPT_OPEN && path.is_file()).then(|| path.to_owned());
        let found = Input::open_for(path, IMPORTABLE)
            .and_then(|input| OpenedPart::in_file(input, reopened, &self.options));
        let found = found.map_err(|error| error.in_part(&name, files))?;
        self.add(name, found, columns, &[])
    }

    /// Adds nothing if it fails, and gives the room back.
    fn add_spooled(
        &mut self,
        name: String,
        schema: SchemaRef,
        notices: Vec<Notice>,
        produce: impl FnOnce(Push<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut spool = self.spool.take().map_or_else(|| Spool::new(&self.spill_folder), Ok)?;
        let start = spool.len;
        let outcome = spool.add(&schema, produce).and_then(|(input, range)| {
            let (index, schema) = IpcIndex::of_stream(&input, range)?;
            let part = OpenedPart {
                rows: index.rows,
                contents: Contents::Ipc(PartFile::Open(input), index),
                schema,
                notices,
            };
            self.add(name, part, Vec::new(), &[])
        });
        if outcome.is_err() {
            spool.cut_to(start);
        }
        self.spool = Some(spool);
        outcome
    }

    fn add(
        &mut self,
        name: String,
        OpenedPart { contents, schema, rows, notices }: OpenedPart,
        folder_columns: Vec<(Field, Derivation)>,
        record: &[RecordField],
    ) -> Result<()> {
        let mut outline = Outline::as_stored(&schema);
        if !record.is_empty() {
            outline.columns = record
                .iter()
                .map(|field| (field.to_field(), Derivation::InRecord(field.clone())))
                .collect();
        }
        if self.options.conventions.keeps_description {
            astropy::apply(&mut outline);
            pandas::apply(&mut outline, rows);
        }
        outline.columns.extend(
            folder_columns
                .into_iter()
                .filter(|(field, _)| schema.fields().find(field.name()).is_none()),
        );
        let (fields, derivations): (Vec<Field>, Vec<Derivation>) =
            outline.columns.into_iter().unzip();
        let mut part = Part {
            name,
            contents,
            rows,
            stored: schema.fields,
            fields: fields.into(),
            derivations: derivations.into(),
        };
        self.joint.add(
            &part.name,
            &Schema::new_with_metadata(part.fields.clone(), outline.metadata),
            rows,
            &self.options,
        )?;
        if let Some(last) = self.parts.last() {
            share(&mut part.stored, &last.stored);
            share(&mut part.fields, &last.fields);
            share(&mut part.derivations, &last.derivations);
        }
        for notice in notices.into_iter().chain(outline.notices) {
            self.notices.extend((!self.notices.contains(&notice)).then_some(notice));
        }
        self.parts.push(part);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    pub fn are_in_memory(&self) -> bool {
        self.parts.iter().all(|part| matches!(part.contents, Contents::Memory(_)))
    }

    pub fn rows(&self) -> u64 {
        self.parts.iter().fold(0, |rows, part| rows.saturating_add(part.rows))
    }

    pub fn notices(&self) -> Vec<Notice> {
        self.notices.iter().cloned().chain(self.joint.notices()).collect()
    }

    /// Visits all the rows, with the wanted ones of the joint schema's fields.
    pub fn for_each(
        &self,
        wanted: &[bool],
        mut visit: impl FnMut(Rows) -> Result<()>,
    ) -> Result<()> {
        for (index, part) in self.parts.iter().enumerate() {
            watch::part(index, self.parts.len());
            self.read(part, wanted, &mut visit)
                .map_err(|error| error.in_part(&part.name, self.parts.len()))?;
        }
        Ok(())
    }

    fn read(
        &self,
        part: &Part,
        wanted: &[bool],
        visit: &mut impl FnMut(Rows) -> Result<()>,
    ) -> Result<()> {
        let fields = &self.joint.fields;
        let derivations: Vec<Option<&Derivation>> = match_fields(fields, &part.fields)
            .into_iter()
            .map(|index| Some(&part.derivations[index?]))
            .collect();
        let mut sources = vec![false; part.stored.len()];
        derivations
            .iter()
            .zip(wanted)
            .filter(|pair| *pair.1)
            .flat_map(|pair| pair.0)
            .for_each(|derivation| derivation.mark_sources(&mut sources));
        let (mut done, made_bytes) = (
            0,
            8 * derivations
                .iter()
                .filter(|derivation| !matches!(derivation, Some(Derivation::Stored(_))))
                .count() as u64,
        );
        // Each field of a record is a pass over the records, which must stay in the cache.
        let limit = if matches!(part.derivations.first(), Some(Derivation::InRecord(_))) {
            records::SLICE_BYTES
        } else {
            2 * BATCH_BYTES as u64
        };
        for batch in part.contents.batches(&part.stored, sources)? {
            for rows in batch?.slices_to_write(made_bytes, limit) {
                let rows = rows?;
                let make = |index: usize| {
                    let arrow = fields[index].data_type();
                    let column = derivations[index].map_or_else(
                        || Ok(new_null_array(arrow, rows.count)),
                        |derivation| cast_column(&derivation.make(&rows, done)?, arrow),
                    );
                    column.map_err(|fault| self.blame(index, part, fault))
                };
                let columns = (0..fields.len())
                    .map(|index| wanted[index].then(|| make(index)).transpose())
                    .collect::<Result<_>>()?;
                done += rows.count as u64;
                if let Contents::Memory(_) = part.contents {
                    watch::advance(done as f64 / part.rows as f64);
                }
                visit(Rows { count: rows.count, columns })?;
            }
        }
        part.contents.check_unchanged()?;
        match done == part.rows {
            true => Ok(()),
            false => Err(unreadable(
                "a table",
                format!(
                    "it claims {} rows but has {done}; it is damaged, or changed while it was being read",
                    part.rows
                ),
            )),
        }
    }

    fn blame(&self, index: usize, part: &Part, fault: CastFault) -> Error {
        let field = &self.joint.fields[index];
        let has_joint_type = |other: &&Part| {
            other
                .fields
                .find(field.name())
                .is_some_and(|(_, own)| own.data_type() == field.data_type())
        };
        let reason = match fault {
            CastFault::Value(_, value) => format!(
                "the value {value} would change as {}, so the column must be cast",
                type_name(field.data_type())
            ),
            CastFault::Arrow(cause) => cause.to_string(),
        };
        match self
            .parts
            .iter()
            .find(has_joint_type)
            .or(self.parts.first())
            .map(|other| &other.name)
            .filter(|name| **name != part.name)
        {
            Some(first) => self.joint.clash_between(index, first, &part.name, reason),
            None if self.joint.source(index) != part.name => {
                self.joint.clash(index, &part.name, reason)
            }
            None => Error::unsuitable(field.name(), reason),
        }
    }
}

fn is_alike(first: &Fields, second: &Fields) -> bool {
    first.len() == second.len()
        && first
            .iter()
            .zip(second)
            .all(|(a, b)| a.name() == b.name() && a.data_type().equals_datatype(b.data_type()))
}

fn share<T: Clone + PartialEq>(own: &mut T, other: &T) {
    if own == other {
        own.clone_from(other);
    }
}
