//! The stack itself. This file is its safe surface, and `treiber` is the algorithm.

mod batch;
mod drain;
mod iter;
mod treiber;
mod values;
mod waiting;
mod walk;

use core::fmt;

use elimstack_backoff::{Adaptive, Backoff};
use elimstack_sync::{OutParam, const_fn};

pub use self::drain::Drain;
pub use self::iter::{IntoIter, IterMut};
use self::values::TypedStack;
pub use self::values::UnpublishedNode;
use super::node::Link;
use super::reclaim::{DefaultReclaim, Reclaim};
use crate::Contended;
use crate::attempt::persist;

/// A linearizable, lock-free stack that backs off by waiting.
///
/// It is `elimstack::Stack` without the elimination array, and with single attempts. `R` decides
/// when nodes are reused, and `B` how long a thread waits after it loses a race.
///
/// A call is lock-free as far as the allocator is: a thread's first call allocates its state, a
/// push allocates when no node is free, and a pop may hand a slab of nodes back. [`Reclaim`] has
/// the bounds on memory.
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
    stack: TypedStack<T, R>,
    backoff: B,
}

impl<T> TreiberStack<T> {
    const_fn! {
        /// Makes an empty stack, without allocating. For another strategy, use `empty`.
        pub const fn new() -> Self {
            Self::empty()
        }
    }
}

impl<T, R: Reclaim> TreiberStack<T, R> {
    const_fn! {
        /// Makes an empty stack under any strategy, without allocating.
        pub const fn empty() -> Self {
            Self { stack: TypedStack::new(), backoff: Adaptive::new() }
        }
    }
}

impl<T, R: Reclaim, B> TreiberStack<T, R, B> {
    /// Makes an empty stack with the given policy, without allocating.
    pub fn with_backoff(backoff: B) -> Self {
        Self { stack: TypedStack::new(), backoff }
    }

    /// The policy that this stack backs off by.
    #[inline]
    pub fn backoff(&self) -> &B {
        &self.backoff
    }

    /// Whether this target and CPU have the CAS that the strategy needs, with no lock standing in.
    pub fn is_lock_free() -> bool {
        R::is_lock_free()
    }

    /// Makes one attempt to put `value` on top: at most two CASes on it, and no waiting.
    ///
    /// # Errors
    ///
    /// Hands the value back if another thread changed the top first.
    #[inline]
    pub fn try_push(&self, value: T) -> Result<(), Contended<T>> {
        let Err(mut node) = self.push_fast(value, true) else { return Ok(()) };
        if node.try_push().is_err() {
            return Err(Contended(node.as_out().expect()));
        }
        Ok(())
    }

    /// Makes one attempt to remove the top value: at most three CASes, and no waiting. `Ok(None)`
    /// means that the stack was empty.
    ///
    /// # Errors
    ///
    /// If another thread changed the top first.
    #[inline]
    pub fn try_pop(&self) -> Result<Option<T>, Contended> {
        let mut attempt = Ok(());
        let value = self.pop_fast_or(true, |mut out| attempt = self.try_pop_into(&mut out));
        attempt.map(|()| value)
    }

    /// Whether the stack was empty at one moment during the call. One load; wait-free.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.stack.raw.top() == Link::NULL
    }

    /// The number of values: exact at rest, and in a race an estimate that never wraps below zero.
    ///
    /// Wait-free. It reads one counter for each thread that has used the stack at the same time.
    pub fn len(&self) -> usize {
        self.stack.raw.len()
    }

    /// The top value, in constant time. It takes `&mut self` because a pop in another thread
    /// could otherwise move the value away from under the reference.
    pub fn peek_mut(&mut self) -> Option<&mut T> {
        // SAFETY: the stack is borrowed exclusively, and its top node holds a value.
        self.stack.raw.top().node().map(|node| unsafe { &mut *node.value::<T>() })
    }

    /// Visits the values, top first. It starts at the cost of [`len`](Self::len).
    pub fn iter_mut(&mut self) -> IterMut<'_, T> {
        IterMut::new(&mut self.stack)
    }
}

impl<T, R: Reclaim, B: Backoff> TreiberStack<T, R, B> {
    /// Puts `value` on top. Lock-free, in constant time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&self, value: T) {
        // The policy may want this thread to wait before its first attempt.
        let defers = self.backoff.collides_first();
        if let Err(node) = self.push_fast(value, !defers) {
            self.push_slow(node, defers);
        }
    }

    /// Removes the top value, or returns `None` if there is none. Lock-free, in constant time on
    /// average.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let defers = self.backoff.collides_first();
        self.pop_fast_or(!defers, |out| self.pop_slow(out, defers))
    }

    #[cold]
    #[inline(never)]
    fn push_slow(&self, mut node: UnpublishedNode<'_, T, R>, defers: bool) {
        persist(&self.backoff, 1, defers, || node.try_push());
    }

    #[cold]
    #[inline(never)]
    fn pop_slow(&self, mut out: OutParam<'_, T>, defers: bool) {
        persist(&self.collecting(), 1, defers, || self.try_pop_into(&mut out));
        if !out.is_full() {
            self.backoff.observe_empty();
        }
    }

    /// Pushes all of `values` in one atomic step, the last on top. Lock-free; linear, with one CAS.
    ///
    /// If the iterator panics, the stack is unchanged and the values so far are dropped.
    #[inline]
    pub fn push_all(&self, values: impl IntoIterator<Item = T>) {
        batch::push_all(&self.stack, &self.backoff, values.into_iter());
    }

    /// Removes every value in one atomic step. Lock-free; one CAS, and then a walk to count them.
    #[inline]
    pub fn pop_all(&self) -> Drain<'_, T, R> {
        // SAFETY: the nodes have just left this stack.
        unsafe { Drain::new(&self.stack, batch::pop(&self.stack.raw, &self.backoff, None)) }
    }

    /// Removes the top `max` values, or all if there are fewer, in one atomic step.
    ///
    /// Lock-free and linear, with up to two CASes and one more each time that it passes from one
    /// slab of nodes into another. It walks down from the value on top, and holds no other thread
    /// up.
    ///
    /// Pushes and pops above that value delay it little. It starts again if the value itself is
    /// popped, or stays buried for about as long as the walk has taken. So a large `max` can be
    /// delayed without bound by threads that keep draining or filling the stack, or that keep
    /// replacing its top value. [`pop_all`](Self::pop_all) has no such cost.
    #[must_use = "this drops the values that it removes"]
    #[inline]
    pub fn pop_many(&self, max: usize) -> Drain<'_, T, R> {
        // SAFETY: the nodes have just left this stack.
        unsafe { Drain::new(&self.stack, batch::pop(&self.stack.raw, &self.backoff, Some(max))) }
    }

    /// Removes every value in one atomic step, and drops them. Lock-free; linear.
    pub fn clear(&self) {
        drop(self.pop_all());
    }

    /// Gives spare memory back to the allocator; all memory, if the stack is empty.
    ///
    /// Linear: it moves the values to fresh nodes, and then frees the old ones.
    pub fn shrink_to_fit(&mut self) {
        self.stack.shrink_to_fit();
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
        IntoIter::new(self.stack)
    }
}

impl<'a, T, R: Reclaim, B> IntoIterator for &'a mut TreiberStack<T, R, B> {
    type Item = &'a mut T;
    type IntoIter = IterMut<'a, T>;

    fn into_iter(self) -> IterMut<'a, T> {
        self.iter_mut()
    }
}
