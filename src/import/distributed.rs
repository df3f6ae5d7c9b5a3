//! One table, written by many workers that each hold a part of it and share a file system.
//!
//! The coordinator asks every worker four things in turn: its part's schema, a survey under the
//! joint schema, its extent under the joint mapping, and to write at its place in the joint
//! layout. Only such summaries travel. Each step can be repeated, and gives the same bytes.

use std::io;
use std::path::{Path, PathBuf};

use arrow_schema::Schema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::convert::{ConvertOptions, Converted, survey};
use super::joint_schema::JointSchema;
use super::part_list::PartList;
use super::source::Source;
use crate::arrow::ArrowMapping;
use crate::arrow::to_fits::encoder::Encoder;
use crate::arrow::to_fits::survey::Survey;
use crate::disk::{atomic, watch};
use crate::error::{Error, IoContext, Result};
use crate::exchange::ipc;
use crate::header::Header;
use crate::heap::column_order::astropy_notice;
use crate::layout::part::PartExtent;
use crate::notice::Notice;
use crate::store::emit::WRITING;
use crate::store::shared_file::SharedFile;
use crate::store::table_data::TableData;
use crate::syntax::fill_after;
use crate::syntax::tform::Descriptor;
use crate::write::destination::AnyWriter;
use crate::write::open_table::OpenTable;

const ASKING: &str = "have the workers write";

/// JSON, and bytes that it would only bloat. Only one version of this crate understands its own.
pub type Message = (String, Vec<u8>);

/// Runs [`work`] elsewhere.
pub trait Workers {
    /// The number of parts.
    fn parts(&self) -> usize;
    /// Fails unless every worker sees the folder.
    fn check_access(&self, folder: &Path) -> io::Result<()>;
    /// Runs the step for each part, with that part's detail, and gives the answers in order.
    fn run_for_each(&self, step: Message, details: Vec<String>) -> io::Result<Vec<Message>>;
    /// Runs a step that needs no part.
    fn run_once(&self, step: Message) -> io::Result<()>;
}

/// Its bytes are the joint schema, or for the last step the header.
#[derive(Serialize, Deserialize)]
enum Step {
    Describe,
    Survey,
    Measure(Survey),
    Write { survey: Survey, file: SharedFile, is_q: Vec<bool>, heap_position: u64 },
    Stitch { file: SharedFile, parts: usize, position: u64 },
}

#[derive(Serialize, Deserialize, PartialEq)]
struct Measured {
    extent: PartExtent,
    has_nulls: Vec<bool>,
}

#[derive(Serialize, Deserialize)]
struct Assignment {
    index: usize,
    rows_position: u64,
    lane_starts: Vec<u64>,
    measured: Measured,
}

fn json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value)
        .map_err(|cause| Error::unavailable(format!("cannot instruct the workers: {cause}")))
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| Error::unavailable(format!("a message between the workers is not understood ({cause}); give them all one version of fitsheap")))
}

/// Has the workers write their parts as one table.
pub fn coordinate(
    workers: &dyn Workers,
    path: &Path,
    options: &ConvertOptions,
) -> Result<Converted> {
    let options = options.portable();
    options.check()?;
    let mut out = options.file.open(path, options.appends)?;
    let draft = out.reserve(0)?;
    let folder = draft.parent().unwrap_or(&draft);
    let side_folder = SideFolder(
        atomic::draft_names().tempdir_in(folder).at_path("make a folder in", folder)?.keep(),
    );
    workers.check_access(&side_folder.0).while_trying(ASKING)?;
    let file = SharedFile { path: draft, side_folder: side_folder.0.clone() };
    let done = lead_steps(workers, &mut out, file, &options)?;
    out.finish().map(|()| done)
}

struct SideFolder(PathBuf);

impl Drop for SideFolder {
    /// A cancelled task may still be adding a file. Once the folder is gone, none can.
    fn drop(&mut self) {
        let _ = (0..100).find(|_| std::fs::remove_dir_all(&self.0).is_ok() || !self.0.exists());
    }
}

fn lead_steps(
    workers: &dyn Workers,
    out: &mut AnyWriter<'_>,
    file: SharedFile,
    options: &ConvertOptions,
) -> Result<Converted> {
    let parts = workers.parts();
    if parts == 0 {
        return Err(Error::unavailable(
            "there is no partition, and so no columns; give at least one, which may have no rows",
        ));
    }
    let ask = |step: Step, bytes: &[u8]| {
        workers
            .run_for_each((json(&step)?, bytes.to_vec()), vec![String::new(); parts])
            .while_trying(ASKING)
    };
    let (mut joint, mut notices) = (JointSchema::default(), Vec::new());
    for (index, (text, schema)) in ask(Step::Describe, &[])?.into_iter().enumerate() {
        let (rows, own): (u64, Vec<Notice>) = parse(&text)?;
        joint.add(
            &format!("partition {index}"),
            &ipc::decode_schema(&schema)?,
            rows,
            &options.arrow,
        )?;
        own.into_iter()
            .for_each(|notice| notices.extend((!notices.contains(&notice)).then_some(notice)));
    }
    notices.extend(joint.notices());
    let (mut mapping, schema) = (
        ArrowMapping::new(&joint.schema(), &options.arrow_options()?)?,
        ipc::encode_schema(&joint.schema()),
    );
    let mut survey = mapping.blank_survey();
    ask(Step::Survey, &schema)?
        .iter()
        .try_for_each(|(text, _)| parse(text).map(|own| survey.merge(&own)))?;
    mapping.adopt(survey.clone());
    let measured: Vec<Measured> = ask(Step::Measure(survey.clone()), &schema)?
        .iter()
        .map(|(text, _)| parse(text))
        .collect::<Result<_>>()?;

    let mut definition = options.definition(&mapping, None)?;
    let (mut extent, mut has_nulls) =
        (definition.extent(&options.chosen_preset().allocator()), Vec::new());
    let mut segments = Vec::new();
    for part in &measured {
        segments.push(extent.add_part(&part.extent));
        has_nulls.resize(has_nulls.len().max(part.has_nulls.len()), false);
        has_nulls.iter_mut().zip(&part.has_nulls).for_each(|(all, own)| *all |= own);
    }
    let (traps, layout) =
        (mapping.conclude(&has_nulls, &mut definition), extent.resolve(&definition.options)?);
    let header = definition.header(&layout, options.file.checksums)?;
    let (position, mut report) = (out.position(), extent.report(&layout, header.byte_len()));
    report.add_notices([definition.notices(&header), traps].concat());
    let starts = segments.iter().map(|own| layout.segment_starts[own.start]);
    let placed: Vec<_> = measured.iter().map(|part| &part.extent).zip(starts).collect();
    report.add_notices((!extent.has_parts_in_column_order(&placed)).then(|| astropy_notice("")));
    notices.extend_from_slice(mapping.notice_details());
    watch::announce(&notices)?;
    out.announce_table(&mut report)?;
    out.check_space(report.hdu_bytes, report.hdu_bytes)?;
    out.reserve(header.byte_len() + layout.data_len() + fill_after(layout.data_len()))?;
    out.forget_notices();

    let (data_position, mut rows) = (position + header.byte_len(), 0);
    let places = measured.into_iter().enumerate().map(|(index, measured)| {
        let rows_position = data_position + layout.naxis1 * rows;
        rows += measured.extent.rows;
        json(&Assignment {
            index,
            rows_position,
            lane_starts: layout.segment_starts[segments[index].clone()].to_vec(),
            measured,
        })
    });
    let step = Step::Write {
        survey,
        file: file.clone(),
        is_q: (0..layout.emax.len())
            .map(|slot| layout.descriptor_of(slot) == Descriptor::Q)
            .collect(),
        heap_position: data_position + layout.theap(),
    };
    workers
        .run_for_each((json(&step)?, schema), places.collect::<Result<_>>()?)
        .while_trying(ASKING)?;
    workers
        .run_once((json(&Step::Stitch { file, parts, position })?, header.to_bytes()))
        .while_trying(ASKING)?;
    Ok(Converted::new(&mapping, report, notices))
}

/// Carries out one step for one part, with the options that the coordinator was given.
pub fn work(
    (step, bytes): &Message,
    detail: &str,
    part: Option<Source>,
    options: &ConvertOptions,
) -> Result<Message> {
    let (step, options) = (parse(step)?, options.portable());
    let mut parts = PartList::new(&options.arrow, std::env::temp_dir());
    parts.add_all(part.into_iter().collect(), None)?;
    let mut map = |survey: Option<Survey>| {
        let schema: Schema = ipc::decode_schema(bytes)?;
        parts.joint.widen_to(&schema);
        let mut mapping = ArrowMapping::new(&schema, &options.arrow_options()?)?;
        survey.into_iter().for_each(|survey| mapping.adopt(survey));
        Result::Ok(mapping)
    };
    let answer = match step {
        Step::Describe => {
            return Ok((
                json(&(parts.rows(), parts.notices()))?,
                ipc::encode_schema(&parts.joint.schema()),
            ));
        }
        Step::Survey => {
            let mapping = map(None)?;
            json(&survey(&parts, &mapping, false)?)?
        }
        Step::Measure(survey) => {
            let mapping = map(Some(survey))?;
            json(&encode(&parts, &mapping, &options, options.chosen_preset().is_sharing)?.1)?
        }
        Step::Write { survey, file, is_q, heap_position } => {
            let (mapping, place): (_, Assignment) = (map(Some(survey))?, parse(detail)?);
            let (table, measured) = encode(&parts, &mapping, &options, true)?;
            if measured != place.measured {
                return Err(Error::unavailable(
                    "the partition came out differently when it was computed again; make it deterministic",
                ));
            }
            write(
                &table.data,
                &file,
                &place,
                &is_q
                    .iter()
                    .map(|&is_q| if is_q { Descriptor::Q } else { Descriptor::P })
                    .collect::<Vec<_>>(),
                heap_position,
                &options,
            )
            .while_trying(WRITING)?;
            String::new()
        }
        Step::Stitch { file, parts, position } => {
            let mut header = Header::from_bytes(bytes);
            let sealed = |sum| {
                header.seal(sum).and_then(|()| header.to_blocks()).map_err(std::io::Error::other)
            };
            file.stitch(parts, position, sealed, options.file.sync).while_trying(WRITING)?;
            String::new()
        }
    };
    Ok((answer, Vec::new()))
}

fn encode(
    parts: &PartList,
    mapping: &ArrowMapping,
    options: &ConvertOptions,
    keeps_bytes: bool,
) -> Result<(OpenTable, Measured)> {
    let (definition, mut allocator) =
        (options.definition(mapping, Some(parts.rows()))?, options.chosen_preset().allocator());
    let extent = definition.extent(&allocator);
    let data = if keeps_bytes { TableData::in_memory(extent) } else { TableData::counting(extent) };
    let mut table = OpenTable::new(definition, data);
    let mut encoder = Encoder::new(mapping.clone());
    parts.for_each(&mapping.fields_in_use(false), |rows| {
        encoder.push_in_slices(&mut table, &mut allocator, rows)
    })?;
    table.complete(&mut allocator)?;
    let extent = table.data.extent().as_part();
    Ok((table, Measured { extent, has_nulls: encoder.has_nulls() }))
}

fn write(
    data: &TableData,
    file: &SharedFile,
    place: &Assignment,
    descriptors: &[Descriptor],
    heap_position: u64,
    options: &ConvertOptions,
) -> std::io::Result<()> {
    let (layout, mut out) = (
        data.extent().layout_within(descriptors, &place.lane_starts),
        file.start_part(options.file.checksums)?,
    );
    let (rows, mut position) =
        (place.rows_position..place.rows_position + layout.rows_len(), place.rows_position);
    data.for_each_final_rows(&layout, |bytes| {
        position += bytes.len() as u64;
        out.write(&rows, position - bytes.len() as u64, bytes)
    })?;
    data.for_each_heap_run(&layout, |offset, bytes| {
        let lane = place.lane_starts.partition_point(|&start| start <= offset) - 1;
        let start = heap_position + place.lane_starts[lane];
        let own = start..start + place.measured.extent.lane_lens[lane];
        out.write(&own, heap_position + offset, bytes)
    })?;
    file.finish_part(place.index, out, options.file.sync)
}
