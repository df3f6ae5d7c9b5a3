//! Keeps a forked child away from what its parent is writing.

use std::io;

/// The process that started a file. A child inherits its descriptors, but not its threads.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Owner(u32);

impl Default for Owner {
    fn default() -> Self {
        Self(std::process::id())
    }
}

impl Owner {
    pub fn check(self) -> io::Result<()> {
        let reason =
            "the writer belongs to the process that this one was forked from; start a new one";
        (self.0 == std::process::id()).then_some(()).ok_or_else(|| io::Error::other(reason))
    }
}
