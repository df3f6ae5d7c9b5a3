//! What columns there are, and where they lie in a row.

pub(crate) mod checked;
pub(crate) mod column;
pub(crate) mod origin;
pub(crate) mod row_shape;
