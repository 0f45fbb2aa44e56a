//! The stack of fixed capacity. A refusal is judged too: it needs every place filled or held.

use elimstack_testkit::model::Race;
use elimstack_testkit::model::Step::{IsEmpty, Pop, Push};
use elimstack_testkit::{bounded, races};
use elimstack_treiber::{FixedTreiberStack, Inline};

use crate::{A, Retry};

fn one_place(race: Race, preemptions: usize, paths: &[&str]) {
    race.check(bounded!(FixedTreiberStack::on_heap(1, Retry)), preemptions, paths);
}

fn two_places(race: Race, preemptions: usize, paths: &[&str]) {
    race.check(bounded!(FixedTreiberStack::<_, Inline<2>, _>::inline(Retry)), preemptions, paths);
}

races! {
    push_against_pop_at_empty {
        before: [],
        threads: [[Push, Push], [IsEmpty, Pop, Pop]],
        reaches: ["empty", "reused"],
        preemptions: [one_place: 4, two_places: 4],
    }

    push_against_pop_at_full {
        before: [A: [Push, Push]],
        threads: [[Push, Push], [Pop, Pop]],
        reaches: ["full", "reused"],
        preemptions: [one_place: 4, two_places: 4],
    }

    pushes_for_the_last_place {
        before: [A: [Push]],
        threads: [[Push], [Push], [Pop]],
        reaches: ["contended", "full"],
        preemptions: [two_places: 3],
    }

    pops_for_the_last_value {
        before: [A: [Push]],
        threads: [[Pop], [Pop], [Push]],
        reaches: ["contended", "empty"],
        preemptions: [one_place: 3, two_places: 3],
    }

    aba_at_the_top {
        before: [A: [Push, Push]],
        threads: [[Pop, Push], [Pop, Push]],
        reaches: ["contended", "reused"],
        preemptions: [two_places: 4],
    }

    aba_in_the_free_list {
        before: [],
        threads: [[Push], [Push, Push, Pop, Pop]],
        reaches: ["contended", "reused"],
        preemptions: [two_places: 4],
    }
}
