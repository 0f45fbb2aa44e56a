//! Stands in for crossbeam-epoch, whose fences would hide a weak ordering in `Epoch`.
//!
//! It orders nothing. A model calls `collect` where every pinned reader has finished.

use std::cell::RefCell;

thread_local! {
    // loom runs all the threads of a model on the thread that started it.
    static DEFERRED: RefCell<Vec<Box<dyn FnOnce()>>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Guard;

pub(super) fn pin() -> Guard {
    Guard
}

impl Guard {
    pub(super) fn defer(&self, job: impl FnOnce() + 'static) {
        DEFERRED.with_borrow_mut(|jobs| jobs.push(Box::new(job)));
    }

    pub(super) fn flush(&self) {}
}

impl Drop for Guard {
    fn drop(&mut self) {}
}

/// Runs all that has been deferred.
pub(super) fn collect() {
    DEFERRED.take().into_iter().for_each(|job| job());
}
