//! No call needs more call stack for a large value than the standard channel does.
//!
//! The count depends on the optimiser, so `cargo xtask test` also runs this with `--profile dev`
//! and with `--release`.

#![cfg(all(unix, not(any(miri, elimstack_loom, elimstack_sim))))]

mod exchanger;
mod fixed;
mod unbounded;

use std::hint::black_box;

use elimstack_testkit::copies::{SIZE, needed};

#[test]
fn the_count_is_that_of_the_values_in_a_frame() {
    assert_eq!(needed(|| ()), 0);
    assert_eq!(needed(|| _ = black_box(&mut [1_u8; SIZE])), 1);
    assert_eq!(needed(|| _ = black_box(&mut [1_u8; 20 * SIZE])), 20);
}
