//! How a thread waits in an exchanger. It spins if spinning has recently found partners, and then
//! sleeps until its partner comes or its deadline passes.

use core::time::Duration;

use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::atomic::{AtomicBool, AtomicU32};
use elimstack_sync::{MODEL, Timer, const_fn, hint};

use crate::exchange_slot::Node;

/// How often a waiter polls before it first reads the clock, which costs about as much as a swap.
const UNTIMED_POLLS: u32 = 8;

/// How long a waiter spins before it sleeps. It is about what waking a thread takes: with less, two
/// busy threads that have once slept would go on waking each other.
const LONGEST_SPIN: Duration = Duration::from_micros(50);

/// Even if spinning or sleeping always fails, one wait in this many tries it again, so that the
/// exchanger notices when the load changes.
const RETRY_INTERVAL: u32 = 128;

/// When a call gives up, if it ever does.
pub(crate) struct Deadline {
    timer: Option<Timer>,
    /// Whether the whole timeout is short enough to spend spinning. A sleep would overrun such a
    /// timeout, by about 50 µs on Linux.
    is_brief: bool,
}

impl Deadline {
    pub(crate) const NEVER: Self = Self { timer: None, is_brief: false };

    pub(crate) fn after(timeout: Duration) -> Self {
        Self { timer: Some(Timer::start(timeout)), is_brief: timeout <= LONGEST_SPIN }
    }

    /// Tells whether there is time for another try. Without a clock, each call counts as one spin.
    pub(crate) fn allows_more(&mut self) -> bool {
        self.timer.as_mut().is_none_or(Timer::spin_until_time_is_up)
    }

    /// Returns how long the thread may sleep without missing the deadline, if there is one.
    fn leeway(&self) -> Option<Duration> {
        self.timer.as_ref().map(Timer::leeway)
    }
}

/// Spins until `limit` or the deadline, and tells whether a partner has come.
///
/// It spins before each poll, because an early poll would take the cache line away from a partner
/// that is in the middle of its swap.
#[inline]
pub(crate) fn spin(node: &Node<'_>, limit: Duration, deadline: &Deadline) -> bool {
    let poll = |_| {
        hint::spin_loop();
        node.is_matched()
    };
    (!MODEL && (0..UNTIMED_POLLS).any(poll)) || spin_by_clock(node, limit, deadline)
}

fn spin_by_clock(node: &Node<'_>, limit: Duration, deadline: &Deadline) -> bool {
    let mut timer = Timer::start(deadline.leeway().map_or(limit, |leeway| leeway.min(limit)));
    while timer.spin() {
        if node.is_matched() {
            return true;
        }
    }
    false
}

/// Remembers whether spinning has found partners in one exchanger. It finds none if they are slow
/// to come, or can run only when the waiter gives up its CPU.
///
/// It is only a hint, so every access is Relaxed and updates may overwrite each other.
pub(crate) struct SpinHistory {
    /// The number of waits since spinning last met a partner.
    misses: AtomicU32,
    /// Whether nobody came to the last wait that went straight to sleep.
    sleep_missed: AtomicBool,
}

impl SpinHistory {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { misses: AtomicU32::new(0), sleep_missed: AtomicBool::new(false) }
        }
    }

    /// Waits until a partner comes or the deadline passes.
    ///
    /// Each time that spinning finds no partner, twice as many of the following waits go straight
    /// to sleep. Once it finds one, every wait spins again. If sleeping brings no partner either,
    /// a wait with a brief timeout spins after all, because then it at least ends on time.
    #[inline]
    pub(crate) fn wait(&self, node: &Node<'_>, deadline: &mut Deadline) {
        let misses = self.misses.load(Relaxed);
        let spins = if deadline.is_brief && self.sleep_missed.load(Relaxed) {
            misses % RETRY_INTERVAL != RETRY_INTERVAL - 1
        } else {
            misses.is_power_of_two() || misses % RETRY_INTERVAL == 0
        };
        if spins && spin(node, LONGEST_SPIN, deadline) {
            if misses != 0 {
                self.misses.store(0, Relaxed);
            }
            return;
        }
        self.misses.store(misses.wrapping_add(1), Relaxed);
        while !node.is_matched() && deadline.allows_more() {
            node.park(deadline.leeway());
        }
        if !spins {
            self.sleep_missed.store(!node.is_matched(), Relaxed);
        }
    }
}
