//! The workspace's commands. Run `cargo xtask help` for the list.

mod bench;
mod lint;
mod models;
mod mutation;
mod package;
mod semver;
mod simulate;
mod source;
mod test;
mod verify;
mod workspace;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

/// Checks and measures the elimstack workspace.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Run the unit, integration, doc, loom and stepped tests, and the examples
    Test(test::Args),
    /// Run rustfmt, clippy and rustdoc, and build each combination of features
    Lint(lint::Args),
    /// Run the slow checks: sanitizers, other targets, a soak and planted faults
    Verify(verify::Args),
    /// Run the benchmark suite and regenerate its tables; `--quick` prints a short one
    Bench(bench::Args),
    /// Run the paper's experiments on this machine and regenerate their tables
    Paper(bench::Args),
    /// Run the stacks on 1 to 64 virtual cores; `--help` shows how to describe your machine
    Simulate(bench::Args),
    /// Pack the published crates, and build outside programs against them
    Package,
    /// Check that the public API still has all that an earlier commit had
    Semver(semver::Args),
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<()> {
    // Every command starts in the workspace root.
    let sh = workspace::shell()?;
    match command {
        Command::Test(args) => test::run(&sh, &args),
        Command::Lint(args) => lint::run(&sh, &args),
        Command::Verify(args) => verify::run(&sh, &args),
        Command::Bench(args) => bench::run(&sh, "bench", &args),
        Command::Paper(args) => bench::run(&sh, "paper", &args),
        Command::Simulate(args) => simulate::run(&sh, &args),
        Command::Package => package::run(&sh),
        Command::Semver(args) => semver::run(&sh, &args),
    }
}
