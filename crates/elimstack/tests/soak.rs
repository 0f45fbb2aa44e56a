//! Every stack, with 1 to 64 threads, keeps every value. `cargo xtask verify soak` sets the length.

#![cfg(all(feature = "std", not(any(elimstack_loom, elimstack_sim))))]

#[macro_use]
mod support;

use std::time::Duration;

use support::policies::Probe;
use support::workload::Mix;

const THREADS: [usize; 7] = [1, 2, 4, 8, 16, 32, 64];

#[test]
#[cfg_attr(miri, ignore = "too many threads")]
fn nothing_is_lost_or_repeated() {
    let total = std::env::var("ELIMSTACK_SOAK_OPERATIONS")
        .map_or(support::scaled(500_000), |operations| operations.parse().unwrap());
    let mut runs = 0;
    run_for!(exhaustive, { runs += THREADS.len() });

    let mut done = 0;
    run_for!(exhaustive, {
        for threads in THREADS {
            // A sixteenth of the operations go to the array first, which is slow but meets often.
            let eager = Probe::eager(Duration::from_nanos(200));
            for (probe, sixteenths) in [(Probe::adaptive(), 15), (eager, 1)] {
                let stack = with_policy(&probe);
                let operations = total.div_ceil(runs * threads * 16) * sixteenths;
                let mix = Mix { offer: &|value| offer(&stack, value), pop: &|| stack.pop() };
                // However short the soak, the runs with four threads go on until some collide.
                let contested = || probe.first_failures() + probe.eliminations() > 0;
                mix.run(threads, operations, &|| threads != 4 || contested());
                assert_eq!(stack.len(), 0);
                done += operations * threads;
            }
        }
        println!("  {done} operations so far");
    });
    assert!(done >= total);
}
