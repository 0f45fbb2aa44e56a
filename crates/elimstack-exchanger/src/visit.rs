//! How a visit spends its pause: it probes one slot after another, and may wait in each.

use core::time::Duration;

use elimstack_backoff::{Outcome, Pause};
use elimstack_sync::{MODEL, OutParam, Timer, thread};

use crate::route::Route;
use crate::slot::{EMPTY, Side, Slot, Ticket};

/// How often a visitor polls in an outer slot before it moves towards the first one, if its route
/// follows the crowd. That takes a few microseconds.
const PASSING_POLLS: u32 = if MODEL { 1 } else { 128 };

/// The time that a visitor has left, in all and in the slot where it is.
pub(crate) struct Stay {
    wait: Duration,
    /// The timer starts at the first spin. So a visitor that finds its partner at once never reads
    /// the clock, and under heavy contention the wait is not used up by fetching a cache line.
    timer: Option<Timer>,
    polls: Option<u32>,
}

impl Stay {
    /// Spins once and returns `true`, or returns `false` if it is time to leave.
    #[inline]
    pub(crate) fn spin(&mut self) -> bool {
        match &mut self.polls {
            Some(0) => return false,
            Some(polls) => *polls -= 1,
            None => {}
        }
        self.timer.get_or_insert_with(|| Timer::start(self.wait)).spin()
    }
}

/// Runs `probe` along `route` until it meets a partner or the pause is spent.
pub(crate) fn spend(
    pause: Pause,
    mut route: Route<'_>,
    mut probe: impl FnMut(usize, &mut Stay) -> Outcome,
) -> Outcome {
    let (mut miss, mut stay) =
        (Outcome::Alone, Stay { wait: pause.wait, timer: None, polls: None });
    loop {
        let index = route.pick();
        stay.polls = (route.follows_crowd() && index > 0).then_some(PASSING_POLLS);
        let outcome = probe(index, &mut stay);
        if !pause.wait.is_zero() {
            route.learn(index, outcome);
        }
        match outcome {
            Outcome::Eliminated => return outcome,
            Outcome::Crowded => miss = outcome,
            _ => {}
        }
        stay.polls = None;
        if !stay.spin() {
            break;
        }
    }
    if pause.yields {
        thread::yield_now();
    }
    miss
}

/// Spends the pause of a visit to an array that has no slots.
pub(crate) fn sit_out(pause: Pause) -> Outcome {
    pause.sit_out();
    Outcome::Alone
}

/// Returns `Eliminated` if the visitor has met its partner, and otherwise `miss`.
pub(crate) fn met_or(has_met: bool, miss: Outcome) -> Outcome {
    if has_met { Outcome::Eliminated } else { miss }
}

/// Makes one visit to an array. `slots` returns `None` for a slot that is not allocated.
pub(crate) fn slots<'a, S: Side, T: 'a, Storage: 'a>(
    slots: impl Fn(usize) -> Option<&'a Slot<T, Storage>>,
    route: Route<'_>,
    out: &mut OutParam<'_, T>,
    pause: Pause,
) -> Outcome {
    let mut first = true;
    spend(pause, route, |index, stay| {
        let Some(slot) = slots(index) else { return Outcome::Alone };
        if pause.wait.is_zero() {
            return glance::<S, T, Storage>(slot, out);
        }
        // The first probe goes straight to the CAS, which fetches the line once where a load and
        // a CAS would fetch it twice. Later probes load, so as not to disturb those in the way.
        let mut state = if core::mem::take(&mut first) { EMPTY } else { slot.peek() };
        if state == EMPTY {
            match S::post(slot, &mut Ticket::default(), out) {
                Ok(waiter) => return met_or(waiter.wait(|| stay.spin(), out), Outcome::Alone),
                Err(in_the_way) => state = in_the_way,
            }
        }
        met_or(S::collide(slot, state, out), Outcome::Crowded)
    })
}

/// Serves a partner that is already waiting in `slot`.
pub(crate) fn glance<S: Side, T, Storage>(
    slot: &Slot<T, Storage>,
    out: &mut OutParam<'_, T>,
) -> Outcome {
    match slot.peek() {
        EMPTY => Outcome::Alone,
        state => met_or(S::collide(slot, state, out), Outcome::Crowded),
    }
}
