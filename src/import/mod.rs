//! Many parts into one table: the importer, its spool, and the steps for workers.

pub(crate) mod convert;
pub mod distributed;
pub(crate) mod importer;
mod joint_schema;
mod opened_part;
mod ordered_stream;
mod part_list;
pub(crate) mod source;
mod spool;
mod unify;
