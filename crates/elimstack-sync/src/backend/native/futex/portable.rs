//! The same from condition variables, which words share according to their addresses.

use core::time::Duration;
use std::sync::{Condvar, Mutex};

use crate::atomic::AtomicU32;
use crate::atomic::Ordering::Relaxed;

/// A prime, so that words at the same offset in different call stacks fall apart.
const BEDS: usize = 67;

fn bed(word: *const AtomicU32) -> &'static (Mutex<()>, Condvar) {
    static ALL: [(Mutex<()>, Condvar); BEDS] = [const { (Mutex::new(()), Condvar::new()) }; BEDS];
    &ALL[word.addr() % BEDS]
}

pub(super) fn wait(word: &AtomicU32, expected: u32, limit: Option<Duration>) {
    let (lock, bell) = bed(word);
    let Ok(guard) = lock.lock() else { return };
    // Relaxed: either we see the change through the lock, or `wake` finds us waiting.
    if word.load(Relaxed) == expected {
        match limit {
            Some(limit) => drop(bell.wait_timeout(guard, limit)),
            None => drop(bell.wait(guard)),
        }
    }
}

pub(super) fn wake(word: *const AtomicU32) {
    let (lock, bell) = bed(word);
    drop(lock.lock());
    bell.notify_all();
}
