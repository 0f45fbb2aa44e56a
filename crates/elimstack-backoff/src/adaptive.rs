//! The default policy: a [`Controller`] for each thread.

use crate::fixed::jitter;
use crate::{Backoff, Outcome, Pause, Round};

/// Lets each thread find the wait and the width that suit its load. See [`Controller`].
///
/// It waits between nothing and 32 µs, never yields and never allocates. A thread has one
/// controller for all the stacks that it uses. Without the `std` feature there is nowhere to keep
/// one, and it backs off as [`Exponential::default`](crate::Exponential::default) does.
///
/// [`Controller`]: crate::Controller
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adaptive;

impl Adaptive {
    /// Makes the policy. It has nothing to configure.
    pub const fn new() -> Self {
        Self
    }
}

impl Backoff for Adaptive {
    fn pause(&self, round: Round) -> Pause {
        match with_controller(|controller| controller.pause(round)) {
            Some(pause) => Pause { wait: jitter(pause.wait), ..pause },
            None => crate::Exponential::default().pause(round),
        }
    }

    fn observe(&self, outcome: Outcome) {
        with_controller(|controller| controller.observe(outcome));
    }
}

#[cfg(feature = "std")]
fn with_controller<R>(f: impl FnOnce(&mut crate::Controller) -> R) -> Option<R> {
    use core::cell::Cell;

    elimstack_sync::thread_local! {
        static CONTROLLER: Cell<crate::Controller> = Cell::new(crate::Controller::new());
    }
    let step = |cell: &Cell<_>| {
        let mut controller = cell.get();
        let result = f(&mut controller);
        cell.set(controller);
        result
    };
    CONTROLLER.try_with(step).ok()
}

#[cfg(not(feature = "std"))]
fn with_controller<R>(_: impl FnOnce(&mut crate::Controller) -> R) -> Option<R> {
    None
}
