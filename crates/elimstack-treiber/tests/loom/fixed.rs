//! The stack of fixed capacity. A refusal is judged too: it needs every place filled or held.

use elimstack_testkit::model::Race;
use elimstack_testkit::model::Step::{IsEmpty, Pop, PopAll, Push};
use elimstack_testkit::{bounded, races};
use elimstack_treiber::{FixedTreiberStack, Inline};

use crate::{A, Retry};

fn one_place(race: Race, preemptions: usize, paths: &[&str]) {
    race.check(bounded!(FixedTreiberStack::on_heap(1, Retry)), preemptions, paths);
}

fn two_places(race: Race, preemptions: usize, paths: &[&str]) {
    race.check(bounded!(FixedTreiberStack::<_, Inline<2>, _>::inline(Retry)), preemptions, paths);
}

fn three_places(race: Race, preemptions: usize, paths: &[&str]) {
    race.check(bounded!(FixedTreiberStack::on_heap(3, Retry)), preemptions, paths);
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

    /// One node is the spare and two are on the free list.
    aba_in_the_free_list {
        before: [A: [Push, Push, Push, Pop, Pop, Pop, Push]],
        threads: [[Push], [Push, Push, Pop, Pop, Push]],
        reaches: ["contended", "reused"],
        preemptions: [three_places: 3],
    }

    pushes_for_new_nodes {
        before: [],
        threads: [[Push, Push], [Push, Pop]],
        reaches: ["contended", "full"],
        preemptions: [two_places: 4],
    }

    /// Neither node may be lost: the last pushes need both.
    pops_for_the_spare {
        before: [A: [Push, Push]],
        threads: [[Pop, Push], [Pop, Push, Push]],
        reaches: ["full", "reused"],
        preemptions: [two_places: 3],
    }

    /// The push can look for a spare before there is one, and at the list after it has run out.
    a_vacancy_moves_from_the_list_to_the_spare {
        before: [A: [Push, Push, Push, Pop, Pop, Push]],
        threads: [[Push], [Push], [Pop]],
        reaches: ["full", "reused"],
        preemptions: [three_places: 3],
    }

    pop_all_against_a_pop_and_pushes {
        before: [A: [Push, Push]],
        threads: [[PopAll], [Pop, Push, Push]],
        reaches: ["empty", "full", "reused"],
        preemptions: [two_places: 4],
    }
}
