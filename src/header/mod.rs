//! Cards, whole headers, and the rules about keywords.

pub(crate) mod card;
mod cards;
pub(crate) mod found_card;
pub(crate) mod keyword;
pub(crate) mod lint;

pub(crate) use cards::{Header, MAX_RECORDS};
