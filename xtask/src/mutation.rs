//! Plants faults in a scratch copy, one at a time, and requires a test to fail on each.
//!
//! The copy is built once, with every fault behind a switch. A first run with all switches off
//! must pass, and shows which tests reach which faults. Only those tests are tried on a fault.

mod anchors;
mod catchers;
mod faults;
mod named;

use anyhow::{Context, Result, ensure};
use xshell::Shell;

use crate::models::{ModelTest, in_parallel};
use crate::source::Source;
use crate::workspace::{Backend, copy_tree};
use catchers::Trial;
use faults::Fault;

pub fn check(sh: &Shell, filter: Option<&str>) -> Result<String> {
    let scratch = sh.create_dir("target/mutation")?;
    // The build directory stays, so that dependencies are built once.
    for entry in sh.read_dir(&scratch)?.iter().filter(|entry| !entry.ends_with("target")) {
        sh.remove_path(entry)?;
    }
    copy_tree(sh, &scratch)?;
    let _dir = sh.push_dir(scratch);

    let mut faults = plant(sh)?;
    faults.retain(|fault| fault.description.contains(filter.unwrap_or_default()));
    ensure!(!faults.is_empty(), "no fault matches `{}`", filter.unwrap_or_default());

    let build = |backend, suite| {
        ModelTest::build_all(sh, backend, suite).context("the scratch copy does not build")
    };
    let mut catchers = build(Backend::Loom, "loom")?;
    catchers.extend(build(Backend::Sim, "stepped")?);
    eprintln!("Running {} tests with no fault switched on", catchers.len());
    let trials = in_parallel(&catchers, Trial::run)?;
    let caught = in_parallel(&faults, |fault| hunt(fault, &trials))?;

    let survivors: Vec<_> = faults.iter().zip(caught).filter(|&(_, caught)| !caught).collect();
    for (fault, _) in &survivors {
        println!("survivor: {}", fault.description);
    }
    ensure!(survivors.is_empty(), "{} of {} faults survived", survivors.len(), faults.len());
    let only = filter.map(|filter| format!(" that match `{filter}`")).unwrap_or_default();
    Ok(format!("all {} faults{only} were caught", faults.len()))
}

/// Rewrites the libraries in the current directory with every fault behind its switch.
fn plant(sh: &Shell) -> Result<Vec<Fault>> {
    let sources = Source::read_all(sh)?;
    let (texts, faults) = faults::plant(&sources, &named::all())?;
    for (source, text) in sources.iter().zip(texts) {
        sh.write_file(&source.path, text)?;
    }

    let lints = "[workspace.lints.rust]\n";
    let quieter = format!("{lints}unused_parens = \"allow\"\n");
    sh.write_file("Cargo.toml", sh.read_file("Cargo.toml")?.replace(lints, &quieter))?;

    let root = "crates/elimstack-sync/src/lib.rs";
    let additions = "extern crate self as elimstack_sync;\npub mod fault;\n";
    sh.write_file(root, sh.read_file(root)? + additions)?;
    sh.write_file("crates/elimstack-sync/src/fault.rs", include_str!("../templates/fault.rs"))?;
    Ok(faults)
}

/// Tries the tests that reach `fault` until one fails. Quick ones go first, and its own crate's
/// are favoured.
fn hunt(fault: &Fault, trials: &[Trial<'_>]) -> Result<bool> {
    let mut trials: Vec<_> = trials
        .iter()
        .filter(|trial| !trial.panics && trial.reached.contains(&fault.id))
        // Stepped threads see each other's writes at once, whatever the ordering.
        .filter(|trial| !fault.weakens_ordering || trial.catcher.backend == Backend::Loom)
        .collect();
    trials.sort_by_key(|trial| {
        trial.time * if trial.catcher.library == fault.library { 1 } else { 4 }
    });
    for trial in &trials {
        let finding = trial.finding(fault.id);
        if let Some(finding) =
            finding.with_context(|| format!("no verdict on {}", fault.description))?
        {
            println!("caught    {}\n          {}: {finding:.80}", fault.description, trial.catcher);
            return Ok(true);
        }
    }
    println!("SURVIVED  {}; {} tests reach it", fault.description, trials.len());
    Ok(false)
}
