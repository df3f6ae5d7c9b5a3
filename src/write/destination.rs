//! Where a tool that makes a whole file puts it.

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::options::FileOptions;
use super::target::Target;
use super::writer::FitsWriter;
use crate::disk::signature::Signature;
use crate::error::{Error, Result};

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

/// What a job gave, and the size of its output if that was gzipped.
pub(crate) struct Written<T> {
    pub outcome: T,
    pub gzipped_bytes: Option<u64>,
}

impl Destination<'_> {
    pub(crate) fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    /// Has `produce` add to the file and finish it. One that does not exist is made.
    #[cfg(feature = "convert")]
    pub(crate) fn append<T>(
        self,
        options: &FileOptions,
        produce: impl FnOnce(AnyWriter<'_>) -> Result<T>,
    ) -> Result<Written<T>> {
        match self.path() {
            Some(path) if !path.exists() => self.write(options, options.primary_header()?, produce),
            Some(path) if path.is_file() && !is_gzip_name(path) => {
                options.check_no_primary_cards()?;
                let (copy, len) = super::append::copy_for_appending(path)?;
                Ok(Written {
                    outcome: produce(FitsWriter::start(
                        Target::File(copy),
                        options,
                        len,
                        Vec::new(),
                    ))?,
                    gzipped_bytes: None,
                })
            }
            _ => Err(Error::Conflict {
                reason: "a table can be appended only to an ordinary file that is not gzipped; name one",
            }),
        }
    }

    /// Has `produce` write and finish a file that starts with `primary`.
    pub(crate) fn write<T>(
        self,
        options: &FileOptions,
        primary: Vec<u8>,
        produce: impl FnOnce(AnyWriter<'_>) -> Result<T>,
    ) -> Result<Written<T>> {
        let run = |target: Target<&mut dyn Write>, options: &FileOptions| {
            produce(FitsWriter::start(target, options, 0, primary))
        };
        let outcome = match self {
            Self::Sink(sink) => run(Target::Sink(sink), options)?,
            Self::Path(path) => {
                check_replaceable(path)?;
                match Target::open(path, options.overwrite)? {
                    target if is_gzip_name(path) => {
                        return gzip(target, options, |sink, options| {
                            run(Target::Sink(sink), options)
                        });
                    }
                    Target::File(draft) => run(Target::File(draft), options)?,
                    Target::Sink(mut device) => run(Target::Sink(&mut device), options)?,
                }
            }
        };
        Ok(Written { outcome, gzipped_bytes: None })
    }
}

pub(crate) fn is_gzip_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// A shell's `*.parquet` easily puts an input where the output belongs.
pub(crate) fn check_replaceable(path: &Path) -> Result<()> {
    match Signature::at(path) {
        Some(signature) if signature.is_importable() => {
            Err(Error::ReplacesInput { path: path.to_owned() })
        }
        _ => Ok(()),
    }
}

#[cfg(feature = "gzip")]
fn gzip<T>(
    target: Target<std::fs::File>,
    options: &FileOptions,
    produce: impl FnOnce(&mut dyn Write, &FileOptions) -> Result<T>,
) -> Result<Written<T>> {
    use crate::error::IoContext;
    let mut options = options.clone();
    let file = match &target {
        Target::File(draft) => {
            options.spill_dir.get_or_insert_with(|| draft.folder().to_owned());
            &**draft.file()
        }
        Target::Sink(device) => device,
    };
    let mut encoder = flate2::write::GzEncoder::new(file, flate2::Compression::default());
    let outcome = produce(&mut encoder, &options)?;
    encoder.finish().while_trying(crate::store::emit::WRITING)?;
    let mut gzipped_bytes = None;
    if let Target::File(draft) = target {
        gzipped_bytes = draft.file().metadata().ok().map(|metadata| metadata.len());
        draft.commit(options.sync)?;
    }
    Ok(Written { outcome, gzipped_bytes })
}

#[cfg(not(feature = "gzip"))]
fn gzip<T>(
    _: Target<std::fs::File>,
    _: &FileOptions,
    _: impl FnOnce(&mut dyn Write, &FileOptions) -> Result<T>,
) -> Result<Written<T>> {
    Err(Error::Conflict {
        reason: "writing a .gz file needs the `gzip` feature; enable it, or choose another name",
    })
}
