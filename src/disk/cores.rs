//! Work for a second core.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;

use super::watch::{Watcher, watched};
use crate::error::Result;

pub(crate) fn has_second_core() -> bool {
    // Asking reads several files on Linux. A `OnceLock` could be left locked by a fork.
    static CORES: AtomicUsize = AtomicUsize::new(0);
    if CORES.load(Relaxed) == 0 {
        CORES.store(thread::available_parallelism().map_or(1, usize::from), Relaxed);
    }
    CORES.load(Relaxed) > 1
}

struct UntilFailure(Arc<AtomicBool>);

impl Watcher for UntilFailure {
    fn update(&self, _: &'static str, _: f64) -> bool {
        !self.0.load(Relaxed)
    }
}

/// Runs `own` on this thread, and `other` beside it or else after it. If `own` fails or is
/// stopped, `other` is stopped too.
pub(crate) fn side_by_side<A, B: Send>(
    own: impl FnOnce() -> Result<A>,
    other: impl Fn() -> B + Sync,
) -> Result<(A, B)> {
    let has_failed = Arc::new(AtomicBool::new(false));
    let help = || watched(Rc::new(UntilFailure(Arc::clone(&has_failed))), &other);
    thread::scope(|scope| {
        let helper = has_second_core().then(|| thread::Builder::new().spawn_scoped(scope, help));
        let own = own().inspect_err(|_| has_failed.store(true, Relaxed))?;
        let other = match helper {
            Some(Ok(helper)) => {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
            _ => other(),
        };
        Ok((own, other))
    })
}
