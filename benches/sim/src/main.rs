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
    let saved = serde_json::json!({
        "version": elimstack_benches::results::VERSION,
        "costs": elimstack_simulator::costs::Costs::PUBLISHED,
        "calibration": calibration,
    });
    Ok(std::fs::write(output, saved.to_string())?)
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
    /// Print the maintainers' speed targets
    #[arg(long, conflicts_with_all = ["quick", "Question"])]
    targets: bool,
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
    use std::time::Duration;

    use elimstack_benches::publish::{print, workspace_root};
    use elimstack_benches::results::Extent;
    use elimstack_benches::target::{self, Target};
    use elimstack_benches::{Case, Pass, Results};
    use elimstack_simulator::costs::NANOSECOND;
    use elimstack_simulator::saved::{Model, Run};
    use elimstack_simulator::trial::Trial;
    use elimstack_simulator::{plan, pool, report};

    let Args { quick, targets, question, costs, seed, publish } = Args::parse();
    let model =
        costs.as_deref().or(publish.as_deref()).map_or(Ok(Model::PUBLISHED), Model::load)?;
    let trial = Trial { costs: model.costs, window: question.window(model.costs), seed };
    if question.is_asked() {
        return print(&question.answer(&trial.run_all(&question.cases().into_iter().collect())?));
    }
    let transfer = model.costs.transfer as f64 / NANOSECOND as f64;
    let window = Duration::from_nanos(trial.window);
    let mut results = Results::new(Extent::Simulated { window, transfer, seed });
    if quick {
        results.cells = trial.run_all(&plan::quick())?;
        return print(&report::summary(&results));
    }
    if targets {
        let targets = plan::targets();
        let cases = targets.iter().flat_map(Target::cases);
        let plan = cases.map(|case| Case { pass: Pass::Throughput, ..case }).collect();
        results.cells = trial.run_all(&plan)?;
        let key = elimstack_benches::report::describe(&results);
        return print(&(target::table(&results, &targets) + &key));
    }
    let pool::Search { cold, warm } = pool::search(&trial, plan::SEARCHED);
    let mut run = Run { model, checked: Vec::new(), search: (cold, warm), results };
    if publish.is_some() {
        // A missing marker should not cost a whole run.
        report::edits(&run, workspace_root())?;
    }
    run.results.cells = trial.run_all(&plan::full())?;
    if let Some(calibration) = &run.model.calibration {
        for &(case, _) in &calibration.measured {
            run.checked.push(Trial { costs: calibration.costs, ..trial }.run(case)?.throughput());
        }
    }
    if publish.is_some() {
        report::edits(&run, workspace_root())?.save()?;
    }
    print(&report::text(&run))
}
