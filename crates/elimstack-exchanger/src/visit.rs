//! How a visit spends its pause: which slots it probes, and for how long.

use core::ops::Range;

use elimstack_backoff::{Outcome, Pause};
use elimstack_sync::random::Dice;
use elimstack_sync::{CachePadded, Place, Timer, thread};

use crate::slot::{EMPTY, Side, Slot, Ticket};

/// Runs `probe` on random positions below `width` until one meets a partner or the pause is spent.
///
/// A probe may spend some or all of the timer waiting.
pub(crate) fn spend(
    pause: Pause,
    width: usize,
    mut probe: impl FnMut(usize, &mut Timer) -> Outcome,
) -> Outcome {
    let mut miss = Outcome::Alone;
    if width == 0 {
        pause.sit_out();
        return miss;
    }
    let (range, mut timer, mut dice) =
        (middle(pause.width, width), Timer::start(pause.wait), Dice::default());
    loop {
        match probe(range.start + dice.below(range.len() as u32) as usize, &mut timer) {
            Outcome::Eliminated => return Outcome::Eliminated,
            Outcome::Crowded => miss = Outcome::Crowded,
            _ => {}
        }
        if !timer.spin() {
            break;
        }
    }
    if pause.yields {
        thread::yield_now();
    }
    miss
}

/// `Eliminated` if the visitor has met its partner, and otherwise `miss`.
pub(crate) fn met_or(has_met: bool, miss: Outcome) -> Outcome {
    if has_met { Outcome::Eliminated } else { miss }
}

/// The middle `wanted` positions out of `width`. Each such range contains all the narrower ones.
fn middle(wanted: usize, width: usize) -> Range<usize> {
    let len = wanted.clamp(1, width);
    let start = (width - len) / 2;
    start..start + len
}

/// One visit to an array of slots.
pub(crate) fn slots<S: Side, T, Room>(
    slots: &[CachePadded<Slot<T, Room>>],
    place: &mut Place<'_, T>,
    pause: Pause,
) -> Outcome {
    let mut first = true;
    spend(pause, slots.len(), |position, timer| {
        let slot = &*slots[position];
        if pause.wait.is_zero() {
            return glance::<S, T, Room>(slot, place);
        }
        // The first probe goes straight to the CAS, which fetches the line once where a load and
        // a CAS would fetch it twice. Later probes load, so as not to disturb those in the way.
        let mut state = if core::mem::take(&mut first) { EMPTY } else { slot.peek() };
        if state == EMPTY {
            match S::post(slot, &mut Ticket::default(), place) {
                Ok(waiter) => return met_or(waiter.wait(timer, place), Outcome::Alone),
                Err(in_the_way) => state = in_the_way,
            }
        }
        met_or(S::collide(slot, state, place), Outcome::Crowded)
    })
}

/// Serves a partner that is already waiting in `slot`.
pub(crate) fn glance<S: Side, T, Room>(slot: &Slot<T, Room>, place: &mut Place<'_, T>) -> Outcome {
    match slot.peek() {
        EMPTY => Outcome::Alone,
        state => met_or(S::collide(slot, state, place), Outcome::Crowded),
    }
}

#[cfg(test)]
mod tests {
    use super::middle;

    #[test]
    fn ranges_are_clamped_centred_and_nested() {
        assert_eq!(middle(0, 5), 2..3);
        assert_eq!(middle(2, 8), 3..5);
        assert_eq!(middle(usize::MAX, 5), 0..5);
        for width in 1..20 {
            for wanted in 1..width {
                let (inner, outer) = (middle(wanted, width), middle(wanted + 1, width));
                assert!(outer.start <= inner.start && inner.end <= outer.end);
            }
        }
    }
}
