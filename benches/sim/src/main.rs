//! The two halves of `cargo xtask simulate`, which is the command to use.

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

/// Measures this machine's costs
#[cfg(not(elimstack_sim))]
#[derive(Debug, Parser)]
struct Args {
    /// Where to save them
    output: PathBuf,
}

#[cfg(not(elimstack_sim))]
fn main() -> Result<()> {
    let Args { output } = Args::parse();
    let calibration = elimstack_simulator::calibrate::calibrate()?;
    Ok(std::fs::write(output, serde_json::to_string_pretty(&calibration)?)?)
}

/// Runs the stacks on virtual cores
///
/// With no flag, it checks the model against this machine and regenerates the simulated parts of
/// the docs. With any, it only prints.
#[cfg(elimstack_sim)]
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask simulate")]
struct Args {
    /// Print a small table of the main loads
    #[arg(long, conflicts_with = "Question")]
    quick: bool,
    #[command(flatten)]
    question: elimstack_simulator::question::Question,
    /// Take the costs of the steps from these saved results, in place of the published ones
    #[arg(long, value_name = "FILE")]
    costs: Option<PathBuf>,
    /// Draw every random choice from this number
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Check the model against this calibration, and regenerate the documents
    #[arg(long, hide = true, exclusive = true)]
    publish: Option<PathBuf>,
}

#[cfg(elimstack_sim)]
fn main() -> Result<()> {
    use elimstack_benches::publish::{print, workspace_root};
    use elimstack_simulator::costs::Costs;
    use elimstack_simulator::plan::Plan;
    use elimstack_simulator::report;
    use elimstack_simulator::results::{Results, load};
    use elimstack_simulator::trial::Trial;

    let Args { quick, question, costs, seed, publish } = Args::parse();
    let published = workspace_root().join(report::SAVED);
    let saved = load(costs.as_ref().or(publish.as_ref()).unwrap_or(&published))?;
    let costs = if costs.is_some() { saved.costs() } else { Costs::PUBLISHED };
    let is_full = !quick && !question.is_asked();
    let plan = match (quick, is_full) {
        (true, _) => Plan::quick(),
        (_, true) => Plan::full(),
        _ => question.plan(costs.multiply),
    };
    let window = plan.window;
    let mut results = Results { cell_costs: Some(costs), seed, window, cells: Vec::new(), ..saved };
    if publish.is_some() {
        // A missing marker should not cost a whole run.
        report::edits(&results, workspace_root())?;
    }
    results.cells = Trial { costs, window, seed }.run_all(&plan)?;
    if is_full {
        let checks =
            Plan { cases: results.calibration.checks.iter().map(|it| it.0).collect(), window };
        let host = Trial { costs: results.calibration.costs, window, seed };
        results.cells.extend(host.run_all(&checks)?);
    }
    if publish.is_some() {
        report::edits(&results, workspace_root())?.save()?;
    }
    print(&match (quick, is_full) {
        (true, _) => report::summary(&results),
        (_, true) => report::text(&results),
        _ => question.answer(&results),
    })
}
