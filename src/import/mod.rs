//! Many parts into one table.

pub(crate) mod convert;
#[cfg(feature = "cli")]
pub(crate) mod distributed;
mod joint_schema;
mod opened_part;
pub(crate) mod part_list;
pub(crate) mod source;
mod spool;
mod unify;
