//! A sequential stack under Mellor-Crummey and Scott's queue lock.

use elimstack_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicBool, AtomicUsize};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::{CachePadded, hint};

use super::padded;
use super::serial::Serial;
use crate::Rival;

const NOBODY: usize = usize::MAX;

/// A stack under an MCS lock. Waiters spin and are served in order, so it is fair, and it collapses
/// when threads outnumber CPUs.
#[derive(Debug)]
pub struct McsStack {
    guarded: CachePadded<Guarded>,
    waiters: Box<[CachePadded<Waiter>]>,
}

/// The lock shares a line with the stack's length, which saves its holder a transfer.
#[derive(Debug)]
struct Guarded {
    /// The last thread in the queue, whose first holds the lock.
    tail: AtomicUsize,
    stack: UnsafeCell<Serial>,
}

#[derive(Debug, Default)]
struct Waiter {
    next: AtomicUsize,
    waiting: AtomicBool,
}

// SAFETY: only the holder of the lock touches the cell.
unsafe impl Sync for McsStack {}

impl McsStack {
    /// Makes an empty stack for the thread indices below `threads`.
    pub fn new(threads: usize) -> Self {
        let stack = UnsafeCell::new(Serial::default());
        let guarded = CachePadded::new(Guarded { tail: AtomicUsize::new(NOBODY), stack });
        Self { guarded, waiters: padded(threads) }
    }

    #[inline]
    fn locked<R>(&self, thread: usize, operation: impl FnOnce(&mut Serial) -> R) -> R {
        self.lock(thread);
        // SAFETY: this thread holds the lock.
        let result = self.guarded.stack.with_mut(|stack| operation(unsafe { &mut *stack }));
        self.unlock(thread);
        result
    }

    #[inline]
    fn lock(&self, thread: usize) {
        let me = &self.waiters[thread];
        me.next.store(NOBODY, Relaxed);
        // Acquire pairs with the CAS in `unlock`. Release pairs with the next thread's swap, so
        // that its link lands after the reset above.
        let ahead = self.guarded.tail.swap(thread, AcqRel);
        if ahead != NOBODY {
            me.waiting.store(true, Relaxed);
            // Release pairs with the load of `next` in `unlock`, which then clears `waiting`.
            self.waiters[ahead].next.store(thread, Release);
            // Acquire pairs with the hand-over in `unlock`.
            while me.waiting.load(Acquire) {
                hint::spin_loop();
            }
        }
    }

    /// The partner of each ordering here is named in `lock`.
    #[inline]
    fn unlock(&self, thread: usize) {
        let me = &self.waiters[thread];
        let mut next = me.next.load(Acquire);
        if next == NOBODY
            && self.guarded.tail.compare_exchange(thread, NOBODY, Release, Relaxed).is_ok()
        {
            return;
        }
        while next == NOBODY {
            hint::spin_loop();
            next = me.next.load(Acquire);
        }
        self.waiters[next].waiting.store(false, Release);
    }
}

impl Rival<u64> for McsStack {
    #[inline]
    fn push(&self, thread: usize, value: u64) {
        self.locked(thread, |stack| stack.push(value));
    }

    #[inline]
    fn pop(&self, thread: usize) -> Option<u64> {
        self.locked(thread, Serial::pop)
    }
}
