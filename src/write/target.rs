//! What stands at an output path: a file to make, or a pipe or device to write to.

use std::fs::File;
use std::path::Path;

use crate::disk::atomic::{AtomicFile, Existing};
use crate::disk::links;
use crate::error::{IoContext, Result};

#[derive(Debug)]
pub(crate) enum Target<W> {
    Sink(W),
    File(AtomicFile),
}

impl Target<File> {
    pub fn open(path: &Path, overwrite: bool) -> Result<Self> {
        // Renaming over a pipe or a device would destroy it. A folder fails to open here.
        if let Ok(metadata) = path.metadata()
            && !metadata.is_file()
        {
            #[cfg(unix)]
            if std::os::unix::fs::FileTypeExt::is_block_device(&metadata.file_type()) && !overwrite
            {
                return Err(crate::Error::Exists { path: path.to_owned() });
            }
            return File::options().write(true).open(path).map(Target::Sink).at_path("open", path);
        }
        // Whoever holds the descriptor would not see a new file that took its name.
        if links::descriptor(path).is_some() {
            if !overwrite && path.metadata().is_ok_and(|metadata| metadata.len() > 0) {
                return Err(crate::Error::Exists { path: path.to_owned() });
            }
            return File::options()
                .write(true)
                .truncate(true)
                .open(path)
                .map(Target::Sink)
                .at_path("open", path);
        }
        let existing = if overwrite { Existing::Replace } else { Existing::Refuse };
        AtomicFile::create(path, existing).map(Target::File)
    }
}
