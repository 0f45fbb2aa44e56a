//! Times a sample of single operations.

use std::time::Instant;

use anyhow::Result;
use hdrhistogram::Histogram;

use super::worker::{Subject, Worker};
use crate::Latency;

/// One operation in this many is timed, so that the others keep up the contention.
const SAMPLE_EVERY: u32 = 16;

/// Runs a block, and times one operation in [`SAMPLE_EVERY`] without its local work.
pub fn run(
    subject: &dyn Subject,
    worker: &mut Worker<'_>,
    pushes: u64,
    len: u32,
    latencies: &mut Histogram<u64>,
) {
    for first in (0..len).step_by(SAMPLE_EVERY as usize) {
        // Even and odd places are timed in turn, or pairs would have only their pushes timed.
        let lead = (first / SAMPLE_EVERY % 2).min(len - first - 1);
        let timed = first + lead;
        subject.run(worker, pushes >> first, lead);

        let max_work = std::mem::take(&mut worker.max_work);
        let empty_pops = worker.tally.empty_pops;
        let start = Instant::now();
        subject.run(worker, pushes >> timed, 1);
        let elapsed = start.elapsed();
        if worker.tally.empty_pops == empty_pops {
            latencies.saturating_record(elapsed.as_nanos() as u64);
        }
        worker.max_work = max_work;
        if max_work != 0 {
            worker.work();
        }

        let rest = len.min(first + SAMPLE_EVERY) - timed - 1;
        subject.run(worker, pushes >> timed >> 1, rest);
    }
}

/// An empty histogram of nanoseconds, up to a minute, to two digits.
pub fn histogram() -> Histogram<u64> {
    Histogram::new_with_max(60_000_000_000, 2).expect("the bounds are valid")
}

/// The percentiles of all the threads' histograms together, if they kept any.
pub fn percentiles<'a>(
    mut each: impl Iterator<Item = &'a Histogram<u64>>,
) -> Result<Option<Latency>> {
    let Some(mut all) = each.next().cloned() else { return Ok(None) };
    each.try_for_each(|latencies| all.add(latencies))?;
    let [p50, p99, p999, p9999] =
        [0.5, 0.99, 0.999, 0.9999].map(|quantile| all.value_at_quantile(quantile));
    Ok(Some(Latency { p50, p99, p999, p9999 }))
}
