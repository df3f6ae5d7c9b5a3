//! Lets a caller follow, and stop, the work that the library does on its thread.
//!
//! Every long job moves bytes, so the checks are made where files are read and written, and no
//! function between there and the caller needs to know of them.

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::error::{IoContext, Result};
use crate::notice::Notice;

const INTERVAL: Duration = Duration::from_millis(50);

/// Is told how the work goes. A method that returns false stops it, and nothing is written.
pub trait Watcher {
    /// `share` is how far the phase has come, from 0 to 1.
    fn update(&self, phase: &'static str, share: f64) -> bool;

    /// Gets the notices while the output can still be given up.
    fn announce(&self, _notices: &[Notice]) -> bool {
        true
    }
}

#[derive(Clone, Copy)]
struct Progress {
    phase: &'static str,
    /// The index of the input at hand, and the number of inputs.
    part: (usize, usize),
    share: f64,
    last_update: Option<Instant>,
}

const START: Progress = Progress { phase: "working", part: (0, 1), share: 0.0, last_update: None };

thread_local! {
    static WATCHER: RefCell<Option<Rc<dyn Watcher>>> = const { RefCell::new(None) };
    static PROGRESS: Cell<Progress> = const { Cell::new(START) };
}

/// Runs `work`, and tells the watcher how the calls into this crate go that it makes on this thread.
///
/// ```
/// use std::rc::Rc;
///
/// use fitsheap::{Column, Schema, TableWriter, Watcher};
///
/// struct Cancelled;
///
/// impl Watcher for Cancelled {
///     fn update(&self, _phase: &'static str, _share: f64) -> bool {
///         false
///     }
/// }
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("night.fits");
/// let schema = Schema::new([Column::scalar::<i32>("ID")])?;
/// let outcome = fitsheap::watched(Rc::new(Cancelled), || TableWriter::create(&path, schema)?.finish());
/// assert!(outcome.is_err() && !path.exists());
/// # Ok::<(), fitsheap::Error>(())
/// ```
pub fn watched<T>(watcher: Rc<dyn Watcher>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Rc<dyn Watcher>>, Progress);
    impl Drop for Restore {
        fn drop(&mut self) {
            WATCHER.set(self.0.take());
            PROGRESS.set(self.1);
        }
    }
    let _outer = Restore(WATCHER.replace(Some(watcher)), PROGRESS.replace(START));
    work()
}

pub(crate) fn phase(phase: &'static str) {
    PROGRESS.set(Progress { phase, part: (0, 1), share: 0.0, ..PROGRESS.get() });
}

pub(crate) fn part(index: usize, count: usize) {
    PROGRESS.set(Progress { part: (index, count), share: 0.0, ..PROGRESS.get() });
}

pub(crate) fn advance(share: f64) {
    PROGRESS.set(Progress { share, ..PROGRESS.get() });
}

/// Fails if the watcher wants the work stopped. It is asked only now and then.
pub(crate) fn checkpoint() -> io::Result<()> {
    let Some(watcher) = WATCHER.with_borrow(Clone::clone) else { return Ok(()) };
    let progress @ Progress { phase, part: (index, count), share, .. } = PROGRESS.get();
    if progress.last_update.is_some_and(|last| last.elapsed() < INTERVAL) {
        return Ok(());
    }
    let goes_on = watcher.update(phase, (index as f64 + share) / count as f64);
    // A refusal is repeated at every checkpoint, in case a caller swallows the first.
    PROGRESS.set(Progress { last_update: goes_on.then(Instant::now), ..progress });
    goes_on.then_some(()).ok_or_else(stopped)
}

/// The checkpoint before a step that cannot be undone, at which the watcher is always asked.
pub(crate) fn last_checkpoint() -> io::Result<()> {
    PROGRESS.set(Progress { last_update: None, ..PROGRESS.get() });
    checkpoint()
}

/// Runs a step whose notices the caller announces later, with its own.
pub(crate) fn unannounced<T>(work: impl FnOnce() -> T) -> T {
    struct ProgressOnly(Rc<dyn Watcher>);
    impl Watcher for ProgressOnly {
        fn update(&self, phase: &'static str, share: f64) -> bool {
            self.0.update(phase, share)
        }
    }
    match WATCHER.with_borrow(Clone::clone) {
        Some(watcher) => watched(Rc::new(ProgressOnly(watcher)), work),
        None => work(),
    }
}

pub(crate) fn announce(notices: &[Notice]) -> Result<()> {
    let goes_on = WATCHER
        .with_borrow(Clone::clone)
        .is_none_or(|watcher| notices.is_empty() || watcher.announce(notices));
    goes_on.then_some(()).ok_or_else(stopped).while_trying("finish")
}

fn stopped() -> io::Error {
    // The kind `Interrupted` would be retried.
    io::Error::other("the work was stopped")
}
