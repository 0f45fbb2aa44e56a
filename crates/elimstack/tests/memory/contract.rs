//! Loads that try to break the memory contract.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Barrier, Condvar, Mutex};
use std::thread;

use crate::support::contract::{at_any_time, light_traffic, when_emptied};
use crate::support::scaled;
use crate::support::workload::together;
use crate::{KIB, at_most, collector_slack, meter};

pub const CHECKS: &[fn()] = &[
    preempted_producers_and_consumers_level_off,
    a_stack_that_many_threads_empty_gives_memory_back,
    threads_that_take_unequal_shares_leave_nothing_stuck,
    nodes_freed_in_a_scattered_order_come_back,
    many_threads_that_take_turns_need_linear_memory,
    hundreds_of_threads_that_push_and_pop_by_turns_stay_within_the_first_bound,
    tagged_stops_allocating_between_a_producer_and_a_consumer,
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    threads_that_first_come_after_their_clean_up_leave_nothing,
];

/// Asserts the second bound, after the light traffic that `Epoch` may need.
macro_rules! assert_given_back {
    ($stack:ident: $type:ty = $value:expr, $meter:ident, $peak:expr, $threads:expr) => {
        assert!($stack.is_empty());
        if NAME.ends_with("epoch") {
            for _ in 0..light_traffic::<$type>($meter.live() / size_of::<$type>()) {
                $stack.push($value);
                assert!($stack.pop().is_some());
            }
        }
        if !NAME.ends_with("tagged") {
            at_most(when_emptied::<$type>($peak, $threads), $meter.live(), NAME, "bytes kept");
        }
    };
}

/// Has `threads` threads call `turn` one after another, for `rounds` rounds. All stay alive until
/// the last turn is over.
fn take_turns(threads: usize, rounds: usize, turn: &(dyn Fn(usize) + Sync)) {
    let (next, end) = (Mutex::new(0), Barrier::new(threads));
    let bells: Vec<_> = (0..threads).map(|_| Condvar::new()).collect();
    together(threads, |index| {
        for _ in 0..rounds {
            let mut next =
                bells[index].wait_while(next.lock().unwrap(), |it| *it != index).unwrap();
            turn(index);
            *next = (index + 1) % threads;
            bells[*next].notify_one();
        }
        end.wait();
    });
}

fn preempted_producers_and_consumers_level_off() {
    const LIMIT: usize = 200_000;
    const PEAK: usize = LIMIT + 8 * 1000;
    let batches = scaled(4000);
    run_for!(unbounded, {
        let (meter, stack) = (meter(), new());
        let [claimed, popped] = [0; 2].map(AtomicUsize::new);
        together(16, |index| {
            while popped.load(Relaxed) < batches * 1000 {
                let count = match index {
                    0..4 => std::iter::from_fn(|| stack.pop()).take(1000).count(),
                    4..8 => stack.pop_many(100 * index).count(),
                    _ if stack.len() < LIMIT && claimed.fetch_add(1, Relaxed) < batches => {
                        if index < 12 {
                            fill(&stack, 0..1000_u64)
                        } else {
                            stack.push_all(0..1000)
                        }
                        continue;
                    }
                    _ => 0,
                };
                if count == 0 {
                    thread::yield_now();
                }
                popped.fetch_add(count, Relaxed);
            }
        });
        // Under `Epoch` a thread that is preempted in a pop is a pinned reader.
        if !NAME.ends_with("epoch") {
            at_most(at_any_time::<u64>(PEAK, 17), meter.peak(), NAME, "bytes at the peak");
        }
        assert_given_back!(stack: u64 = 0, meter, meter.peak() / 16, 17);
    });
}

fn a_stack_that_many_threads_empty_gives_memory_back() {
    // Not scaled: nine threads may keep 6.5 MiB.
    const COUNT: usize = 1_000_000;
    run_for!(unbounded, {
        for way in 0..3 {
            let (meter, stack) = (meter(), new());
            stack.push_all(0..COUNT as u64);
            together(8, |_| match way {
                0 => while stack.pop().is_some() {},
                1 => while stack.pop_many(77).count() > 0 {},
                _ => stack.clear(),
            });
            at_most(at_any_time::<u64>(COUNT, 9), meter.peak(), NAME, "bytes at the peak");
            assert_given_back!(stack: u64 = 0, meter, COUNT, 9);
        }
    });
}

fn threads_that_take_unequal_shares_leave_nothing_stuck() {
    const ROUNDS: usize = 1000;
    run_for!(unbounded, {
        let (meter, stack) = (meter(), new());
        fill(&stack, 0..512 * ROUNDS as u64);
        take_turns(2, ROUNDS, &|index| (0..[511, 1][index]).for_each(|_| _ = stack.pop().unwrap()));
        assert_given_back!(stack: u64 = 0, meter, 512 * ROUNDS, 3);
    });
}

/// The last nodes that each thread frees are all from different slabs.
fn nodes_freed_in_a_scattered_order_come_back() {
    const DRAINS: usize = 2000;
    run_for!(unbounded, {
        let (meter, stack) = (meter(), new());
        stack.push_all(0..512 * DRAINS as u64);
        let drains = Mutex::new(Vec::from_iter((0..DRAINS).map(|_| stack.pop_many(512))));
        together(1, |_| {
            for drain in &mut *drains.lock().unwrap() {
                drain.by_ref().take(510).for_each(drop);
            }
        });
        take_turns(2, 1, &|_| {
            drains.lock().unwrap().iter_mut().for_each(|it| _ = it.next().unwrap())
        });
        drop(drains);
        assert_given_back!(stack: u64 = 0, meter, 512 * DRAINS, 3);
    });
}

fn many_threads_that_take_turns_need_linear_memory() {
    run_for!(unbounded, {
        fn with_values_of<const SIZE: usize>(threads: usize) {
            let (meter, stack) = (meter(), new());
            stack.push([0_u8; SIZE]);
            take_turns(threads, scaled(2 * threads), &|_| stack.push(stack.pop().unwrap()));
            at_most(
                at_any_time::<[u8; SIZE]>(1, threads + 1),
                meter.peak(),
                NAME,
                "bytes in turns",
            );
        }
        with_values_of::<KIB>(128);
        with_values_of::<{ 4 * KIB }>(64);
    });
}

fn hundreds_of_threads_that_push_and_pop_by_turns_stay_within_the_first_bound() {
    type Value = [u8; 4 * KIB];
    run_for!(unbounded, {
        let (meter, stack, threads) = (meter(), new::<Value>(), scaled(500));
        // The collector's pace repeats only after 128 rounds, and the others level off in a few.
        take_turns(threads, scaled(if NAME.ends_with("epoch") { 400 } else { 40 }), &|_| {
            stack.push([0; 4 * KIB]);
            assert!(stack.pop().is_some());
        });
        at_most(at_any_time::<Value>(1, threads), meter.peak(), NAME, "bytes among hundreds");
    });
}

fn tagged_stops_allocating_between_a_producer_and_a_consumer() {
    each!(in_block, {
        /// The allocator calls after the first `warm_up` rounds, which `spare` more values precede.
        fn late_calls<const SIZE: usize>(count: usize, spare: usize, warm_up: usize) -> usize {
            let (meter, stack) = (meter(), new());
            let [round, warm, last] = [0; 3].map(AtomicUsize::new);
            take_turns(2, warm_up + scaled(300), &|index| {
                let count = count + if round.load(Relaxed) == 0 { spare } else { 0 };
                if index == 0 {
                    return fill(&stack, (0..count).map(|_| [0_u8; SIZE]));
                }
                assert_eq!(std::iter::from_fn(|| stack.pop()).count(), count);
                let is_warming = round.fetch_add(1, Relaxed) < warm_up;
                if is_warming { &warm } else { &last }.store(meter.calls(), Relaxed);
            });
            last.into_inner() - warm.into_inner()
        }
        // A thread that only pops keeps little, so a small load settles by itself. The round in
        // which it does depends on the size of a node, which here is 16 bytes on every target.
        let calls = late_calls::<{ 16 - size_of::<usize>() }>(100, 0, 9);
        at_most(0, calls, NAME, "allocator calls from the tenth round on");
        // What the docs promise: 32 KiB for each thread, or three large nodes, is always enough.
        for count in [1, 100, 1111] {
            at_most(0, late_calls::<8>(count, 2 * 32 * KIB / 16, 1), NAME, "calls for words");
            at_most(0, late_calls::<1016>(count, 2 * 32, 1), NAME, "calls for 1 KiB");
        }
        at_most(0, late_calls::<{ 20 * KIB }>(7, 2 * 3, 1), NAME, "calls for 20 KiB");
    }, "tagged": stack_tagged);
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn threads_that_first_come_after_their_clean_up_leave_nothing() {
    use elimstack_testkit::late::after_clean_up;

    run_for!(unbounded_with_each_array, {
        let stack = new();
        let work = || {
            fill(&stack, 0..100_u64);
            assert_eq!(std::iter::from_fn(|| stack.pop()).count(), 100);
        };
        // One thread first brings the nodes in circulation to their steady number.
        after_clean_up(&|| (0..2000).for_each(|_| work()));
        let meter = meter();
        (0..scaled(300)).for_each(|_| after_clean_up(&work));
        at_most(
            KIB + collector_slack(NAME),
            meter.live(),
            NAME,
            "more bytes after hundreds of late threads",
        );
    });
}
