//! Measures the model's costs on the host, and the real throughputs that it is checked against.
//!
//! No cost is derived from a stack. The two kinds of measurement take turns, so that a change in
//! the host's state falls on both.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use elimstack_benches::Rival;
use elimstack_benches::baselines::HandOver;
use elimstack_benches::host::contender::Contender;
use elimstack_benches::host::harness::{self, Length, Trial};
use elimstack_benches::host::machine::Machine;
use elimstack_benches::host::results::{self as host, Extent, Pass};
use elimstack_benches::host::{runner, workload};

use crate::cast::Subject;
use crate::costs::{Costs, Transfer};
use crate::plan::{Case, Workload};
use crate::results::{Calibration, VERSION};

const ROUNDS: u64 = 27;
const TRIAL: Duration = Duration::from_millis(10);

/// Between them, these three take turns, fight for one line, and queue.
const CHECKED: [(Subject, Contender); 3] = [
    (Subject::DEFAULT, Contender::Stack),
    (Subject::BARE_TREIBER, Contender::TreiberNoBackoff),
    (Subject::Mcs, Contender::Mcs),
];

/// Measures for a few seconds.
///
/// # Errors
///
/// If the host has one CPU, or a trial fails.
pub fn calibrate() -> Result<Calibration> {
    let Machine { cpu, cpus, compiler, commit, .. } = Machine::detect();
    ensure!(cpus >= 2, "measuring a line transfer takes two CPUs; pass --costs FILE instead");
    let mut rounds = Vec::new();
    for seed in 0..ROUNDS {
        rounds.push((measure_costs(seed)?, measure_checks(seed)?));
    }
    let cost = |of: fn(&Costs) -> u64| median(rounds.iter().map(|(costs, _)| of(costs)));
    let transfers = rounds.iter().map(|(costs, _)| costs.transfer);
    let transfer = median(transfers.clone());
    // A hypervisor moves CPUs about, which changes the transfer cost severalfold. The model is of a
    // machine with the median cost, so it is checked against the rounds that were closest to that.
    let mut closest: Vec<_> = rounds.iter().collect();
    closest.sort_by_key(|(costs, _)| costs.transfer.abs_diff(transfer));
    closest.truncate(rounds.len() / 3);
    let check = |(index, &(case, _)): (usize, &(Case, f64))| {
        (case, median(closest.iter().map(|(_, checks)| checks[index].1)))
    };
    Ok(Calibration {
        version: VERSION,
        host: format!("{cpu}, {cpus} CPUs, {compiler}, commit {commit}"),
        costs: Costs {
            plain: cost(|costs| costs.plain),
            locked: cost(|costs| costs.locked),
            transfer,
            spin: cost(|costs| costs.spin),
            clock: cost(|costs| costs.clock),
            turn: cost(|costs| costs.turn),
            multiply: cost(|costs| costs.multiply),
        },
        transfer_range: (transfers.clone().min().unwrap_or(0), transfers.max().unwrap_or(0)),
        checks: closest[0].1.iter().enumerate().map(check).collect(),
    })
}

fn median<T: Copy + PartialOrd>(values: impl Iterator<Item = T>) -> T {
    let mut values: Vec<_> = values.collect();
    values.sort_by(|a, b| a.partial_cmp(b).expect("no measurement is NaN"));
    values[values.len() / 2]
}

fn measure_costs(seed: u64) -> Result<Costs> {
    let words = <[AtomicU64; 8]>::default();
    let words @ [word, ..] = black_box(&words);
    // Most of an operation's plain accesses do not wait for each other, so neither do these.
    let copy = |()| words.chunks(2).for_each(|pair| pair[0].store(pair[1].load(Relaxed), Relaxed));
    let locked =
        chain(0, |old| word.compare_exchange(old, old + 1, AcqRel, Relaxed).map_or(0, |_| old + 1));
    let picoseconds = |throughput: f64| (1e6 / throughput) as u64;
    let bounce = throughput(Contender::LineTransfer, workload::Workload::Swap, 2, seed)?;
    let idle = trial(workload::Workload::Mix, 1, seed);
    Ok(Costs {
        plain: chain((), copy) / words.len() as u64,
        locked,
        transfer: picoseconds(bounce).saturating_sub(locked),
        spin: chain((), |()| spin_loop()),
        clock: chain(Instant::now(), |_| Instant::now()),
        turn: picoseconds(idle.run(&*harness::subject::<u64, 1>(Hollow::default()))?.throughput()),
        multiply: chain(3_u64, |word| word.wrapping_mul(word)),
    })
}

fn trial(workload: workload::Workload, threads: usize, seed: u64) -> Trial {
    let length = Length::Timed(TRIAL);
    Trial { workload, threads, length, seed, samples_latency: false, checks_values: false }
}

/// The picoseconds that `step` takes when it is fed its own result.
fn chain<T>(first: T, mut step: impl FnMut(T) -> T) -> u64 {
    const STEPS: u64 = 200_000;
    let start = Instant::now();
    black_box((0..black_box(STEPS)).fold(black_box(first), |value, _| step(value)));
    start.elapsed().as_nanos() as u64 * 1000 / STEPS
}

/// Counts values and stores none. Its methods are out of line, so that the loop has to branch on
/// its random choice, as it does around a real stack.
#[derive(Default)]
struct Hollow(AtomicU64);

impl Rival<u64> for Hollow {
    #[inline(never)]
    fn push(&self, _: usize, _: u64) {
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
    }

    #[inline(never)]
    fn pop(&self, _: usize) -> Option<u64> {
        let left = self.0.load(Relaxed).checked_sub(1)?;
        self.0.store(left, Relaxed);
        Some(0)
    }
}

fn measure_checks(seed: u64) -> Result<Vec<(Case, f64)>> {
    let workloads = [
        (Workload::Balanced, workload::Workload::Mix),
        (Workload::LIGHT, workload::Workload::Work100),
        (Workload::Sparse, workload::Workload::Work1000),
    ];
    let mut checks = Vec::new();
    for (workload, real) in workloads {
        for (subject, contender) in CHECKED {
            for cores in [1, 2] {
                let case = Case { workload, transfer: Transfer::MEASURED, subject, cores };
                checks.push((case, throughput(contender, real, cores, seed)?));
            }
        }
    }
    let (workload, subject) = (Workload::HandOver, Subject::DEFAULT);
    let hand_overs = trial(workload::Workload::ProducerConsumer, 2, seed);
    let speed = hand_overs.run(&*harness::subject::<u64, 1>(HandOver::new()))?.throughput();
    checks.push((Case { workload, transfer: Transfer::MEASURED, subject, cores: 2 }, speed));
    Ok(checks)
}

fn throughput(
    contender: Contender,
    workload: workload::Workload,
    threads: usize,
    seed: u64,
) -> Result<f64> {
    let case = host::Case { pass: Pass::Throughput, workload, threads, contender };
    Ok(runner::measure(case, Extent::Duration(TRIAL), seed)?.throughput())
}
