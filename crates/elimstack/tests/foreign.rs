//! Under `Epoch`, a pop can run destructors that other crates have deferred.
//!
//! The test needs the process's one collector and its allocator to itself.

#![cfg(all(feature = "epoch", not(any(elimstack_loom, elimstack_sim))))]

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use elimstack::{Epoch, Stack};
use elimstack_testkit::allocator::Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting::new();

/// Repeats `call` until it returns, and tells whether it panicked before that.
fn persist<R>(mut call: impl FnMut() -> R) -> (R, bool) {
    let mut has_panicked = false;
    loop {
        match catch_unwind(AssertUnwindSafe(&mut call)) {
            Ok(result) => return (result, has_panicked),
            Err(_) => has_panicked = true,
        }
    }
}

/// crossbeam-epoch itself leaks the rest of the bag that held the destructor.
#[test]
#[cfg_attr(miri, ignore = "the bound needs large counts")]
fn one_that_panics_costs_no_value_and_only_a_forgotten_bag() {
    for way in 0..3 {
        let (meter, stack) = (ALLOCATOR.meter(), Stack::<u64, Epoch>::empty());
        for _ in 0..40 {
            crossbeam_epoch::pin().defer(|| -> () { resume_unwind(Box::new(())) });
            let has_panicked = (0..100_000).any(|value| {
                stack.push(value);
                let mut drain = None;
                let (popped, has_panicked) = persist(|| match way {
                    0 => stack.pop(),
                    1 => drain.get_or_insert_with(|| stack.pop_many(1)).next(),
                    _ => drain.get_or_insert_with(|| stack.pop_all()).next(),
                });
                assert_eq!((popped, stack.len()), (Some(value), 0));
                has_panicked
            });
            assert!(has_panicked, "no pop ran the destructor");
        }
        stack.push(0);
        (0..200_000).for_each(|_| stack.push(stack.pop().unwrap()));
        assert!(meter.peak() <= (1024 + 64) << 10, "nodes are no longer reused");
    }
}
