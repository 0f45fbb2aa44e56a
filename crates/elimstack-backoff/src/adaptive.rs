//! The default policy: threads that contend take turns.

use core::time::Duration;

use elimstack_sync::const_fn;

use crate::{Backoff, Exponential, Pause, Round};
#[cfg(feature = "std")]
use crate::{Outcome, turns::SharedRota};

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
/// 4. **Long turns** share a round of 72 µs among threads that do little between operations. Two
///    threads that have the stack to themselves get 8 µs each. A short turn that was spoiled is made
///    up for in the next round.
/// 5. **Paced turns** carry one operation each. They suit a crowd whose threads have work of their
///    own, and most operations are then eliminated.
/// 6. **Stretch the round** when most waits end in elimination. The holder of a turn then glances
///    into the array now and then, which keeps the eliminations going.
/// 7. **Run an errand.** An operation that has waited 80 µs goes to the top out of turn. Where ten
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
/// which a signal handler may use, a loser tries again once, and then backs off as [`Exponential`]
/// does from 8 to 32 µs. That is as fast at saturation, but not fair.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Adaptive {
    #[cfg(feature = "std")]
    rota: SharedRota,
}

impl Adaptive {
    const_fn! {
        /// Starts with no turn booked.
        pub const fn new() -> Self {
            Self {
                #[cfg(feature = "std")]
                rota: SharedRota::new(),
            }
        }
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
        StandIn.pause(round)
    }

    #[cfg(feature = "std")]
    fn observe(&self, outcome: Outcome) {
        self.rota.observe(outcome);
    }

    #[cfg(feature = "std")]
    #[inline]
    fn collides_first(&self) -> bool {
        self.rota.collides_first()
    }

    #[inline]
    fn without_thread_locals(&self) -> Option<&dyn Backoff> {
        Some(&StandIn)
    }
}

/// What [`Adaptive`] does where a thread can remember nothing, or cannot tell the time.
///
/// One loss may be chance, and a wait would then leave a core idle for nothing. After two, even the
/// first wait is long enough for the winner to get a run of operations in.
struct StandIn;

impl Backoff for StandIn {
    fn pause(&self, round: Round) -> Pause {
        const WAITS: Exponential =
            Exponential::new(Duration::from_micros(8), Duration::from_micros(32));
        match round.losses {
            0 | 1 => Pause::NONE,
            losses => WAITS.pause(Round { losses: losses - 1, ..round }),
        }
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use super::*;

    #[test]
    fn without_thread_locals_a_loser_tries_again_once_and_then_backs_off() {
        let policy = Adaptive::new();
        let pause = |losses| policy.without_thread_locals().unwrap().pause(Round::new(losses, 4));
        assert_eq!(pause(1), Pause::NONE);
        for (losses, most) in [(2, 8), (3, 16), (4, 32), (u32::MAX, 32)] {
            let longest = (0..1000).map(|_| pause(losses).wait).max().unwrap();
            let most = Duration::from_micros(most);
            assert!(most / 2 < longest && longest <= most, "{longest:?} after {losses} losses");
        }
    }
}
