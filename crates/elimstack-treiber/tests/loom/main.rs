//! loom models of the shipped stacks.
//!
//! A [`Race`] sets a scene, and then tries every schedule within its bound on preemptions, with
//! every value that a weak load may return. An execution fails on a data race, a use after free,
//! a leaked value or slab, a wrong length at rest, or a history that is not linearizable.
//!
//! | Bound | Value |
//! | --- | --- |
//! | threads in a race | 2 or 3 |
//! | operations of one thread | 1 to 7 |
//! | preemptions | stated with each model: 1 to 4; `LOOM_MAX_PREEMPTIONS` raises them |
//! | nodes in a slab | 2, and 1 in the one small slab |
//! | spare magazines | none, so a thread flushes its magazine whenever it loads another |
//! | slabs in the empty list | 1, so the second slab to get all its nodes back is freed |
//! | retired nodes in a batch | 1 |
//! | thread IDs in a block | 2 |
//!
//! `Epoch` runs on the real crossbeam-epoch, which needs `--cfg crossbeam_loom` as well.
//!
//! loom never lets a load see a store that comes later in the schedule. The models' allocator never
//! hands out an address twice in one execution: a node comes back only by being recycled.

#![cfg(elimstack_loom)]

mod controls;
mod fixed;
mod operations;
mod parts;
mod reclamation;
mod threads;

use std::time::Duration;

use elimstack_backoff::{Backoff, Pause, Round};
use elimstack_testkit::model::{Race, reach};
use elimstack_testkit::unbounded;
use elimstack_treiber::{Epoch, Hazard, Tagged, TreiberStack};

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;

/// Retries at once, and reports the path `contended`.
#[derive(Default)]
struct Retry;

impl Backoff for Retry {
    fn pause(&self, _: Round) -> Pause {
        reach("contended");
        Pause::new(Duration::ZERO)
    }
}

type Stack<T, R> = TreiberStack<T, R, Retry>;

fn hazard(race: Race, preemptions: usize, paths: &[&str]) {
    race.check(unbounded!(Stack::<_, Hazard>::default()), preemptions, paths);
}

fn tagged(race: Race, preemptions: usize, paths: &[&str]) {
    race.check(unbounded!(Stack::<_, Tagged>::default()), preemptions, paths);
}

fn epoch(race: Race, preemptions: usize, paths: &[&str]) {
    race.check(unbounded!(Stack::<_, Epoch>::default()), preemptions, paths);
}
