//! Where a symbolic link leads, whether or not anything is there.

use std::io;
use std::path::{Path, PathBuf};

/// As in Linux.
const MOST_LINKS: usize = 40;

/// The absolute path, and then each that a link leads on to.
fn chain(path: &Path) -> io::Result<Vec<PathBuf>> {
    let mut chain = vec![std::path::absolute(path)?];
    while let Some(link) = chain.last()
        && let Ok(next) = link.read_link()
    {
        if chain.len() > MOST_LINKS {
            return Err(io::Error::other("its symbolic links form a loop"));
        }
        chain.push(link.parent().unwrap_or(link).join(next));
    }
    Ok(chain)
}

pub(crate) fn follow(path: &Path) -> io::Result<PathBuf> {
    Ok(chain(path)?.pop().unwrap_or_default())
}

/// The number of the open descriptor that a path such as `/dev/stdout` stands for.
pub(crate) fn descriptor(path: &Path) -> Option<u32> {
    chain(path).ok()?.iter().find_map(|link| {
        let folder = link.parent()?.canonicalize().ok()?;
        let lists_descriptors = folder.ends_with("fd")
            && (folder.starts_with("/proc") || folder == Path::new("/dev/fd"));
        link.file_name()?.to_str()?.parse().ok().filter(|_| lists_descriptors)
    })
}
