//! loom models of the composed stacks, judged as those of `elimstack-treiber` are.
//!
//! | Bound | Value |
//! | --- | --- |
//! | threads in a race | 2 or 3 |
//! | operations of one thread | 1 or 2 |
//! | preemptions | stated with each model: 1 to 3; `LOOM_MAX_PREEMPTIONS` raises them |
//! | slots | every visitor picks the same one |
//! | polls in a visit | 2, with a free switch of thread between them |
//!
//! Every model asserts that some of its schedules eliminate. The policy is not `Adaptive`, which
//! chooses only waits and widths.

#![cfg(elimstack_loom)]

use std::time::Duration;

use elimstack::backoff::{Backoff, Outcome, Pause, Round};
use elimstack::{ArrayStack, BoundedStack, Epoch, Hazard, Stack, Tagged};
use elimstack_testkit::model::Step::{IsEmpty, Pop, PopAll, PopMany, Push, PushAll};
use elimstack_testkit::model::{Race, reach};
use elimstack_testkit::{bounded, races, unbounded};

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;

/// Waits in the array after each loss, and also before the first attempt if `FIRST`.
struct Visit<const FIRST: bool>;

impl<const FIRST: bool> Backoff for Visit<FIRST> {
    fn pause(&self, _: Round) -> Pause {
        // The models' clock gains a second at each poll.
        Pause::new(Duration::from_secs(2)).with_width(1)
    }

    fn observe(&self, outcome: Outcome) {
        reach(match outcome {
            Outcome::Eliminated => "eliminated",
            Outcome::Won => "won",
            _ => "missed",
        });
    }

    fn collides_first(&self) -> bool {
        FIRST
    }
}

/// Defines a function for each stack, which runs a race on it.
macro_rules! stacks {
    ($($name:ident: $subject:expr,)+) => {$(
        fn $name(race: Race, preemptions: usize, paths: &[&str]) {
            race.check($subject, preemptions, paths);
        }
    )+};
}

macro_rules! stack {
    ($first:literal, $strategy:ty $(, $array:ident)?) => {
        unbounded!(
            Stack::builder().width(1).backoff(Visit::<$first>).reclaim::<$strategy>()
                $(.$array())?
                .build()
        )
    };
}

stacks! {
    hazard: stack!(false, Hazard),
    tagged: stack!(false, Tagged),
    epoch: stack!(false, Epoch),
    collision: stack!(false, Hazard, collision_array),
    eager_hazard: stack!(true, Hazard),
    eager_tagged: stack!(true, Tagged),
    eager_epoch: stack!(true, Epoch),
    eager_collision: stack!(true, Hazard, collision_array),
    one_place: bounded!(BoundedStack::with_capacity_and_backoff(1, Visit::<false>)),
    two_places: bounded!(ArrayStack::<_, 2, _>::with_backoff(Visit::<false>)),
}

races! {
    /// The paper's case: a push and a pop both lose to a third thread. The stack is never empty.
    two_losers_meet {
        before: [A: [Push], B: [Push, Pop], C: [Push]],
        threads: [[Push], [Pop], [Push]],
        reaches: ["eliminated", "missed", "won"],
        preemptions: [hazard: 2, tagged: 2, epoch: 2, collision: 2],
    }

    a_pop_that_finds_nothing_takes_from_a_waiting_push {
        before: [A: [Push, Pop], B: [Push]],
        threads: [[Push], [Pop, Pop]],
        reaches: ["eliminated", "empty", "won"],
        preemptions: [hazard: 3, tagged: 3, collision: 3, two_places: 3],
    }

    pairs_that_collide_first {
        before: [A: [Push], B: [Push, Pop]],
        threads: [[Push, Pop], [Pop, Push]],
        reaches: ["eliminated", "missed", "won"],
        preemptions: [eager_hazard: 2, eager_tagged: 2, eager_epoch: 1, eager_collision: 2],
    }

    /// Neither visitor has touched the stack, so they race to allocate the array as well.
    an_eliminated_pair_against_an_observer {
        before: [],
        threads: [[Push], [Pop], [IsEmpty, IsEmpty]],
        reaches: ["eliminated", "empty"],
        preemptions: [eager_tagged: 1, eager_collision: 1],
    }

    an_eliminated_pair_against_batches {
        before: [A: [Push], B: [Push, Pop], C: [PushAll(2), PopMany(1)]],
        threads: [[Push], [Pop], [PopAll, PushAll(2)]],
        reaches: ["eliminated", "won"],
        preemptions: [eager_hazard: 1, eager_tagged: 2, eager_collision: 1],
    }

    /// An eliminated push needs a moment with room, although its value never takes a place.
    elimination_at_full {
        before: [A: [Push]],
        threads: [[Push], [Pop], [Push, Pop]],
        reaches: ["eliminated", "full"],
        preemptions: [two_places: 3],
    }

    elimination_over_a_single_place {
        before: [],
        threads: [[Push], [Pop], [Push, Pop]],
        reaches: ["eliminated", "empty", "full"],
        preemptions: [one_place: 3],
    }
}
