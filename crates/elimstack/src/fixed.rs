//! The elimination-backoff stack of fixed capacity.

use core::fmt;

use elimstack_backoff::{Adaptive, Backoff};
use elimstack_exchanger::InlineArray;
use elimstack_sync::{Place, const_fn};
#[cfg(feature = "alloc")]
use elimstack_treiber::Heap;
use elimstack_treiber::{
    FixedIntoIter, FixedIterMut, FixedParcel, FixedTreiberStack, Inline, Storage,
};

use crate::eliminator::Eliminator;

/// A [`FixedStack`] that allocates once, when it is made.
///
/// ```
/// let stack = elimstack::BoundedStack::with_capacity(1);
/// assert_eq!(stack.push('a'), Ok(()));
/// assert_eq!(stack.push('b'), Err('b'));
/// assert_eq!(stack.pop(), Some('a'));
/// ```
#[cfg(feature = "alloc")]
pub type BoundedStack<T, B = Adaptive> = FixedStack<T, Heap, B>;

/// A [`FixedStack`] that holds its `N` values inside itself, and needs neither `std` nor `alloc`.
///
/// ```
/// static FREE: elimstack::ArrayStack<u16, 64> = elimstack::ArrayStack::new();
///
/// FREE.push(7).unwrap();
/// assert_eq!((FREE.len(), FREE.capacity()), (1, 64));
/// ```
pub type ArrayStack<T, const N: usize, B = Adaptive> = FixedStack<T, Inline<N>, B>;

/// A lock-free LIFO stack of exact capacity. Name it as `BoundedStack` or [`ArrayStack`].
///
/// Once made it never allocates, and it never waits for another thread. So a global allocator, a
/// signal handler or an interrupt handler may use it, wherever [`is_lock_free`] is true and the
/// policy is one of ours. Values of up to 48 bytes, aligned to at most 16, are eliminated; larger
/// ones only back off.
///
/// # When it is full
///
/// A push fails if, at one moment during the call, every place is either filled or held by
/// another call in progress: a push that has not yet linked its value, or a pop that has not yet
/// returned. Each call holds at most one. So with `k` other threads at work a push can fail with
/// as few as `capacity - k` values in the stack. It cannot fail if the values in the stack and in
/// all threads' hands number at most `capacity`, as in a pool. Apart from this early "full", the
/// stack is linearizable.
///
/// # The tag
///
/// The top is one 64-bit word: an index of as many bits as the capacity has, and a tag in the
/// rest. A pop is misled only if it stalls while a whole multiple of the tag's range in changes
/// goes by, and then finds the same index on top.
///
/// | Capacity | Tag | Wraps, at 100 million changes a second, after |
/// | --- | --- | --- |
/// | 255 | 56 bits | 22 years |
/// | 65,535 | 48 bits | 32 days |
/// | [`MAX_CAPACITY`] | 40 bits | 3 hours |
///
/// [`is_lock_free`]: Self::is_lock_free
/// [`MAX_CAPACITY`]: Self::MAX_CAPACITY
pub struct FixedStack<T, S: Storage, B = Adaptive> {
    central: FixedTreiberStack<T, S, B>,
    eliminator: Eliminator<InlineArray<T, 4>>,
}

#[cfg(feature = "alloc")]
impl<T> BoundedStack<T> {
    /// Makes an empty stack with room for `capacity` values, in one allocation and linear time.
    ///
    /// # Panics
    ///
    /// If `capacity` is above [`MAX_CAPACITY`](Self::MAX_CAPACITY), or needs more than
    /// `isize::MAX` bytes.
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_backoff(capacity, Adaptive::new())
    }
}

#[cfg(feature = "alloc")]
impl<T, B> BoundedStack<T, B> {
    /// As [`with_capacity`](Self::with_capacity), with the given policy.
    #[track_caller]
    pub fn with_capacity_and_backoff(capacity: usize, backoff: B) -> Self {
        Self::around(FixedTreiberStack::on_heap(capacity, backoff))
    }
}

impl<T, const N: usize> ArrayStack<T, N> {
    const_fn! {
        /// Makes an empty stack. An `N` above [`MAX_CAPACITY`](Self::MAX_CAPACITY) does not compile.
        pub const fn new() -> Self {
            Self::with_backoff(Adaptive::new())
        }
    }
}

impl<T, const N: usize, B> ArrayStack<T, N, B> {
    const_fn! {
        /// As [`new`](Self::new), with the given policy.
        pub const fn with_backoff(backoff: B) -> Self {
            Self::around(FixedTreiberStack::inline(backoff))
        }
    }
}

impl<T, S: Storage, B> FixedStack<T, S, B> {
    /// The largest capacity, 16,777,215.
    pub const MAX_CAPACITY: usize = FixedTreiberStack::<T, S, B>::MAX_CAPACITY;

    const_fn! {
        const fn around(central: FixedTreiberStack<T, S, B>) -> Self {
            Self { central, eliminator: Eliminator::new(InlineArray::new()) }
        }
    }

    /// The policy that this stack backs off by. Constant time.
    #[inline]
    pub fn backoff(&self) -> &B {
        self.central.backoff()
    }

    /// Whether this target and CPU have a 64-bit CAS, with no lock standing in.
    pub fn is_lock_free() -> bool {
        FixedTreiberStack::<T, S, B>::is_lock_free()
    }

    /// The most values that the stack holds. Constant time.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.central.capacity()
    }

    /// Whether the stack was empty at one moment during the call. One load; wait-free.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.central.is_empty()
    }

    /// The number of values: exact at rest, and in a race an estimate within the capacity. Two
    /// loads; wait-free.
    #[inline]
    pub fn len(&self) -> usize {
        self.central.len()
    }

    /// The top value, in constant time. It takes `&mut self` because a pop in another thread
    /// could otherwise move the value away from under the reference.
    ///
    /// ```
    /// let mut stack = elimstack::ArrayStack::<_, 2>::new();
    /// stack.push(1).unwrap();
    /// assert_eq!(stack.peek_mut(), Some(&mut 1));
    /// ```
    pub fn peek_mut(&mut self) -> Option<&mut T> {
        self.central.peek_mut()
    }

    /// Visits the values, top first, in constant time for each.
    pub fn iter_mut(&mut self) -> FixedIterMut<'_, T> {
        self.central.iter_mut()
    }

    /// Drops every value, in linear time. If a destructor panics, the others still run.
    pub fn clear(&mut self) {
        self.central.clear();
    }

    /// How often pushes and pops have met contention. Wait-free.
    #[cfg(feature = "stats")]
    pub fn stats(&self) -> crate::Stats {
        self.eliminator.counters.read()
    }
}

// An eliminated pair takes effect as a push and then a pop, which needs a moment with room in the
// stack. A push holds a free node while it visits the array, so there is room all the while.
impl<T, S: Storage, B: Backoff> FixedStack<T, S, B> {
    /// Puts `value` on top. Lock-free; two CASes when uncontended.
    ///
    /// # Errors
    ///
    /// Hands the value back if the stack [is full](Self#when-it-is-full).
    #[inline]
    pub fn push(&self, value: T) -> Result<(), T> {
        self.central.push_or(value, |parcel| self.push_loop(parcel))
    }

    /// Removes the top value, or returns `None` if there is none. Lock-free; two CASes when
    /// uncontended.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.central.pop_or(|place, has_lost| self.pop_loop(place, has_lost))
    }

    /// The paper's loop, after a lost attempt: look for a pop, and failing that try the top again.
    #[cold]
    #[inline(never)]
    fn push_loop(&self, mut parcel: FixedParcel<'_, T, S>) {
        let mut contention = self.eliminator.contend(self.central.policy());
        while !contention.lose().give(&mut parcel.place()) {
            if parcel.try_push().is_ok() {
                return contention.win();
            }
        }
    }

    /// The same for a pop that has lost or has found the stack empty. It leaves its value in `place`.
    #[cold]
    #[inline(never)]
    fn pop_loop(&self, mut place: Place<'_, T>, mut has_lost: bool) {
        let mut contention = self.eliminator.contend(self.central.policy());
        while has_lost {
            if contention.lose().take(&mut place) {
                return;
            }
            has_lost = self.central.try_pop_into(&mut place).is_err();
        }
        contention.win();
        if !place.is_full() {
            contention.glance(&mut place);
        }
    }
}

impl<T, const N: usize, B: Default> Default for ArrayStack<T, N, B> {
    fn default() -> Self {
        Self::with_backoff(B::default())
    }
}

impl<T, S: Storage, B> fmt::Debug for FixedStack<T, S, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, capacity) = (self.len(), self.capacity());
        f.debug_struct("FixedStack")
            .field("len", &len)
            .field("capacity", &capacity)
            .finish_non_exhaustive()
    }
}

impl<T, S: Storage, B> IntoIterator for FixedStack<T, S, B> {
    type Item = T;
    type IntoIter = FixedIntoIter<T, S>;

    fn into_iter(self) -> FixedIntoIter<T, S> {
        self.central.into_iter()
    }
}

impl<'a, T, S: Storage, B> IntoIterator for &'a mut FixedStack<T, S, B> {
    type Item = &'a mut T;
    type IntoIter = FixedIterMut<'a, T>;

    fn into_iter(self) -> FixedIterMut<'a, T> {
        self.central.iter_mut()
    }
}
