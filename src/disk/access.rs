//! Gives a new file the access rights of the one that it replaces.

use std::fs::File;
use std::io;
use std::path::Path;

pub(super) fn inherit(file: &File, old_path: &Path) -> io::Result<()> {
    let Ok(old) = old_path.metadata() else { return Ok(()) };
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only some users may give a file away; for the others it becomes their own.
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
    }
    file.set_permissions(old.permissions())?;
    #[cfg(target_os = "linux")]
    inherit_acl(file, old_path)?;
    Ok(())
}

/// With an ACL the mode's group bits are its mask, so the mode alone could widen access.
#[cfg(target_os = "linux")]
fn inherit_acl(file: &File, old_path: &Path) -> io::Result<()> {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
    let mut acl = vec![0; 64 << 10];
    for name in ["system.posix_acl_access", "system.nfs4_acl"] {
        match getxattr(old_path, name, &mut acl[..]) {
            Ok(len) => fsetxattr(file, name, &acl[..len], XattrFlags::empty())?,
            // The folder's default ACL may have given the new file one that the old lacked.
            Err(_) => drop(fremovexattr(file, name)),
        }
    }
    Ok(())
}
