//! A sleep that only a wake-up ends, so that a lost one is a deadlock. It orders nothing itself.

use core::cell::RefCell;
use core::ptr;
use core::time::Duration;
use std::vec::Vec;

use loom::thread::{self, Thread};

use super::atomic::{AtomicU32, Ordering::Relaxed};

// loom runs all the threads of a model on one, and switches only at its own operations.
std::thread_local! {
    static SLEEPERS: RefCell<Vec<(*const AtomicU32, Thread)>> = const { RefCell::new(Vec::new()) };
}

/// One with a limit ends at once, as a real one may. The clock then decides whether time is up.
pub fn wait(word: &AtomicU32, expected: u32, limit: Option<Duration>) {
    if limit.is_some() {
        thread::yield_now();
    } else if word.compare_exchange(expected, expected, Relaxed, Relaxed).is_ok() {
        SLEEPERS.with_borrow_mut(|all| all.push((ptr::from_ref(word), thread::current())));
        thread::park();
    }
}

/// Waits for a thread to sleep, and keeps it from waking until the caller unparks it.
pub fn stop_sleeper() -> Thread {
    loop {
        match SLEEPERS.with_borrow_mut(Vec::pop) {
            Some((_, sleeper)) => return sleeper,
            None => thread::yield_now(),
        }
    }
}

pub fn wake(word: *const AtomicU32) {
    let (woken, others) = SLEEPERS.take().into_iter().partition(|sleeper| sleeper.0 == word);
    SLEEPERS.set(others);
    Vec::into_iter(woken).for_each(|(_, thread)| thread.unpark());
}
