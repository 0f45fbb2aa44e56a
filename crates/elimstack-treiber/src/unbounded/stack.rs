//! The safe surface of the stack that grows.

use alloc::vec::Vec;
use core::{fmt, mem};

use elimstack_backoff::{Adaptive, Backoff};
use elimstack_sync::const_fn;

use super::head::Head;
use super::iter::{self, Drain, IntoIter, IterMut};
use super::raw::RawStack;
use super::reclaim::strategy::Strategy;
use super::reclaim::{DefaultReclaim, Reclaim};
use crate::Contended;
use crate::attempt::persist;

/// A linearizable, lock-free stack that backs off by waiting.
///
/// It is `elimstack::Stack` without the elimination array, and with single attempts. `R` decides
/// when nodes are reused, and `B` how long a thread waits after it loses a race.
///
/// A call is lock-free as far as the allocator is: a thread's first call allocates a record, a
/// push allocates when no node is free, and now and then a pop tidies the free nodes and hands
/// memory back.
///
/// ```
/// use elimstack_treiber::TreiberStack;
///
/// let stack = TreiberStack::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| stack.push(1));
///     scope.spawn(|| stack.push(2));
/// });
/// assert_eq!(stack.into_iter().sum::<i32>(), 3);
/// ```
pub struct TreiberStack<T, R: Reclaim = DefaultReclaim, B = Adaptive> {
    raw: RawStack<T, R>,
    backoff: B,
}

impl<T> TreiberStack<T> {
    const_fn! {
        /// Makes an empty stack, without allocating. For another strategy, use `default`.
        pub const fn new() -> Self {
            type Empty = <DefaultReclaim as Strategy>::Head;
            let raw = RawStack::new(Empty::new(), Empty::new());
            Self { raw, backoff: Adaptive::new() }
        }
    }
}

impl<T, R: Reclaim, B> TreiberStack<T, R, B> {
    /// Makes an empty stack with the given policy, without allocating.
    pub fn with_backoff(backoff: B) -> Self {
        Self { raw: RawStack::default(), backoff }
    }

    /// The policy that this stack backs off by.
    #[inline]
    pub fn backoff(&self) -> &B {
        &self.backoff
    }

    /// Whether this target and CPU have the CAS that the strategy needs, with no lock standing in.
    pub fn is_lock_free() -> bool {
        R::Head::is_lock_free()
    }

    /// Makes one attempt to put `value` on top: at most two CASes on it, and no waiting.
    ///
    /// # Errors
    ///
    /// Hands the value back if another thread changed the top first.
    #[inline]
    pub fn try_push(&self, value: T) -> Result<(), Contended<T>> {
        self.raw.try_push(value)
    }

    /// Makes one attempt to remove the top value: at most three CASes, and no waiting. `Ok(None)`
    /// means that the stack was empty.
    ///
    /// # Errors
    ///
    /// If another thread changed the top first.
    #[inline]
    pub fn try_pop(&self) -> Result<Option<T>, Contended> {
        self.raw.try_pop()
    }

    /// The few instructions that an uncontended push needs, for inlining in front of
    /// [`try_push`](Self::try_push). At most one CAS; wait-free.
    ///
    /// # Errors
    ///
    /// Hands the value back unless the top is as this thread left it and a node is at hand. That
    /// is no sign of contention, and may happen every time.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline(always)]
    pub fn try_push_weak(&self, value: T) -> Result<(), T> {
        self.raw.try_push_weak(value)
    }

    /// The few instructions that an uncontended pop needs, for inlining in front of
    /// [`try_pop`](Self::try_pop). At most one CAS on the top; lock-free.
    ///
    /// It returns `None` unless the top is as this thread left it. That is no sign of contention
    /// or of an empty stack, and may happen every time.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline(always)]
    pub fn try_pop_weak(&self) -> Option<T> {
        self.raw.try_pop_weak()
    }

    /// Whether the stack was empty at one moment during the call. One load; wait-free.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.raw.is_empty()
    }

    /// The number of values: exact at rest, and in a race an estimate that never wraps below zero.
    ///
    /// Wait-free. It reads one counter for each thread that has used the stack at the same time.
    pub fn len(&self) -> usize {
        self.raw.memory.balance()
    }

    /// The top value, in constant time. It takes `&mut self` because a pop in another thread
    /// could otherwise move the value away from under the reference.
    pub fn peek_mut(&mut self) -> Option<&mut T> {
        // SAFETY: the stack is borrowed exclusively, and its top node holds a value.
        self.raw.top().node().map(|node| unsafe { &mut *node.value::<T>() })
    }

    /// Visits the values, top first. It starts at the cost of [`len`](Self::len).
    pub fn iter_mut(&mut self) -> IterMut<'_, T> {
        IterMut::new(&mut self.raw)
    }
}

impl<T, R: Reclaim, B: Backoff> TreiberStack<T, R, B> {
    /// Puts `value` on top. Lock-free, in amortised constant time.
    #[inline]
    pub fn push(&self, value: T) {
        if let Err(value) = self.try_push_weak(value) {
            persist(&self.backoff, value, |value| self.try_push(value));
        }
    }

    /// Removes the top value, or returns `None` if there is none. Lock-free, in amortised
    /// constant time.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.try_pop_weak().or_else(|| persist(&self.backoff, (), |()| self.try_pop()))
    }

    /// Pushes all of `values` in one atomic step, the last on top. Lock-free; linear, with one CAS.
    ///
    /// If the iterator panics, the stack is unchanged and the values so far are dropped.
    pub fn push_all(&self, values: impl IntoIterator<Item = T>) {
        iter::push_all(&self.raw, &self.backoff, values.into_iter());
    }

    /// Removes every value in one atomic step. Lock-free; one CAS, and then a walk to count them.
    pub fn pop_all(&self) -> Drain<'_, T, R> {
        persist(&self.backoff, (), |()| Drain::try_all(&self.raw))
    }

    /// Removes the top `max` values, or all if there are fewer, in one atomic step.
    ///
    /// Lock-free, with one CAS for each value. It starts again whenever the top moves, so busy
    /// threads can delay a large `max` for as long as they stay busy. [`pop_all`](Self::pop_all)
    /// has no such cost.
    #[must_use = "this drops the values that it removes"]
    pub fn pop_many(&self, max: usize) -> Drain<'_, T, R> {
        persist(&self.backoff, (), |()| Drain::try_some(&self.raw, max))
    }

    /// Removes every value in one atomic step, and drops them. Lock-free; linear.
    pub fn clear(&self) {
        drop(self.pop_all());
    }

    /// Gives spare memory back to the allocator; all memory, if the stack is empty.
    ///
    /// Linear: it moves the values to fresh nodes, by way of a temporary `Vec`.
    pub fn shrink_to_fit(&mut self) {
        let values: Vec<T> = IntoIter::new(mem::take(&mut self.raw)).collect();
        self.push_all(values.into_iter().rev());
    }
}

impl<T, R: Reclaim, B: Default> Default for TreiberStack<T, R, B> {
    fn default() -> Self {
        Self::with_backoff(B::default())
    }
}

impl<T, R: Reclaim, B> fmt::Debug for TreiberStack<T, R, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TreiberStack").field("len", &self.len()).finish_non_exhaustive()
    }
}

impl<T, R: Reclaim, B: Backoff> Extend<T> for TreiberStack<T, R, B> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        self.push_all(values);
    }
}

impl<T, R: Reclaim, B: Backoff + Default> FromIterator<T> for TreiberStack<T, R, B> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let stack = Self::default();
        stack.push_all(values);
        stack
    }
}

impl<T, R: Reclaim, B> IntoIterator for TreiberStack<T, R, B> {
    type Item = T;
    type IntoIter = IntoIter<T, R>;

    fn into_iter(self) -> IntoIter<T, R> {
        IntoIter::new(self.raw)
    }
}

impl<'a, T, R: Reclaim, B> IntoIterator for &'a mut TreiberStack<T, R, B> {
    type Item = &'a mut T;
    type IntoIter = IterMut<'a, T>;

    fn into_iter(self) -> IterMut<'a, T> {
        self.iter_mut()
    }
}
