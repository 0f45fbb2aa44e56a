//! What ordinary loads ask of the allocator.

use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use elimstack::BoundedStack;

use crate::support::contract::node_size;
use crate::support::policies::Probe;
use crate::support::scaled;
use crate::support::workload::{keep_busy, together};
use crate::{KIB, at_most, collector_slack, meter};

pub const CHECKS: &[fn()] = &[
    an_unused_stack_allocates_nothing,
    a_small_stack_stays_small,
    ten_million_values_take_17_bytes_each,
    steady_state_never_calls_the_allocator,
    swings_within_the_empty_list_need_no_slab_from_the_allocator,
    a_fixed_stack_never_allocates_after_construction,
    an_idle_thread_holds_nothing_back,
    a_producer_and_a_consumer_reuse_nodes,
    ended_threads_leave_nothing_that_adds_up,
    an_emptied_stack_gives_memory_back,
    dropping_frees_everything,
];

fn an_unused_stack_allocates_nothing() {
    run_for!(unbounded_with_each_array, {
        let meter = meter();
        let (small, mut large) = (new::<u64>(), new::<[u8; 1 << 16]>());
        assert!(small.is_empty() && large.peek_mut().is_none());
        assert_eq!(small.len() + large.len(), 0);
        // The counters of `stats` have a line of their own, and some targets have longer lines.
        let lines = 6 + usize::from(cfg!(feature = "stats"));
        at_most(lines * align_of_val(&large), size_of_val(&large), NAME, "bytes inline");
        drop((small, large));
        at_most(0, meter.calls(), NAME, "allocator calls of an unused stack");
    });
}

fn a_small_stack_stays_small() {
    run_for!(unbounded_with_each_array, {
        fn three_of<const SIZE: usize>() {
            let meter = meter();
            // The array counts too, so every operation visits it.
            let probe = Probe::eager(std::time::Duration::from_nanos(1));
            let stack = with_policy(&probe);
            (0..3).for_each(|_| stack.push([0_u8; SIZE]));
            (0..100).for_each(|_| stack.push(stack.pop().unwrap()));
            at_most(64 * KIB + 8 * SIZE, meter.peak(), NAME, "bytes for three values");
        }
        three_of::<8>();
        three_of::<{ 4 * KIB }>();
        three_of::<{ 32 * KIB }>();

        let (meter, stack) = (meter(), new());
        stack.push_all([1_u64, 2, 3]);
        at_most(2 * KIB, meter.peak(), NAME, "bytes for three uncontended words");
    });
}

fn ten_million_values_take_17_bytes_each() {
    let count = scaled(10_000_000);
    run_for!(unbounded, {
        let (meter, stack) = (meter(), new());
        fill(&stack, 0..count as u64);
        at_most(17 * count, meter.peak(), NAME, "bytes for ten million values");
    });
    let (meter, stack) = (meter(), BoundedStack::with_capacity(count));
    (0..count as u64).for_each(|value| stack.push(value).unwrap());
    at_most(17 * count, meter.peak(), "bounded", "bytes for ten million values");
}

fn steady_state_never_calls_the_allocator() {
    run_for!(unbounded, {
        for wave in [1, 100, 10_000] {
            let (stack, waves) = (new(), scaled(300_000) / wave);
            stack.push_all(0..1000);
            let work = || {
                for _ in 0..waves {
                    fill(&stack, 0..wave as u64);
                    (0..wave).for_each(|_| assert!(stack.pop().is_some()));
                }
            };
            work();
            let meter = meter();
            work();
            let (calls, allowed) = (meter.calls(), collector_calls::<u64>(NAME, waves * wave));
            at_most(allowed, calls, NAME, "allocator calls in steady state");
        }
    });
}

/// `Epoch`'s collector allocates and frees about one bag for each 8 KiB of nodes that are popped.
/// This function may allocate, so the meter has to be read first.
fn collector_calls<T>(subject: &str, pops: usize) -> usize {
    let bags = (pops * node_size::<T>().min(8 * KIB)).div_ceil(8 * KIB) + 8;
    // Under ThreadSanitizer, crossbeam-epoch also makes a vector whenever it tries to advance the
    // epoch. It tries at each flush and once in 128 pins, and a pop now and then pins twice.
    let vectors = if std::env::var_os("TSAN_OPTIONS").is_some() { bags + pops / 100 } else { 0 };
    if subject.ends_with("epoch") { 2 * (bags + vectors) } else { 0 }
}

fn swings_within_the_empty_list_need_no_slab_from_the_allocator() {
    run_for!(unbounded, {
        fn with_values_of<const SIZE: usize>() {
            for swing in [700 * KIB, 1280 * KIB] {
                let (stack, count) = (new(), swing / node_size::<[u8; SIZE]>());
                let work = |swings| {
                    for _ in 0..swings {
                        fill(&stack, (0..count).map(|_| [0_u8; SIZE]));
                        (0..count).for_each(|_| assert!(stack.pop().is_some()));
                    }
                };
                work(4);
                let meter = meter();
                work(4);
                let (calls, allowed) =
                    (meter.calls(), collector_calls::<[u8; SIZE]>(NAME, 4 * count));
                at_most(allowed, calls, NAME, &format!("calls with {SIZE}-byte values"));
            }
        }
        with_values_of::<8>();
        with_values_of::<256>();
        with_values_of::<2720>();
        with_values_of::<{ 4 * KIB }>();
        with_values_of::<{ 20 * KIB }>();
    });
}

fn a_fixed_stack_never_allocates_after_construction() {
    run_for!(fixed, {
        let (probe, meter) = (Probe::adaptive(), meter());
        let stack = with_policy(&probe);
        assert_eq!(meter.calls(), usize::from(NAME == "bounded"));

        // Starting and ending a thread allocates, so the count is read in between.
        let phase = Barrier::new(4);
        let read = || (phase.wait(), meter.calls(), phase.wait()).1;
        let calls = together(4, |_| {
            let before = read();
            keep_busy(1000, &|| probe.has_had_its_chance(), &mut || {
                fill(&stack, [0_u64]);
                assert!(stack.pop().is_some());
            });
            read() - before
        });
        at_most(0, calls[0], NAME, "allocator calls under contention");
    });
}

fn an_idle_thread_holds_nothing_back() {
    run_for!(unbounded, {
        let (stack, phase) = (new(), Barrier::new(2));
        let meter = meter();
        together(2, |index| {
            fill(&stack, [0_u64, 1]);
            stack.pop();
            phase.wait();
            if index == 0 {
                (0..scaled(10_000_000)).for_each(|_| stack.push(stack.pop().unwrap()));
            }
            phase.wait();
        });
        at_most(128 * KIB, meter.peak(), NAME, "bytes during ten million pairs");
    });
}

fn a_producer_and_a_consumer_reuse_nodes() {
    let count = scaled(1_000_000);
    run_for!(unbounded, {
        let (stack, consumed, meter) = (new(), AtomicUsize::new(0), meter());
        together(2, |side| {
            for done in 0..count {
                if side == 0 {
                    while done > consumed.load(Relaxed) + 5000 {
                        thread::yield_now();
                    }
                    stack.push(done as u64);
                } else {
                    while stack.pop().is_none() {
                        thread::yield_now();
                    }
                    consumed.store(done, Relaxed);
                }
            }
        });
        at_most(1024 * KIB, meter.peak(), NAME, "bytes with 5000 values in flight");
    });
}

fn ended_threads_leave_nothing_that_adds_up() {
    run_for!(unbounded, {
        let stack = new();
        let work = || {
            stack.push_all(0..100_u64);
            assert_eq!(std::iter::from_fn(|| stack.pop()).count(), 100);
        };
        // One thread first brings the nodes in circulation to their steady number.
        together(1, |_| (0..2000).for_each(|_| work()));
        let meter = meter();
        (0..scaled(500)).for_each(|_| _ = together(1, |_| work()));
        at_most(
            16 * KIB + collector_slack(NAME),
            meter.live(),
            NAME,
            "more bytes after hundreds of threads",
        );
    });
}

fn an_emptied_stack_gives_memory_back() {
    // Not scaled: a stack may keep a megabyte of spare nodes.
    [400_000, 1_000_000].into_iter().for_each(gives_memory_back);
}

fn gives_memory_back(count: usize) {
    run_for!(unbounded, {
        let (meter, mut stack) = (meter(), new());
        fill(&stack, 0..count as u64);
        assert_eq!(std::iter::from_fn(|| stack.pop()).take(count - 10).count(), count - 10);
        if !NAME.ends_with("tagged") {
            at_most(1536 * KIB, meter.live(), NAME, "bytes kept after the pops");
        }
        stack.shrink_to_fit();
        at_most(
            2 * KIB + collector_slack(NAME),
            meter.live(),
            NAME,
            "bytes for ten values after shrink_to_fit",
        );

        stack.clear();
        stack.shrink_to_fit();
        at_most(
            collector_slack(NAME),
            meter.live(),
            NAME,
            "bytes for no values after shrink_to_fit",
        );
    });
}

fn dropping_frees_everything() {
    run_for!(all, {
        let (probe, meter) = (Probe::adaptive(), meter());
        let stack = with_policy(&probe);
        together(4, |index| {
            let mut random = fastrand::Rng::with_seed(index as u64);
            keep_busy(scaled(50_000), &|| probe.has_had_its_chance(), &mut || {
                drop(if random.u8(..5) < 3 {
                    offer(&stack, Box::new(0)).err()
                } else {
                    stack.pop()
                });
            });
        });
        drop(stack);
        at_most(collector_slack(NAME), meter.live(), NAME, "bytes left after the drop");
    });
}
