//! The thread-locals: a thread's [`Caller`], and what it needs to tell quickly that an operation
//! may go straight to the top.

use core::cell::RefCell;

use elimstack_sync::cell::Cell;

use super::caller::Caller;
use super::load::MOST_OPERATIONS;
use super::schedule::Schedule;
use super::turn::Owner;
use crate::{Outcome, Pause, Round};

/// Values of [`Check::expected`] that match no owner. The first sends the next operation to the
/// [`Caller`], and the second only to the slower half of [`collides_first`].
const MUST_PAUSE: Owner = Owner::UNUSED[0];
const RECHECK: Owner = Owner::UNUSED[1];

/// A holder counts as polling an empty stack while [`Check::empty_pops`] is over half of this.
const MOST_EMPTY_POPS: u32 = 16;

struct Check {
    /// The owner that let the last operation through.
    expected: Cell<Owner>,
    /// The owner that stands for this thread's last long turn, or else [`Owner::ANYONE`].
    held: Cell<Owner>,
    /// This rises by two at each of a holder's empty pops, and falls by one at each operation. So
    /// it grows only while most operations find nothing.
    empty_pops: Cell<u32>,
    /// The operations since the [`Caller`] was last told, while it counts them.
    operations: Cell<Option<u32>>,
}

elimstack_sync::thread_local! {
    static CALLER: RefCell<Caller> = RefCell::new(Caller::NEW);
    static CHECK: Check = Check {
        expected: Cell::new(Owner::ANYONE),
        held: Cell::new(Owner::ANYONE),
        empty_pops: Cell::new(0),
        operations: Cell::new(None),
    };
}

/// This calls nothing, so that it costs the operation no registers.
#[inline]
pub(crate) fn collides_first(schedule: &Schedule) -> bool {
    /// Moves what follows a call out of the way of a thread that may go on.
    #[cold]
    #[inline]
    fn unlikely() {}

    let must_ask = |Check { expected, held, empty_pops, operations }: &Check| {
        // Threads that wait for turns do not read the owner. Otherwise the whole crowd would fetch
        // its line again after each change.
        if expected.get() == MUST_PAUSE {
            unlikely();
            return true;
        }
        let owner = schedule.owner();
        if owner != expected.get() {
            unlikely();
            if owner != Owner::ANYONE && owner != held.get() {
                return true;
            }
            if empty_pops.get() == 0 && operations.get().is_none() {
                expected.set(owner);
            }
            empty_pops.set(empty_pops.get().saturating_sub(1));
            operations
                .set(operations.get().map(|count| count + 1).filter(|&it| it < MOST_OPERATIONS));
        }
        false
    };
    CHECK.try_with(must_ask).unwrap_or(false)
}

#[inline]
pub(crate) fn observe_empty() {
    _ = CHECK.try_with(|Check { expected, held, empty_pops, .. }| {
        if held.get() != Owner::ANYONE && expected.get() != MUST_PAUSE {
            expected.set(RECHECK);
            empty_pops.set(MOST_EMPTY_POPS.min(empty_pops.get() + 2));
        }
    });
}

/// Plans a pause, unless the clock or this thread's state is out of reach.
pub(crate) fn pause(schedule: &Schedule, round: Round) -> Option<Pause> {
    let is_polling = CHECK.try_with(|check| check.empty_pops.get() > MOST_EMPTY_POPS / 2).ok()?;
    with_caller(|caller| caller.pause(schedule, round, is_polling))?
}

pub(crate) fn observe(schedule: &Schedule, outcome: Outcome) {
    with_caller(|caller| caller.observe(schedule, outcome));
}

/// Lends this thread's state, and then brings its [`Check`] up to date. This fails if the thread's
/// locals are gone, or in a signal handler that has interrupted another such call.
#[inline]
fn with_caller<R>(with: impl FnOnce(&mut Caller) -> R) -> Option<R> {
    let lend = |caller: &RefCell<Caller>| {
        let caller = &mut *caller.try_borrow_mut().ok()?;
        caller.count(CHECK.try_with(|check| check.operations.get()).ok()?.unwrap_or(0));
        let result = with(caller);
        let update = |Check { expected, held, empty_pops, operations }: &Check| {
            held.set(caller.held());
            operations.set(caller.counts().then_some(0));
            expected.set(if caller.must_be_asked() { MUST_PAUSE } else { RECHECK });
            if caller.must_be_asked() {
                empty_pops.set(0);
            }
        };
        CHECK.try_with(update).ok().map(|()| result)
    };
    CALLER.try_with(lend).ok()?
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use super::*;

    #[test]
    fn a_holder_that_nobody_follows_stops_counting() {
        let schedule = Schedule::new();
        CHECK.with(|check| (check.expected.set(RECHECK), check.operations.set(Some(0))));
        for _ in 0..=MOST_OPERATIONS {
            assert_eq!(CHECK.with(|check| check.expected.get()), RECHECK);
            assert!(!collides_first(&schedule));
        }
        assert_eq!(CHECK.with(|check| check.expected.get()), Owner::ANYONE);
    }
}
