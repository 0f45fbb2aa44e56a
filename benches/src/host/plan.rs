//! Which cases each command runs.

use std::collections::BTreeSet;

use clap::ValueEnum;

use super::contender::Contender::{self, *};
use super::results::{Case, Pass};
use super::targets;
use super::workload::{MAX_THREADS, Workload};
use crate::experiments::FIXED_WAITS;

/// The stacks that a contention pass can look into.
const PROBED: [Contender; 4] = [Stack, Collision, Treiber, TreiberExponential];

/// The stacks of the paper's figures.
pub const PAPER_CAST: [Contender; 7] =
    [Stack, Collision, TreiberExponential, TreiberNoBackoff, Mcs, EliminationTree, FlatCombining];

/// The cases of a run. Their order keeps the rivals at one load next to each other.
pub type Plan = BTreeSet<Case>;

/// The user's choices. An empty list leaves the choice to the plan.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct Selection {
    /// Thread counts [default: scaled to the machine]
    #[arg(long, value_delimiter = ',', value_parser = thread_count)]
    pub threads: Vec<usize>,
    /// Stacks, such as stack,tagged,std-mutex,fixed-4000 (an unknown name lists them all)
    #[arg(long, value_delimiter = ',')]
    pub stacks: Vec<Contender>,
    /// Workloads
    #[arg(long, value_delimiter = ',')]
    pub workloads: Vec<Workload>,
    /// Figures to take [default: throughput]
    #[arg(long, value_delimiter = ',')]
    pub figures: Vec<Pass>,
}

/// Reads a thread count from the command line.
///
/// # Errors
///
/// Unless it is from 1 to [`MAX_THREADS`].
pub fn thread_count(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|count| (1..=MAX_THREADS).contains(count));
    count.ok_or_else(|| format!("a thread count is a number from 1 to {MAX_THREADS}"))
}

/// Everything that `docs/benchmarks.md` shows, on a machine with `cpus` CPUs.
pub fn suite(cpus: usize) -> Plan {
    use Workload::{Mix, NearlyEmpty, ProducerConsumer, Stalled, Work500};

    let mut plan = chosen(&Selection::default(), cpus);
    plan.extend(targets::all().iter().flat_map(targets::Target::cases));
    let loaded = [2, cpus.max(2), 4 * cpus];
    for (pass, workloads, threads) in [
        (Pass::Latency, &[Mix][..], &[1, 2, cpus, 4 * cpus][..]),
        (Pass::Latency, &[Work500], &[2]),
        (Pass::Longest, &[Workload::Deep], &[1]),
        (Pass::Memory, &[Mix, NearlyEmpty, ProducerConsumer, Stalled], &[2]),
        (Pass::Contention, &[Mix, ProducerConsumer, Work500], &loaded),
    ] {
        plan.extend(product(pass, workloads, threads, &stacks()));
    }
    plan.retain(|case| can_run(case, cpus));
    plan
}

/// The cases of `--quick`, with the user's choices in place of its own.
pub fn quick(selection: &Selection, cpus: usize) -> Plan {
    let ours = [Stack, Collision, Treiber, TreiberNoBackoff].into_iter();
    let stacks: Vec<_> =
        ours.chain(Contender::other_strategies()).chain(Contender::MAIN_PEERS).collect();
    let selection = Selection {
        threads: or(&selection.threads, &[1, 2, 8, 32]),
        stacks: or(&selection.stacks, &stacks),
        workloads: or(&selection.workloads, &[Workload::Mix, Workload::Work500]),
        figures: selection.figures.clone(),
    };
    chosen(&selection, cpus)
}

/// Every combination of the user's choices that can run.
pub fn chosen(selection: &Selection, cpus: usize) -> Plan {
    let mut workloads = Workload::value_variants().to_vec();
    // The paper's low load lies between two that the suite has.
    workloads.retain(|&workload| workload != Workload::Work1000);
    let stacks = or(&selection.stacks, &[&stacks()[..], &Contender::SWAPPERS].concat());
    let mut plan = Plan::new();
    for pass in or(&selection.figures, &[Pass::Throughput]) {
        for workload in or(&selection.workloads, &workloads) {
            let threads = or(&selection.threads, &thread_counts(workload, cpus));
            plan.extend(product(pass, &[workload], &threads, &stacks));
        }
    }
    plan.retain(|case| can_run(case, cpus));
    plan
}

/// The paper's experiments.
pub fn paper(threads: &[usize]) -> Plan {
    use Workload::{Mix, PopHeavy, Work1000};

    let contended: Vec<_> = threads.iter().copied().filter(|&count| count > 1).collect();
    let mut plan = product(Pass::Throughput, &[Mix, PopHeavy, Work1000], threads, &PAPER_CAST);
    plan.extend(product(Pass::Throughput, &[Mix], &contended, &FIXED_WAITS.map(Fixed)));
    let probed = [Stack, Collision, TreiberExponential];
    plan.extend(product(Pass::Contention, &[Mix], &contended, &probed));
    plan
}

/// Whether the harness has a trial for `case` on a machine with `cpus` CPUs.
pub fn can_run(&Case { pass, workload, threads, contender }: &Case, cpus: usize) -> bool {
    let swaps = Contender::SWAPPERS.contains(&contender);
    let is_plain_only = matches!(contender, TreiberExponential | Fixed(_))
        || Contender::BASELINES.contains(&contender)
        || contender.beside_idle().is_some();
    let is_main = contender == Stack || Contender::MUTEXES.contains(&contender);
    workload.threads().contains(&threads)
        && swaps == (workload == Workload::Swap)
        && (pass != Pass::Contention || PROBED.contains(&contender))
        && (pass == Pass::Longest) == (workload == Workload::Deep)
        && match workload {
            Workload::Deep => is_main || matches!(contender, Hazard | Tagged | Epoch | Treiber),
            Workload::Bytes24 | Workload::Bytes64 | Workload::BatchPairs => {
                pass != Pass::Contention && is_main
            }
            Workload::Buffers => pass == Pass::Throughput && (is_main || contender == Bounded),
            Workload::Swap => pass == Pass::Throughput && (contender != LineTransfer || cpus > 1),
            Workload::Wide | Workload::Batch => pass != Pass::Contention && !is_plain_only,
            Workload::Stalled => cfg!(unix),
            _ => true,
        }
}

/// The rows of the suite's tables.
fn stacks() -> Vec<Contender> {
    let fixed = [Stack, Collision, Bounded, Treiber, TreiberNoBackoff, Floor];
    fixed.into_iter().chain(Contender::other_strategies()).chain(Contender::PEERS).collect()
}

/// The columns of a workload's table. The mix has the most, and each includes a full machine.
fn thread_counts(workload: Workload, cpus: usize) -> Vec<usize> {
    match workload {
        Workload::Mix => {
            let powers = (0..=cpus.ilog2()).map(|power| 1 << power);
            powers.chain([2, 8, 32, cpus, 4 * cpus]).collect()
        }
        Workload::Work100 | Workload::Work5000 => vec![2, cpus],
        _ => vec![1, 2, cpus, 4 * cpus],
    }
}

fn product(pass: Pass, workloads: &[Workload], counts: &[usize], stacks: &[Contender]) -> Plan {
    let mut plan = Plan::new();
    for &workload in workloads {
        for &threads in counts {
            plan.extend(stacks.iter().map(|&contender| Case {
                pass,
                workload,
                threads,
                contender,
            }));
        }
    }
    plan
}

fn or<T: Clone>(chosen: &[T], default: &[T]) -> Vec<T> {
    if chosen.is_empty() { default } else { chosen }.to_vec()
}
