//! Histories from real threads, judged by a linearizability checker.

#![cfg(all(
    feature = "std",
    any(feature = "hazard", feature = "tagged", feature = "epoch"),
    not(any(elimstack_loom, elimstack_sim))
))]

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

mod calls;
mod rounds;
mod wrong;

use std::time::Duration;

use elimstack::{ArrayStack, BoundedStack};
use elimstack_testkit::history::Operation;
use elimstack_testkit::patience::repeat_until;

use crate::calls::Small;
use crate::rounds::Rounds;
use crate::support::policies::{Borrowed, Probe};
use crate::support::scaled;

/// Judges rounds until enough have had overlapping calls, of every kind, and `contested` holds.
fn judge(mut rounds: Rounds<'_>, contested: impl Fn() -> bool) {
    let (mut histories, mut empty_pops, mut batches_or_refusals) = (0, 0, 0);
    repeat_until("the calls have raced", || {
        for history in rounds.play() {
            history.assert_linearizable();
            histories += 1;
            // The last operation belongs to the drain.
            for operation in history.operations().iter().rev().skip(1) {
                match operation {
                    Operation::Pop(None) => empty_pops += 1,
                    Operation::PushAll(_) | Operation::Full(_) => batches_or_refusals += 1,
                    _ => {}
                }
            }
        }
        histories >= scaled(50) && empty_pops > 0 && batches_or_refusals > 0 && contested()
    });
    println!("{histories} histories with overlapping calls");
}

/// Repeats tests for every combination of a strategy and an array.
macro_rules! test_every_stack {
    ($($item:item)*) => {
        test_stacks!($($item)*);
        each!(in_module, { $($item)* }, "tagged": collision_tagged);
        each!(in_module, { $($item)* }, "epoch": collision_epoch);
    };
}

/// Repeats tests for `Stack` and `TreiberStack`, each under every strategy.
macro_rules! test_every_unbounded {
    ($($item:item)*) => {
        each!(unbounded_with_each_array, in_module, { $($item)* });
        each!(in_module, { $($item)* }, "tagged": treiber_tagged);
        each!(in_module, { $($item)* }, "epoch": treiber_epoch);
    };
}

test_every_unbounded! {
    #[test]
    fn histories_with_lost_races_are_linearizable() {
        let probe = Probe::adaptive();
        judge(Rounds::new(|| with_policy::<Small>(&probe)), || probe.first_failures() > 0);
    }
}

mod eliminating {
    use super::*;

    test_every_stack! {
        #[test]
        fn histories_with_forced_eliminations_are_linearizable() {
            let probe = Probe::eager(Duration::from_micros(2));
            judge(Rounds::new(|| with_policy::<Small>(&probe)), || probe.eliminations() >= 4);
        }
    }
}

// A fixed stack eliminates only when two calls have each lost to a third, which takes three CPUs to
// happen often. The stepped tests judge such histories.
#[test]
fn histories_of_a_bounded_stack_are_linearizable() {
    for capacity in [1, 3] {
        let probe = Probe::waiting(Duration::from_micros(2));
        let stack = || {
            BoundedStack::<Small, _>::with_capacity_and_backoff(capacity, &probe as Borrowed<'_>)
        };
        judge(Rounds::new(stack), || probe.first_failures() > 0);
    }
}

#[test]
fn histories_of_an_array_stack_are_linearizable() {
    let probe = Probe::adaptive();
    let stack = || ArrayStack::<Small, 2, _>::with_backoff(&probe as Borrowed<'_>);
    judge(Rounds::new(stack), || probe.first_failures() > 0);
}
