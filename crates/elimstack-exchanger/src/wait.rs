//! How a thread waits in an exchanger: it spins, then sleeps, and keeps its deadline.

use core::time::Duration;

use elimstack_sync::time::Instant;
use elimstack_sync::{MODEL, Timer, hint, thread};

use crate::booth::Guest;

/// The polls before the first reading of the clock, which costs about as much as a swap.
const UNTIMED_POLLS: u32 = if MODEL { 0 } else { 8 };

/// A span of time, kept apart from its start so that no span is too long to add.
#[derive(Clone, Copy)]
pub(crate) enum Deadline {
    Never,
    After(Instant, Duration),
}

impl Deadline {
    pub(crate) fn after(timeout: Duration) -> Self {
        Self::After(Instant::now(), timeout)
    }

    pub(crate) fn remaining(self) -> Duration {
        match self {
            Self::Never => Duration::MAX,
            Self::After(start, timeout) => timeout.saturating_sub(start.elapsed()),
        }
    }
}

/// Whether a partner can run while this thread spins.
pub(crate) fn can_spin() -> bool {
    thread::cpus() != Some(1)
}

/// Spins for a partner until `limit` or the deadline, and not at all on one CPU.
pub(crate) fn spin<T>(
    guest: Guest<'_, T>,
    limit: Duration,
    deadline: Deadline,
) -> Result<T, Guest<'_, T>> {
    if !can_spin() {
        return Err(guest);
    }
    let mut hints = (0..UNTIMED_POLLS).map(|_| hint::spin_loop());
    poll_while(guest, || hints.next().is_some()).or_else(|guest| {
        let mut timer = Timer::start(limit.min(deadline.remaining()));
        poll_while(guest, || timer.spin())
    })
}

/// Spins first and polls second: an early poll takes the cache line from a partner in mid-swap.
fn poll_while<T>(
    mut guest: Guest<'_, T>,
    mut spin: impl FnMut() -> bool,
) -> Result<T, Guest<'_, T>> {
    while spin() {
        guest = match guest.collect() {
            Ok(theirs) => return Ok(theirs),
            Err(guest) => guest,
        };
    }
    Err(guest)
}

/// Sleeps until a partner comes or the deadline passes. The error is the guest's own value.
pub(crate) fn sleep<T>(mut guest: Guest<'_, T>, deadline: Deadline) -> Result<T, T> {
    let mut remaining = deadline.remaining();
    if !remaining.is_zero() && guest.ask_to_be_woken() {
        while !remaining.is_zero() {
            match deadline {
                Deadline::Never => thread::park(),
                Deadline::After(..) => thread::park_timeout(remaining),
            }
            guest = match guest.collect() {
                Ok(theirs) => return Ok(theirs),
                Err(guest) => guest,
            };
            remaining = deadline.remaining();
        }
    }
    give_up(guest)
}

/// Returns the guest's own value as an error, unless a partner has come: an exchange is mutual, so
/// then it waits for the partner's.
pub(crate) fn give_up<T>(guest: Guest<'_, T>) -> Result<T, T> {
    let mut guest = match guest.withdraw() {
        Ok(own) => return Err(own),
        Err(guest) => guest,
    };
    let mut stall = Stall::default();
    loop {
        guest = match guest.collect() {
            Ok(theirs) => return Ok(theirs),
            Err(guest) => guest,
        };
        stall.pause(Deadline::Never);
    }
}

/// Waits for a thread that is in the middle of a step, and that will not wake us.
#[derive(Default)]
pub(crate) struct Stall {
    pauses: u32,
}

impl Stall {
    const SPINS: u32 = 8;
    const YIELDS: u32 = 16;
    const FIRST_NAP: Duration = Duration::from_micros(50);
    const LONGEST_NAP: Duration = Duration::from_millis(5);

    /// Spins at first, then yields, then takes ever longer naps, in case that thread is stopped.
    pub(crate) fn pause(&mut self, deadline: Deadline) {
        match self.pauses.checked_sub(Self::SPINS + Self::YIELDS) {
            None if self.pauses < Self::SPINS && can_spin() => hint::spin_loop(),
            None => thread::yield_now(),
            Some(naps) => {
                let nap = Self::FIRST_NAP.saturating_mul(2u32.saturating_pow(naps));
                thread::park_timeout(nap.min(Self::LONGEST_NAP).min(deadline.remaining()));
            }
        }
        self.pauses = self.pauses.saturating_add(1);
    }
}
