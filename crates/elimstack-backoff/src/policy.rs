//! The policy trait, and the words that a retry loop and a policy exchange.

use core::time::Duration;

use elimstack_sync::{Timer, thread};

/// Decides how a thread spends the time between two attempts.
///
/// One policy serves all the threads of a stack. It affects speed only: whatever it answers, no
/// value is lost or repeated. If it panics, the value in hand is dropped as the panic unwinds. A
/// stack is lock-free as long as its policy returns.
///
/// ```
/// use elimstack_backoff::{Backoff, Pause, Round};
/// use std::time::Duration;
///
/// struct Linear;
///
/// impl Backoff for Linear {
///     fn pause(&self, round: Round) -> Pause {
///         Pause::new(Duration::from_nanos(200) * round.losses.min(50))
///     }
/// }
///
/// assert_eq!(Linear.pause(Round::new(3, 0)).wait, Duration::from_nanos(600));
/// ```
pub trait Backoff {
    /// Plans the pause before the next attempt.
    fn pause(&self, round: Round) -> Pause;

    /// Learns how a pause, or the attempt after it, ended. An uncontended operation does
    /// not call this.
    #[inline]
    fn observe(&self, outcome: Outcome) {
        let _ = outcome;
    }

    /// Learns that a pop has found an unbounded stack empty, whether or not it was contended.
    ///
    /// A consumer that polls does so again and again, so this has to be cheap.
    #[inline]
    fn observe_empty(&self) {}

    /// Whether this thread's next operation should pause, and so look for a partner, before it
    /// tries the top.
    ///
    /// An unbounded stack asks before every push and pop, so the answer has to be cheap.
    #[inline]
    fn collides_first(&self) -> bool {
        false
    }

    /// A fallback for this policy that uses no thread-local, if this one does.
    ///
    /// The stacks of fixed capacity use it, so that a signal handler or an allocator can use them.
    #[inline]
    fn without_thread_locals(&self) -> Option<&dyn Backoff> {
        None
    }
}

/// Lets several stacks share one policy.
impl<B: Backoff + ?Sized> Backoff for &B {
    #[inline]
    fn pause(&self, round: Round) -> Pause {
        B::pause(self, round)
    }

    #[inline]
    fn observe(&self, outcome: Outcome) {
        B::observe(self, outcome);
    }

    #[inline]
    fn observe_empty(&self) {
        B::observe_empty(self);
    }

    #[inline]
    fn collides_first(&self) -> bool {
        B::collides_first(self)
    }

    #[inline]
    fn without_thread_locals(&self) -> Option<&dyn Backoff> {
        B::without_thread_locals(self)
    }
}

/// Where an operation stands when it asks for a [`Pause`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Round {
    /// The attempts that this operation has lost. It is 0 only after [`Backoff::collides_first`].
    pub losses: u32,
    /// The width of the elimination array, or 0 if this operation cannot eliminate.
    pub slots: usize,
    /// The most values that it moves, where that is known: 1 unless it is a batch.
    pub values: usize,
}

impl Round {
    /// Describes an operation that has lost `losses` attempts and can wait in `slots` slots.
    #[inline]
    pub const fn new(losses: u32, slots: usize) -> Self {
        Self { losses, slots, values: 1 }
    }
}

/// A plan for the time between two attempts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pause {
    /// How long to spin, unless a partner ends the wait. If the clock stands still, the wait ends
    /// after a bounded number of spins instead.
    pub wait: Duration,
    /// How many slots to choose among, from the first. An array rounds it into the range from 1
    /// to its own width.
    pub width: usize,
    /// Whether to yield the CPU after a wait in which no partner came.
    pub yields: bool,
}

impl Pause {
    /// Plans to go straight back to the top. A stack does not even look into its array.
    pub const NONE: Self = Self::new(Duration::ZERO).with_width(0);

    /// Plans to spin for `wait` anywhere in the array, without yielding.
    #[inline]
    pub const fn new(wait: Duration) -> Self {
        Self { wait, width: usize::MAX, yields: false }
    }

    /// Narrows the plan to the first `width` slots.
    #[inline]
    #[must_use]
    pub const fn with_width(self, width: usize) -> Self {
        Self { width, ..self }
    }

    /// Adds a yield after the wait.
    #[inline]
    #[must_use]
    pub const fn then_yield(self) -> Self {
        Self { yields: true, ..self }
    }

    /// Spends the pause alone: spins for the whole wait, then yields if that was planned.
    #[inline]
    pub fn sit_out(self) {
        Timer::start(self.wait).finish();
        if self.yields {
            thread::yield_now();
        }
    }
}

/// What a policy is told through [`Backoff::observe`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The operation met its opposite in the array, and is finished.
    Eliminated,
    /// The pause ended, and nobody had been in the way. A stack without an array reports this too.
    Alone,
    /// The wait in the array ended, and other visitors had been in the way.
    Crowded,
    /// The attempt after the pause succeeded, and the operation is finished.
    Won,
}
