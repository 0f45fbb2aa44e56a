//! Where a thread keeps its seats: one for each of the last few stacks at which it contended.

use core::cell::RefCell;
use core::ptr;

use elimstack_sync::cell::Cell;

use super::rota::SharedRota;
use super::seat::Seat;
use super::turn::Gate;

/// A thread that contends for more stacks than this in rotation is a newcomer at each visit.
const SEATS: usize = 4;

struct Seats {
    /// The address of each seat's rota. A new rota at an old address inherits stale advice, which
    /// costs one wait at worst.
    rotas: [usize; SEATS],
    seats: [Seat; SEATS],
    oldest: usize,
    /// The seat whose passes are in [`AT_HAND`].
    latest: usize,
}

/// The passes of one seat, where an operation can use one in a few instructions.
struct Passes {
    /// The gate that needs none, at any rota: the idle one, or that of an uncounted turn. Another
    /// rota seldom shows the same turn, and this thread then only gets in its holder's way.
    free: Cell<Gate>,
    /// The [`stamp`] of the rota and the gate that they are good for.
    stamp: Cell<usize>,
    left: Cell<u32>,
}

elimstack_sync::thread_local! {
    static MINE: RefCell<Seats> =
        RefCell::new(Seats { rotas: [0; SEATS], seats: [Seat::NEW; SEATS], oldest: 0, latest: 0 });
    static AT_HAND: Passes =
        Passes { free: Cell::new(Gate::IDLE), stamp: Cell::new(0), left: Cell::new(0) };
}

#[inline]
fn address(rota: &SharedRota) -> usize {
    ptr::from_ref(rota).addr()
}

#[inline]
fn stamp(rota: &SharedRota, gate: Gate) -> usize {
    address(rota) ^ gate.0 as usize
}

/// One comparison serves a thread that is alone, and the holder of an uncounted turn.
#[inline]
pub(super) fn is_free(gate: Gate) -> bool {
    AT_HAND.try_with(|passes| passes.free.get() == gate).unwrap_or(true)
}

/// Uses a pass for `gate`, if one is at hand. It calls nothing, so that it costs its caller no
/// registers.
#[inline]
pub(super) fn use_pass(rota: &SharedRota, gate: Gate) -> bool {
    let spend = |Passes { free, stamp: good_for, left }: &Passes| {
        if gate == Gate::IDLE {
            free.set(gate);
            return true;
        }
        let fewer = left.get().checked_sub(1).filter(|_| good_for.get() == stamp(rota, gate));
        fewer.inspect(|&fewer| left.set(fewer)).is_some()
    };
    AT_HAND.try_with(spend).unwrap_or(true)
}

/// Lends this thread's seat at `rota`, which it takes if it has none. This fails if the thread's
/// locals are gone, or in a signal handler that has interrupted another such call.
#[inline]
pub(super) fn with_seat<R>(rota: &SharedRota, with: impl FnOnce(&mut Seat) -> R) -> Option<R> {
    let lend = |mine: &RefCell<Seats>| {
        let mine = &mut *mine.try_borrow_mut().ok()?;
        mine.seats[mine.latest].passes = AT_HAND.try_with(|passes| passes.left.take()).ok()?;
        let seat = mine.choose(address(rota));
        let result = with(seat);
        let put_at_hand = |passes: &Passes| {
            passes.free.set(seat.free_gate());
            passes.stamp.set(stamp(rota, seat.key));
            passes.left.set(seat.passes);
        };
        AT_HAND.try_with(put_at_hand).ok().map(|()| result)
    };
    MINE.try_with(lend).ok()?
}

impl Seats {
    fn choose(&mut self, rota: usize) -> &mut Seat {
        self.latest = self.rotas.iter().position(|&other| other == rota).unwrap_or_else(|| {
            let index = self.oldest;
            self.oldest = (index + 1) % SEATS;
            (self.rotas[index], self.seats[index]) = (rota, Seat::NEW);
            index
        });
        &mut self.seats[self.latest]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::turns::rota::Rota;
    use crate::{Outcome, Pause};

    #[test]
    fn the_gate_of_an_uncounted_turn_is_free_until_the_thread_meets_an_idle_one() {
        let (rota, held) = (SharedRota::new(), Gate::held(9));
        let collides_at = |gate| {
            rota.set_gate(gate);
            rota.collides_first()
        };
        AT_HAND.with(|passes| passes.free.set(held));
        assert_eq!([held, Gate::held(10), held].map(collides_at), [false, true, false]);
        assert_eq!([Gate::IDLE, held].map(collides_at), [false, true]);
        assert!(is_free(Gate::IDLE));
    }

    #[test]
    fn a_lone_thread_idles_every_gate_however_many_stacks_it_uses() {
        for stacks in [1, SEATS, SEATS + 1, 4 * SEATS] {
            for gate in [Gate::OPEN, Gate::SHUT, Gate::held(9)] {
                let rotas = std::vec::Vec::from_iter((0..stacks).map(|_| SharedRota::new()));
                rotas.iter().for_each(|rota| rota.set_gate(gate));
                let operate = |rota: &SharedRota| {
                    if rota.collides_first() {
                        rota.pause(crate::Round::new(0, 0)).unwrap_or(Pause::NONE).sit_out();
                        rota.observe(Outcome::Alone);
                        rota.observe(Outcome::Won);
                    }
                };
                // A new thread has no seats left from the last case.
                let rotate = || rotas.iter().flat_map(|rota| [rota; 2]).for_each(operate);
                std::thread::scope(|scope| scope.spawn(rotate).join().unwrap());
                assert!(rotas.iter().all(|rota| rota.gate() == Gate::IDLE), "{stacks}, {gate:?}");
            }
        }
    }
}
