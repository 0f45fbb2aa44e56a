//! Taking turns, by the rules that [`Adaptive`](crate::Adaptive) lists.
//!
//! `load` decides what kind of turn suits the load, and `seat` what one thread does next. Both are
//! pure. `rota` holds what the threads share, and `seats` what each keeps to itself.

mod lap;
mod load;
mod rota;
mod seat;
mod seats;
mod turn;

use self::rota::Rota;
pub(crate) use self::rota::SharedRota;
use crate::{Outcome, Pause, Round};

impl SharedRota {
    #[inline]
    pub(crate) fn collides_first(&self) -> bool {
        /// Moves what follows a call out of the way of a thread that needs no pass.
        #[cold]
        #[inline]
        fn unlikely() {}

        let gate = self.gate();
        !seats::is_free(gate) && {
            unlikely();
            !seats::use_pass(self, gate)
        }
    }

    /// Plans a pause, unless the clock or this thread's seats are out of reach.
    pub(crate) fn pause(&self, round: Round) -> Option<Pause> {
        seats::with_seat(self, |seat| seat.carrying(round.values).pause(self, round.losses))?
    }

    pub(crate) fn observe(&self, outcome: Outcome) {
        seats::with_seat(self, |seat| seat.observe(self, outcome));
    }
}
