//! Moments, turns, and the gate that a turn's holder sets. Times are in nanoseconds.

/// Nothing is booked further ahead than this, so the rest of the clock's dial is the past.
const FORESIGHT: u32 = 1_000_000;

/// A reading of a clock that wraps every four seconds, so that any target can share it atomically.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Moment(pub(super) u32);

impl Moment {
    pub(super) fn plus(self, time: u32) -> Self {
        Self(self.0.wrapping_add(time))
    }

    pub(super) fn since(self, earlier: Self) -> u32 {
        self.0.wrapping_sub(earlier.0)
    }

    /// The time left, or 0 if `later` has passed.
    pub(super) fn until(self, later: Self) -> u32 {
        Some(later.since(self)).filter(|&left| left <= FORESIGHT).unwrap_or(0)
    }
}

/// The word that every operation reads. It says who may go straight to the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gate(pub(super) u32);

impl Gate {
    /// Anyone, without a look at its seat.
    pub(super) const IDLE: Self = Self(0);
    /// Anyone, but threads count their operations, to measure their pace.
    pub(super) const OPEN: Self = Self(1);
    /// Nobody: each operation waits for a turn.
    pub(super) const SHUT: Self = Self(2);

    /// The holder of the turn with this number.
    pub(super) fn held(number: u32) -> Self {
        Self(number << 2 | 3)
    }

    pub(super) fn is_held(self) -> bool {
        self.0 > Self::SHUT.0
    }
}

/// A stretch of time in which the others keep away from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Turn {
    /// One more than that of the turn before.
    pub(super) number: u32,
    pub(super) start: Moment,
    pub(super) end: Moment,
    /// What its holder sets the gate to.
    pub(super) gate: Gate,
}
