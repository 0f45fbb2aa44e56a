//! What a simulated run saves beside its results.

use std::path::Path;

use anyhow::{Result, ensure};
use elimstack_benches::{Case, Results, results};
use serde::{Deserialize, Serialize};

use crate::costs::Costs;

/// What was measured on a real machine, to check the model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    /// The processor, the compiler and the commit.
    pub host: String,
    /// The medians of the micro-benchmarks.
    pub costs: Costs,
    /// The least and the greatest transfer cost of any round, in picoseconds.
    pub transfer_range: (u64, u64),
    /// Real throughputs, in million operations a second. The model never reads them.
    pub measured: Vec<(Case, f64)>,
}

/// What a simulation starts from. Any saved run reads as one, whatever its cells are like.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    /// The costs of the cells.
    pub costs: Costs,
    /// The check, which is simulated with its own costs.
    pub calibration: Option<Calibration>,
}

/// A whole run. The code, the model and the seed fix it exactly.
#[derive(Clone, Debug, Serialize)]
pub struct Run {
    /// What it started from.
    #[serde(flatten)]
    pub model: Model,
    /// The simulated throughput of each case of the calibration.
    pub checked: Vec<f64>,
    /// The nanoseconds of a pool's search that finds nothing: from a cold cache, and a warm one.
    pub search: (u64, u64),
    /// The cells.
    #[serde(flatten)]
    pub results: Results,
}

impl Model {
    /// The published costs, with no check.
    pub const PUBLISHED: Self = Self { costs: Costs::PUBLISHED, calibration: None };

    /// Reads the model of a saved run.
    ///
    /// # Errors
    ///
    /// As [`results::load`], or if it holds an absurd cost or check.
    pub fn load(path: &Path) -> Result<Self> {
        results::load(path, |Self { costs, calibration }| {
            let all = calibration.iter().map(|check| check.costs).chain([*costs]);
            // With a cost of zero, a loop that waits for time to pass might never end.
            for (name, _, cost) in all.flat_map(Costs::described) {
                let is_sane = (1..=10_000_000).contains(&cost);
                ensure!(is_sane, "the cost of a {name} must be from 1 ps to 10 µs");
            }
            for (case, _) in calibration.iter().flat_map(|check| &check.measured) {
                ensure!(crate::plan::checks().contains(case), "{case} is not one of the checks");
            }
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_release_gives_its_costs() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/simulated-1.json");
        let costs = Costs { transfer: 23_154, ..Costs::PUBLISHED };
        assert_eq!(Model::load(path.as_ref()).unwrap(), Model { costs, calibration: None });
    }

    #[test]
    fn a_free_step_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let costs = Costs { spin: 0, ..Costs::PUBLISHED };
        std::fs::write(&file, serde_json::json!({"version": 1, "costs": costs}).to_string())
            .unwrap();
        let error = format!("{:#}", Model::load(file.path()).unwrap_err());
        assert!(error.contains("spin hint must be from 1 ps"), "{error}");
    }
}
