//! The crate through its public interface. One binary, to link once.

mod allocator_guide;
mod allocators;
#[cfg(feature = "arrow")]
mod arrow;
mod bad_input;
mod cards;
#[cfg(feature = "cli")]
mod cli;
mod column_order;
mod columns;
mod compare;
mod concat;
mod corpus;
mod files;
#[cfg(feature = "fixtures")]
mod fixtures;
#[cfg(feature = "convert")]
mod json;
mod layout;
mod model;
mod overlap;
#[cfg(unix)]
mod processes;
mod properties;
mod reader;
#[cfg(feature = "convert")]
mod reading;
mod repack;
#[cfg(feature = "convert")]
mod round_trip;
mod streaming;
mod whole_files;
mod wide;

use fitsheap::{
    Allocator, Column, Destination, FileOptions, Input, Preset, Repacked, Schema, TableBuilder,
    TableOptions,
};

fn builder(columns: impl IntoIterator<Item = Column>) -> TableBuilder {
    TableBuilder::new(Schema::new(columns).unwrap())
}

fn builder_with<A: Allocator>(
    allocator: A,
    columns: impl IntoIterator<Item = Column>,
) -> TableBuilder<A> {
    TableBuilder::with_allocator(Schema::new(columns).unwrap(), allocator)
}

fn bytes_of<A: Allocator>(table: &TableBuilder<A>) -> Vec<u8> {
    let mut bytes = Vec::new();
    table.write_to(&mut bytes).unwrap();
    bytes
}

fn read_back<A: Allocator>(table: &TableBuilder<A>) -> reader::Table {
    reader::table(&bytes_of(table), 1)
}

fn input(bytes: &[u8]) -> Input {
    Input::from_reader(bytes).unwrap()
}

fn repacked(
    bytes: &[u8],
    preset: Preset,
    options: &TableOptions,
) -> fitsheap::Result<(Vec<u8>, Repacked)> {
    let mut out = Vec::new();
    let outcome = fitsheap::repack(
        &input(bytes),
        Destination::Sink(&mut out),
        preset,
        options,
        &FileOptions::new(),
    );
    assert!(outcome.is_ok() || out.is_empty(), "a refusal must leave no output");
    outcome.map(|done| (out, done))
}

fn presets() -> [Preset; 4] {
    [Preset::packed(), Preset::aligned(), Preset::dedup(), Preset::compact()]
}

#[track_caller]
fn assert_error<T>(outcome: fitsheap::Result<T>, parts: &[&str]) {
    let Err(error) = outcome else { panic!("expected an error with {parts:?}") };
    let message = error.to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}
