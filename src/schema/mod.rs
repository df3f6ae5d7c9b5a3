//! Columns, to and from cards; where they lie in a row; and how two tables' columns join.

mod astropy_block;
pub(crate) mod checked;
pub(crate) mod column;
pub(crate) mod column_cards;
pub(crate) mod description;
pub(crate) mod display;
pub(crate) mod join;
pub(crate) mod nulls;
pub(crate) mod origin;
pub(crate) mod row_shape;
pub(crate) mod units;
