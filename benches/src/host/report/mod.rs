//! Turns results into the tables and plots of the terminal and the docs.

mod compare;
mod conditions;
mod grid;
mod paper;
mod suite;
mod verdicts;

use std::path::Path;

use anyhow::{Result, bail, ensure};

pub use compare::compare;

use super::machine::Machine;
use super::plan;
use super::results::{Extent, Results, VERSION};
use crate::experiments::THREADS;
use crate::publish::{Edits, Section};

/// What a run is reported as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Publication {
    /// `docs/benchmarks.md` and the README's headline.
    Suite,
    /// The suite's speed targets alone.
    Targets,
    /// The measured parts of `docs/paper.md`.
    Paper,
}

impl Publication {
    /// The publication that a saved run belongs to.
    pub fn of(results: &Results) -> Self {
        match results.extent {
            Extent::Duration(_) => Self::Suite,
            Extent::Operations(_) => Self::Paper,
        }
    }

    /// The command that makes it.
    pub fn command(self) -> &'static str {
        if self == Self::Paper { "cargo xtask paper" } else { "cargo xtask bench" }
    }

    /// The document that holds its tables.
    pub fn page(self) -> &'static str {
        if self == Self::Paper { "docs/paper.md" } else { "docs/benchmarks.md" }
    }

    /// Every table that `results` has figures for.
    pub fn text(self, results: &Results) -> String {
        Section::text(&self.sections(results))
    }

    /// Regenerates the documents, plots and saved results under `root`.
    ///
    /// # Errors
    ///
    /// If the run is not complete, or a document lacks a marker. Nothing is changed then.
    pub fn publish(self, results: &Results, root: &Path) -> Result<()> {
        let (plan, file) = match self {
            Self::Paper => (plan::paper(&THREADS), "docs/results/paper.json"),
            _ => (plan::suite(results.machine.cpus), "docs/results/bench.json"),
        };
        if let Some(case) = plan.into_iter().find(|&case| results.cell(case).is_none()) {
            bail!("only a complete run can be published, and this one lacks {case}");
        }
        ensure!(self != Self::Targets, "the targets are published with the whole suite");
        let mut edits = self.edits(results, root)?;
        edits.file(file, results.to_json()?);
        edits.save()
    }

    /// Checks that the documents under `root` have every marker that [`Self::publish`] needs.
    ///
    /// # Errors
    ///
    /// If one is missing.
    pub fn check_markers(self, root: &Path) -> Result<()> {
        let (machine, extent) = (Machine::detect(), Extent::Operations(0));
        let nothing = Results { version: VERSION, machine, extent, rounds: vec![], cells: vec![] };
        self.edits(&nothing, root).map(drop)
    }

    fn edits(self, results: &Results, root: &Path) -> Result<Edits> {
        let mut edits = Edits::new(root);
        for section in self.sections(results) {
            section.write(&mut edits, self.page(), "plots")?;
        }
        if self == Self::Suite {
            verdicts::headline(results).write(&mut edits, "README.md", "docs/plots")?;
        }
        Ok(edits)
    }

    fn sections(self, results: &Results) -> Vec<Section> {
        let machine = |name| Section::new(name, "Machine", conditions::describe(results));
        match self {
            Self::Suite => {
                [machine("machine")].into_iter().chain(suite::sections(results)).collect()
            }
            Self::Targets => vec![machine("machine"), verdicts::targets(results)],
            Self::Paper => {
                [machine("measured-machine")].into_iter().chain(paper::sections(results)).collect()
            }
        }
    }
}
