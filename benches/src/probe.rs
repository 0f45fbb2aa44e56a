//! Counts contention through the policy, so that no build of the suite needs the `stats` feature.

use std::cell::Cell;
use std::iter::Sum;

use elimstack::backoff::{Backoff, Outcome, Pause, Round};

// Not the shim's: a simulated thread must not be charged for being counted.
thread_local! {
    static FAILURES: Cell<u64> = const { Cell::new(0) };
    static ELIMINATED: Cell<u64> = const { Cell::new(0) };
}

/// A policy that does what the one inside it does, and counts for the calling thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct Probe<B>(pub B);

impl<B: Backoff> Backoff for Probe<B> {
    fn pause(&self, round: Round) -> Pause {
        FAILURES.set(FAILURES.get() + u64::from(round.losses == 1));
        self.0.pause(round)
    }

    fn observe(&self, outcome: Outcome) {
        ELIMINATED.set(ELIMINATED.get() + u64::from(outcome == Outcome::Eliminated));
        self.0.observe(outcome);
    }

    #[inline]
    fn observe_empty(&self) {
        self.0.observe_empty();
    }

    #[inline]
    fn collides_first(&self) -> bool {
        self.0.collides_first()
    }
}

/// Counts of operations that left the fast path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Contention {
    /// Those that lost their first attempt on the top.
    pub first_attempt_failures: u64,
    /// Those that met their opposite, two to a meeting.
    pub eliminated: u64,
}

impl Contention {
    /// Returns what every [`Probe`] has counted on the calling thread, and clears the counts.
    pub fn take() -> Self {
        Self { first_attempt_failures: FAILURES.take(), eliminated: ELIMINATED.take() }
    }
}

impl Sum for Contention {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::default(), |sum, count| Self {
            first_attempt_failures: sum.first_attempt_failures + count.first_attempt_failures,
            eliminated: sum.eliminated + count.eliminated,
        })
    }
}

#[cfg(test)]
mod tests {
    use elimstack::backoff::NoBackoff;

    use super::*;

    #[test]
    fn only_first_losses_and_eliminations_count() {
        let probe = Probe(NoBackoff);
        for losses in [0, 1, 2, 3, 1] {
            probe.pause(Round::new(losses, 1));
        }
        for outcome in [Outcome::Alone, Outcome::Eliminated, Outcome::Won] {
            probe.observe(outcome);
        }
        assert_eq!(Contention::take(), Contention { first_attempt_failures: 2, eliminated: 1 });
        assert_eq!(Contention::take(), Contention::default());
    }
}
