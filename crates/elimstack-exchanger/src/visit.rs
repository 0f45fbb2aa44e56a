//! How a visit spends its pause: which slots it probes, and for how long.

use core::ops::Range;

use elimstack_backoff::Pause;
use elimstack_sync::{CachePadded, Timer, random, thread};

use crate::Miss;
use crate::slot::{EMPTY, Side, Slot, Ticket};

/// What side `S` gets from a visit.
pub(crate) type Visited<T, S> = Result<<S as Side<T>>::Gets, Miss<<S as Side<T>>::Brings>>;

/// Runs `probe` on random positions below `width` until one meets a partner or the pause is spent.
///
/// A probe may spend some or all of the timer waiting.
pub(crate) fn spend<Brings, Gets>(
    pause: Pause,
    width: usize,
    brought: Brings,
    mut probe: impl FnMut(usize, Brings, &mut Timer) -> Result<Gets, Miss<Brings>>,
) -> Result<Gets, Miss<Brings>> {
    let mut miss = Miss::alone(brought);
    if width == 0 {
        pause.sit_out();
        return Err(miss);
    }
    let range = middle(pause.width, width);
    let mut timer = Timer::start(pause.wait);
    loop {
        let position = range.start + random::below(range.len() as u32) as usize;
        match probe(position, miss.value, &mut timer) {
            Ok(got) => return Ok(got),
            Err(last) => miss = Miss { crowded: miss.crowded | last.crowded, ..last },
        }
        if !timer.spin() {
            break;
        }
    }
    if pause.yields {
        thread::yield_now();
    }
    Err(miss)
}

/// The middle `wanted` positions out of `width`. Each such range contains all the narrower ones.
fn middle(wanted: usize, width: usize) -> Range<usize> {
    let len = wanted.clamp(1, width);
    let start = (width - len) / 2;
    start..start + len
}

/// One visit to an array of slots.
pub(crate) fn slots<S: Side<T>, T, Room>(
    slots: &[CachePadded<Slot<T, Room>>],
    brought: S::Brings,
    pause: Pause,
) -> Visited<T, S> {
    let mut first = true;
    spend(pause, slots.len(), brought, |position, brought, timer| {
        let slot = &*slots[position];
        if pause.wait.is_zero() {
            return glance::<S, T, Room>(slot, brought);
        }
        // The first probe goes straight to the CAS, which fetches the line once where a load and
        // a CAS would fetch it twice. Later probes load, so as not to disturb those in the way.
        let state = if core::mem::take(&mut first) { EMPTY } else { slot.peek() };
        let (brought, state) = match state {
            EMPTY => match S::post(slot, &mut Ticket::default(), brought) {
                Ok(waiter) => return waiter.wait(timer).map_err(Miss::alone),
                Err(refused) => refused,
            },
            _ => (brought, state),
        };
        S::collide(slot, state, brought).map_err(Miss::crowded)
    })
}

/// Serves a partner that is already waiting in `slot`.
pub(crate) fn glance<S: Side<T>, T, Room>(
    slot: &Slot<T, Room>,
    brought: S::Brings,
) -> Visited<T, S> {
    match slot.peek() {
        EMPTY => Err(Miss::alone(brought)),
        state => S::collide(slot, state, brought).map_err(Miss::crowded),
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
