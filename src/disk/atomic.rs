//! A file that appears under its name complete, or not at all.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::error::{Error, IoContext, Result};

#[derive(Debug)]
pub(crate) enum Existing {
    Refuse,
    Replace,
    /// Replace it only while it is still the file that was read.
    Update(Box<Metadata>),
}

#[derive(Debug)]
pub(crate) struct AtomicFile {
    pub file: File,
    /// `None` while the file has no name, so that even a killed process leaves nothing behind.
    draft: Option<TempPath>,
    target: PathBuf,
    existing: Existing,
}

impl AtomicFile {
    pub fn create(path: &Path, existing: Existing) -> Result<Self> {
        if matches!(existing, Existing::Refuse) && path.symlink_metadata().is_ok() {
            return Err(Error::Exists { path: path.to_owned() });
        }
        // A link is followed, so that it goes on pointing at the new contents.
        let target = fs::canonicalize(path)
            .or_else(|_| std::path::absolute(path))
            .at_path("create", path)?;
        let (file, draft) = open_draft(folder_of(&target)).at_path("create", path)?;
        if let Ok(old) = target.metadata() {
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                // Only some users may give a file away; for the others it becomes their own.
                let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
                    .or_else(|_| fchown(&file, None, Some(old.gid())));
            }
            file.set_permissions(old.permissions()).at_path("keep the permissions of", path)?;
        }
        Ok(Self { file, draft, target, existing })
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.target)
    }

    pub fn commit(self, sync: bool) -> Result<()> {
        let Self { file, draft, target, existing } = self;
        let folder = folder_of(&target);
        if sync {
            file.sync_all().at_path("sync", &target)?;
        }
        let draft =
            draft.map_or_else(|| name_draft(&file, folder), Ok).at_path("create", &target)?;
        let renamed = match existing {
            Existing::Refuse => draft.persist_noclobber(&target),
            Existing::Replace => draft.persist(&target),
            Existing::Update(old) => {
                let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
                // The lock makes the check and the rename one step for writers that race.
                let current = File::open(&target).at_path("open", &target)?;
                let _ = current.lock();
                if stamp(&target.metadata().at_path("open", &target)?) != stamp(&old) {
                    return Err(Error::Changed { path: target });
                }
                draft.persist(&target)
            }
        };
        match renamed.map_err(|failure| failure.error) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
                return Err(Error::Exists { path: target });
            }
            other => other.at_path("create", &target)?,
        }
        if sync && cfg!(unix) {
            File::open(folder).and_then(|folder| folder.sync_all()).at_path("sync", folder)?;
        }
        Ok(())
    }
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

fn draft_names() -> Builder<'static, 'static> {
    let mut names = Builder::new();
    names.prefix(".fitsheap-").suffix(".tmp");
    names
}

fn open_draft(folder: &Path) -> io::Result<(File, Option<TempPath>)> {
    #[cfg(target_os = "linux")]
    if Path::new("/proc/self/fd").is_dir() {
        use rustix::fs::{Mode, OFlags, open};
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        // Not every file system has nameless files.
        if let Ok(file) = open(folder, flags, Mode::from_raw_mode(0o666)) {
            return Ok((file.into(), None));
        }
    }
    let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
    let (file, path) = draft_names().make_in(folder, create)?.into_parts();
    Ok((file, Some(path)))
}

#[cfg(target_os = "linux")]
fn name_draft(file: &File, folder: &Path) -> io::Result<TempPath> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let source = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
    let link = |path: &Path| Ok(linkat(CWD, &source, CWD, path, AtFlags::SYMLINK_FOLLOW)?);
    Ok(draft_names().make_in(folder, link)?.into_temp_path())
}

#[cfg(not(target_os = "linux"))]
fn name_draft(_: &File, _: &Path) -> io::Result<TempPath> {
    Err(io::ErrorKind::Unsupported.into())
}
