//! `cargo xtask semver`: compares the public API with that of an earlier commit.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::workspace::{LIBRARIES, works};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The commit, tag or branch to compare with
    revision: String,
}

pub fn run(sh: &Shell, Args { revision }: &Args) -> Result<()> {
    let commit = format!("{revision}^{{commit}}");
    let commit = cmd!(sh, "git rev-parse --quiet --verify --end-of-options {commit}")
        .read()
        .ok()
        .with_context(|| format!("`{revision}` is not a commit of this repository"))?;
    ensure!(
        works(cmd!(sh, "cargo semver-checks --version")),
        "cargo-semver-checks is missing; run `cargo install --locked cargo-semver-checks`"
    );
    let is_there = |name: &str| {
        let manifest = format!("{commit}:crates/{name}/Cargo.toml");
        works(cmd!(sh, "git cat-file -e {manifest}"))
    };
    // The tool does not follow re-exports into other crates, so each crate is named. The shim
    // promises no stable API.
    let stable = LIBRARIES.into_iter().filter(|&name| name != "elimstack-sync");
    let (old, new): (Vec<_>, Vec<_>) = stable.partition(|name| is_there(name));
    ensure!(!old.is_empty(), "`{revision}` has none of the published crates");
    for name in new {
        println!("{name} is newer than `{revision}`, so it has no API to break");
    }
    let packages = old.iter().map(|name| format!("--package={name}"));
    Ok(cmd!(sh, "cargo semver-checks --all-features --baseline-rev {commit} {packages...}")
        .run()?)
}
