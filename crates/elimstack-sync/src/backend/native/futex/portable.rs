//! Emulates a futex with condition variables. A word's address picks one, so words may share it.

use core::time::Duration;
use std::sync::{Condvar, Mutex};

use crate::atomic::AtomicU32;
use crate::atomic::Ordering::Relaxed;

/// It is prime, so that words at the same offset in different call stacks get different buckets.
const BUCKETS: usize = 67;

fn bucket(word: *const AtomicU32) -> &'static (Mutex<()>, Condvar) {
    static ALL: [(Mutex<()>, Condvar); BUCKETS] =
        [const { (Mutex::new(()), Condvar::new()) }; BUCKETS];
    &ALL[word.addr() % BUCKETS]
}

pub(super) fn wait(word: &AtomicU32, expected: u32, limit: Option<Duration>) {
    let (lock, condvar) = bucket(word);
    let Ok(guard) = lock.lock() else { return };
    // Relaxed is enough. If `wake` had the lock before us, the lock shows us the changed word, and
    // if it takes the lock after us, it finds us waiting.
    if word.load(Relaxed) == expected {
        match limit {
            Some(limit) => drop(condvar.wait_timeout(guard, limit)),
            None => drop(condvar.wait(guard)),
        }
    }
}

pub(super) fn wake(word: *const AtomicU32) {
    let (lock, condvar) = bucket(word);
    drop(lock.lock());
    condvar.notify_all();
}
