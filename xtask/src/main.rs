//! The workspace's commands. Run `cargo xtask help` for the list.

mod test;
mod workspace;

use std::path::Path;

use anyhow::Result;
use clap::Parser;
use xshell::Shell;

/// Checks and measures the elimstack workspace.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Run the unit, integration, doc, loom and stepped tests, and the examples
    Test(test::Args),
}

fn main() -> Result<()> {
    let command = Command::parse();
    // Every command starts in the workspace root.
    let sh = Shell::new()?;
    sh.change_dir(Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is in a workspace"));
    match command {
        Command::Test(args) => test::run(&sh, &args),
    }
}
