//! Policies through which a test steers and watches the contended path.

use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use elimstack::backoff::{Adaptive, Backoff, Outcome, Pause, Round};

use super::workload::ONE_CPU;

/// Any policy, lent to a stack. The test keeps access to it, and all such stacks share their code.
pub type Borrowed<'a> = &'a (dyn Backoff + Sync);

/// Counts what happens on the contended path.
pub struct Probe {
    /// `None` leaves every decision to the default policy.
    pause: Option<Pause>,
    default: Adaptive,
    eager: AtomicBool,
    first_failures: AtomicUsize,
    eliminations: AtomicUsize,
    timeouts: AtomicUsize,
    first_asked: OnceLock<Instant>,
    skipped: OnceLock<()>,
}

impl Probe {
    /// Behaves as the default policy does.
    pub const fn adaptive() -> Self {
        Self {
            pause: None,
            default: Adaptive::new(),
            eager: AtomicBool::new(false),
            first_failures: AtomicUsize::new(0),
            eliminations: AtomicUsize::new(0),
            timeouts: AtomicUsize::new(0),
            first_asked: OnceLock::new(),
            skipped: OnceLock::new(),
        }
    }

    /// Waits for `wait` in the first slot after each loss.
    pub fn waiting(wait: Duration) -> Self {
        Self { pause: Some(Pause::new(wait).with_width(1)), ..Self::adaptive() }
    }

    /// Waits for `wait` in any slot, and does so before each operation too.
    pub fn eager(wait: Duration) -> Self {
        Self { pause: Some(Pause::new(wait)), eager: AtomicBool::new(true), ..Self::adaptive() }
    }

    pub fn set_eager(&self, eager: bool) {
        self.eager.store(eager, Relaxed);
    }

    pub fn first_failures(&self) -> usize {
        self.first_failures.load(Relaxed)
    }

    pub fn eliminations(&self) -> usize {
        self.eliminations.load(Relaxed)
    }

    pub fn timeouts(&self) -> usize {
        self.timeouts.load(Relaxed)
    }

    /// Whether operations have got in each other's way a few times.
    pub fn saw_contention(&self) -> bool {
        self.first_failures() >= 3
    }

    /// Whether a test has waited long enough for that.
    pub fn has_had_its_chance(&self) -> bool {
        self.saw_contention() || self.gives_up()
    }

    /// On one CPU a lost race takes a preemption within a few instructions, which no test can
    /// force. So there the wait for some is given up after a second, with a message.
    pub fn gives_up(&self) -> bool {
        const SKIPPED: &[u8] = b"skipped the wait for lost races: there is only one CPU\n";
        let waited = || self.first_asked.get_or_init(Instant::now).elapsed();
        if *ONE_CPU && waited() > Duration::from_secs(1) {
            // This is shown for a test that passes too, and does not allocate.
            self.skipped.get_or_init(|| std::io::stderr().write_all(SKIPPED).unwrap());
        }
        self.skipped.get().is_some()
    }
}

impl Backoff for Probe {
    fn pause(&self, round: Round) -> Pause {
        self.first_failures.fetch_add(usize::from(round.losses == 1), Relaxed);
        self.pause.unwrap_or_else(|| self.default.pause(round))
    }

    fn observe(&self, outcome: Outcome) {
        match outcome {
            Outcome::Eliminated => _ = self.eliminations.fetch_add(1, Relaxed),
            Outcome::Alone | Outcome::Crowded => _ = self.timeouts.fetch_add(1, Relaxed),
            _ => {}
        }
        if self.pause.is_none() {
            self.default.observe(outcome);
        }
    }

    fn collides_first(&self) -> bool {
        self.eager.load(Relaxed) || self.pause.is_none() && self.default.collides_first()
    }
}

/// Runs a function at each call that a stack makes to its policy.
pub struct Hooked<F>(pub F);

/// The method of [`Backoff`] that a stack has called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Pause,
    Observe,
    CollidesFirst,
}

impl<F: Fn(Call)> Backoff for Hooked<F> {
    fn pause(&self, _: Round) -> Pause {
        self.0(Call::Pause);
        Pause::new(Duration::from_micros(2))
    }

    fn observe(&self, _: Outcome) {
        self.0(Call::Observe);
    }

    fn collides_first(&self) -> bool {
        self.0(Call::CollidesFirst);
        // Threads that have to share a CPU seldom lose a race, so in time this forces the other
        // two calls.
        thread_local!(static FIRST_CALL: Instant = Instant::now());
        FIRST_CALL.with(Instant::elapsed) > Duration::from_millis(50)
    }
}
