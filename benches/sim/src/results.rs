//! What a run found, and its saved form.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::costs::Costs;
use crate::plan::Case;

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
    /// The source of every random choice.
    pub seed: u64,
    /// The virtual time that each case counts, in nanoseconds.
    pub window: u64,
    /// What each case did.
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
}

impl Sample {
    /// `count` as a percentage of the operations.
    pub fn percent(&self, count: u64) -> f64 {
        100.0 * count as f64 / self.operations.max(1) as f64
    }
}

impl Results {
    /// The million operations a second of one of this run's samples.
    pub fn throughput(&self, sample: &Sample) -> f64 {
        1e3 * sample.operations as f64 / self.window as f64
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

/// Reads a saved [`Calibration`] or [`Results`].
///
/// # Errors
///
/// If the file cannot be read, is malformed, is of another version, or holds an absurd cost.
pub fn load<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let text = fs::read_to_string(path).map_err(Into::into);
    text.and_then(|text| parse(&text)).with_context(|| format!("cannot load {}", path.display()))
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    let json: serde_json::Value = serde_json::from_str(text)?;
    let version = &json["version"];
    ensure!(*version == VERSION, "its version is {version}, and this program reads {VERSION}");
    // With a cost of zero, a loop that waits for time to pass might never end.
    for (name, _, cost) in Calibration::deserialize(&json)?.costs.described() {
        ensure!(
            (1..=10_000_000).contains(&cost),
            "the cost of a {name} must be from 1 ps to 10 µs"
        );
    }
    Ok(T::deserialize(&json)?)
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
            seed: 1,
            window: 8,
            cells: cases.map(|case| (case, sample)).collect(),
        }
    }

    #[test]
    fn saved_results_read_back_whole_or_as_a_calibration() {
        let results = results(4);
        let json = results.to_json().unwrap();
        assert_eq!(parse::<Results>(&json).unwrap(), results);
        assert_eq!(parse::<Calibration>(&json).unwrap(), results.calibration);
    }

    #[test]
    fn another_version_or_a_free_step_is_refused() {
        let error = |json: &str| parse::<Results>(json).unwrap_err().to_string();
        assert!(error(r#"{"version": 2}"#).contains("its version is 2"));
        assert!(error(&results(0).to_json().unwrap()).contains("spin hint must be from 1 ps"));
    }
}
