//! What each type asks of the allocator.

#![cfg(all(feature = "std", not(any(elimstack_loom, elimstack_sim))))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Duration;

use elimstack_exchanger::{
    CollisionArray, Eliminate, EliminationArray, Exchanger, InlineArray, Pause,
};

const BRIEF: Pause = Pause::new(Duration::from_nanos(1));

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
    static LIVE: Cell<isize> = const { Cell::new(0) };
    static REFUSING: Cell<bool> = const { Cell::new(false) };
}

/// Counts for each thread and can refuse. It visits an `InlineArray` in every allocation, so each
/// test here would overflow its stack if such a visit allocated.
struct Visiting(InlineArray<usize, 4>);

#[global_allocator]
static ALLOCATOR: Visiting = Visiting(InlineArray::new());

// SAFETY: every request is refused, or goes to `System` unchanged.
unsafe impl GlobalAlloc for Visiting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // Nobody takes, so every visit misses.
        if self.0.give(layout.size(), BRIEF).is_ok() || REFUSING.get() {
            return std::ptr::null_mut();
        }
        CALLS.set(CALLS.get() + 1);
        LIVE.set(LIVE.get().wrapping_add_unsigned(layout.size()));
        // SAFETY: the caller's obligations are those of `System`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.set(LIVE.get().wrapping_sub_unsigned(layout.size()));
        // SAFETY: `block` came from `System` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs `job`, and returns the number of allocations and the growth in bytes.
fn cost(job: impl FnOnce()) -> (usize, isize) {
    let (calls, live) = (CALLS.get(), LIVE.get());
    job();
    (CALLS.get() - calls, LIVE.get() - live)
}

fn allocates_once_within_the_budget<A: Eliminate<[u8; 4096]> + Default>() {
    assert_eq!(cost(|| drop(A::default())), (0, 0));
    let array = A::default();
    assert_eq!(cost(|| assert!(array.take(Pause::new(Duration::ZERO)).is_err())), (0, 0));
    assert!(array.width() > 0);

    REFUSING.set(true);
    let refused = array.give([7; 4096], BRIEF);
    REFUSING.set(false);
    assert_eq!(refused.unwrap_err().into_inner(), [7; 4096]);

    let (calls, bytes) = cost(|| (0..100).for_each(|_| assert!(array.take(BRIEF).is_err())));
    assert_eq!(calls, 2);
    assert!(bytes <= 32 * 1024);
    assert_eq!(cost(|| drop(array)), (0, -bytes));
}

#[test]
fn a_heap_array_allocates_once_and_survives_a_refusal() {
    allocates_once_within_the_budget::<EliminationArray<_>>();
    allocates_once_within_the_budget::<CollisionArray<_>>();
}

#[test]
fn a_quiet_exchanger_allocates_nothing() {
    let wait = || assert!(Exchanger::new().exchange_timeout(7, Duration::from_millis(1)).is_err());
    // The process counts its CPUs once, and the thread makes its handle once.
    drop(std::thread::current());
    wait();
    assert_eq!(cost(wait), (0, 0));
}
