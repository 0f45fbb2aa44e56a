//! Made-up runs, and a trial to vary.

use std::time::Duration;

use elimstack_benches::host::harness::{Length, Trial};
use elimstack_benches::host::plan;
use elimstack_benches::results::{Conditions, Extent};
use elimstack_benches::{Case, Cell, Plan, Results, Sample, Workload};

/// A trial that does the same work however slow the machine is.
pub fn counted(workload: Workload, threads: usize, operations: u64) -> Trial {
    let length = Length::Counted { operations, limit: Duration::from_secs(u32::MAX.into()) };
    Trial { workload, threads, length, seed: 1, samples_latency: false, checks_values: true }
}

/// Five calm rounds on two CPUs, in which each case does `rate` million operations a second.
pub fn run(plan: Plan, extent: Extent, rate: impl Fn(Case) -> u64) -> Results {
    let cell = |case: Case| {
        let operations = rate(case) * 1000;
        let slowest = operations / case.threads as u64;
        let sample = Sample { nanoseconds: 1_000_000, operations, slowest, ..Sample::default() };
        Cell { case, samples: vec![sample; 5] }
    };
    let calm = Conditions { line_transfer: Some(50.0), stolen: Some(0.0), other_processes: None };
    let mut results = Results::new(extent);
    (results.machine.cpus, results.machine.default_build) = (2, true);
    Results { rounds: vec![calm; 5], cells: plan.into_iter().map(cell).collect(), ..results }
}

/// A made-up [`run`] of the whole suite.
pub fn suite(rate: impl Fn(Case) -> u64) -> Results {
    run(plan::suite(2), Extent::Duration(Duration::from_millis(1)), rate)
}
