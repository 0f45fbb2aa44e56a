//! What an operation does between two attempts on the top: it looks for a partner instead.

use core::time::Duration;

use elimstack_backoff::{Backoff, Outcome, Pause, Round};
use elimstack_exchanger::Eliminate;
use elimstack_sync::{OutParam, const_fn};

use crate::stats::{Counters, Event};

/// What turns a Treiber stack of either kind into an elimination-backoff stack.
pub(crate) struct Eliminator<E> {
    array: E,
    pub(crate) counters: Counters,
}

impl<E> Eliminator<E> {
    const_fn! {
        pub(crate) const fn new(array: E) -> Self {
            Self { array, counters: Counters::new() }
        }
    }

    /// Starts the account of one operation.
    #[inline]
    pub(crate) fn contend<'a, B: ?Sized>(&'a self, policy: &'a B) -> Contention<'a, B, E> {
        Contention { eliminator: self, policy, losses: 0, has_paused: false }
    }
}

/// One operation's losses, and its visits to the array.
pub(crate) struct Contention<'a, B: ?Sized, E> {
    eliminator: &'a Eliminator<E>,
    policy: &'a B,
    losses: u32,
    has_paused: bool,
}

impl<B: Backoff + ?Sized, E> Contention<'_, B, E> {
    /// Counts a lost attempt.
    pub(crate) fn lose(&mut self) -> &mut Self {
        if self.losses == 0 {
            self.eliminator.counters.record(Event::FirstAttemptFailure);
        }
        self.losses = self.losses.saturating_add(1);
        self
    }

    /// Ends an operation whose attempt has succeeded.
    #[inline]
    pub(crate) fn win(&self) {
        if self.has_paused {
            self.policy.observe(Outcome::Won);
        }
    }

    /// Offers a push's value for one pause, and tells whether a pop has taken it.
    pub(crate) fn give<T>(&mut self, out: &mut OutParam<'_, T>) -> bool
    where
        E: Eliminate<T>,
    {
        self.visit(|array, pause| array.give_from(out, pause))
    }

    /// Asks for a value for one pause, and tells whether a push has given one.
    pub(crate) fn take<T>(&mut self, out: &mut OutParam<'_, T>) -> bool
    where
        E: Eliminate<T>,
    {
        self.visit(|array, pause| array.take_into(out, pause))
    }

    /// Serves a push that is waiting in the array's first slot, for a pop that found the stack
    /// empty. Otherwise a consumer would starve for as long as its producer backs off.
    pub(crate) fn glance<T>(&self, out: &mut OutParam<'_, T>)
    where
        E: Eliminate<T>,
    {
        let glance = Pause::new(Duration::ZERO).with_width(1);
        if self.eliminator.array.take_into(out, glance) == Outcome::Eliminated {
            self.report(Outcome::Eliminated);
        }
    }

    fn visit<T>(&mut self, meet: impl FnOnce(&E, Pause) -> Outcome) -> bool
    where
        E: Eliminate<T>,
    {
        let array = &self.eliminator.array;
        let pause = self.policy.pause(Round::new(self.losses, array.width()));
        self.has_paused = true;
        if pause == Pause::NONE {
            self.policy.observe(Outcome::Alone);
            return false;
        }
        let outcome = meet(array, pause);
        self.report(outcome);
        outcome == Outcome::Eliminated
    }

    fn report(&self, outcome: Outcome) {
        let event =
            if outcome == Outcome::Eliminated { Event::Elimination } else { Event::Timeout };
        self.eliminator.counters.record(event);
        self.policy.observe(outcome);
    }
}
