//! A picture of each heap in a file.

use super::coverage::{self, Coverage, Run};
use super::inspect::{Inspection, inspect};
use super::svg::{AMBER, BLUE, GREEN, MARGIN, RED, Style, Svg, TRACK, WIDTH, shortened};
use super::text::{self, grouped};
use crate::error::{Error, Result};
use crate::read::breach::Breach;
use crate::read::input::Input;
use crate::read::survey::DescriptorSurvey;
use crate::read::table::FoundTable;

const MAX_TABLES: usize = 64;
const MAX_BREACHES: usize = 32;
const MAX_LANES: usize = 16;
const LANE_HEIGHT: u8 = 18;
const LANE_PITCH: f64 = 24.0;
/// The left edge and the width of the whole heap, and of the close-up.
const OVERVIEW: (f64, usize) = (170.0, 400);
const CLOSE_UP: (f64, usize) = (680.0, 260);
/// Stretches of one column that the close-up aims to show.
const CLOSE_UP_RUNS: usize = 24;

struct Lane {
    label: String,
    colour: &'static str,
    runs: Vec<Run>,
}

/// Draws the heap of each table in a FITS file as SVG.
///
/// Each column has a lane, in which a bar's height is the share of that stretch of the heap
/// that the column uses. Two more lanes mark bytes that are shared and bytes that are unused,
/// and a close-up shows the first arrays one by one. Many columns share lanes. Arrays that breach
/// a rule get a lane too, and the file's breaches are listed below.
pub fn heap_map(input: &Input) -> Result<String> {
    inspect(input)?.heap_map(input)
}

impl Inspection {
    /// Draws what [`heap_map`] draws, without inspecting `input` a second time.
    pub fn heap_map(&self, input: &Input) -> Result<String> {
        draw(input, &self.breaches)
    }
}

fn draw(input: &Input, breaches: &[Breach]) -> Result<String> {
    let (mut svg, mut y, mut tables) = (Svg::default(), MARGIN, 0);
    let mut hdus = input.hdus();
    // What comes before a damaged header can still be drawn.
    let up_to_damage =
        |error| if let Error::Malformed { .. } = error { Ok(None) } else { Err(error) };
    while let Some(hdu) = hdus.next_hdu().or_else(up_to_damage)? {
        if let Some(Ok(table)) = FoundTable::parse(input, &hdu)
            && table.heap_len() > 0
        {
            tables += 1;
            if tables <= MAX_TABLES {
                y = draw_table(&mut svg, y, &table)?;
            }
        }
    }
    for breach in breaches.iter().take(MAX_BREACHES) {
        svg.rect((MARGIN, y - 5.0), (10.0, 10.0), AMBER);
        svg.text(
            (MARGIN + 16.0, y + 4.0),
            Style::Label,
            &shortened(&format!("breach: {breach}"), 150),
        );
        y += 18.0;
    }
    if breaches.len() > MAX_BREACHES {
        svg.text(
            (MARGIN + 16.0, y + 4.0),
            Style::Label,
            &format!("and {} more", breaches.len() - MAX_BREACHES),
        );
        y += 18.0;
    }
    let footer = match tables {
        0 => "This file has no table with a heap.".to_owned(),
        1..=MAX_TABLES => {
            "A bar's height is the share of that stretch of the heap. Offsets are in bytes."
                .to_owned()
        }
        _ => format!("The first {MAX_TABLES} of {tables} heaps are shown."),
    };
    svg.text((MARGIN, y + 4.0), Style::Note, &footer);
    Ok(svg.finish(y + MARGIN))
}

fn lanes(table: &FoundTable<'_>) -> Result<Vec<Lane>> {
    let columns = table.array_columns();
    let per_lane = columns.len().div_ceil(MAX_LANES).max(1);
    let (mut all, mut by_lane) =
        (Coverage::default(), vec![Coverage::default(); columns.len().div_ceil(per_lane)]);
    let survey = DescriptorSurvey::take(table, |array| {
        all.add(array.offset, array.len());
        by_lane[array.slot / per_lane].add(array.offset, array.len());
    })?;
    let mut lanes: Vec<Lane> = (columns.chunks(per_lane).zip(by_lane))
        .map(|(group, coverage)| {
            let label = match group {
                [first, .., last] => format!("columns {} to {}", first.index + 1, last.index + 1),
                _ => format!("{} ({})", shortened(&group[0].name, 14), group[0].letter.as_char()),
            };
            Lane { label, colour: BLUE, runs: coverage.finish().0 }
        })
        .collect();
    let (live, shared) = all.finish();
    let unused = if table.hidden_contents().is_some() { "in no visible array" } else { "unused" };
    lanes.push(Lane { label: "in several arrays".to_owned(), colour: GREEN, runs: shared });
    lanes.push(Lane {
        label: unused.to_owned(),
        colour: RED,
        runs: coverage::gaps(&live, table.heap_len()),
    });
    if !survey.faulty_arrays.is_empty() {
        let mut faulty = Coverage::default();
        survey.faulty_arrays.iter().for_each(|&(start, end)| faulty.add(start, end - start));
        lanes.push(Lane {
            label: "in a breach".to_owned(),
            colour: AMBER,
            runs: faulty.finish().0,
        });
    }
    Ok(lanes)
}

/// Returns the `y` below what it drew.
fn draw_table(svg: &mut Svg, top: f64, table: &FoundTable<'_>) -> Result<f64> {
    let (lanes, heap) = (lanes(table)?, table.heap_len());
    let title = shortened(&text::title(table.hdu.index, table.name().as_deref()), 44);
    svg.text((MARGIN, top + 12.0), Style::Title, &title);
    let [rows, bytes, gap] = [table.rows, heap, table.pcount.saturating_sub(heap)].map(grouped);
    let summary = format!("{rows} rows, heap {bytes} bytes, gap before it {gap}");
    svg.text((WIDTH - MARGIN, top + 12.0), Style::RightNote, &summary);

    let mut ends: Vec<u64> = lanes
        .iter()
        .flat_map(|lane| lane.runs.iter().take(CLOSE_UP_RUNS))
        .map(|run| run.1)
        .collect();
    ends.sort_unstable();
    let close_up = ends.get(CLOSE_UP_RUNS).copied().unwrap_or(heap).min(heap.div_ceil(4));
    let views = [(OVERVIEW, heap, "whole heap"), (CLOSE_UP, close_up, "close-up of its start")];
    let bytes_edge = CLOSE_UP.0 - 18.0;
    svg.text((bytes_edge, top + 36.0), Style::RightNote, "bytes");
    let mut y = top + 42.0;
    for lane in &lanes {
        svg.text((OVERVIEW.0 - 8.0, y + 13.0), Style::RightLabel, &lane.label);
        svg.text((bytes_edge, y + 13.0), Style::RightLabel, &grouped(coverage::total(&lane.runs)));
        for ((x, width), len, _) in views {
            svg.rect((x, y), (width as f64, LANE_HEIGHT.into()), TRACK);
            svg.bars(
                (x, y + f64::from(LANE_HEIGHT)),
                &heights(&lane.runs, len, width),
                lane.colour,
            );
        }
        y += LANE_PITCH;
    }
    for ((x, width), len, heading) in views {
        svg.text((x, top + 36.0), Style::Note, heading);
        svg.text((x, y + 8.0), Style::Note, "0");
        svg.text((x + width as f64, y + 8.0), Style::RightNote, &grouped(len));
    }
    Ok(y + 36.0)
}

/// How much of each of `bins` equal parts of `0..len` the runs cover, as a bar's height.
fn heights(runs: &[Run], len: u64, bins: usize) -> Vec<u8> {
    let mut shares = vec![0.0; bins];
    let scaled = |offset: u64| offset.min(len) as f64 * bins as f64 / len as f64;
    for &(start, end) in runs.iter().take_while(|run| run.0 < len) {
        let (start, end) = (scaled(start), scaled(end));
        for (bin, share) in
            shares.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize)
        {
            *share += end.min(bin as f64 + 1.0) - start.max(bin as f64);
        }
    }
    // The least trace still shows.
    let height = |share: f64| {
        if share > 0.0 { (share * f64::from(LANE_HEIGHT)).round().max(2.0) as u8 } else { 0 }
    };
    shares.into_iter().map(height).collect()
}
