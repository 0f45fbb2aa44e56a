//! Nodes are reused and freed while another thread may still be reading them.
//!
//! In most of these A is the reader, and B does what it can to A's node. Under `Hazard` it matters
//! who changed the top last, for that thread holds the top node without having marked it.

use elimstack_testkit::model::Step::{Pop, PopAll, PopMany, Push, PushAll};
use elimstack_testkit::races;

use crate::{A, B, epoch, hazard, tagged};

races! {
    /// A reads `next` while its node is out of the stack, and makes its CAS when it could be back.
    aba_by_pop_and_push {
        before: [B: [Push, Pop], A: [PushAll(2)]],
        threads: [[Pop], [Pop, Push]],
        reaches: ["contended", "reused"],
        preemptions: [hazard: 2, tagged: 4],
    }

    aba_of_a_buried_node {
        before: [B: [Push, Pop], A: [PushAll(2)]],
        threads: [[Pop], [Push, Pop, Pop, Push]],
        reaches: ["contended", "reused"],
        preemptions: [hazard: 2, tagged: 3],
    }

    aba_by_pop_all {
        before: [B: [Push, Pop], A: [PushAll(2)]],
        threads: [[Pop], [PopAll, Push, Push]],
        reaches: ["reused"],
        preemptions: [hazard: 3, tagged: 3],
    }

    aba_below_a_walker {
        before: [B: [Push, Pop], A: [PushAll(3)]],
        threads: [[PopMany(3)], [Pop, Pop, Push, Push]],
        reaches: ["contended", "reused"],
        preemptions: [hazard: 2, tagged: 3],
    }

    /// Unless A is pinned, B's pushes take the nodes that it has just popped.
    aba_across_epochs {
        before: [A: [Push, Pop], B: [PushAll(7), Pop, Pop, Pop]],
        threads: [[Pop], [Pop, Pop, Pop, Push, Push]],
        reaches: ["contended", "reused"],
        preemptions: [epoch: 1],
    }

    /// Pushing by turns marks every node, so each of B's pops brings a scan nearer.
    scan_against_a_reader {
        before: [
            B: [Push], A: [Push], B: [Push], A: [Push],
            B: [Push], A: [Push], B: [Push], A: [Push, Push],
        ],
        threads: [[Pop], [Pop, Pop, Pop, Pop, Pop, Pop, Push]],
        reaches: ["contended", "reused"],
        preemptions: [hazard: 1],
    }

    /// The top that A has loaded may be freed before A has protected it.
    freeing_against_a_newcomer {
        before: [A: [Push, Pop], B: [PushAll(8)]],
        threads: [[Pop], [Pop, Pop, Pop, Pop, Pop, Pop, Pop]],
        reaches: ["contended", "freed"],
        preemptions: [hazard: 1],
    }

    /// A walker marks only the top, so the slabs below are freed while it reads them.
    freeing_against_a_walker {
        before: [B: [Push, Pop], A: [PushAll(10)]],
        threads: [[PopMany(4)], [PopAll]],
        reaches: ["contended", "freed"],
        preemptions: [hazard: 2, epoch: 1],
    }

    freeing_against_a_pinned_reader {
        before: [B: [Push, Pop, Pop], A: [PushAll(12)], B: [Pop, Pop, Pop, Pop, Pop, Pop, Pop]],
        threads: [[Pop], [Pop, Pop, Pop]],
        reaches: ["contended", "freed"],
        preemptions: [epoch: 1],
    }

    freeing_against_a_pinned_walker {
        before: [B: [Push, Pop, Pop], A: [PushAll(12)], B: [Pop, Pop, Pop, Pop, Pop, Pop, Pop]],
        threads: [[PopMany(3)], [PopAll]],
        reaches: ["contended", "freed"],
        preemptions: [epoch: 1],
    }

    /// A's magazine is empty, so A refills while B flushes.
    giving_nodes_against_taking_them {
        before: [A: [Push], B: [PushAll(6), Pop, Pop]],
        threads: [[Push, Push], [Pop, Pop]],
        reaches: ["reused"],
        preemptions: [hazard: 2, tagged: 3],
    }

    /// Either thread may free what the other has retired.
    two_threads_collect {
        before: [A: [Push], B: [PushAll(8), Pop], A: [Pop], B: [Pop], A: [Pop]],
        threads: [[Pop, Push], [Pop, Push]],
        reaches: ["reused"],
        preemptions: [hazard: 2, epoch: 1],
    }

    /// The anchor leaves, comes back, and is marked again by another walk.
    a_returned_anchor_is_marked_again {
        before: [B: [Push, Pop], A: [PushAll(4)]],
        threads: [[PopMany(3)], [Pop, Pop, Push, Push, PopMany(1)]],
        reaches: ["contended", "reused"],
        preemptions: [tagged: 2],
    }
}
