//! `Epoch` shares nothing with other users of epochs.
//!
//! The test needs the process's allocator to itself.

#![cfg(all(feature = "epoch", not(any(elimstack_loom, elimstack_sim))))]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use elimstack::{Epoch, Stack};
use elimstack_testkit::allocator::Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting::new();

fn pop_in_every_way(stack: &Stack<u64, Epoch>) {
    for value in 0..100_000 {
        stack.push_all([value; 3]);
        let popped = [stack.pop(), stack.pop_many(1).next(), stack.pop_all().next()];
        assert_eq!(popped, [Some(value); 3]);
    }
}

#[test]
#[cfg_attr(miri, ignore = "the bound needs large counts")]
fn a_pop_neither_runs_their_destructors_nor_waits_for_their_pins() {
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    let (meter, stack) = (ALLOCATOR.meter(), Stack::empty());

    let guard = crossbeam_epoch::pin();
    guard.defer(|| HAS_RUN.store(true, Relaxed));
    guard.flush();
    pop_in_every_way(&stack);
    assert!(meter.peak() <= 64 << 10, "another crate's pin held {} bytes back", meter.peak());

    drop(guard);
    pop_in_every_way(&stack);
    assert!(!HAS_RUN.load(Relaxed), "a pop ran another crate's destructor");
    (0..4).for_each(|_| crossbeam_epoch::pin().flush());
    assert!(HAS_RUN.load(Relaxed), "the destructor was never due");
}
