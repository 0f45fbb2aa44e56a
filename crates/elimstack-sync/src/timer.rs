//! Busy waiting, measured in time: one spin hint takes 1 ns on some CPUs and 40 ns on others.

use core::ops::RangeInclusive;
use core::time::Duration;

use crate::{hint, time};

/// What one spin hint is taken to cost where there is no clock.
const HINT_COST: Duration =
    Duration::from_nanos(if cfg!(any(target_arch = "x86", target_arch = "x86_64")) {
        30
    } else {
        10
    });

/// A wait ends once the clock has stood still for as many spins as the whole wait should take,
/// within these bounds. They are some tens of microseconds and some tens of milliseconds, so that a
/// coarse clock is not taken for one that has stopped.
const STILL_SPINS: RangeInclusive<u32> = 1 << 10..=1 << 20;

/// A bounded busy wait.
#[derive(Debug)]
pub struct Timer {
    /// Counted from `start` if there is one, and counted down by the hint otherwise.
    limit: Duration,
    start: Option<time::Instant>,
    /// The last reading of the clock, and how many readings in a row have shown the same.
    elapsed: Duration,
    still: u32,
}

impl Timer {
    /// Starts a wait of `limit`. A wait of zero never reads the clock.
    #[inline]
    pub fn start(limit: Duration) -> Self {
        let start = if limit.is_zero() { None } else { time::now() };
        Self { limit, start, elapsed: Duration::ZERO, still: 0 }
    }

    /// Spins once and returns `true`, or returns `false` if the time is up or the clock has
    /// stopped.
    ///
    /// A monotonic clock need not advance, and under tools that fake time it does not. A lock-free
    /// call has to end all the same.
    #[inline]
    pub fn spin(&mut self) -> bool {
        let has_stopped = |Self { limit, still, .. }: &Self| {
            *still >= *STILL_SPINS.end()
                || *still >= *STILL_SPINS.start() && HINT_COST * *still >= *limit
        };
        !has_stopped(self) && self.spin_until_time_is_up()
    }

    /// The same, but it never ends early, however long the clock stands still.
    #[inline]
    pub fn spin_until_time_is_up(&mut self) -> bool {
        match self.start.map(|start| start.elapsed()) {
            Some(elapsed) if elapsed >= self.limit => return false,
            Some(elapsed) if elapsed == self.elapsed => self.still = self.still.saturating_add(1),
            Some(elapsed) => (self.elapsed, self.still) = (elapsed, 0),
            None if self.limit.is_zero() => return false,
            None => self.limit = self.limit.saturating_sub(HINT_COST),
        }
        hint::spin_loop();
        true
    }

    /// How long the thread can stop spinning without overrunning the wait. That is no time at all
    /// where there is no clock, since only spins are counted.
    #[inline]
    pub fn leeway(&self) -> Duration {
        self.start.map_or(Duration::ZERO, |start| self.limit.saturating_sub(start.elapsed()))
    }

    /// Spins until the time is up or the clock has stopped.
    #[inline]
    pub fn finish(mut self) {
        while self.spin() {}
    }
}
