//! The default policy: threads that contend take turns.

use elimstack_sync::const_fn;

use crate::stand_in::StandIn;
#[cfg(feature = "std")]
use crate::turns::SharedRota;
use crate::{Backoff, Outcome, Pause, Round};

/// Lets threads that contend take turns at the top, and eliminate each other while they wait.
///
/// A stack is fastest while one thread keeps the top's cache line. Random backoff gets that by
/// letting the winner win again, which starves the rest. This policy hands the line round in order.
///
/// 1. **Retry.** While losses are few, a loser tries again at once.
/// 2. **Book a turn.** Otherwise it books the next free stretch of time, and waits for it in the
///    array. If it is eliminated it keeps the booking. A turn begins by the clock, so nobody waits
///    for a thread that has been stopped.
/// 3. **Measure.** The threads pool what they see: the time of a cache miss, their own time for an
///    operation, how many they are, and how often they meet. That decides the kind of turn. A
///    batch counts as several operations, and a quick thread measures only one turn in eight.
/// 4. **Long turns** share a round of 68 µs among threads that do little between operations. Two
///    threads that have the stack to themselves get 8 µs each. A short turn that was spoiled is made
///    up for in the next round.
/// 5. **Paced turns** carry one operation each. They suit a crowd whose threads have work of their
///    own, and most operations are then eliminated.
/// 6. **Stretch the round** when most waits end in elimination. The holder of a turn then glances
///    into the array now and then, which keeps the eliminations going.
/// 7. **Run an errand.** An operation that has waited 76 µs goes to the top out of turn. Where ten
///    misses for each waiting thread take longer, it waits for that long.
///
/// An uncontended operation pays for one comparison, as do those of a turn that is not measured.
/// The policy never yields and never allocates.
///
/// # Limits
///
/// Turns are equal in time, among threads that are running. They are advice, and promise nothing
/// to a thread that the system preempts. A thread remembers its turns at four stacks at once.
/// The clock has to tick every 100 ns or so: on a coarser one a crowd is paced too slowly.
///
/// Turns need thread-locals and a clock. Without the `std` feature, and in a stack of fixed capacity,
/// which a signal handler may use, all threads share one wait. It grows to 32 µs while retries lose,
/// and shrinks to nothing while they win. That is as fast at saturation, but not fair.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Adaptive {
    #[cfg(feature = "std")]
    rota: SharedRota,
    #[cfg(not(feature = "std"))]
    stand_in: StandIn,
}

impl Adaptive {
    const_fn! {
        /// Starts with no turn booked.
        pub const fn new() -> Self {
            Self {
                #[cfg(feature = "std")]
                rota: SharedRota::new(),
                #[cfg(not(feature = "std"))]
                stand_in: StandIn::new(),
            }
        }
    }

    #[inline]
    fn stand_in(&self) -> &StandIn {
        #[cfg(feature = "std")]
        return self.rota.stand_in();
        #[cfg(not(feature = "std"))]
        &self.stand_in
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
        if let Some(pause) = self.rota.pause(round) {
            return pause;
        }
        self.stand_in().pause(round)
    }

    fn observe(&self, outcome: Outcome) {
        #[cfg(feature = "std")]
        self.rota.observe(outcome);
        // That is one load, unless `pause` has had to fall back on it.
        self.stand_in().observe(outcome);
    }

    #[cfg(feature = "std")]
    #[inline]
    fn collides_first(&self) -> bool {
        self.rota.collides_first()
    }

    #[inline]
    fn without_thread_locals(&self) -> Option<&dyn Backoff> {
        Some(self.stand_in())
    }
}
