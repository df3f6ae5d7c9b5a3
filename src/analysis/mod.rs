//! What a heap holds, and what each layout would make of it.

mod advice;
pub(crate) mod compare;
pub(crate) mod compare_file;
mod coverage;
pub(crate) mod dry_run;
pub(crate) mod heap_map;
pub(crate) mod inspect;
mod pointer_store;
mod search;
mod short_arrays;
mod svg;
mod text;
