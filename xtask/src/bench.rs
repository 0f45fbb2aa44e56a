//! `cargo xtask bench` and `cargo xtask paper`, whose flags the benchmark program itself reads.

use std::ffi::OsString;
use std::process::Command;

use anyhow::{Context, Result};
use xshell::Shell;

use crate::workspace::Backend;

#[derive(Debug, clap::Args)]
#[command(disable_help_flag = true)]
pub struct Args {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    pub flags: Vec<OsString>,
}

pub fn run(sh: &Shell, subcommand: &str, args: &Args) -> Result<()> {
    let flags = [&[subcommand.into()], &args.flags[..]].concat();
    launch(sh, Backend::Native, "elimstack-benches", &flags)
}

/// Builds a package's program in release mode, runs it, and fails as it fails.
pub fn launch(sh: &Shell, backend: Backend, package: &str, flags: &[OsString]) -> Result<()> {
    let cargo = backend.cargo(sh, "run").args(["--release", "--package", package]);
    let status = Command::from(cargo)
        .arg("--manifest-path")
        .arg(sh.current_dir().join("Cargo.toml"))
        .arg("--")
        .args(flags)
        // Paths in the flags are relative to where the user stands.
        .current_dir(std::env::current_dir()?)
        .status()
        .context("cannot run cargo")?;
    if !status.success() {
        // The program has said what was wrong.
        std::process::exit(status.code().unwrap_or(1));
    }
    Ok(())
}
