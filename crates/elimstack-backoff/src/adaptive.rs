//! The default policy: a controller for each thread.

use elimstack_sync::const_fn;
#[cfg(feature = "std")]
use elimstack_sync::{
    atomic::{AtomicU8, Ordering::Relaxed},
    cell::Cell,
    time::{self, Instant},
};

use crate::{Backoff, Pause, Round};
#[cfg(feature = "std")]
use crate::{Outcome, controller::Controller, fixed::jitter};

#[cfg(feature = "std")]
elimstack_sync::thread_local! {
    static CONTROLLER: Cell<Controller> = Cell::new(Controller::new());
    /// A copy of the controller's answer, so that an uncontended operation pays for one load.
    static COLLIDES_FIRST: Cell<bool> = Cell::new(false);
    /// When the last operation ended, if the gap after it is being timed.
    static GAP_START: Cell<Option<Instant>> = Cell::new(None);
}

/// Finds the wait and the width that suit the load. Each thread keeps a counter for each, and
/// doubles or halves it when that counter overflows.
///
/// **The width** grows when other visitors are in the way, and shrinks when nobody comes.
///
/// **The wait** grows, up to 32 µs, when retries keep losing, and shrinks to nothing when they
/// win. A retry loses if the top changes within about one cache-line transfer. When that is
/// common, threads do too little between operations to gain from running side by side, and are
/// faster taking turns. When it is rare, waiting only idles a thread that had other work. The
/// threads that share a policy adopt each other's changes to the wait, because one that waited
/// less than the rest would starve them.
///
/// **In a crowd**, the longest wait stretches with the width, up to 512 µs. A thread that has just
/// been eliminated there goes to the array first, until it waits in vain. That leaves the top's
/// cache line to one thread at a time.
///
/// **A busy thread**, one that spends 150 ns or more between operations, gains little by taking
/// turns. It keeps its waits shorter, and stays in the array through a few waits in vain.
///
/// Those two rules need an array of more than one slot, which is the default from four CPUs up.
/// They were tuned in simulation. Where there is no array, a run of losses stretches the wait.
///
/// It never yields and never allocates. Without the `std` feature a thread has nowhere to keep its
/// counters, and this backs off as [`Exponential::default`](crate::Exponential::default) does.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Adaptive {
    /// The latest wait that any thread chose. It guards nothing, so it is `Relaxed`.
    #[cfg(feature = "std")]
    level: AtomicU8,
}

impl Adaptive {
    const_fn! {
        /// Starts with no wait.
        pub const fn new() -> Self {
            Self {
                #[cfg(feature = "std")]
                level: AtomicU8::new(0),
            }
        }
    }

    /// Advances this thread's controller, if thread-locals can still be reached.
    #[cfg(feature = "std")]
    fn step<R>(&self, step: impl FnOnce(&mut Controller) -> R) -> Option<R> {
        let step = |cell: &Cell<Controller>| {
            let (mut controller, level) = (cell.get(), self.level.load(Relaxed));
            controller.follow(level);
            let result = step(&mut controller);
            if controller.level() != level {
                self.level.store(controller.level(), Relaxed);
            }
            cell.set(controller);
            let _ = COLLIDES_FIRST.try_with(|copy| copy.set(controller.collides_first()));
            result
        };
        CONTROLLER.try_with(step).ok()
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
        if let Some(pause) = self.step(|controller| {
            // After a loss, the time since the last operation is not all the thread's own.
            if let (Ok(Some(start)), 0) = (GAP_START.try_with(Cell::take), round.losses) {
                controller.observe_gap(start.elapsed());
            }
            controller.pause(round)
        }) {
            return Pause { wait: jitter(pause.wait), ..pause };
        }
        crate::Exponential::default().pause(round)
    }

    #[cfg(feature = "std")]
    fn observe(&self, outcome: Outcome) {
        self.step(|controller| {
            controller.observe(outcome);
            if controller.wants_gap() {
                let _ = GAP_START.try_with(|start| start.set(time::now()));
            }
        });
    }

    #[cfg(feature = "std")]
    #[inline]
    fn collides_first(&self) -> bool {
        COLLIDES_FIRST.try_with(Cell::get).unwrap_or(false)
    }
}
