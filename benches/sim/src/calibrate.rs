//! Measures the model's costs on the host, and the real throughputs that it is checked against.
//!
//! No cost is derived from a stack. The two kinds of measurement take turns, so that a change in
//! the host's state falls on both.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use elimstack_benches::host::harness::{self, Length, Trial};
use elimstack_benches::host::runner;
use elimstack_benches::results::Extent;
use elimstack_benches::{Case, Contender, Machine, Rival, Workload};

use crate::costs::Costs;
use crate::plan;
use crate::saved::Calibration;

const ROUNDS: u64 = 27;
const TRIAL: Duration = Duration::from_millis(10);

/// Measures for a few seconds.
///
/// # Errors
///
/// If the host has one CPU, or a trial fails.
pub fn calibrate() -> Result<Calibration> {
    let Machine { cpu, cpus, compiler, commit, .. } = Machine::detect();
    ensure!(cpus >= 2, "measuring a line transfer takes two CPUs; pass --costs FILE instead");
    let (cases, mut rounds) = (plan::checks(), Vec::new());
    for seed in 0..ROUNDS {
        let costs = measure_costs(seed)?;
        let speeds = cases.iter().map(|&case| throughput(case, seed));
        rounds.push((costs, speeds.collect::<Result<Vec<_>>>()?));
    }
    let cost = |of: fn(&Costs) -> u64| median(rounds.iter().map(|(costs, _)| of(costs)));
    let transfers = rounds.iter().map(|(costs, _)| costs.transfer);
    let transfer = median(transfers.clone());
    // A hypervisor moves CPUs about, which changes the transfer cost severalfold. The model is of a
    // machine with the median cost, so it is checked against the rounds that were closest to that.
    let mut closest: Vec<_> = rounds.iter().collect();
    closest.sort_by_key(|(costs, _)| costs.transfer.abs_diff(transfer));
    closest.truncate(rounds.len() / 3);
    let speed = |index| median(closest.iter().map(|(_, speeds)| speeds[index]));
    Ok(Calibration {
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
        measured: cases.into_iter().zip((0_usize..).map(speed)).collect(),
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
    let bounce = throughput(Case::new(Workload::Swap, 2, Contender::LineTransfer), seed)?;
    let (workload, length) = (Workload::Mix, Length::Timed(TRIAL));
    let idle =
        Trial { workload, threads: 1, length, seed, samples_latency: false, checks_values: false };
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

fn throughput(case: Case, seed: u64) -> Result<f64> {
    Ok(runner::measure(case, Extent::Duration(TRIAL), seed)?.throughput())
}
