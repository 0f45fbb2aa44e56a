//! Operations against each other, under every strategy.

use elimstack_testkit::model::Step::{IsEmpty, Pop, PopAll, PopMany, Push, PushAll};
use elimstack_testkit::races;

use crate::{A, B, C, epoch, hazard, tagged};

races! {
    push_against_pop_on_an_empty_stack {
        before: [A: [Push, Pop], B: [Push, Pop]],
        threads: [[Push], [IsEmpty, Pop]],
        reaches: ["empty"],
        preemptions: [hazard: 4, tagged: 4, epoch: 3],
    }

    push_against_pop {
        before: [A: [Push, Pop], B: [Push, Pop, PushAll(2)]],
        threads: [[Push, Push], [Pop, Pop]],
        reaches: ["contended"],
        preemptions: [hazard: 3, tagged: 4, epoch: 2],
    }

    push_against_push {
        before: [A: [Push], B: [Push]],
        threads: [[Push, Push], [Push, Push]],
        reaches: ["contended"],
        preemptions: [hazard: 3, tagged: 3, epoch: 3],
    }

    pop_against_pop_for_the_last_value {
        before: [B: [Push, Pop], A: [Push, Pop, Push]],
        threads: [[Pop], [Pop]],
        reaches: ["contended", "empty"],
        preemptions: [hazard: 3, tagged: 4, epoch: 2],
    }

    three_threads {
        before: [B: [Push, Pop], C: [Push, Pop], A: [Push, Pop, PushAll(2)]],
        threads: [[Pop], [Pop, Push], [Push]],
        reaches: ["contended"],
        preemptions: [hazard: 1, tagged: 2, epoch: 1],
    }

    push_all_against_single_operations {
        before: [B: [Push, Pop], A: [Push]],
        threads: [[PushAll(2)], [Pop, Push, Pop]],
        reaches: ["contended"],
        preemptions: [hazard: 3, tagged: 4, epoch: 2],
    }

    pop_all_against_single_operations {
        before: [B: [Push, Pop], A: [Push, Pop, PushAll(2)]],
        threads: [[PopAll], [Push, Pop]],
        reaches: ["contended", "empty"],
        preemptions: [hazard: 3, tagged: 4, epoch: 1],
    }

    pop_many_against_single_operations {
        before: [B: [Push, Pop], A: [Push, Pop, PushAll(3)]],
        threads: [[PopMany(2)], [Pop, Push]],
        reaches: ["contended"],
        preemptions: [hazard: 2, tagged: 4, epoch: 1],
    }

    batches_against_batches {
        before: [B: [Push, Pop], A: [Push, Pop, PushAll(3)]],
        threads: [[PopMany(2)], [PopMany(2), PushAll(2)]],
        reaches: ["contended"],
        preemptions: [hazard: 2, tagged: 3, epoch: 1],
    }
}
