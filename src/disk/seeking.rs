//! Positioned I/O for systems where it takes a seek.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Threads share a file's cursor, so no other seek may come between a seek and its transfer.
static CURSOR: Mutex<()> = Mutex::new(());

fn hold_cursor_at(mut file: &File, position: u64) -> io::Result<MutexGuard<'static, ()>> {
    super::watch::checkpoint()?;
    let held = CURSOR.lock().unwrap_or_else(PoisonError::into_inner);
    file.seek(SeekFrom::Start(position)).map(|_| held)
}

pub(crate) fn read_at(mut file: &File, position: u64, buffer: &mut [u8]) -> io::Result<()> {
    let _held = hold_cursor_at(file, position)?;
    file.read_exact(buffer)
}

pub(crate) fn write_at(mut file: &File, position: u64, bytes: &[u8]) -> io::Result<()> {
    let _held = hold_cursor_at(file, position)?;
    file.write_all(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_threads_each_reach_their_own_positions() {
        let file = &tempfile::tempfile().unwrap();
        std::thread::scope(|scope| {
            for first in [0, 1] {
                scope.spawn(move || {
                    for number in (first..40_000_u64).step_by(2) {
                        write_at(file, number * 8, &number.to_be_bytes()).unwrap();
                    }
                });
            }
        });
        let mut bytes = vec![0; 40_000 * 8];
        read_at(file, 0, &mut bytes).unwrap();
        assert!(bytes.into_iter().eq((0..40_000_u64).flat_map(u64::to_be_bytes)));
    }
}
