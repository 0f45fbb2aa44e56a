//! The model charges what it says, a seed fixes it, and it notices a stack that is wrong.

#![cfg(elimstack_sim)]

mod machine;
mod pool;
mod trial;
mod turns;

use elimstack_simulator::costs::Costs;

/// Round numbers, so that a test can work out its answer.
const COSTS: Costs = Costs {
    plain: 1_000,
    locked: 5_000,
    transfer: 100_000,
    spin: 20_000,
    clock: 30_000,
    turn: 4_000,
    multiply: 1_000,
};
