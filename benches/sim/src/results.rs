//! What a run found, and its saved form.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::cast::Row;
use crate::costs::{Costs, NANOSECOND, Transfer};
use crate::plan::{Case, Workload};

/// The version of the saved forms. It goes up when a field changes its name or meaning.
pub const VERSION: u64 = 1;

/// What was measured on a real machine.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    /// [`VERSION`].
    pub version: u64,
    /// The processor, the compiler and the commit.
    pub host: String,
    /// The medians of the micro-benchmarks.
    pub costs: Costs,
    /// The least and the greatest transfer cost of any round, in picoseconds.
    pub transfer_range: (u64, u64),
    /// Real throughputs, in million operations a second. The model is checked against them, and
    /// never reads them.
    pub checks: Vec<(Case, f64)>,
}

/// A whole run. The calibration's costs, the seed and the window fix the cells exactly.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    /// The costs, and the real figures. Its fields stand at the top of the saved form, so saved
    /// results can be read as a calibration.
    #[serde(flatten)]
    pub calibration: Calibration,
    /// The costs of the cells, if they are not the calibration's. The cells whose transfer is
    /// [`Transfer::MEASURED`] check the model, and always have the calibration's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cell_costs: Option<Costs>,
    /// The source of every random choice.
    #[serde(default)]
    pub seed: u64,
    /// The virtual time that each case counts, in nanoseconds.
    #[serde(default)]
    pub window: u64,
    /// What each case did.
    #[serde(default)]
    pub cells: Vec<(Case, Sample)>,
}

/// What happened within the window of one case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    /// The operations that ended.
    pub operations: u64,
    /// Those of the core that ended fewest.
    pub slowest: u64,
    /// Those that lost their first attempt on the top.
    pub failures: u64,
    /// Those that met their opposite, two to a meeting.
    pub eliminated: u64,
    /// The mean time of an operation, without local work, in picoseconds.
    pub mean: u64,
    /// The 99.9th percentile of that time.
    pub p999: u64,
    /// Its maximum. The operations that were under way at the end count too.
    pub longest: u64,
    /// The pops that found nothing, which do not count as operations.
    #[serde(skip)]
    pub empty_pops: u64,
}

impl Sample {
    /// `count` as a percentage of the operations.
    pub fn percent(&self, count: u64) -> f64 {
        100.0 * count as f64 / self.operations.max(1) as f64
    }

    /// The slowest core's operations as a percentage of the mean.
    pub fn share(&self, cores: usize) -> f64 {
        self.percent(self.slowest) * cores as f64
    }

    /// Whether the slowest core did 75% of the mean, and no operation took over 100 µs.
    pub fn is_fair(&self, cores: usize) -> bool {
        self.share(cores) >= 75.0 && self.longest <= 100_000 * NANOSECOND
    }
}

impl Results {
    /// The costs of the cells.
    pub fn costs(&self) -> Costs {
        self.cell_costs.unwrap_or(self.calibration.costs)
    }

    /// The million operations a second of one of this run's samples.
    pub fn throughput(&self, sample: &Sample) -> f64 {
        1e3 * sample.operations as f64 / self.window as f64
    }

    /// The best of a row's stacks: the fastest that is fair, or else the fastest.
    pub fn best(
        &self,
        workload: Workload,
        transfer: Transfer,
        row: Row,
        cores: usize,
    ) -> Option<&(Case, Sample)> {
        let subjects = row.subjects();
        let family = self.cells.iter().filter(|(case, _)| {
            (case.workload, case.transfer, case.cores) == (workload, transfer, cores)
                && subjects.contains(&case.subject)
        });
        family.max_by_key(|(_, sample)| (sample.is_fair(cores), sample.operations))
    }

    /// The saved form, with a line for each case.
    ///
    /// # Errors
    ///
    /// If a value has no form in JSON.
    pub fn to_json(&self) -> Result<String> {
        Ok(serde_json::to_string(self)?.replace("[{\"workload\"", "\n[{\"workload\"") + "\n")
    }
}

/// Reads saved results. A saved [`Calibration`] reads as results without cells.
///
/// # Errors
///
/// If the file cannot be read, is malformed, is of another version, or holds an absurd cost.
pub fn load(path: &Path) -> Result<Results> {
    let text = fs::read_to_string(path).map_err(Into::into);
    text.and_then(|text| parse(&text)).with_context(|| format!("cannot load {}", path.display()))
}

fn parse(text: &str) -> Result<Results> {
    // Some editors start a file with a byte-order mark.
    let json: serde_json::Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))?;
    let version = &json["version"];
    ensure!(*version == VERSION, "its version is {version}, and this program reads {VERSION}");
    let results = Results::deserialize(&json)?;
    // With a cost of zero, a loop that waits for time to pass might never end.
    for (name, _, cost) in
        [results.calibration.costs, results.costs()].map(Costs::described).concat()
    {
        ensure!(
            (1..=10_000_000).contains(&cost),
            "the cost of a {name} must be from 1 ps to 10 µs"
        );
    }
    Ok(results)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::Plan;

    fn results(spin: u64) -> Results {
        let costs =
            Costs { plain: 1, locked: 2, transfer: 3, spin, clock: 5, turn: 6, multiply: 7 };
        let cases = Vec::from_iter(Plan::full().cases).into_iter();
        let calibration = Calibration {
            version: VERSION,
            host: "a host".into(),
            costs,
            transfer_range: (2, 4),
            checks: cases.clone().take(2).map(|case| (case, 1.5)).collect(),
        };
        let sample = Sample { operations: 9, ..Sample::default() };
        Results {
            calibration,
            cell_costs: Some(Costs::PUBLISHED),
            seed: 1,
            window: 8,
            cells: cases.map(|case| (case, sample)).collect(),
        }
    }

    #[test]
    fn saved_results_read_back_whole_or_as_a_calibration() {
        let results = results(4);
        let json = results.to_json().unwrap();
        assert_eq!(parse(&json).unwrap(), results);
        assert_eq!(parse(&format!("\u{feff}{json}")).unwrap(), results);
        let calibration = serde_json::to_string(&results.calibration).unwrap();
        assert_eq!(parse(&calibration).unwrap().calibration, results.calibration);
    }

    #[test]
    fn the_first_release_reads_whole() {
        let text = include_str!("../tests/fixtures/version-1.json");
        let results = parse(text).unwrap();
        assert_eq!(results.costs(), Costs::PUBLISHED);
        assert_eq!(
            serde_json::to_value(&results).unwrap(),
            text.parse::<serde_json::Value>().unwrap()
        );
    }

    #[test]
    fn another_version_or_a_free_step_is_refused() {
        let error = |json: &str| parse(json).unwrap_err().to_string();
        assert!(error(r#"{"version": 2}"#).contains("its version is 2"));
        assert!(error(&results(0).to_json().unwrap()).contains("spin hint must be from 1 ps"));
    }
}
