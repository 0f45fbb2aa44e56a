//! What [`Adaptive`](crate::Adaptive) does where a thread can remember nothing, or cannot tell the
//! time.

use core::time::Duration;

use elimstack_sync::atomic::{AtomicU8, Ordering::Relaxed};
use elimstack_sync::{const_fn, random};

use crate::{Backoff, Exponential, Outcome, Pause, Round};

/// A level waits as this does after so many losses, and level 0 not at all.
const WAITS: Exponential = Exponential::new(Duration::from_nanos(250), Duration::from_micros(32));
/// The first level with the longest wait.
const TOP_LEVEL: u8 = 8;
/// One in this many lost retries raises the level. It is twice as many at level 0.
const LOSSES_PER_STEP: u32 = 3;
/// One in this many won retries lowers it.
const WINS_PER_STEP: u32 = 16;

/// One wait for all threads, which grows while retries lose and shrinks while they win.
///
/// Where retries win, a wait would leave a core idle for nothing. Where they lose, even a first loss
/// has to wait, so that the winner gets a run of operations in. Dice take the place of counters,
/// which every thread would have to write.
#[derive(Debug, Default)]
pub(crate) struct Fallback {
    /// It guards nothing, so it is `Relaxed`, and a change that is lost in a race does no harm.
    level: AtomicU8,
}

impl Fallback {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { level: AtomicU8::new(0) }
        }
    }
}

impl Backoff for Fallback {
    fn pause(&self, round: Round) -> Pause {
        let mut level = self.level.load(Relaxed);
        let odds = LOSSES_PER_STEP << u32::from(level == 0);
        if round.losses > 1 && level < TOP_LEVEL && random::below(odds) == 0 {
            level += 1;
            self.level.store(level, Relaxed);
        }
        if level == 0 { Pause::NONE } else { WAITS.pause(Round { losses: level.into(), ..round }) }
    }

    fn observe(&self, outcome: Outcome) {
        let level = if outcome == Outcome::Won { self.level.load(Relaxed) } else { 0 };
        if level > 0 && random::below(WINS_PER_STEP) == 0 {
            self.level.store(level - 1, Relaxed);
        }
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use super::*;
    use crate::Adaptive;

    #[test]
    fn the_wait_follows_the_retries_up_to_32_microseconds_and_back_to_none() {
        let adaptive = Adaptive::new();
        let policy = adaptive.without_thread_locals().unwrap();
        let pause = |losses| policy.pause(Round::new(losses, 4));
        assert!((0..1000).all(|_| pause(1) == Pause::NONE), "a first loss is no sign of a crowd");

        (0..1000).for_each(|_| _ = pause(2));
        (0..1000).for_each(|_| policy.observe(Outcome::Alone));
        for losses in [1, 2, u32::MAX] {
            assert!((16..=32).contains(&pause(losses).wait.as_micros()), "after {losses} losses");
        }

        (0..10_000).for_each(|_| policy.observe(Outcome::Won));
        assert_eq!(pause(1), Pause::NONE);
    }
}
