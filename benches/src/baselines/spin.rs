//! A sequential stack under a test-and-set lock that backs off.

use elimstack::backoff::{Backoff, Round};
use elimstack_sync::CachePadded;
use elimstack_sync::atomic::AtomicBool;
use elimstack_sync::atomic::Ordering::{Acquire, Release};
use elimstack_sync::cell::UnsafeCell;

use super::serial::Serial;
use crate::Rival;

/// A stack under a spin lock. With long waits, one thread keeps the lock's line for many operations.
#[derive(Debug)]
pub struct SpinStack<B> {
    /// The lock shares a line with the stack's length.
    guarded: CachePadded<(AtomicBool, UnsafeCell<Serial>)>,
    backoff: B,
}

// SAFETY: only the holder of the lock touches the cell.
unsafe impl<B: Sync> Sync for SpinStack<B> {}

impl<B: Backoff> SpinStack<B> {
    /// Makes an empty stack whose threads wait by `backoff` when they find it locked.
    pub fn new(backoff: B) -> Self {
        let guarded = (AtomicBool::new(false), UnsafeCell::new(Serial::default()));
        Self { guarded: CachePadded::new(guarded), backoff }
    }

    fn locked<R>(&self, operation: impl FnOnce(&mut Serial) -> R) -> R {
        let ((lock, stack), mut losses) = (&*self.guarded, 0_u32);
        // Acquire pairs with the Release below.
        while lock.swap(true, Acquire) {
            losses = losses.saturating_add(1);
            self.backoff.pause(Round::new(losses, 0)).sit_out();
        }
        // SAFETY: we hold the lock.
        let result = stack.with_mut(|stack| operation(unsafe { &mut *stack }));
        lock.store(false, Release);
        result
    }
}

impl<B: Backoff + Sync> Rival<u64> for SpinStack<B> {
    fn push(&self, _: usize, value: u64) {
        self.locked(|stack| stack.push(value));
    }

    fn pop(&self, _: usize) -> Option<u64> {
        self.locked(Serial::pop)
    }
}
