//! Busy waiting, measured in time: one spin hint takes 1 ns on some CPUs and 40 ns on others.

use core::time::Duration;

use crate::{hint, time};

/// What one spin hint is taken to cost where there is no clock.
const HINT_COST: Duration =
    Duration::from_nanos(if cfg!(any(target_arch = "x86", target_arch = "x86_64")) {
        30
    } else {
        10
    });

/// A bounded busy wait.
#[derive(Debug)]
pub struct Timer {
    /// Counted from `start` if there is one, and counted down by the hint otherwise.
    limit: Duration,
    start: Option<time::Instant>,
}

impl Timer {
    /// Starts a wait of `limit`. A wait of zero never reads the clock.
    #[inline]
    pub fn start(limit: Duration) -> Self {
        let start = if limit.is_zero() { None } else { time::now() };
        Self { limit, start }
    }

    /// Spins once and returns `true`, or returns `false` if the time is up.
    #[inline]
    pub fn spin(&mut self) -> bool {
        match self.start {
            Some(start) if start.elapsed() >= self.limit => return false,
            Some(_) => {}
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

    /// Spins until the time is up.
    #[inline]
    pub fn finish(mut self) {
        while self.spin() {}
    }
}
