//! Tests on real threads.

#![cfg(all(feature = "std", not(any(elimstack_loom, elimstack_sim))))]

mod arrays;
mod exchanger;
mod values;
mod width;

use std::thread;
use std::time::Duration;

/// How often a stress test repeats its step, at the least.
const ROUNDS: usize = if cfg!(miri) { 20 } else { 2000 };

/// Waits from 0 to 5 µs, which is about when a partner arrives.
fn racy_wait(round: usize) -> Duration {
    Duration::from_nanos(round as u64 % 21 * 250)
}

/// Runs `job` on `count` threads, each with its index, and returns the results in order.
fn in_parallel<R: Send>(count: usize, job: impl Fn(usize) -> R + Sync) -> Vec<R> {
    thread::scope(|scope| {
        let job = &job;
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || job(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Makes a test of each named function for each elimination array, at width 1.
macro_rules! on_each_array {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            use elimstack_exchanger::{CollisionArray, EliminationArray, InlineArray};

            #[test]
            fn elimination_array() {
                super::$test(EliminationArray::with_width(1));
            }

            #[test]
            fn inline_array() {
                super::$test(InlineArray::<_, 1>::new());
            }

            #[test]
            fn collision_array() {
                super::$test(CollisionArray::with_width(1));
            }
        }
    )+};
}
use on_each_array;
