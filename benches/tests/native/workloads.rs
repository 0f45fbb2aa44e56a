//! The workloads do what their names say, and the counts are honest.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use elimstack_benches::experiments::THREADS;
use elimstack_benches::host::harness::{Length, Trial, longest_call, subject};
use elimstack_benches::host::{plan, runner};
use elimstack_benches::results::Extent;
use elimstack_benches::workload::WAVE;
use elimstack_benches::{Contender, Pass, Rival, Sample, Workload};
use elimstack_testkit::patience::repeat_until;

use crate::fixtures::counted;

#[derive(Default)]
struct Log {
    values: Vec<u64>,
    deepest: usize,
    empty_pops: u64,
}

/// A stack that keeps a log, and whose second thread finds nothing if `starves` is set.
struct Logged {
    log: Arc<Mutex<Log>>,
    starves: bool,
}

impl Rival<u64> for Logged {
    fn push(&self, _: usize, value: u64) {
        let mut log = self.log.lock().unwrap();
        log.values.push(value);
        log.deepest = log.deepest.max(log.values.len());
    }

    fn pop(&self, thread: usize) -> Option<u64> {
        let mut log = self.log.lock().unwrap();
        let value = if self.starves && thread == 1 { None } else { log.values.pop() };
        log.empty_pops += u64::from(value.is_none());
        value
    }
}

fn logged(trial: Trial, starves: bool) -> (Sample, Log) {
    let log = Arc::<Mutex<Log>>::default();
    let sample = trial.run(&*subject::<u64, 1>(Logged { log: log.clone(), starves })).unwrap();
    (sample, std::mem::take(&mut log.lock().unwrap()))
}

#[test]
fn a_counted_trial_does_exactly_its_operations_and_never_runs_empty() {
    for workload in [Workload::Pairs, Workload::Mix, Workload::PopHeavy, Workload::Work1000] {
        for samples_latency in [false, true] {
            let (sample, _) =
                logged(Trial { samples_latency, ..counted(workload, 3, 1009) }, false);
            assert_eq!((sample.operations, sample.slowest, sample.empty_pops), (3027, 1009, 0));
            assert_eq!(sample.latency.is_some(), samples_latency);
            assert!(!sample.cut_off);
        }
    }
}

#[test]
fn empty_pops_are_not_throughput() {
    let (sample, log) = logged(counted(Workload::NearlyEmpty, 1, 50_000), false);
    assert!(sample.empty_pops > 1000);
    // The drain ends with one more.
    assert_eq!(sample.empty_pops + 1, log.empty_pops);
    assert_eq!(sample.operations + sample.empty_pops, 50_000);
}

#[test]
fn a_pop_heavy_trial_ends_when_the_stack_runs_empty() {
    let length = Length::Timed(Duration::from_secs(600));
    let (sample, _) = logged(Trial { length, ..counted(Workload::PopHeavy, 1, 0) }, false);
    assert!((1..=64).contains(&sample.empty_pops), "{sample:?}");
    // Two operations take one value away, on average.
    assert_eq!((sample.operations as f64 / Workload::PopHeavy.prefill() as f64).round(), 2.0);
}

#[test]
fn a_producer_waits_for_a_consumer_that_falls_behind() {
    let length = Length::Timed(Duration::from_millis(100));
    let trial = Trial { length, ..counted(Workload::ProducerConsumer, 2, 0) };
    repeat_until("the producer has reached the limit", || {
        let (sample, log) = logged(trial, true);
        assert!(log.deepest <= trial.most_values(), "{} values", log.deepest);
        assert_eq!(sample.slowest, 0);
        log.deepest > 1 << 16
    });
}

#[test]
fn a_collapsed_stack_is_cut_off() {
    struct Sluggish(Logged);

    impl Rival<u64> for Sluggish {
        fn push(&self, thread: usize, value: u64) {
            thread::sleep(Duration::from_millis(thread as u64));
            self.0.push(thread, value);
        }

        fn pop(&self, thread: usize) -> Option<u64> {
            self.0.pop(thread)
        }
    }

    let length = Length::Counted { operations: 1_000_000, limit: Duration::from_millis(20) };
    let stack = Sluggish(Logged { log: Arc::default(), starves: false });
    let trial = Trial { length, ..counted(Workload::Mix, 2, 0) };
    let sample = trial.run(&*subject::<u64, 1>(stack)).unwrap();
    assert!(sample.cut_off && sample.slowest < 1_000_000, "{sample:?}");
}

#[test]
fn a_wave_rises_to_its_height_and_falls_to_nothing() {
    let (sample, log) = logged(counted(Workload::Waves, 1, 2 * WAVE + 64), false);
    assert_eq!((log.deepest as u64, sample.empty_pops), (WAVE, 0));
}

#[test]
fn the_longest_call_is_found() {
    struct Pausing(Logged);

    impl Rival<u64> for Pausing {
        fn push(&self, thread: usize, value: u64) {
            if self.0.log.lock().unwrap().values.len() == 5000 {
                thread::sleep(Duration::from_millis(2));
            }
            self.0.push(thread, value);
        }

        fn pop(&self, thread: usize) -> Option<u64> {
            self.0.pop(thread)
        }
    }

    let build = || Ok(subject::<u64, 1>(Pausing(Logged { log: Arc::default(), starves: false })));
    assert!(longest_call(10_000, build).unwrap().longest() >= 2000.0);
}

#[test]
fn every_planned_stack_runs_every_planned_workload() {
    let mut seen = BTreeSet::new();
    let suite = plan::suite(2).into_iter().map(|case| (case, Extent::Duration(Duration::ZERO)));
    let paper = plan::paper(&THREADS).into_iter().map(|case| (case, Extent::Operations(200)));
    for (case, extent) in suite.chain(paper) {
        // The other passes, and the workloads with a long prefill or work, add no code to these.
        let is_distinct = matches!(case.pass, Pass::Throughput | Pass::Contention)
            && !matches!(case.workload, Workload::PopHeavy | Workload::Pairs)
            && (case.workload.load().max_work == 0 || case.contender == Contender::BesideIdle);
        if case.threads == 2 && is_distinct && seen.insert(case) {
            runner::measure(case, extent, 0).unwrap_or_else(|error| panic!("{case}: {error:#}"));
        }
    }
    assert!(seen.len() > 150, "only {} cases ran", seen.len());
}

#[test]
fn thread_counts_scale_with_the_machine() {
    let counts = |cpus| {
        let mix = plan::suite(cpus).into_iter().filter(|case| case.workload == Workload::Mix);
        Vec::from_iter(mix.map(|case| case.threads).collect::<BTreeSet<_>>())
    };
    assert_eq!(counts(1), [1, 2, 4, 8, 32]);
    assert_eq!(counts(2), [1, 2, 8, 32]);
    assert_eq!(counts(24), [1, 2, 4, 8, 16, 24, 32, 96]);
}
