//! The cases that each command simulates, and the targets.

use elimstack_benches::Contender::{self, *};
use elimstack_benches::Workload::{self, Custom, Mix, PopHeavy, Work100, Work1000};
use elimstack_benches::experiments::FIXED_WAITS;
use elimstack_benches::target::{Goal, Target};
use elimstack_benches::{Case, Pass, Plan, product};

/// The virtual time that a case counts, in nanoseconds. A warm-up of a quarter of it comes first.
pub const WINDOW: u64 = 4_000_000;

/// The transfer costs that stand beside the headline's, in nanoseconds.
pub const OTHER_TRANSFERS: [u64; 2] = [25, 100];

/// The threads whose empty slots a pool searches.
pub const SEARCHED: usize = 1000;

/// The core counts of the short tables.
pub const MANY_CORES: [usize; 4] = [8, 16, 32, 64];

/// The loads that are published.
pub const WORKLOADS: [Workload; 4] = [Mix, PopHeavy, Work100, Work1000];

/// The loads on two stacks that are published.
const CIRCUITS: [Workload; 2] = [Workload::Circuit256, Workload::Circuit4096];

/// The default stack, and the two that come closest to it.
pub const MAIN: [Contender; 3] = [Stack, Treiber, TunedSpinLock];

/// The least million operations a second for each of [`WORKLOADS`], at [`MANY_CORES`].
const LEAST: [[f64; 4]; 4] =
    [[100.0, 100.0, 100.0, 110.0], [80.0; 4], [18.0, 21.0, 40.0, 77.0], [7.5, 13.0, 25.0, 50.0]];

/// The main stacks on many cores, without work and with a little.
pub fn quick() -> Plan {
    product(Pass::Throughput, &[Mix, Work100], &MANY_CORES, &MAIN)
}

/// The paper's experiments, and the main stacks at other transfer costs.
pub fn full() -> Plan {
    let cores = [1, 2, 4, 8, 16, 32, 64];
    let variants = [Collision, Bounded, TreiberExponential, TreiberNoBackoff];
    let cast = [&MAIN[..], &variants, &[FlatCombining, Mcs, EliminationTree]].concat();
    let mut plan = product(Pass::Throughput, &WORKLOADS, &cores, &cast);
    let fixed = [&FIXED_WAITS.map(Fixed)[..], &[BestFixed]].concat();
    plan.extend(product(Pass::Throughput, &[Mix], &cores[1..], &fixed));
    plan.extend(product(Pass::Throughput, &CIRCUITS, &cores[1..], &MAIN));
    // The paper's machine.
    plan.extend(product(Pass::Throughput, &[Mix], &[14], &cast));
    plan.extend(product(Pass::Throughput, &[Workload::Buffers], &cores, &[Pool, CappedPool]));
    for case in product(Pass::Throughput, &WORKLOADS, &MANY_CORES, &MAIN) {
        plan.extend(OTHER_TRANSFERS.map(|transfer| case.at(transfer)));
    }
    plan
}

/// What is both measured and simulated. Between them, the stacks take turns, fight for one line,
/// and queue.
pub fn checks() -> Plan {
    let stacks = [Stack, TreiberNoBackoff, Mcs];
    let mut plan = product(Pass::Throughput, &[Mix, Work100, Work1000], &[1, 2], &stacks);
    plan.insert(Case::new(Workload::ProducerConsumer, 2, HandOver));
    plan
}

/// The speed targets on many cores. Each must be met fairly.
pub fn targets() -> Vec<Target> {
    let (mut targets, crowd) = (Vec::new(), Case::new(Mix, 64, Stack));
    for (workload, leasts) in WORKLOADS.into_iter().zip(LEAST) {
        for (cores, least) in MANY_CORES.into_iter().zip(leasts) {
            targets.push(Target::new(Case::new(workload, cores, Stack), &[], Goal::Speed(least)));
        }
    }
    // No backoff at all is hard to beat here.
    let low_load = Case::new(Custom { pushes: 50, work: 300 }, 4, Stack).at(25);
    targets.extend([
        Target::new(crowd, &[Treiber], Goal::Ratio(1.8)),
        Target::new(crowd, &[], Goal::Eliminated(100.0 / 3.0)),
        Target::new(low_load, &[TreiberNoBackoff], Goal::Ratio(0.95)),
    ]);
    for case in product(Pass::Throughput, &WORKLOADS, &MANY_CORES, &[Stack]) {
        targets.extend(OTHER_TRANSFERS.map(|ns| Target::new(case.at(ns), &[], Goal::Share(75.0))));
    }
    targets
}
