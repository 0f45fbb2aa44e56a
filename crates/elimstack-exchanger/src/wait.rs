//! How a guest waits in an exchanger: it spins if that has paid, sleeps, and keeps its deadline.

use core::time::Duration;

use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::atomic::{AtomicBool, AtomicU32};
use elimstack_sync::{MODEL, Timer, const_fn, hint};

use crate::booth::Seat;

/// The polls before the first reading of the clock, which costs about as much as a swap.
const UNTIMED_POLLS: u32 = 8;

/// How long a guest spins before it sleeps. It is about what waking a thread takes: with less, two
/// busy threads that have once slept would go on waking each other.
const LONGEST_SPIN: Duration = Duration::from_micros(50);

/// Where spinning or sleeping always fails, one wait in this many tries it again.
const LONGEST_RESPITE: u32 = 128;

/// When a call gives up, if it ever does.
pub(crate) struct Deadline {
    timer: Option<Timer>,
    /// Whether one spin covers the whole wait. A sleep would overrun it, by 50 µs on Linux.
    is_brief: bool,
}

impl Deadline {
    pub(crate) const NEVER: Self = Self { timer: None, is_brief: false };

    pub(crate) fn after(timeout: Duration) -> Self {
        Self { timer: Some(Timer::start(timeout)), is_brief: timeout <= LONGEST_SPIN }
    }

    /// Whether there is time for another try. Where there is no clock, tries are what is counted.
    pub(crate) fn allows_more(&mut self) -> bool {
        self.timer.as_mut().is_none_or(Timer::spin)
    }

    /// How long the thread can be away, if there is a limit.
    fn leeway(&self) -> Option<Duration> {
        self.timer.as_ref().map(Timer::leeway)
    }
}

/// Spins until `limit` or the deadline, and tells whether a partner has come.
///
/// It spins first and polls second: an early poll takes the cache line from a partner in mid-swap.
#[inline]
pub(crate) fn spin(seat: &Seat<'_>, limit: Duration, deadline: &Deadline) -> bool {
    let poll = |_| {
        hint::spin_loop();
        seat.is_served()
    };
    (!MODEL && (0..UNTIMED_POLLS).any(poll)) || spin_by_clock(seat, limit, deadline)
}

fn spin_by_clock(seat: &Seat<'_>, limit: Duration, deadline: &Deadline) -> bool {
    let mut timer = Timer::start(deadline.leeway().map_or(limit, |leeway| leeway.min(limit)));
    while timer.spin() {
        if seat.is_served() {
            return true;
        }
    }
    false
}

/// Whether spinning pays in one exchanger. It does not if partners are slow to come, or can run
/// only when the guest gives up its CPU.
///
/// It is only a hint, so every access is Relaxed and updates may overwrite each other.
pub(crate) struct Habit {
    /// The waits since spinning last met a partner.
    misses: AtomicU32,
    /// Whether nobody came to the last wait that went straight to sleep.
    slept_in_vain: AtomicBool,
}

impl Habit {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { misses: AtomicU32::new(0), slept_in_vain: AtomicBool::new(false) }
        }
    }

    /// Waits until a partner comes or the deadline passes. Each spin in vain doubles the number of
    /// waits that go straight to sleep, and one that succeeds ends that. But where sleeping brings
    /// no partner either, a brief wait spins, and so ends on time.
    #[inline]
    pub(crate) fn wait(&self, seat: &Seat<'_>, deadline: &mut Deadline) {
        let misses = self.misses.load(Relaxed);
        let spins = if deadline.is_brief && self.slept_in_vain.load(Relaxed) {
            misses % LONGEST_RESPITE != LONGEST_RESPITE - 1
        } else {
            misses.is_power_of_two() || misses % LONGEST_RESPITE == 0
        };
        if spins && spin(seat, LONGEST_SPIN, deadline) {
            if misses != 0 {
                self.misses.store(0, Relaxed);
            }
            return;
        }
        self.misses.store(misses.wrapping_add(1), Relaxed);
        while !seat.is_served() && deadline.allows_more() {
            seat.sleep(deadline.leeway());
        }
        if !spins {
            self.slept_in_vain.store(!seat.is_served(), Relaxed);
        }
    }
}
