//! The safe surface of the stack of fixed capacity.

use core::fmt;

use elimstack_backoff::{Adaptive, Backoff};
use elimstack_sync::{Place, array, atomic, const_fn};

use super::iter::{FixedIntoIter, FixedIterMut};
use super::raw::{FixedParcel, RawStack};
#[cfg(feature = "alloc")]
use super::storage::Heap;
use super::storage::{Inline, Node, Storage};
use crate::Contended;
use crate::attempt::after_a_loss;

/// A lock-free stack of fixed capacity that backs off by waiting.
///
/// It is `elimstack::FixedStack` without the elimination array, and with single attempts. That
/// type's page says when a push sees "full" during a race, and how wide the tag is.
///
/// ```
/// use elimstack_backoff::NoBackoff;
/// use elimstack_treiber::{FixedTreiberStack, Inline};
///
/// static STACK: FixedTreiberStack<u8, Inline<1>, NoBackoff> = FixedTreiberStack::inline(NoBackoff);
///
/// assert_eq!(STACK.push(1), Ok(()));
/// assert_eq!(STACK.push(2), Err(2));
/// assert_eq!(STACK.pop(), Some(1));
/// ```
pub struct FixedTreiberStack<T, S: Storage, B = Adaptive> {
    raw: RawStack<T, S>,
    backoff: B,
}

impl<T, const N: usize, B> FixedTreiberStack<T, Inline<N>, B> {
    const_fn! {
        /// Makes an empty stack with room for `N` values inside itself.
        ///
        /// An `N` above [`MAX_CAPACITY`](Self::MAX_CAPACITY) does not compile.
        pub const fn inline(backoff: B) -> Self {
            const { Self::check_capacity(N) };
            Self { raw: RawStack::<T, Inline<N>>::new(array![Node::new(); N], N), backoff }
        }
    }
}

#[cfg(feature = "alloc")]
impl<T, B> FixedTreiberStack<T, Heap, B> {
    /// Makes an empty stack with room for `capacity` values in one allocation.
    ///
    /// # Panics
    ///
    /// If `capacity` is above [`MAX_CAPACITY`](Self::MAX_CAPACITY), or needs more than
    /// `isize::MAX` bytes.
    #[track_caller]
    pub fn on_heap(capacity: usize, backoff: B) -> Self {
        Self::check_capacity(capacity);
        let fits = core::alloc::Layout::array::<Node<T>>(capacity).is_ok();
        assert!(fits, "the capacity must not need more than isize::MAX bytes");
        let nodes = (0..capacity).map(|_| Node::new()).collect();
        Self { raw: RawStack::<T, Heap>::new(nodes, capacity), backoff }
    }
}

impl<T, S: Storage, B> FixedTreiberStack<T, S, B> {
    /// The largest capacity, 16,777,215. It leaves 40 bits for the tag.
    pub const MAX_CAPACITY: usize = (1 << 24) - 1;

    #[track_caller]
    const fn check_capacity(capacity: usize) {
        assert!(
            capacity <= Self::MAX_CAPACITY,
            "the capacity must be at most 16777215 (MAX_CAPACITY)"
        );
    }

    /// The policy that this stack backs off by.
    #[inline]
    pub fn backoff(&self) -> &B {
        &self.backoff
    }

    /// Whether this target and CPU have a 64-bit CAS, with no lock standing in.
    pub fn is_lock_free() -> bool {
        atomic::u64_is_lock_free()
    }

    /// Makes one attempt to put `value` on top, with two CASes and no waiting. `Ok(Err(value))`
    /// means that the stack was full. Lock-free.
    ///
    /// # Errors
    ///
    /// Hands the value back if another thread changed the stack first.
    #[inline]
    pub fn try_push(&self, value: T) -> Result<Result<(), T>, Contended<T>> {
        let mut parcel = match self.raw.try_claim() {
            Ok(Some(parcel)) => parcel,
            Ok(None) => return Ok(Err(value)),
            Err(_) => return Err(Contended(value)),
        };
        parcel.place().fill(value);
        parcel.try_push().map(Ok).map_err(|_| Contended(parcel.place().expect()))
    }

    /// Makes one attempt to remove the top value, with two CASes and no waiting. `Ok(None)` means
    /// that the stack was empty. Lock-free.
    ///
    /// # Errors
    ///
    /// If another thread changed the top first.
    #[inline]
    pub fn try_pop(&self) -> Result<Option<T>, Contended> {
        let mut is_lost = false;
        let value = self.pop_or(|_, has_lost| is_lost = has_lost);
        if is_lost { Err(Contended(())) } else { Ok(value) }
    }

    /// The few instructions that an uncontended pop needs, for inlining. Without a value it goes on
    /// to `persist`, which is told whether it has lost or has found the stack empty.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline(always)]
    pub fn pop_or(&self, persist: impl FnOnce(Place<'_, T>, bool)) -> Option<T> {
        self.raw.pop_or(persist)
    }

    /// As [`try_pop`](Self::try_pop). An empty stack leaves `place` vacant.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline]
    pub fn try_pop_into(&self, place: &mut Place<'_, T>) -> Result<(), Contended> {
        self.raw.try_pop_into(place)
    }

    /// The most values that the stack holds. Constant time.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.raw.nodes().len()
    }

    /// Whether the stack was empty at one moment during the call. One load; wait-free.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.raw.top() == self.capacity()
    }

    /// The number of values: exact at rest, and in a race an estimate within the capacity. Two
    /// loads; wait-free.
    #[inline]
    pub fn len(&self) -> usize {
        self.raw.len()
    }

    /// The top value, in constant time.
    pub fn peek_mut(&mut self) -> Option<&mut T> {
        self.iter_mut().next()
    }

    /// Visits the values, top first, in constant time for each.
    pub fn iter_mut(&mut self) -> FixedIterMut<'_, T> {
        FixedIterMut::new(&mut self.raw)
    }

    /// Drops every value, in linear time.
    pub fn clear(&mut self) {
        self.raw.clear();
    }
}

impl<T, S: Storage, B: Backoff> FixedTreiberStack<T, S, B> {
    /// Puts `value` on top. Lock-free; two CASes when uncontended.
    ///
    /// # Errors
    ///
    /// Hands the value back if the stack is full.
    #[inline]
    pub fn push(&self, value: T) -> Result<(), T> {
        self.push_or(value, |parcel| self.persist_push(parcel))
    }

    /// Removes the top value, or returns `None` if there is none. Lock-free; two CASes when
    /// uncontended.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.pop_or(|place, has_lost| {
            if has_lost {
                self.persist_pop(place)
            }
        })
    }

    /// The policy, in the form that a signal handler can use.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline]
    pub fn policy(&self) -> &dyn Backoff {
        self.backoff.without_thread_locals().unwrap_or(&self.backoff)
    }

    /// The few instructions that an uncontended push needs, for inlining. It goes on to `persist`
    /// after it has lost its attempt on the top.
    ///
    /// # Errors
    ///
    /// Hands the value back if the stack is full.
    #[doc(hidden)] // For `elimstack` alone.
    #[inline(always)]
    pub fn push_or(&self, value: T, persist: impl FnOnce(FixedParcel<'_, T, S>)) -> Result<(), T> {
        self.raw.push_or(value, || self.persist_claim(), persist)
    }

    #[cold]
    #[inline(never)]
    fn persist_claim(&self) -> Option<FixedParcel<'_, T, S>> {
        after_a_loss(self.policy(), || self.raw.try_claim())
    }

    #[cold]
    #[inline(never)]
    fn persist_push(&self, mut parcel: FixedParcel<'_, T, S>) {
        after_a_loss(self.policy(), || parcel.try_push());
    }

    #[cold]
    #[inline(never)]
    fn persist_pop(&self, mut place: Place<'_, T>) {
        after_a_loss(self.policy(), || self.try_pop_into(&mut place));
    }
}

impl<T, const N: usize, B: Default> Default for FixedTreiberStack<T, Inline<N>, B> {
    fn default() -> Self {
        Self::inline(B::default())
    }
}

impl<T, S: Storage, B> fmt::Debug for FixedTreiberStack<T, S, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FixedTreiberStack")
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .finish_non_exhaustive()
    }
}

impl<T, S: Storage, B> IntoIterator for FixedTreiberStack<T, S, B> {
    type Item = T;
    type IntoIter = FixedIntoIter<T, S>;

    fn into_iter(self) -> FixedIntoIter<T, S> {
        FixedIntoIter(self.raw)
    }
}

impl<'a, T, S: Storage, B> IntoIterator for &'a mut FixedTreiberStack<T, S, B> {
    type Item = &'a mut T;
    type IntoIter = FixedIterMut<'a, T>;

    fn into_iter(self) -> FixedIterMut<'a, T> {
        self.iter_mut()
    }
}
