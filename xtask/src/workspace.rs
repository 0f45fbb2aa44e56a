//! What the commands know about the workspace: its crates, and how each back end is built.

use std::path::{Path, PathBuf};

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

/// The published crates, each after those that it depends on.
pub const LIBRARIES: [&str; 5] = [
    "elimstack-sync",
    "elimstack-backoff",
    "elimstack-exchanger",
    "elimstack-treiber",
    "elimstack",
];

/// Cargo's arguments that select the published crates and their test support.
pub fn library_packages() -> Vec<String> {
    LIBRARIES.iter().chain(&["elimstack-testkit"]).map(|name| format!("--package={name}")).collect()
}

/// A back end of `elimstack-sync`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Native,
    Loom,
    Sim,
}

impl Backend {
    /// Starts a cargo command for this back end. Each has a target directory of its own, because
    /// a change of flags rebuilds everything.
    pub fn cargo<'a>(self, sh: &'a Shell, subcommand: &str) -> Cmd<'a> {
        let cargo = cmd!(sh, "cargo {subcommand} --locked");
        let name = match self {
            Self::Native => return cargo,
            Self::Loom => "loom",
            Self::Sim => "sim",
        };
        let flags = format!("--cfg elimstack_{name}");
        cargo
            .args(["--target-dir", &format!("target/{name}")])
            .env("RUSTFLAGS", &flags)
            .env("RUSTDOCFLAGS", &flags)
    }
}

/// Lists the Rust files under `dir`, at any depth, in a fixed order.
pub fn rust_files(sh: &Shell, dir: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in sh.read_dir(dir)? {
        if path.is_dir() {
            files.extend(rust_files(sh, &path)?);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    Ok(files)
}
