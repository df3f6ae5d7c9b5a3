//! A file that appears under its name complete, or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::{Builder, TempPath};

use super::owner::Owner;
use super::{access, links, watch};
use crate::error::{Error, IoContext, Result};

#[derive(Debug)]
pub(crate) enum Existing {
    Refuse,
    Replace,
    /// Replace it only while it is still the file that was read, or while there is still none.
    Update(Option<Box<Metadata>>),
}

#[derive(Debug)]
pub(crate) struct AtomicFile {
    /// Shared and never duplicated, since only the first close is sure to report a failed write.
    file: Arc<File>,
    name: DraftName,
    target: PathBuf,
    existing: Existing,
}

/// `None` while the file has no name, so that even a killed process leaves nothing behind.
#[derive(Debug)]
struct DraftName(Option<TempPath>, Owner);

impl Drop for DraftName {
    fn drop(&mut self) {
        if let Some(path) = &mut self.0 {
            path.disable_cleanup(self.1.check().is_err());
        }
    }
}

impl AtomicFile {
    pub fn create(path: &Path, existing: Existing) -> Result<Self> {
        let target = Self::target(path, &existing)?;
        let (file, name) = open_draft(folder_of(&target)).at_path("create", path)?;
        access::inherit(&file, &target).at_path("keep the permissions of", path)?;
        Ok(Self { file: Arc::new(file), name: DraftName(name, Owner::default()), target, existing })
    }

    /// The file that writing to `path` makes or replaces. A link goes on pointing at it.
    pub fn target(path: &Path, existing: &Existing) -> Result<PathBuf> {
        if matches!(existing, Existing::Refuse) && path.symlink_metadata().is_ok() {
            return Err(Error::Exists { path: path.to_owned() });
        }
        links::follow(path).at_path("create", path)
    }

    pub fn file(&self) -> &Arc<File> {
        &self.file
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.target)
    }

    /// Gives the draft a hidden name, if it has none yet.
    pub fn name(&mut self) -> Result<&Path> {
        self.name.1.check().at_path("finish", &self.target)?;
        let draft =
            match self.name.0.take().map_or_else(|| link_draft(&self.file, self.folder()), Ok) {
                Ok(draft) => draft,
                Err(_) => {
                    let (copy, draft) =
                        copy_draft(&self.file, &self.target).at_path("create", &self.target)?;
                    self.file = Arc::new(copy);
                    draft
                }
            };
        Ok(self.name.0.insert(draft))
    }

    /// Makes sure that all its bytes are written.
    pub fn close(mut self, sync: bool) -> Result<ClosedDraft> {
        self.name()?;
        let Self { file, name, target, existing } = self;
        if sync {
            file.sync_all().at_path("sync", &target)?;
        }
        Arc::into_inner(file).map_or(Ok(()), super::close).at_path("write", &target)?;
        Ok(ClosedDraft { name, target, existing, sync })
    }
}

/// A complete file under a hidden name.
#[derive(Debug)]
pub(crate) struct ClosedDraft {
    name: DraftName,
    target: PathBuf,
    existing: Existing,
    sync: bool,
}

impl ClosedDraft {
    /// Gives it its name. If that fails, it can be tried again.
    pub fn commit(&mut self) -> Result<()> {
        let target = &self.target;
        self.name.1.check().and_then(|()| watch::last_checkpoint()).at_path("finish", target)?;
        rename(&mut self.name.0, target, &self.existing)?;
        if self.sync && cfg!(unix) {
            let synced = File::open(folder_of(target)).and_then(|folder| folder.sync_all());
            synced.while_trying(&format!("sync the folder of {target:?}, which is complete and has replaced any old file, but may not survive a power cut"))?;
        }
        Ok(())
    }
}

/// Leaves no draft if it succeeds, and does nothing if there is none.
fn rename(draft: &mut Option<TempPath>, target: &Path, existing: &Existing) -> Result<()> {
    let changed = || Error::Changed { path: target.to_owned() };
    let _lock = match existing {
        Existing::Refuse | Existing::Update(None) => {
            let Some(Err(failure)) = draft.take().map(|draft| draft.persist_noclobber(target))
            else {
                return Ok(());
            };
            *draft = Some(failure.path);
            return match (failure.error.kind(), existing) {
                (io::ErrorKind::AlreadyExists, Existing::Refuse) => {
                    Err(Error::Exists { path: target.to_owned() })
                }
                (io::ErrorKind::AlreadyExists, _) => Err(changed()),
                _ => Err(failure.error).at_path("create", target),
            };
        }
        Existing::Update(Some(old)) if draft.is_some() => {
            // Windows could not rename over a file that we hold locked.
            let lock = cfg!(unix).then(|| lock(target)).transpose().at_path("replace", target)?;
            if stamp(&target.metadata().at_path("open", target)?) != stamp(old) {
                return Err(changed());
            }
            lock
        }
        _ => None,
    };
    if let Some(path) = draft {
        // Unlike `TempPath::persist`, this can replace a file that is open as the input on Windows.
        fs::rename(&path, target).at_path("create", target)?;
        path.disable_cleanup(true);
    }
    *draft = None;
    Ok(())
}

/// What changes when a file is written to or replaced.
pub(crate) fn stamp(metadata: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    let identity = std::os::unix::fs::MetadataExt::ino(metadata);
    #[cfg(not(unix))]
    let identity = metadata.created().ok();
    (metadata.len(), metadata.modified().ok(), identity)
}

/// Makes the check and the rename one step for writers that race. Those hold it for an instant.
fn lock(path: &Path) -> io::Result<File> {
    let file = File::open(path)?;
    for _ in 0..300 {
        match file.try_lock() {
            Err(fs::TryLockError::WouldBlock) => {
                std::thread::sleep(std::time::Duration::from_millis(10))
            }
            // Some file systems have no locks.
            _ => return Ok(file),
        }
        watch::checkpoint()?;
    }
    let reason =
        "another process has held it locked for 3 seconds, so it is left as it is; try again later";
    Err(io::Error::new(io::ErrorKind::WouldBlock, reason))
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

pub(crate) fn draft_names() -> Builder<'static, 'static> {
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
    open_named_draft(folder).map(|(file, path)| (file, Some(path)))
}

fn open_named_draft(folder: &Path) -> io::Result<(File, TempPath)> {
    let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
    Ok(draft_names().make_in(folder, create)?.into_parts())
}

/// For a nameless file that cannot be given a name.
fn copy_draft(mut file: &File, target: &Path) -> io::Result<(File, TempPath)> {
    let (mut copy, path) = open_named_draft(folder_of(target))?;
    access::inherit(&copy, target)?;
    file.rewind()?;
    io::copy(&mut file, &mut copy)?;
    Ok((copy, path))
}

#[cfg(target_os = "linux")]
fn link_draft(file: &File, folder: &Path) -> io::Result<TempPath> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let source = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
    let link = |path: &Path| Ok(linkat(CWD, &source, CWD, path, AtFlags::SYMLINK_FOLLOW)?);
    Ok(draft_names().make_in(folder, link)?.into_temp_path())
}

#[cfg(not(target_os = "linux"))]
fn link_draft(_: &File, _: &Path) -> io::Result<TempPath> {
    Err(io::ErrorKind::Unsupported.into())
}
