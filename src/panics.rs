//! Arrow's readers and importers panic on some damaged input. Here that becomes an error.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs a step, and gives `None` if it panics.
pub fn caught<T>(step: impl FnOnce() -> T) -> Option<T> {
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(step));
    IS_GUARDED.set(was_guarded);
    outcome.ok()
}

/// Keeps the panics that [`caught`] catches off the terminal. It changes the panic hook, so it is
/// for a program to call, and the library never does.
pub fn silence_caught() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !IS_GUARDED.get() {
            usual(panic)
        }
    }));
}
