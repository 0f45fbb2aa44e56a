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

/// Simulates the paper's experiments
#[cfg(elimstack_sim)]
#[derive(Debug, Parser)]
struct Args {
    /// A saved calibration, or saved results
    costs: PathBuf,
    /// The source of every random choice
    #[arg(long)]
    seed: u64,
    /// Print a small table
    #[arg(long)]
    quick: bool,
    /// Regenerate the documents
    #[arg(long, conflicts_with = "quick")]
    publish: bool,
}

#[cfg(elimstack_sim)]
fn main() -> Result<()> {
    use elimstack_simulator::plan::Plan;
    use elimstack_simulator::report;
    use elimstack_simulator::results::{Calibration, Results, load};
    use elimstack_simulator::trial::Trial;

    let Args { costs, seed, quick, publish } = Args::parse();
    let calibration: Calibration = load(&costs)?;
    let plan = if quick { Plan::quick() } else { Plan::full() };
    let root = elimstack_benches::publish::workspace_root();
    let mut results = Results { calibration, seed, window: plan.window, cells: Vec::new() };
    if publish {
        // A missing marker should not cost a whole run.
        report::edits(&results, root)?;
    }
    let trial = Trial { costs: results.calibration.costs, window: plan.window, seed };
    results.cells = trial.run_all(&plan)?;
    print!("{}", if quick { report::summary(&results) } else { report::text(&results) });
    if publish {
        report::edits(&results, root)?.save()?;
    }
    Ok(())
}
