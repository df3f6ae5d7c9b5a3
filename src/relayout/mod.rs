//! Moves existing tables' bytes into a new table, for `repack` and `concat`.

pub(crate) mod builder_arrays;
mod card_differences;
mod cell_move;
pub(crate) mod concat;
mod copier;
mod filler;
mod joining;
mod joint;
mod joint_column;
pub(crate) mod repack;
pub(crate) mod replay;
pub(crate) mod rewrite;
mod row_plan;
mod value_survey;
