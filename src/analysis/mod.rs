//! What a heap holds, and what each layout would make of it.

pub(crate) mod compare;
pub(crate) mod compare_file;
mod coverage;
pub(crate) mod dry_run;
pub(crate) mod heap_map;
pub(crate) mod inspect;
mod lookahead;
mod pointer_store;
mod search;
mod svg;
mod text;
