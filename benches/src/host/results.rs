//! What a run measured, and its saved form.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::contender::Contender;
use super::machine::Machine;
use super::workload::Workload;
use crate::Contention;

/// The version of the saved form. It goes up when a field changes its name or meaning.
pub const VERSION: u64 = 1;

/// What a trial looks at. Each has trials of its own, so that no instrument disturbs another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Pass {
    /// Operations a second, the slowest thread's share, and empty pops
    Throughput,
    /// The slowest thread's share of a whole second
    Fairness,
    /// Percentiles of the time that one operation takes
    Latency,
    /// Peak memory and allocator calls
    Memory,
    /// First-attempt failures and eliminated operations
    Contention,
    /// The longest call, in the workload `deep`
    Longest,
}

/// One thing to measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Case {
    /// What is looked at.
    pub pass: Pass,
    /// What the threads do.
    pub workload: Workload,
    /// How many there are.
    pub threads: usize,
    /// What they do it to.
    pub contender: Contender,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}, {} thread(s)", self.contender, self.workload.title(), self.threads)
    }
}

/// The outcome of one trial.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// From the earliest thread's start to the latest thread's end.
    pub nanoseconds: u64,
    /// The pushes, and the pops that found a value.
    pub operations: u64,
    /// The operations of the thread that did fewest.
    pub slowest: u64,
    /// The pops that found nothing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub empty_pops: u64,
    /// Whether the trial was too slow to be run to its end.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cut_off: bool,
    /// In a memory pass, the allocator calls after the prefill and before the drain.
    #[serde(default, skip_serializing_if = "is_default")]
    pub allocator_calls: u64,
    /// In a memory pass, the most heap in use from the stack's construction on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub peak_bytes: u64,
    /// In a pass of that name, the longest call in nanoseconds, less its time in the allocator.
    #[serde(default, skip_serializing_if = "is_default")]
    pub longest_call: u64,
    /// The result of a latency pass.
    #[serde(default, skip_serializing_if = "is_default")]
    pub latency: Option<Latency>,
    /// The result of a contention pass.
    #[serde(default, skip_serializing_if = "is_default")]
    pub contention: Contention,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Sample {
    /// Million operations a second.
    pub fn throughput(&self) -> f64 {
        self.operations as f64 * 1e3 / self.nanoseconds.max(1) as f64
    }

    /// `count` as a percentage of the operations.
    pub fn percent(&self, count: u64) -> f64 {
        count as f64 * 100.0 / self.operations.max(1) as f64
    }

    /// The slowest thread's percentage of the operations.
    pub fn share(&self) -> f64 {
        self.percent(self.slowest)
    }
}

/// Percentiles of the time of one operation, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Latency {
    /// The median.
    pub p50: u64,
    /// The 99th percentile.
    pub p99: u64,
    /// The 99.9th percentile.
    pub p999: u64,
    /// The 99.99th percentile, or 0 in a run that did not take it.
    #[serde(default)]
    pub p9999: u64,
}

/// A case and its trials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cell {
    /// What was measured.
    pub case: Case,
    /// One for each round in which the case ran. Never empty.
    pub samples: Vec<Sample>,
}

impl Cell {
    /// The value of `figure` that the fraction `at` of the trials lie below, interpolated.
    pub fn quantile(&self, at: f64, figure: impl Fn(&Sample) -> f64) -> f64 {
        quantile(self.samples.iter().map(figure).collect(), at).unwrap_or(f64::NAN)
    }

    /// The median of `figure` over the trials.
    pub fn median(&self, figure: impl Fn(&Sample) -> f64) -> f64 {
        self.quantile(0.5, figure)
    }

    /// The median of million operations a second.
    pub fn throughput(&self) -> f64 {
        self.median(Sample::throughput)
    }

    /// Whether each trial here had a higher throughput than every trial of `other`.
    pub fn clearly_beats(&self, other: &Self) -> bool {
        self.quantile(0.0, Sample::throughput) > other.quantile(1.0, Sample::throughput)
    }

    /// Whether any trial was cut off.
    pub fn was_cut_off(&self) -> bool {
        self.samples.iter().any(|sample| sample.cut_off)
    }
}

/// The median over the rounds of `figure` in `subject`, divided by the `best` of it in `rivals`.
///
/// The machine changes from one round to the next, so only figures of one round can be compared.
pub fn median_ratio(
    subject: &Cell,
    rivals: &[&Cell],
    figure: impl Fn(&Sample) -> f64,
    best: fn(f64, f64) -> f64,
) -> Option<f64> {
    let ratios = subject.samples.iter().enumerate().filter_map(|(round, sample)| {
        let theirs = rivals.iter().filter_map(|rival| rival.samples.get(round));
        Some(figure(sample) / theirs.map(&figure).reduce(best).filter(|&best| best > 0.0)?)
    });
    quantile(ratios.collect(), 0.5)
}

/// The value that the fraction `at` of `values` lie below, interpolated.
pub fn quantile(mut values: Vec<f64>, at: f64) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let place = values.len().checked_sub(1)? as f64 * at;
    let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
    Some(below + (above - below) * place.fract())
}

/// How long each trial is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Extent {
    /// This long, or twice as long with more threads than CPUs. The suite runs so.
    Duration(Duration),
    /// This many operations by each thread. The paper's experiments run so.
    Operations(u64),
}

/// The state of the machine in one round, as far as it could be read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    /// The nanoseconds that a cache line took to pass from one CPU to another.
    pub line_transfer: Option<f64>,
    /// The fraction of CPU time that the hypervisor took.
    pub stolen: Option<f64>,
    /// The fraction of CPU time that other processes took.
    pub other_processes: Option<f64>,
}

/// A whole run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    /// [`VERSION`].
    pub version: u64,
    /// Where it ran.
    pub machine: Machine,
    /// How long each trial was.
    pub extent: Extent,
    /// The conditions of each round.
    pub rounds: Vec<Conditions>,
    /// The measurements, in the order of their cases.
    pub cells: Vec<Cell>,
}

impl Results {
    /// Reads a saved run.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is of another version, or is not a saved run.
    pub fn load(path: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(path).map_err(Into::into);
        let results = text.and_then(|text| Self::from_json(&text));
        results.with_context(|| format!("cannot read results from {}", path.display()))
    }

    fn from_json(text: &str) -> Result<Self> {
        let json: serde_json::Value = serde_json::from_str(text).context("it is not JSON")?;
        let version = json["version"].as_u64().context("it has no format version")?;
        ensure!(version == VERSION, "it has format version {version}; this build reads {VERSION}");
        let mut results: Self = serde_json::from_value(json)?;
        ensure!(!results.cells.is_empty(), "it holds no measurement");
        results.cells.sort_by_key(|cell| cell.case);
        for Cell { case, samples } in &results.cells {
            ensure!(!samples.is_empty(), "it holds no trial of {case}");
            ensure!(case.workload.threads().contains(&case.threads), "{case} cannot have run");
        }
        Ok(results)
    }

    /// The saved form, with a line for each case.
    ///
    /// # Errors
    ///
    /// If serde does.
    pub fn to_json(&self) -> Result<String> {
        Ok(serde_json::to_string(self)?.replace(r#"{"case":"#, "\n{\"case\":") + "\n")
    }

    /// The cell of `case`, if it was measured.
    pub fn cell(&self, case: Case) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.case == case)
    }
}
