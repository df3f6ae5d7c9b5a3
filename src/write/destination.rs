//! Where a tool that makes a whole file puts it.

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::writer::FitsWriter;

/// Where a repacked or converted file goes. A reference to a path converts into it.
#[non_exhaustive]
pub enum Destination<'a> {
    /// A file, which appears whole or not at all. A name that ends in `.gz` or `.bz2` is
    /// compressed, which needs the feature `gzip` or `bzip2`.
    Path(&'a Path),
    /// Any sink, with no seeking.
    Sink(&'a mut dyn Write),
}

impl<'a, P: AsRef<Path> + ?Sized> From<&'a P> for Destination<'a> {
    fn from(path: &'a P) -> Self {
        Self::Path(path.as_ref())
    }
}

impl fmt::Debug for Destination<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => path.fmt(f),
            Self::Sink(_) => f.write_str("Sink"),
        }
    }
}

pub(crate) type AnyWriter<'a> = FitsWriter<&'a mut dyn Write>;

impl Destination<'_> {
    pub(crate) fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }
}
