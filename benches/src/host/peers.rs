//! The stacks that ours are compared with, and the floor.

use std::ops::DerefMut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use crossbeam_epoch::{Atomic, Owned};
use crossbeam_queue::{ArrayQueue, SegQueue};
use elimstack::backoff::{Backoff, Exponential, Round};
use parking_lot::lock_api::{GuardSend, Mutex, RawMutex};

use crate::rival::push_and_pop;
use crate::{Payload, Rival};

/// Repeats `attempt` until it succeeds, with the long backoff that suits a saturated word.
#[inline]
fn retry<R>(mut attempt: impl FnMut() -> Option<R>) -> R {
    #[cold]
    fn back_off(losses: u32) {
        let policy = Exponential::new(Duration::from_micros(2), Duration::from_micros(32));
        policy.pause(Round::new(losses, 0)).sit_out();
    }

    let mut losses = 0_u32;
    loop {
        if let Some(result) = attempt() {
            return result;
        }
        losses = losses.saturating_add(1);
        back_off(losses);
    }
}

/// A lock around a `Vec`.
pub trait LockedVec<T>: Sync {
    /// Takes the lock.
    fn locked(&self) -> impl DerefMut<Target = Vec<T>>;
}

impl<T: Send> LockedVec<T> for std::sync::Mutex<Vec<T>> {
    #[inline]
    fn locked(&self) -> impl DerefMut<Target = Vec<T>> {
        self.lock().expect("no thread panics under the lock")
    }
}

impl<R: RawMutex + Sync, T: Send> LockedVec<T> for Mutex<R, Vec<T>> {
    #[inline]
    fn locked(&self) -> impl DerefMut<Target = Vec<T>> {
        self.lock()
    }
}

/// A [`LockedVec`] used as a stack. A batch takes the lock once.
#[derive(Debug, Default)]
pub struct Locked<L>(L);

impl<L> Locked<L> {
    #[inline]
    pub(super) fn push<T>(&self, value: T)
    where
        L: LockedVec<T>,
    {
        self.0.locked().push(value);
    }

    #[inline]
    pub(super) fn pop<T>(&self) -> Option<T>
    where
        L: LockedVec<T>,
    {
        self.0.locked().pop()
    }
}

impl<T, L: LockedVec<T>> Rival<T> for Locked<L> {
    push_and_pop!();

    #[inline]
    fn push_all(&self, _: usize, values: impl Iterator<Item = T>) {
        self.0.locked().extend(values);
    }

    #[inline]
    fn pop_many(&self, _: usize, max: usize, receive: impl FnMut(T)) {
        let mut values = self.0.locked();
        let kept = values.len().saturating_sub(max);
        values.drain(kept..).rev().for_each(receive);
    }
}

/// A lock that backs off and never sleeps.
pub type SpinLock<T> = Mutex<RawSpinLock, T>;

/// The flag of a [`SpinLock`].
#[derive(Debug)]
pub struct RawSpinLock(AtomicBool);

// SAFETY: the lock is taken only by changing the flag from false to true, which one thread can do
// between two unlocks.
unsafe impl RawMutex for RawSpinLock {
    const INIT: Self = Self(AtomicBool::new(false));

    type GuardMarker = GuardSend;

    #[inline]
    fn lock(&self) {
        retry(|| self.try_lock().then_some(()));
    }

    #[inline]
    fn try_lock(&self) -> bool {
        // Acquire: pairs with the Release in `unlock`.
        !self.0.swap(true, Acquire)
    }

    #[inline]
    unsafe fn unlock(&self) {
        // Release: pairs with the Acquire in `try_lock`.
        self.0.store(false, Release);
    }
}

impl<T: Send + Sync> Rival<T> for lockfree::stack::Stack<T> {
    push_and_pop!();
}

impl<T: Send> Rival<T> for SegQueue<T> {
    push_and_pop!();
}

impl<T: Send> Rival<T> for ArrayQueue<T> {
    push_and_pop!(bounded);
}

impl<T: Payload> Rival<T> for sdd::Stack<T> {
    #[inline]
    fn push(&self, _: usize, value: T) {
        self.push(value);
    }

    #[inline]
    fn pop(&self, _: usize) -> Option<T> {
        self.pop().map(|entry| **entry)
    }
}

/// Treiber's stack as it is usually written on crossbeam-epoch, with an allocation for each push.
#[derive(Debug)]
pub struct TextbookEpoch<T: Payload> {
    top: Atomic<Node<T>>,
}

struct Node<T> {
    value: T,
    below: Atomic<Node<T>>,
}

impl<T: Payload> Default for TextbookEpoch<T> {
    fn default() -> Self {
        Self { top: Atomic::null() }
    }
}

impl<T: Payload> Rival<T> for TextbookEpoch<T> {
    #[inline]
    fn push(&self, _: usize, value: T) {
        let guard = &crossbeam_epoch::pin();
        let node = Owned::new(Node { value, below: Atomic::null() }).into_shared(guard);
        // SAFETY: the node was allocated above, and the guard keeps it alive once it is shared.
        let below = &unsafe { node.deref() }.below;
        retry(|| {
            let top = self.top.load(Relaxed, guard);
            below.store(top, Relaxed);
            // Release: pairs with the Acquire in `pop`, which reads the node.
            self.top.compare_exchange(top, node, Release, Relaxed, guard).ok()
        });
    }

    #[inline]
    fn pop(&self, _: usize) -> Option<T> {
        let guard = &crossbeam_epoch::pin();
        retry(|| {
            // Acquire: pairs with the Release in `push`.
            let top = self.top.load(Acquire, guard);
            // SAFETY: the node was in the stack while this thread was pinned, so it is not freed.
            let Some(node) = (unsafe { top.as_ref() }) else { return Some(None) };
            let below = node.below.load(Relaxed, guard);
            self.top.compare_exchange(top, below, Relaxed, Relaxed, guard).ok()?;
            // SAFETY: this thread alone unlinked the node, and a payload is `Send + 'static`.
            unsafe { guard.defer_destroy(top) };
            Some(Some(node.value))
        })
    }
}

impl<T: Payload> Drop for TextbookEpoch<T> {
    fn drop(&mut self) {
        while self.pop(0).is_some() {}
    }
}

/// One CAS on one word for each operation: the least that a stack with a single top can cost. It
/// counts its values and keeps none.
#[derive(Debug, Default)]
pub struct Floor(AtomicU64);

impl Floor {
    /// Moves the count by one CAS, and returns how far it moved.
    #[inline]
    fn shift(&self, change: impl Fn(u64) -> u64) -> u64 {
        // Relaxed: the count guards nothing.
        retry(|| {
            let old = self.0.load(Relaxed);
            let new = change(old);
            let done = new == old || self.0.compare_exchange(old, new, Relaxed, Relaxed).is_ok();
            done.then_some(old.abs_diff(new))
        })
    }
}

impl<T: Payload> Rival<T> for Floor {
    #[inline]
    fn push(&self, _: usize, _: T) {
        self.shift(|count| count + 1);
    }

    #[inline]
    fn pop(&self, _: usize) -> Option<T> {
        (self.shift(|count| count.saturating_sub(1)) == 1).then(|| T::new(0))
    }

    #[inline]
    fn push_all(&self, _: usize, values: impl Iterator<Item = T>) {
        let added = values.count() as u64;
        self.shift(|count| count + added);
    }

    #[inline]
    fn pop_many(&self, _: usize, max: usize, receive: impl FnMut(T)) {
        let removed = self.shift(|count| count.saturating_sub(max as u64));
        (0..removed).map(|_| T::new(0)).for_each(receive);
    }
}

/// Frees the garbage that epoch-based stacks have left, so that no later trial pays for it.
pub fn collect_garbage() {
    for _ in 0..1024 {
        crossbeam_epoch::pin().flush();
        sdd::Guard::new().accelerate();
    }
}
