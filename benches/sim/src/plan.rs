//! The cases that a run simulates.

use std::collections::BTreeSet;

use elimstack_benches::experiments::{Load, THREADS};
use serde::{Deserialize, Serialize};

use crate::cast::{Row, Subject};
use crate::costs::Transfer;

/// The transfer cost of the headline, and those beside it, in nanoseconds.
pub const HEADLINE: u64 = 60;
/// Every transfer cost that is published.
pub const TRANSFERS: [u64; 3] = [25, HEADLINE, 100];

/// The core counts of the targets.
pub const MANY_CORES: [usize; 4] = [8, 16, 32, 64];

/// The stacks of the paper's figures.
pub const CAST: [Row; 8] = [
    Row::Default,
    Row::Treiber,
    Row::SpinLock,
    Row::TreiberExponential,
    Row::TreiberNoBackoff,
    Row::FlatCombining,
    Row::Mcs,
    Row::EliminationTree,
];

/// A light load, and its transfer cost and cores. No backoff at all is hard to beat there.
pub const LOW_LOAD: (Workload, Transfer, usize) =
    (Workload::Custom { pushes: 50, work: 300 }, Transfer::ns(25), 4);

/// What the cores do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Workload {
    /// 50/50, with no local work.
    Balanced,
    /// 25/75, with no local work.
    PopHeavy,
    /// 50/50, with local work.
    Sparse,
    /// Any other mix.
    Custom {
        /// The chance that an operation is a push, in percent.
        pushes: u32,
        /// The most multiplications after an operation.
        work: u32,
    },
    /// Even cores give values through an array of one slot, and odd ones take them.
    HandOver,
}

impl Workload {
    /// 50/50, with a little local work.
    pub const LIGHT: Self = Self::Custom { pushes: 50, work: 100 };
    /// Those that are published.
    pub const ALL: [Self; 4] = [Self::Balanced, Self::LIGHT, Self::Sparse, Self::PopHeavy];

    /// The share of pushes and the local work.
    pub fn load(self) -> Load {
        match self {
            Self::Balanced | Self::HandOver => Load::BALANCED,
            Self::Custom { pushes, work } => Load { push_percent: pushes, max_work: work },
            Self::PopHeavy => Load::POP_HEAVY,
            Self::Sparse => Load::SPARSE,
        }
    }

    /// The name in tables.
    pub fn title(self) -> String {
        match self.load() {
            _ if self == Self::HandOver => "hand-overs".into(),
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
    /// The cost of a transfer.
    pub transfer: Transfer,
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
    /// A plan without cases.
    pub fn new() -> Self {
        Self { window: 4_000_000, cases: BTreeSet::new() }
    }

    /// The loads of the targets, on the stacks that come closest.
    pub fn quick() -> Self {
        let mut plan = Self::new();
        let headline = Transfer::ns(HEADLINE);
        for workload in Workload::ALL {
            plan.add(workload, headline, &CAST[..1], &MANY_CORES);
        }
        plan.add(Workload::Balanced, headline, &CAST[1..3], &MANY_CORES);
        let (workload, transfer, cores) = LOW_LOAD;
        plan.add(workload, transfer, &[Row::Default, Row::TreiberNoBackoff], &[cores]);
        plan
    }

    /// The paper's experiments, and the main stacks at other transfer costs.
    pub fn full() -> Self {
        let (mut plan, headline) = (Self::quick(), Transfer::ns(HEADLINE));
        let cores = [&THREADS[..], &MANY_CORES].concat();
        for workload in Workload::ALL {
            plan.add(workload, headline, &CAST, &cores);
            plan.add(workload, headline, &[Row::Collision, Row::Bounded], &cores);
            for transfer in TRANSFERS {
                plan.add(workload, Transfer::ns(transfer), &CAST[..3], &MANY_CORES);
            }
        }
        plan.add(Workload::Balanced, headline, &[Row::BestFixed], &cores);
        plan
    }

    /// Adds every stack of `rows` at each of `cores`.
    pub fn add(&mut self, workload: Workload, transfer: Transfer, rows: &[Row], cores: &[usize]) {
        for subject in rows.iter().flat_map(|row| row.subjects()) {
            self.cases.extend(cores.iter().map(|&cores| Case {
                workload,
                transfer,
                subject,
                cores,
            }));
        }
    }
}

impl Default for Plan {
    fn default() -> Self {
        Self::new()
    }
}
