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

fn allocates_as_it_is_used<T, A: Eliminate<T> + Default>(value: T, slot_size: usize) -> T {
    const TABLE: usize = 384;
    assert_eq!(cost(|| drop(A::default())), (0, 0));
    let array = A::default();
    let glance = Pause::new(Duration::ZERO);
    let visit = |pause| cost(|| (0..2000).for_each(|_| assert!(array.take(pause).is_err())));
    assert_eq!(visit(glance), (0, 0));

    REFUSING.set(true);
    let value = array.give(value, BRIEF).unwrap_err().into_inner();
    REFUSING.set(false);

    // A lone visitor is no crowd, whatever it asks for.
    let (calls, mut bytes) = visit(BRIEF);
    assert!(calls == 2 && bytes as usize <= TABLE + slot_size, "{calls} calls for {bytes} bytes");

    REFUSING.set(true);
    assert_eq!(visit(BRIEF.with_width(array.width() - 1)), (0, 0));
    REFUSING.set(false);

    for width in (0..8).map(|power| (1 << power) + 1).chain([usize::MAX]) {
        let width = width.min(array.width() - 1);
        assert_eq!(visit(glance.with_width(width)), (0, 0));
        bytes += visit(BRIEF.with_width(width)).1;
        assert!(
            bytes as usize <= TABLE + (2 * width * slot_size).min(32 * 1024),
            "{width}: {bytes}"
        );
    }
    assert!(bytes > 16 * 1024);
    assert_eq!(cost(|| drop(array)), (0, -bytes));
    value
}

#[test]
fn a_heap_array_allocates_as_it_is_used_and_survives_a_refusal() {
    let line = size_of::<elimstack_sync::CachePadded<u8>>().max(16);
    assert_eq!(allocates_as_it_is_used::<_, EliminationArray<_>>(7u32, line), 7);
    assert_eq!(allocates_as_it_is_used::<_, CollisionArray<_>>(7u32, 5 * line), 7);
    let page = [7u8; 4096];
    assert_eq!(allocates_as_it_is_used::<_, EliminationArray<_>>(page, 4096 + line), page);
}

/// Counting CPUs, reading a file or making a thread's handle would each allocate.
#[test]
fn a_quiet_exchanger_allocates_nothing_even_at_first() {
    let wait = || assert!(Exchanger::new().exchange_timeout(7, Duration::from_millis(1)).is_err());
    assert_eq!(cost(wait), (0, 0));
}
