//! The safe surface of the stack that grows.

use alloc::vec::Vec;
use core::{fmt, mem};

use elimstack_backoff::{Adaptive, Backoff};
use elimstack_sync::{OutParam, const_fn};

use super::batch;
use super::drain::Drain;
use super::head::Head;
use super::held::Parcel;
use super::iter::{IntoIter, IterMut};
use super::node::Node;
use super::raw::RawStack;
use super::reclaim::{DefaultReclaim, Reclaim};
use crate::Contended;
use crate::attempt::persist;

/// A linearizable, lock-free stack that backs off by waiting.
///
/// It is `elimstack::Stack` without the elimination array, and with single attempts. `R` decides
/// when nodes are reused, and `B` how long a thread waits after it loses a race.
///
/// A call is lock-free as far as the allocator is: a thread's first call allocates a record, a
/// push allocates when no node is free, and a pop may hand a block of nodes back. [`Reclaim`] has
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
    raw: RawStack<T, R>,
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
            Self { raw: RawStack::new(), backoff: Adaptive::new() }
        }
    }
}

impl<T, R: Reclaim, B> TreiberStack<T, R, B> {
    /// Makes an empty stack with the given policy, without allocating.
    pub fn with_backoff(backoff: B) -> Self {
        Self { raw: RawStack::new(), backoff }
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
        let Err(mut parcel) = self.push_weak(value, true) else { return Ok(()) };
        if parcel.has_lost() || parcel.try_push().is_err() {
            return Err(Contended(parcel.as_out().expect()));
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
        let value = self.pop_weak_or(true, |mut place, has_lost| {
            attempt = if has_lost { Err(Contended(())) } else { self.try_pop_into(&mut place) };
        });
        attempt.map(|()| value)
    }

    /// The few instructions that an uncontended push needs, for inlining. At most one CAS.
    ///
    /// # Errors
    ///
    /// Hands the value back in its node unless it `may_guess`, and the top is as this thread left
    /// it. The parcel tells whether that was contention.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline(always)]
    pub fn push_weak(&self, value: T, may_guess: bool) -> Result<(), Parcel<'_, T, R>> {
        self.raw.push_weak(value, may_guess)
    }

    /// The few instructions that an uncontended pop needs, for inlining. At most one CAS.
    ///
    /// It goes on to `persist` unless it `may_guess`, and the top is as this thread left it. That
    /// is no sign of an empty stack, and `persist` is told whether it was contention.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline(always)]
    pub fn pop_weak_or(
        &self,
        may_guess: bool,
        persist: impl FnOnce(OutParam<'_, T>, bool),
    ) -> Option<T> {
        self.raw.pop_weak_or(may_guess, persist)
    }

    /// As [`try_pop`](Self::try_pop), with no guess. An empty stack leaves `place` vacant.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline]
    pub fn try_pop_into(&self, place: &mut OutParam<'_, T>) -> Result<(), Contended> {
        self.raw.try_pop_into(place)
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
        Node::at(self.raw.top()).map(|node| unsafe { &mut *node.value::<T>() })
    }

    /// Visits the values, top first. It starts at the cost of [`len`](Self::len).
    pub fn iter_mut(&mut self) -> IterMut<'_, T> {
        IterMut::new(&mut self.raw)
    }
}

impl<T, R: Reclaim, B: Backoff> TreiberStack<T, R, B> {
    /// Puts `value` on top. Lock-free, in constant time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&self, value: T) {
        let defers = self.backoff.collides_first();
        if let Err(parcel) = self.push_weak(value, !defers) {
            self.persist_push(parcel, defers);
        }
    }

    /// Removes the top value, or returns `None` if there is none. Lock-free, in constant time.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let defers = self.backoff.collides_first();
        self.pop_weak_or(!defers, |place, has_lost| self.persist_pop(place, defers, has_lost))
    }

    #[cold]
    #[inline(never)]
    fn persist_push(&self, mut parcel: Parcel<'_, T, R>, defers: bool) {
        persist(&self.backoff, 1, defers, parcel.has_lost(), || parcel.try_push());
    }

    #[cold]
    #[inline(never)]
    fn persist_pop(&self, mut place: OutParam<'_, T>, defers: bool, has_lost: bool) {
        persist(&self.backoff, 1, defers, has_lost, || self.try_pop_into(&mut place));
    }

    /// Pushes all of `values` in one atomic step, the last on top. Lock-free; linear, with one CAS.
    ///
    /// If the iterator panics, the stack is unchanged and the values so far are dropped.
    #[inline]
    pub fn push_all(&self, values: impl IntoIterator<Item = T>) {
        batch::push_all(&self.raw, &self.backoff, values.into_iter());
    }

    /// Removes every value in one atomic step. Lock-free; one CAS, and then a walk to count them.
    #[inline]
    pub fn pop_all(&self) -> Drain<'_, T, R> {
        batch::pop(&self.raw, &self.backoff, None)
    }

    /// Removes the top `max` values, or all if there are fewer, in one atomic step.
    ///
    /// Lock-free and linear, with up to two CASes and one more for each further block of 8 KiB that
    /// the nodes lie in. It walks down from the value on top, and holds no other thread up.
    ///
    /// Pushes and pops above that value delay it little. It starts again if the value itself is
    /// popped, or stays buried for about as long as the walk has taken. So a large `max` can be
    /// delayed without bound by threads that keep draining or filling the stack, or that keep
    /// replacing its top value. [`pop_all`](Self::pop_all) has no such cost.
    #[must_use = "this drops the values that it removes"]
    #[inline]
    pub fn pop_many(&self, max: usize) -> Drain<'_, T, R> {
        batch::pop(&self.raw, &self.backoff, Some(max))
    }

    /// Removes every value in one atomic step, and drops them. Lock-free; linear.
    pub fn clear(&self) {
        drop(self.pop_all());
    }

    /// Gives spare memory back to the allocator; all memory, if the stack is empty.
    ///
    /// Linear: it moves the values to fresh nodes, by way of a temporary `Vec`.
    pub fn shrink_to_fit(&mut self) {
        // The halves are out of line, so that their copies of a large value do not add up.
        #[inline(never)]
        fn take_all<T, R: Reclaim>(raw: &mut RawStack<T, R>) -> Vec<T> {
            IntoIter::new(mem::replace(raw, RawStack::new())).collect()
        }

        #[inline(never)]
        fn put_back<T, R: Reclaim>(raw: &RawStack<T, R>, backoff: &impl Backoff, values: Vec<T>) {
            batch::push_all(raw, backoff, values.into_iter().rev());
        }

        let values = take_all(&mut self.raw);
        put_back(&self.raw, &self.backoff, values);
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
