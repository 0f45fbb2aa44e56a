//! Waiting for something that the scheduler decides.

use std::time::{Duration, Instant};

/// Long enough for an emulated or overloaded machine. It only turns a hang into a failure.
pub const PATIENCE: Duration = Duration::from_secs(600);

/// Calls `done` until it returns `true`, and yields in between.
///
/// # Panics
///
/// If that takes more than ten minutes. The message names `what`.
#[track_caller]
pub fn repeat_until(what: &str, mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::yield_now();
    }
}
