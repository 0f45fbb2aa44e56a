//! The cases that a run simulates.

use std::collections::BTreeSet;

use elimstack_benches::experiments::{FIXED_WAITS, Load, THREADS};
use serde::{Deserialize, Serialize};

use crate::cast::{Policy, Subject};

/// The transfer costs of the sensitivity check, in percent of the measured one.
pub const OTHER_TRANSFERS: [u64; 2] = [50, 200];

/// Many cores need longer waits than the host's grid has.
const LONG_WAITS: [u64; 2] = [256_000, 1_024_000];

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
        let mut plan = Self { window: 8_000_000, cases: BTreeSet::new() };
        plan.add(Workload::Balanced, 100, whole_cast(), &[1, 2, 8, 32, 64]);
        plan
    }

    /// The paper's experiments, and the sensitivity check.
    pub fn full() -> Self {
        let mut plan = Self { window: 12_000_000, cases: BTreeSet::new() };
        let cores = [&THREADS[..], &[64]].concat();
        for workload in Workload::ALL {
            plan.add(workload, 100, whole_cast(), &cores);
        }
        plan.add(Workload::Balanced, 100, fixed_policies().map(Subject::Stack), &cores);
        for transfer in OTHER_TRANSFERS {
            let subjects = treibers().chain([Subject::DEFAULT]);
            plan.add(Workload::Balanced, transfer, subjects, &cores);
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
    let constant = FIXED_WAITS.into_iter().chain(LONG_WAITS).map(Policy::Constant);
    let exponential = [(250, 8_000), (4_000, 256_000), (32_000, 1_024_000)];
    let exponential = exponential.map(|(first, last)| Policy::Exponential(first, last));
    constant.chain(exponential).chain([Policy::EXPONENTIAL, Policy::Adaptive]).map(Subject::Treiber)
}

/// The parameters among which the best fixed ones are sought.
fn fixed_policies() -> impl Iterator<Item = Policy> {
    let waits = [1_000, 8_000, 64_000].into_iter().chain(LONG_WAITS);
    let shapes = [(25, false), (100, false), (50, true), (100, true)];
    waits.flat_map(move |wait| {
        shapes.map(|(width, array_first)| Policy::Fixed { wait, width, array_first })
    })
}
