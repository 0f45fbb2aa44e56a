//! What a pop does with the time that its policy makes it wait.

use core::fmt;
use core::time::Duration;

use elimstack_backoff::{Backoff, Outcome, Pause, Round};
use elimstack_sync::time;

use super::TreiberStack;
use super::treiber::RawStack;
use crate::unbounded::reclaim::Reclaim;

/// A shorter wait has no room for freeing a batch of nodes.
const LEAST_WAIT: Duration = Duration::from_micros(3);

/// A stack's policy, for a pop that frees its thread's retired nodes while it has to wait.
///
/// Among many threads that takes several microseconds. If it were left until it is due, it would
/// use up the thread's next turn, and add to the time of a call that has already waited.
///
/// It serves only a retry loop, and so forwards only the two methods that such a loop calls.
pub struct Collecting<'a, R: Reclaim, B> {
    stack: &'a RawStack<R>,
    policy: &'a B,
}

/// This is public for `elimstack` alone, which has retry loops of its own.
#[doc(hidden)]
impl<T, R: Reclaim, B> TreiberStack<T, R, B> {
    /// The policy that a pop should follow.
    pub fn collecting(&self) -> Collecting<'_, R, B> {
        Collecting { stack: &self.stack.raw, policy: &self.backoff }
    }
}

impl<R: Reclaim, B: Backoff> Backoff for Collecting<'_, R, B> {
    fn pause(&self, round: Round) -> Pause {
        let mut pause = self.policy.pause(round);
        if let Some(start) = (pause.wait >= LEAST_WAIT).then(time::now).flatten() {
            self.stack.with(|handle| handle.collect_early());
            pause.wait = pause.wait.saturating_sub(start.elapsed());
        }
        pause
    }

    #[inline]
    fn observe(&self, outcome: Outcome) {
        self.policy.observe(outcome);
    }
}

impl<R: Reclaim, B> fmt::Debug for Collecting<'_, R, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Collecting(..)")
    }
}
