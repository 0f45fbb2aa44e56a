//! Moments, turns, and the word that tells whose turn it is.

#[cfg(not(all(test, not(any(elimstack_loom, elimstack_sim)))))]
use elimstack_sync::time;

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
use super::caller::tests::time;

/// The clock wraps, so a moment that seems to be further ahead than this is taken to be past.
const FORESIGHT: u32 = 1_000_000;

/// A reading of a clock that wraps every four seconds, so that any target can share it atomically.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Moment(pub(super) u32);

impl Moment {
    /// Reads the clock, if there is one.
    pub(super) fn now() -> Option<Self> {
        time::nanoseconds().map(|nanoseconds| Self(nanoseconds as u32))
    }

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

/// Who may go straight to a stack's top. Every operation reads this word.
///
/// The low two bits tell the kind of owner, and the rest when the owner took over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Owner(pub(super) u32);

impl Owner {
    /// No turns are being taken.
    pub(super) const ANYONE: Self = Self(0);
    /// Two values that no stack ever shows, for a thread to compare the word with.
    pub(super) const UNUSED: [Self; 2] = [Self(1), Self(5)];

    /// Each operation waits for a short turn, and has had to since `start`.
    pub(super) fn nobody(start: Moment) -> Self {
        Self(start.0 & !3 | 2)
    }

    /// The thread whose long turn began at `start`.
    pub(super) fn holder(start: Moment) -> Self {
        Self(start.0 | 3)
    }

    pub(super) fn is_nobody(self) -> bool {
        self.0 & 3 == 2
    }

    pub(super) fn is_holder(self) -> bool {
        self.0 & 3 == 3
    }

    /// Whether this owner took over after `moment`.
    pub(super) fn is_later_than(self, moment: Moment) -> bool {
        self != Self::ANYONE && moment.until(self.start()) > 0
    }

    pub(super) fn start(self) -> Moment {
        Moment(self.0 & !3)
    }
}

/// A stretch of time in which the other threads keep away from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Turn {
    /// One more than that of the turn before.
    pub(super) number: u32,
    pub(super) start: Moment,
    pub(super) end: Moment,
    pub(super) kind: Kind,
}

/// What a turn is good for, and so what its thread makes the [`Owner`] when it begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// One operation, after which anyone may go to the top.
    Last,
    /// One operation.
    Short,
    /// As many operations as fit.
    Long,
}
