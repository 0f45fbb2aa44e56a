//! Threads take IDs, make their state and end, while others do the same.
//!
//! A first call takes many steps. The models of `elimstack-sync` go deeper into those alone.

use elimstack_testkit::model::Step::{Exit, Pop, Push, PushAll};
use elimstack_testkit::races;

use crate::{A, B, hazard, tagged};

races! {
    first_operations {
        before: [],
        threads: [[Push], [Push, Pop]],
        reaches: ["contended"],
        preemptions: [hazard: 1, tagged: 1],
    }

    /// B may get A's ID, and with it A's cached node and A's hold on the top.
    the_state_passes_to_a_new_thread {
        before: [A: [PushAll(2)]],
        threads: [[Pop, Exit], [Push, Pop]],
        reaches: ["reused"],
        preemptions: [hazard: 2, tagged: 2],
    }

    operations_in_a_late_destructor_borrow_an_id {
        before: [A: [Push, Exit]],
        threads: [[Push, Pop], [Push, Exit]],
        reaches: ["contended"],
        preemptions: [hazard: 2, tagged: 2],
    }

    /// A and B fill the first block of IDs, so the others add a block and grow the index.
    ids_beyond_the_first_block {
        before: [A: [Push], B: [Push]],
        threads: [[], [], [Push], [Push]],
        reaches: ["contended"],
        preemptions: [tagged: 1],
    }

    /// A scan has to find a thread whose state was made after the race began.
    a_new_thread_against_a_scan {
        before: [B: [PushAll(4)]],
        threads: [[Pop], [Pop, Pop, Push]],
        reaches: ["contended", "reused"],
        preemptions: [hazard: 1],
    }
}
