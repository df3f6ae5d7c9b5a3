//! Pipes and devices, whose waits a watcher must be able to end.
//!
//! The standard library tries again when a signal interrupts a wait, so Ctrl-C would go unseen.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use super::watch;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Read,
    Write,
}

/// Opens what is there. A named pipe waits for its other end.
#[cfg(unix)]
pub(crate) fn open(path: &Path, direction: Direction) -> io::Result<File> {
    use rustix::fs::{Mode, OFlags};
    let access = if direction == Direction::Read { OFlags::RDONLY } else { OFlags::WRONLY };
    loop {
        match rustix::fs::open(path, access | OFlags::CLOEXEC, Mode::empty()) {
            Err(rustix::io::Errno::INTR) => watch::last_checkpoint()?,
            other => return Ok(other?.into()),
        }
    }
}

#[cfg(not(unix))]
pub(crate) fn open(path: &Path, direction: Direction) -> io::Result<File> {
    File::options()
        .read(direction == Direction::Read)
        .write(direction == Direction::Write)
        .open(path)
}

#[derive(Debug)]
pub(crate) struct Pipe(pub File);

fn watched<T>(outcome: io::Result<T>) -> io::Result<T> {
    if outcome.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {
        watch::last_checkpoint()?;
    }
    outcome
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        watched(self.0.read(buffer))
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = watched(self.0.write(bytes))?;
        // A signal that comes after some bytes have gone only cuts the write short.
        if written < bytes.len() {
            watch::last_checkpoint()?;
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
