//! Times every call while one thread fills a stack and drains it.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::memory::{self, MemoryMeter};
use super::worker::{Subject, Worker};
use crate::Sample;

/// An interrupt lengthens some call in each run, but seldom one at the same place in all of them.
const RUNS: usize = 3;
/// The calls that count as one place.
const PLACE: u64 = 4096;

/// Finds the longest call on the way to `depth` values and back, less its time in the allocator.
///
/// # Errors
///
/// If a value is lost or changed.
pub fn longest_call(depth: u64, build: impl Fn() -> Result<Box<dyn Subject>>) -> Result<Sample> {
    let (start, never, _meter) = (Instant::now(), AtomicBool::new(false), MemoryMeter::start());
    let mut places = vec![Duration::MAX; (2 * depth).div_ceil(PLACE) as usize];
    for _ in 0..RUNS {
        let (subject, mut worker) = (build()?, Worker::new(0, 0, &never));
        for (place, shortest) in (0..).zip(&mut places) {
            let (mut longest, mut last) = (Duration::ZERO, Instant::now());
            for call in place * PLACE..(2 * depth).min((place + 1) * PLACE) {
                subject.run(&mut worker, u64::from(call < depth), 1);
                let now = Instant::now();
                longest = longest.max((now - last).saturating_sub(memory::take_time()));
                last = now;
            }
            *shortest = longest.min(*shortest);
        }
        ensure!(worker.tally.surplus() == 0 && worker.tally.balance == 0, "not conserved");
    }
    Ok(Sample {
        nanoseconds: start.elapsed().as_nanos() as u64,
        operations: 2 * depth * RUNS as u64,
        longest_call: places.into_iter().max().unwrap_or_default().as_nanos() as u64,
        ..Sample::default()
    })
}
