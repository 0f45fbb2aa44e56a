//! The paper's loop: try the top, and after each loss look for a partner instead.

use core::time::Duration;

use elimstack_backoff::{Backoff, Outcome, Pause, Round};
use elimstack_exchanger::{Eliminate, Miss};
use elimstack_sync::const_fn;
use elimstack_treiber::Contended;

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

    /// Carries out a push or a pop, given its one `attempt` on the top and its one `visit` to the
    /// array. What follows the first loss is out of line.
    #[inline(always)]
    pub(crate) fn run<T, In, Out>(
        &self,
        backoff: &impl Backoff,
        collide_first: bool,
        input: In,
        attempt: impl Fn(In) -> Result<Out, Contended<In>>,
        visit: impl Fn(&E, In, Pause) -> Result<Out, Miss<In>>,
    ) -> Out
    where
        E: Eliminate<T>,
    {
        if collide_first {
            return self.contend(backoff, 0, input, attempt, visit);
        }
        match attempt(input) {
            Ok(output) => output,
            Err(lost) => self.contend(backoff, 1, lost.into_inner(), attempt, visit),
        }
    }

    /// Carries out a pop, given its one `attempt` on the top.
    #[inline(always)]
    pub(crate) fn pop<T>(
        &self,
        backoff: &impl Backoff,
        collide_first: bool,
        attempt: impl Fn() -> Result<Option<T>, Contended>,
    ) -> Option<T>
    where
        E: Eliminate<T>,
    {
        let visit = |array: &E, (), pause| array.take(pause).map(Some);
        self.run(backoff, collide_first, (), |()| attempt(), visit).or_else(|| self.glance(backoff))
    }

    /// Serves a push that is waiting in the middle of the array, for a pop that found the stack
    /// empty. Otherwise a consumer would starve for as long as its producer backs off.
    #[cold]
    #[inline(never)]
    fn glance<T>(&self, backoff: &impl Backoff) -> Option<T>
    where
        E: Eliminate<T>,
    {
        let value = self.array.take(Pause::new(Duration::ZERO).with_width(1)).ok()?;
        self.counters.record(Event::Elimination);
        backoff.observe(Outcome::Eliminated);
        Some(value)
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn contend<T, In, Out>(
        &self,
        backoff: &impl Backoff,
        mut losses: u32,
        mut input: In,
        attempt: impl Fn(In) -> Result<Out, Contended<In>>,
        visit: impl Fn(&E, In, Pause) -> Result<Out, Miss<In>>,
    ) -> Out
    where
        E: Eliminate<T>,
    {
        let (output, outcome) = loop {
            if losses == 1 {
                self.counters.record(Event::FirstAttemptFailure);
            }
            let pause = backoff.pause(Round::new(losses, self.array.width()));
            let miss = match visit(&self.array, input, pause) {
                Ok(output) => {
                    self.counters.record(Event::Elimination);
                    break (output, Outcome::Eliminated);
                }
                Err(miss) => miss,
            };
            self.counters.record(Event::Timeout);
            backoff.observe(miss.outcome());
            input = match attempt(miss.into_inner()) {
                Ok(output) => break (output, Outcome::Won),
                Err(lost) => lost.into_inner(),
            };
            losses = losses.saturating_add(1);
        };
        backoff.observe(outcome);
        output
    }
}
