//! The default policy: threads that contend take turns.

use elimstack_sync::const_fn;

use crate::fallback::Fallback;
#[cfg(feature = "std")]
use crate::turns::{self, Schedule};
use crate::{Backoff, Outcome, Pause, Round};

/// Lets threads that contend take turns at the top, and eliminate each other while they wait.
///
/// A stack is fastest while one thread keeps the top's cache line. Random backoff gets that by
/// letting the winner win again, which starves the rest. This policy hands the line round in order.
///
/// 1. **Share the top while that works.** A loser tries again at once, or after a moment if the
///    winner is likely to be done by then.
/// 2. **Otherwise take turns.** A thread books the next free stretch of time, and waits for it in
///    the array. If it is eliminated it keeps the booking. A turn begins by the clock, so nobody
///    waits for a thread that has been stopped.
/// 3. **Turns are as long as the threads can use.** They grow while each holder works quickly up to
///    the end of its turn. They shrink, down to one operation, while holders do other work or find
///    the stack empty.
/// 4. **Everybody has a turn in each round** of about 80 µs, and two threads wait for about 5 µs.
///    In a crowd the long turns go round, soonest to those that did least in their last, and the
///    others meanwhile have turns of one operation.
/// 5. **A turn belongs to the thread.** Its holder does not wait at a second stack, unless a later
///    turn has begun there.
///
/// An operation that is uncontended, or in its thread's turn, pays for two comparisons. In a crowd
/// a holder also counts its operations. The policy never yields and never allocates.
///
/// # Limits
///
/// Turns are about equal in time, among threads that are running. They are advice, and promise
/// nothing to a thread that the system preempts. The clock has to tick every 100 ns or so: on a
/// coarser one the turns are misjudged. A consumer that polls with `is_empty` seems to have other
/// work. Among hundreds of running threads a round is longer, since it has room for an operation of
/// each.
///
/// Turns need thread-locals and a clock. Without the `std` feature, and in a stack of fixed
/// capacity, which a signal handler may use, all threads share one wait. It grows to 32 µs while
/// retries lose, and shrinks to nothing while they win. That is as fast at saturation, but not
/// fair.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Adaptive {
    #[cfg(feature = "std")]
    schedule: Schedule,
    #[cfg(not(feature = "std"))]
    fallback: Fallback,
}

impl Adaptive {
    const_fn! {
        /// Starts with no turn booked.
        pub const fn new() -> Self {
            Self {
                #[cfg(feature = "std")]
                schedule: Schedule::new(),
                #[cfg(not(feature = "std"))]
                fallback: Fallback::new(),
            }
        }
    }

    #[inline]
    fn fallback(&self) -> &Fallback {
        #[cfg(feature = "std")]
        return self.schedule.fallback();
        #[cfg(not(feature = "std"))]
        &self.fallback
    }
}

/// The clone starts afresh, and adapts by itself.
impl Clone for Adaptive {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl Backoff for Adaptive {
    fn pause(&self, round: Round) -> Pause {
        #[cfg(feature = "std")]
        if let Some(pause) = turns::pause(&self.schedule, round) {
            return pause;
        }
        self.fallback().pause(round)
    }

    fn observe(&self, outcome: Outcome) {
        #[cfg(feature = "std")]
        turns::observe(&self.schedule, outcome);
        // That is one load, unless `pause` has had to fall back on it.
        self.fallback().observe(outcome);
    }

    #[cfg(feature = "std")]
    #[inline]
    fn collides_first(&self) -> bool {
        turns::collides_first(&self.schedule)
    }

    #[cfg(feature = "std")]
    #[inline]
    fn observe_empty(&self) {
        turns::observe_empty();
    }

    #[inline]
    fn without_thread_locals(&self) -> Option<&dyn Backoff> {
        Some(self.fallback())
    }
}
