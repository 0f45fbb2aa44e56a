//! The cases that a run simulates.

use std::collections::BTreeSet;

use elimstack_benches::experiments::{Load, THREADS};
use serde::{Deserialize, Serialize};

use crate::cast::{Policy, Subject};

/// The transfer costs of the sensitivity check, in percent of the measured one.
pub const TRANSFERS: [u64; 4] = [50, 100, 200, 400];

/// The core counts of the quick run and of the sensitivity check.
const FEW_CORES: [usize; 4] = [2, 8, 32, 64];

/// One of the paper's workloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Workload {
    /// 50/50, with no local work.
    Balanced,
    /// 25/75, with no local work.
    PopHeavy,
    /// 50/50, with local work.
    Sparse,
}

impl Workload {
    /// All three.
    pub const ALL: [Self; 3] = [Self::Balanced, Self::PopHeavy, Self::Sparse];

    /// The share of pushes and the local work.
    pub fn load(self) -> Load {
        match self {
            Self::Balanced => Load::BALANCED,
            Self::PopHeavy => Load::POP_HEAVY,
            Self::Sparse => Load::SPARSE,
        }
    }

    /// The name in tables.
    pub fn title(self) -> String {
        match self.load() {
            Load { push_percent, max_work: 0 } => format!("{push_percent}/{}", 100 - push_percent),
            Load { max_work, .. } => format!("work 0–{max_work}"),
        }
    }
}

/// One simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Case {
    /// What the cores do.
    pub workload: Workload,
    /// The cost of a transfer, in percent of the measured one.
    pub transfer: u64,
    /// The stack that they do it to.
    pub subject: Subject,
    /// How many cores there are. Each runs one thread.
    pub cores: usize,
}

/// The cases of a run, and how long each lasts.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The virtual time that is counted, in nanoseconds. A warm-up of a quarter of it comes first.
    pub window: u64,
    /// The cases, in order.
    pub cases: BTreeSet<Case>,
}

impl Plan {
    /// The 50/50 mix alone, at fewer core counts and without the grid of fixed parameters.
    pub fn quick() -> Self {
        let mut plan = Self { window: 4_000_000, cases: BTreeSet::new() };
        plan.add(Workload::Balanced, 100, whole_cast(), &[&[1], &FEW_CORES[..]].concat());
        plan
    }

    /// The paper's experiments, and the sensitivity check.
    pub fn full() -> Self {
        let mut plan = Self { window: 8_000_000, cases: BTreeSet::new() };
        let cores = [&THREADS[..], &[64]].concat();
        for workload in Workload::ALL {
            plan.add(workload, 100, whole_cast(), &cores);
        }
        plan.add(Workload::Balanced, 100, fixed_policies().map(Subject::Stack), &cores);
        for transfer in TRANSFERS {
            let subjects = treibers().chain([Subject::DEFAULT]);
            plan.add(Workload::Balanced, transfer, subjects, &FEW_CORES);
        }
        plan
    }

    fn add(
        &mut self,
        workload: Workload,
        transfer: u64,
        subjects: impl Iterator<Item = Subject>,
        cores: &[usize],
    ) {
        for subject in subjects {
            self.cases.extend(cores.iter().map(|&cores| Case {
                workload,
                transfer,
                subject,
                cores,
            }));
        }
    }
}

fn whole_cast() -> impl Iterator<Item = Subject> {
    treibers().chain([Subject::DEFAULT, Subject::COLLISION]).chain(Subject::BASELINES)
}

/// The backoffs among which Treiber's best is sought.
fn treibers() -> impl Iterator<Item = Subject> {
    let constant = [0, 250, 2_000, 8_000, 64_000, 256_000, 1_024_000].map(Policy::Constant);
    let others = [Policy::EXPONENTIAL, Policy::Exponential(16_000, 1_024_000), Policy::Adaptive];
    constant.into_iter().chain(others).map(Subject::Treiber)
}

/// The parameters among which the best fixed ones are sought. A thread that goes to the array
/// first waits there in vain at times, so long waits are tried only with the top first.
fn fixed_policies() -> impl Iterator<Item = Policy> {
    let top_first = [8_000, 64_000, 256_000, 1_024_000].map(|wait| (wait, false));
    let array_first = [1_000, 2_000, 8_000].map(|wait| (wait, true));
    top_first.into_iter().chain(array_first).flat_map(|(wait, array_first)| {
        [50, 100].map(|width| Policy::Fixed { wait, width, array_first })
    })
}
