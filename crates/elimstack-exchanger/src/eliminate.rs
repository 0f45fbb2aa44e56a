//! The interface that the elimination arrays share.

use core::error::Error;
use core::fmt;

use elimstack_backoff::{Outcome, Pause};
use elimstack_sync::{OutBuffer, OutParam};

/// Keeps [`Eliminate`] to the arrays of this crate. Its methods are for `elimstack` alone.
#[doc(hidden)]
pub trait Sealed<T> {
    /// As [`Eliminate::give`], for the value in `out`, which stays there after a miss.
    fn give_from(&self, out: &mut OutParam<'_, T>, pause: Pause) -> Outcome;

    /// As [`Eliminate::take`], into a vacant `out`.
    fn take_into(&self, out: &mut OutParam<'_, T>, pause: Pause) -> Outcome;
}

/// A place where a thread that gives a value meets a thread that takes one.
///
/// Each call is one visit, which either meets its opposite or misses. Two givers never pair, nor do
/// two takers, and no value stays behind when its giver has left.
///
/// A visit never parks and never waits for another thread to finish a step. Whatever the others
/// do, it is over a bounded number of its own steps after [`Pause::wait`] runs out: it is
/// wait-free, apart from the allocator when it is the first to wait in some part of an array.
///
/// # Who finds whom
///
/// A visit may miss a partner that is there all the time. Keep pauses short and visit again, or
/// use an [`Exchanger`](crate::Exchanger) to be sure of meeting.
///
/// - A visit picks one of its places at random, and looks no farther if it can wait there. So a
///   giver and a taker can wait side by side, and a wait of zero looks into just one place.
/// - In a `CollisionArray`, each visitor that waits hides the one that came to its place before it,
///   for the rest of that one's wait.
///
/// In the other arrays, a giver and a taker that have the array to themselves meet if both ask for
/// a width of 1 and their waits overlap.
///
/// # After `fork`
///
/// The child's copy of an array still shows the visitors that were waiting in the parent. A value
/// given to one of them is lost, and one taken from them is a copy of the parent's.
///
/// This trait is sealed.
pub trait Eliminate<T>: Sealed<T> {
    /// The most places that a visit can use, or 0 if this array cannot carry a `T`.
    ///
    /// It takes constant time, is wait-free and never changes.
    ///
    /// ```
    /// use elimstack_exchanger::{Eliminate, InlineArray};
    ///
    /// assert_eq!(InlineArray::<u64, 4>::new().width(), 4);
    /// assert_eq!(InlineArray::<[u8; 4096], 4>::new().width(), 0);
    /// ```
    fn width(&self) -> usize;

    /// Tries to hand `value` to a taker in one of the first `pause.width` places.
    ///
    /// It [may miss](Eliminate#who-finds-whom) a taker that is waiting. With a wait of zero it can
    /// only serve one that is already there. It spins for the wait, and is wait-free after it.
    ///
    /// # Errors
    ///
    /// If it met no taker, the [`Miss`] holds `value`. The whole pause has then been spent, with
    /// its yield if it plans one.
    ///
    /// ```
    /// use elimstack_exchanger::{Eliminate, InlineArray, Pause};
    /// use std::time::Duration;
    ///
    /// let array = InlineArray::<_, 1>::new();
    /// let miss = array.give("unwanted", Pause::new(Duration::from_micros(1))).unwrap_err();
    /// assert_eq!(miss.into_inner(), "unwanted");
    /// ```
    fn give(&self, value: T, pause: Pause) -> Result<(), Miss<T>> {
        let mut buffer = OutBuffer::vacant();
        buffer.as_out().fill(value);
        let crowded = self.give_from(&mut buffer.as_out(), pause) == Outcome::Crowded;
        buffer.take().map_or(Ok(()), |value| Err(Miss { value, crowded }))
    }

    /// Tries to take the value of a giver in one of the first `pause.width` places.
    ///
    /// It [may miss](Eliminate#who-finds-whom) a giver that is waiting. With a wait of zero it can
    /// only serve one that is already there. It spins for the wait, and is wait-free after it.
    ///
    /// # Errors
    ///
    /// If it met no giver. The whole pause has then been spent, with its yield if it plans one.
    ///
    /// ```
    /// use elimstack_exchanger::{Eliminate, InlineArray, Pause};
    /// use std::{thread, time::Duration};
    ///
    /// let array = InlineArray::<_, 1>::new();
    /// let patient = Pause::new(Duration::MAX);
    /// thread::scope(|scope| {
    ///     scope.spawn(|| array.give(7, patient).unwrap());
    ///     assert_eq!(array.take(patient), Ok(7));
    /// });
    /// ```
    fn take(&self, pause: Pause) -> Result<T, Miss<()>> {
        let mut buffer = OutBuffer::vacant();
        let crowded = self.take_into(&mut buffer.as_out(), pause) == Outcome::Crowded;
        buffer.take().ok_or(Miss { value: (), crowded })
    }
}

/// A visit that met no partner. It holds what the visitor brought.
///
/// ```
/// use elimstack_exchanger::{Eliminate, InlineArray, Outcome, Pause};
/// use std::time::Duration;
///
/// let miss = InlineArray::<_, 1>::new().give(7, Pause::new(Duration::ZERO)).unwrap_err();
/// assert_eq!(miss.outcome(), Outcome::Alone);
/// assert_eq!(miss.into_inner(), 7);
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Miss<T> {
    value: T,
    crowded: bool,
}

impl<T> Miss<T> {
    /// [`Outcome::Crowded`] if other visitors were in the way, and [`Outcome::Alone`] if not.
    pub fn outcome(&self) -> Outcome {
        if self.crowded { Outcome::Crowded } else { Outcome::Alone }
    }

    /// Returns what the visitor brought.
    pub fn into_inner(self) -> T {
        self.value
    }
}

impl<T> fmt::Debug for Miss<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Miss").field("outcome", &self.outcome()).finish_non_exhaustive()
    }
}

impl<T> fmt::Display for Miss<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the visit met no partner")
    }
}

impl<T> Error for Miss<T> {}
