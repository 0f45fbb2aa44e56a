//! The project's speed targets, and how each is computed from a run.

use std::fmt;

use clap::ValueEnum;

use super::contender::Contender::{self, *};
use super::results::{Case, Cell, Pass, Results, Sample, median_ratio};
use super::workload::Workload::{self, *};
use crate::experiments::FIXED_WAITS;

/// The loads of the targets, each with the least ratio of `Stack` to the best main peer.
pub const LOADS: [(Workload, usize, f64); 7] = [
    (Pairs, 1, 1.1),
    (Mix, 1, 1.0),
    (Mix, 2, 1.5),
    (Mix, 8, 1.25),
    (Mix, 32, 1.25),
    (ProducerConsumer, 2, 1.25),
    (Work500, 2, 1.0),
];

/// Loads of real values, each with the least ratio to the better mutex at 1, 2 and 8 threads.
const VALUES: [(Workload, Contender, [f64; 3]); 8] = [
    (Buffers, Stack, [1.0, 1.3, 1.15]),
    (Buffers, Bounded, [0.75; 3]),
    (Bytes24, Stack, [1.0, 1.3, 1.15]),
    (Bytes64, Stack, [0.9, 1.0, 1.0]),
    (Wide, Stack, [0.9, 1.0, 1.0]),
    (PopHeavy, Stack, [0.9, 1.0, 1.0]),
    (Waves, Stack, [0.9, 1.0, 1.0]),
    (BatchPairs, Stack, [0.25; 3]),
];

/// Targets that belong together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Group {
    /// Stack against the best of the two mutexes and lockfree
    Peers,
    /// Stack against TreiberStack
    Treiber,
    /// The adaptive policy against the best fixed wait
    Adaptive,
    /// The slower of two threads over a second
    Fairness,
    /// Epoch against the textbook epoch stack
    Epoch,
    /// BoundedStack against the std mutex
    Bounded,
    /// The exchanger against channels and the cache-line transfer
    Exchanger,
    /// Stack against one CAS for each operation
    Floor,
    /// Buffers, large values, draining and batches against the better mutex
    Values,
    /// The tail latency against the better mutex, and the longest call
    Latency,
    /// Each strategy beside a thousand idle threads, against itself without them
    Idle,
}

/// What a figure has to be.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    /// The least ratio of the subject's throughput to the best rival's.
    Ratio(f64),
    /// The most that one operation may cost, in operations of the rival.
    Cost(f64),
    /// The least percentage of the operations that the slowest thread does in any trial.
    Share(f64),
    /// The most that the 99.99th percentile may be, as a ratio to the lowest rival's.
    Tail(f64),
    /// The most microseconds that any call may take.
    Longest(f64),
}

impl Goal {
    /// Writes a figure in this goal's unit.
    pub fn format(self, figure: f64) -> String {
        match self {
            Self::Ratio(_) | Self::Cost(_) | Self::Tail(_) => format!("{figure:.2}×"),
            Self::Longest(_) => format!("{figure:.1} µs"),
            Self::Share(_) => format!("{figure:.1}%"),
        }
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Ratio(least) | Self::Share(least) => write!(f, "≥ {}", self.format(least)),
            Self::Cost(most) | Self::Tail(most) | Self::Longest(most) => {
                write!(f, "≤ {}", self.format(most))
            }
        }
    }
}

/// One row of the table of targets.
#[derive(Clone, Debug)]
pub struct Target {
    /// The targets that it belongs with.
    pub group: Group,
    /// The case that is judged.
    pub subject: Case,
    /// What it is compared with, at the same load.
    pub rivals: Vec<Contender>,
    /// What the figure has to be.
    pub goal: Goal,
}

/// How a run did against a [`Target`].
#[derive(Clone, Copy, Debug)]
pub struct Verdict<'a> {
    /// The subject's cell.
    pub subject: &'a Cell,
    /// The cell of the rival with the highest throughput.
    pub best: Option<&'a Cell>,
    /// The figure, in the goal's unit.
    pub figure: f64,
    /// Whether it reaches the goal.
    pub is_met: bool,
}

impl Target {
    /// The cases that the verdict needs.
    pub fn cases(&self) -> impl Iterator<Item = Case> {
        self.rival_cases().chain([self.subject])
    }

    /// Judges a run, if it holds all of [`Target::cases`].
    pub fn judge<'a>(&self, results: &'a Results) -> Option<Verdict<'a>> {
        let subject = results.cell(self.subject)?;
        let rivals: Option<Vec<_>> = self.rival_cases().map(|case| results.cell(case)).collect();
        let rivals = rivals?;
        let best = rivals.iter().copied().max_by(|a, b| a.throughput().total_cmp(&b.throughput()));
        let speed = || median_ratio(subject, &rivals, Sample::throughput, f64::max);
        let tail = |sample: &Sample| sample.latency.unwrap_or_default().p9999 as f64;
        let figure = match self.goal {
            Goal::Ratio(_) => speed()?,
            Goal::Cost(_) => speed()?.recip(),
            Goal::Share(_) => subject.quantile(0.0, Sample::share),
            Goal::Tail(_) => median_ratio(subject, &rivals, tail, f64::min)?,
            Goal::Longest(_) => subject.quantile(1.0, |sample| sample.longest_call as f64 / 1e3),
        };
        let is_met = match self.goal {
            Goal::Ratio(least) | Goal::Share(least) => figure >= least,
            Goal::Cost(most) | Goal::Tail(most) | Goal::Longest(most) => figure <= most,
        };
        Some(Verdict { subject, best, figure, is_met })
    }

    fn rival_cases(&self) -> impl Iterator<Item = Case> {
        self.rivals.iter().map(|&contender| Case { contender, ..self.subject })
    }
}

/// Every target, in the order of their groups.
pub fn all() -> Vec<Target> {
    let mut targets = Vec::new();
    let mut add = |group, (workload, threads), contender, rivals: &[Contender], goal| {
        let pass = match goal {
            Goal::Ratio(_) | Goal::Cost(_) => Pass::Throughput,
            Goal::Share(_) => Pass::Fairness,
            Goal::Tail(_) => Pass::Latency,
            Goal::Longest(_) => Pass::Longest,
        };
        let subject = Case { pass, workload, threads, contender };
        targets.push(Target { group, subject, rivals: rivals.to_vec(), goal });
    };
    for (workload, threads, least) in LOADS {
        let load = (workload, threads);
        add(Group::Peers, load, Stack, &Contender::MAIN_PEERS, Goal::Ratio(least));
        let near = if threads == 1 { 0.97 } else { 0.95 };
        add(Group::Treiber, load, Stack, &[Treiber], Goal::Ratio(near));
        // One thread never waits.
        if threads > 1 {
            add(Group::Adaptive, load, Stack, &FIXED_WAITS.map(Fixed), Goal::Ratio(0.9));
        }
        // Local work hides the cost of reclamation.
        if workload != Work500 {
            add(Group::Epoch, load, Epoch, &[TextbookEpoch], Goal::Ratio(1.5));
        }
        add(Group::Floor, load, Stack, &[Floor], Goal::Ratio(0.95));
    }
    add(Group::Peers, (Mix, 2), Stack, &[StdMutex], Goal::Ratio(3.0));
    add(Group::Fairness, (Mix, 2), Stack, &[], Goal::Share(37.5));
    add(Group::Latency, (Mix, 2), Stack, &Contender::MUTEXES, Goal::Tail(1.25));
    for (workload, contender, leasts) in VALUES {
        for (threads, least) in [1, 2, 8].into_iter().zip(leasts) {
            add(
                Group::Values,
                (workload, threads),
                contender,
                &Contender::MUTEXES,
                Goal::Ratio(least),
            );
        }
    }
    for (crowded, alone) in Contender::BESIDE_IDLE {
        add(Group::Latency, (Deep, 1), alone, &[], Goal::Longest(100.0));
        for load in [(Mix, 1), (Work500, 2)] {
            add(Group::Idle, load, crowded, &[alone], Goal::Ratio(0.85));
        }
    }
    add(Group::Bounded, (Mix, 2), Bounded, &[StdMutex], Goal::Ratio(3.0));
    add(Group::Exchanger, (Swap, 2), Exchanger, &[StdChannel, CrossbeamChannel], Goal::Ratio(1.0));
    add(Group::Exchanger, (Swap, 2), Exchanger, &[LineTransfer], Goal::Cost(3.0));
    targets.sort_by_key(|target| target.group);
    targets
}
