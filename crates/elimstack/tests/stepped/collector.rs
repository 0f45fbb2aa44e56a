//! How the stepped tests share crossbeam-epoch's one collector.
//!
//! crossbeam-epoch does not go through the shim, so each of its calls falls within one step. All
//! the virtual threads of a test are one participant to it, which is pinned from the first pin of
//! any of them until none is pinned. That is sound, since it only puts reuse off, and a thread that
//! is frozen in a pop holds garbage back just as a real one does. But one thread's pin can cover
//! for another's, so only the scripts in `aba`, where one thread alone is pinned, test pinning.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, PoisonError};

thread_local! {
    static HAS_TURN: Cell<bool> = const { Cell::new(false) };
}

/// Makes the tests of `Epoch` take turns, so that none is held up by another's frozen thread.
pub fn turn_of(subject: &str) -> Option<MutexGuard<'static, ()>> {
    static TURN: Mutex<()> = Mutex::new(());
    HAS_TURN.set(subject.ends_with("epoch"));
    let turn = HAS_TURN.get().then(|| TURN.lock().unwrap_or_else(PoisonError::into_inner));
    settle();
    turn
}

/// Runs what earlier stacks have deferred, which would otherwise add steps to a later thread.
pub fn settle() {
    if HAS_TURN.get() {
        (0..32).for_each(|_| crossbeam_epoch::pin().flush());
    }
}
