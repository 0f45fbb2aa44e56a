//! `cargo xtask simulate`: measures the host in a normal build, then simulates in a stepping one.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use xshell::Shell;

use crate::workspace::Backend;

const SAVED: &str = "docs/results/simulated.json";

#[derive(Debug, clap::Args)]
#[command(after_help = "With no flag, it measures this machine's costs and regenerates the \
                        simulated parts of docs/paper.md. With any, it only prints.")]
pub struct Args {
    /// Print a small table, with the published costs unless --costs is given
    #[arg(long)]
    quick: bool,
    /// Take the costs from these saved results, and measure nothing
    #[arg(long, value_name = "FILE")]
    costs: Option<PathBuf>,
    /// Draw every random choice from this number [default: 1]
    #[arg(long)]
    seed: Option<u64>,
}

pub fn run(sh: &Shell, args: &Args) -> Result<()> {
    let program = |backend: Backend| {
        backend.cargo(sh, "run").args(["--release", "--package=elimstack-simulator", "--"])
    };
    let scratch = sh.create_temp_dir()?;
    let costs = match &args.costs {
        Some(file) => {
            ensure!(file.is_file(), "--costs needs a file, and {} is none", file.display());
            // It is relative to where the user stands.
            std::path::absolute(file)?
        }
        None if args.quick => SAVED.into(),
        None => {
            let file = scratch.path().join("costs.json");
            program(Backend::Native).arg(&file).run()?;
            file
        }
    };
    let publishes = matches!(args, Args { quick: false, costs: None, seed: None });
    let flags = [args.quick.then_some("--quick"), publishes.then_some("--publish")];
    let seed = format!("--seed={}", args.seed.unwrap_or(1));
    Ok(program(Backend::Sim).arg(costs).arg(seed).args(flags.into_iter().flatten()).run()?)
}
