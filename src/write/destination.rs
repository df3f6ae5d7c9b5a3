//! Where a tool that makes a whole file puts it.

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::options::FileOptions;
use super::target::Target;
use super::writer::FitsWriter;
use crate::error::Result;

/// Where a repacked or converted file goes. A reference to a path converts into it.
#[non_exhaustive]
pub enum Destination<'a> {
    /// A file, which appears whole or not at all. A name that ends in `.gz` is gzipped, which
    /// needs the `gzip` feature.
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
    /// Has `produce` write and finish a file that starts with `primary`.
    pub(crate) fn write<T>(
        self,
        options: &FileOptions,
        primary: Vec<u8>,
        produce: impl FnOnce(AnyWriter<'_>) -> Result<T>,
    ) -> Result<T> {
        let path = match self {
            Self::Sink(sink) => {
                return produce(FitsWriter::start(Target::Sink(sink), options, 0, primary));
            }
            Self::Path(path) => path,
        };
        let target = Target::open(path, options.overwrite)?;
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            return gzip(target, options, |sink, options| {
                produce(FitsWriter::start(Target::Sink(sink), options, 0, primary))
            });
        }
        match target {
            Target::File(draft) => {
                produce(FitsWriter::start(Target::File(draft), options, 0, primary))
            }
            Target::Sink(mut device) => {
                produce(FitsWriter::start(Target::Sink(&mut device), options, 0, primary))
            }
        }
    }
}

#[cfg(feature = "gzip")]
fn gzip<T>(
    target: Target<std::fs::File>,
    options: &FileOptions,
    produce: impl FnOnce(&mut dyn Write, &FileOptions) -> Result<T>,
) -> Result<T> {
    use crate::error::IoContext;
    let mut options = options.clone();
    let file = match &target {
        Target::File(draft) => {
            options.spill_dir.get_or_insert_with(|| draft.folder().to_owned());
            &draft.file
        }
        Target::Sink(device) => device,
    };
    let mut encoder = flate2::write::GzEncoder::new(file, flate2::Compression::default());
    let outcome = produce(&mut encoder, &options)?;
    encoder.finish().while_trying(crate::store::emit::WRITING)?;
    if let Target::File(draft) = target {
        draft.commit(options.sync)?;
    }
    Ok(outcome)
}

#[cfg(not(feature = "gzip"))]
fn gzip<T>(
    _: Target<std::fs::File>,
    _: &FileOptions,
    _: impl FnOnce(&mut dyn Write, &FileOptions) -> Result<T>,
) -> Result<T> {
    Err(crate::Error::Conflict {
        reason: "writing a .gz file needs the `gzip` feature; enable it, or choose another name",
    })
}
