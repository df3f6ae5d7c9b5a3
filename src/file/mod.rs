//! A FITS file as a sequence of HDUs: creating, replacing, appending and streaming.

mod append;
pub(crate) mod destination;
pub(crate) mod options;
pub(crate) mod stream;
pub(crate) mod writer;
