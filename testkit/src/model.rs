//! Runs a loom model, and proves that its schedules reached the paths it was written for.

mod crew;
mod macros;
mod race;

use std::cell::RefCell;
use std::collections::BTreeSet;

pub use race::{Race, Step, Subject, Value, Values};

thread_local! {
    // loom runs all the threads of a model on the thread that started it.
    static REACHED: RefCell<BTreeSet<&'static str>> = const { RefCell::new(BTreeSet::new()) };
}

/// Runs `model` under every schedule with at most `preemptions` preemptions.
///
/// `LOOM_MAX_PREEMPTIONS` can raise the bound, but not lower it.
///
/// # Panics
///
/// If a schedule fails, or if no schedule passed one of `paths` to [`reach`].
#[track_caller]
pub fn check(preemptions: usize, paths: &[&str], model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = builder.preemption_bound.max(Some(preemptions));
    builder.max_branches = builder.max_branches.max(10_000);
    REACHED.take();
    builder.check(model);
    let reached = REACHED.take();
    for path in paths {
        assert!(reached.contains(path), "no schedule reached {path:?}, only {reached:?}");
    }
}

/// Records that the running schedule took the named path. It orders nothing in the model.
pub fn reach(path: &'static str) {
    REACHED.with_borrow_mut(|reached| reached.insert(path));
}
