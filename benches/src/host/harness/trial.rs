//! One trial of one stack: fill it, run the threads, drain it, and check the account.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use elimstack_sync::CachePadded;
use hdrhistogram::Histogram;

use super::crew::Crew;
use super::stall::Staller;
use super::worker::{BLOCK, Subject, Worker};
use super::{latency, memory};
use crate::workload::{BATCH, WAVE, Workload};
use crate::{Contention, Sample, Tally};

/// How far a stack may grow beyond its prefill before pushes are held back.
const HEADROOM: i64 = 1 << 16;

/// A producer looks at the backlog, which costs cache misses, once in this many blocks.
const BLOCKS_PER_LOOK: u64 = 16;

/// How often the progress of a counted trial is judged.
const CHECK_EVERY: Duration = Duration::from_millis(250);

/// When a trial ends.
#[derive(Clone, Copy, Debug)]
pub enum Length {
    /// After this time.
    Timed(Duration),
    /// When each thread has done its operations.
    Counted {
        /// The operations of each thread.
        operations: u64,
        /// The trial is cut off as soon as its pace shows that it would last longer than this.
        limit: Duration,
    },
}

/// The conditions of one trial.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// What the threads do.
    pub workload: Workload,
    /// How many there are.
    pub threads: usize,
    /// When they finish.
    pub length: Length,
    /// Fixes the values, the choice of operations and the local work.
    pub seed: u64,
    /// Whether to time single operations, at the cost of throughput.
    pub samples_latency: bool,
    /// Whether the values must come out as they went in, and not merely as many.
    pub checks_values: bool,
}

/// What a thread publishes after each block. Relaxed is enough, since both are only estimates.
#[derive(Default)]
struct Progress {
    attempts: AtomicU64,
    surplus: AtomicI64,
}

struct Shared {
    crew: Crew,
    progress: Vec<CachePadded<Progress>>,
    staller: Staller,
}

struct Report {
    tally: Tally,
    latencies: Option<Histogram<u64>>,
    contention: Contention,
}

impl Trial {
    /// A bound on the values in the stack at any moment.
    pub fn most_values(&self) -> usize {
        let overshoot = BLOCK as usize * BATCH.max(BLOCKS_PER_LOOK as usize) * 2;
        let wave = if self.workload == Workload::Waves { WAVE as usize } else { 0 };
        self.prefill() as usize + HEADROOM as usize + self.threads * (overshoot + wave)
    }

    /// Runs the trial on an empty stack.
    ///
    /// # Errors
    ///
    /// If what went in differs from what came out plus what was left, or a thread fails.
    pub fn run(&self, subject: &dyn Subject) -> Result<Sample> {
        let never = AtomicBool::new(false);
        let mut keeper = Worker::new(0, self.seed_of(self.threads), &never);
        while keeper.tally.pushed < self.prefill() {
            let len = (self.prefill() - keeper.tally.pushed).min(BLOCK.into());
            subject.run(&mut keeper, u64::MAX, len as u32);
        }

        let shared = Shared {
            crew: Crew::new(self.threads),
            progress: (0..self.threads).map(|_| CachePadded::default()).collect(),
            staller: Staller::default(),
        };
        let calls_before = memory::calls();
        let mut cut_off = false;
        let (reports, elapsed) =
            shared.crew.run(&|index| self.work(subject, &shared, index), &mut || {
                cut_off = self.supervise(&shared)
            })?;
        let allocator_calls = memory::calls() - calls_before;

        let tallies = || reports.iter().map(|report| report.tally);
        let timed: Tally = tallies().sum();
        // The second condition ends the drain of a stack that makes values up for ever.
        while keeper.tally.empty_pops == 0 && keeper.tally.surplus() + timed.surplus() >= 0 {
            subject.run(&mut keeper, 0, 1);
        }
        let Tally { pushed, popped, balance, .. } = [timed, keeper.tally].into_iter().sum();
        ensure!(pushed == popped, "not conserved: {pushed} values went in and {popped} came out");
        ensure!(
            balance == 0 || !self.checks_values,
            "not conserved: the values that came out are not those that went in"
        );

        Ok(Sample {
            nanoseconds: elapsed.as_nanos() as u64,
            operations: timed.operations(),
            empty_pops: timed.empty_pops,
            slowest: tallies().map(|tally| tally.operations()).min().unwrap_or(0),
            cut_off,
            allocator_calls,
            latency: latency::percentiles(reports.iter().flat_map(|report| &report.latencies))?,
            contention: reports.iter().map(|report| report.contention).sum(),
            ..Sample::default()
        })
    }

    fn prefill(&self) -> u64 {
        match self.length {
            Length::Counted { operations, .. } if self.workload.prefill() > 0 => {
                self.workload.load().prefill(operations * self.threads as u64)
            }
            _ => self.workload.prefill(),
        }
    }

    fn seed_of(&self, index: usize) -> u64 {
        self.seed << 32 | index as u64
    }

    /// Waits for the end of the trial, and returns whether it is being cut off.
    fn supervise(&self, Shared { crew, progress, staller }: &Shared) -> bool {
        let start = Instant::now();
        match self.length {
            Length::Timed(duration) if self.workload == Workload::Stalled => {
                while start.elapsed() < duration {
                    staller.stall();
                }
            }
            Length::Timed(duration) => _ = crew.wait(duration),
            Length::Counted { operations, limit } => {
                while !crew.wait(CHECK_EVERY.min(limit)) {
                    let done: u64 = progress.iter().map(|each| each.attempts.load(Relaxed)).sum();
                    let fraction = done as f64 / (operations * self.threads as u64) as f64;
                    if start.elapsed() > limit.mul_f64(fraction) {
                        return true;
                    }
                }
            }
        }
        false
    }

    fn work(&self, subject: &dyn Subject, shared: &Shared, index: usize) -> Report {
        let Shared { crew, progress, staller } = shared;
        let mut worker = Worker::new(index, self.seed_of(index), &crew.stop);
        worker.max_work = self.workload.load().max_work;
        let mut latencies = self.samples_latency.then(latency::histogram);
        if index == 0 {
            staller.volunteer();
        }
        let quota = match self.length {
            Length::Timed(_) => u64::MAX,
            Length::Counted { operations, .. } => operations,
        };
        let mut attempts = 0;
        loop {
            let before = worker.tally.operations();
            let len = (quota - attempts).min(BLOCK.into()) as u32;
            let pushes = self.choose(&mut worker, index, attempts, shared);
            match &mut latencies {
                None => subject.run_block(&mut worker, pushes, len),
                Some(latencies) => latency::run(subject, &mut worker, pushes, len, latencies),
            }
            attempts += u64::from(len);
            progress[index].attempts.store(attempts, Relaxed);
            progress[index].surplus.store(worker.tally.surplus(), Relaxed);
            if self.workload == Workload::PopHeavy && worker.tally.empty_pops > 0 {
                crew.stop.store(true, Relaxed);
            }
            if attempts == quota || crew.is_stopped() {
                return Report { tally: worker.tally, latencies, contention: Contention::take() };
            }
            if worker.tally.operations() == before {
                // A whole block of empty pops: a producer may be waiting for this CPU.
                thread::yield_now();
            }
        }
    }

    /// Chooses the pushes of the next block, in a way that keeps the stack's size bounded.
    fn choose(&self, worker: &mut Worker<'_>, index: usize, attempts: u64, shared: &Shared) -> u64 {
        match self.workload {
            Workload::Pairs | Workload::BatchPairs => 0x5555_5555_5555_5555,
            Workload::Waves if (attempts / WAVE).is_multiple_of(2) => u64::MAX,
            Workload::Waves => 0,
            Workload::ProducerConsumer if index >= self.threads / 2 => 0,
            Workload::ProducerConsumer => {
                let backlog = || shared.progress.iter().map(|each| each.surplus.load(Relaxed));
                if attempts.is_multiple_of(BLOCKS_PER_LOOK * u64::from(BLOCK)) {
                    while backlog().sum::<i64>() > HEADROOM && !shared.crew.is_stopped() {
                        thread::yield_now();
                    }
                }
                u64::MAX
            }
            // A mix that favours pops needs no bound.
            _ => match self.workload.load().push_percent {
                50.. if worker.tally.surplus() > HEADROOM / self.threads as i64 => 0,
                percent => worker.draw(percent),
            },
        }
    }
}
