//! Runs the libraries' loom models and stepped tests, each in a process of its own.

use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{fmt, thread};

use anyhow::Result;
use serde_json::Value;
use xshell::{Shell, cmd};

use crate::workspace::{Backend, library_packages};

/// One test in a test binary that has been built.
#[derive(Debug)]
pub struct ModelTest {
    pub backend: Backend,
    pub library: String,
    pub name: String,
    suite: &'static str,
    binary: PathBuf,
}

impl ModelTest {
    /// Builds each library's test target `suite` in the current directory, and lists the tests.
    pub fn build_all(sh: &Shell, backend: Backend, suite: &'static str) -> Result<Vec<Self>> {
        let mut tests = Vec::new();
        let build = backend.cargo(sh, "test").args(library_packages()).args(["--test", suite]);
        let flags = ["--all-features", "--no-run", "--message-format=json-render-diagnostics"];
        for message in build.args(flags).read()?.lines() {
            let message: Value = serde_json::from_str(message)?;
            let (Some(binary), Some(manifest)) =
                (message["executable"].as_str(), message["manifest_path"].as_str())
            else {
                continue;
            };
            let library = manifest.rsplit(['/', '\\']).nth(1).unwrap_or_default();
            let listing = cmd!(sh, "{binary} --list").read()?;
            for name in listing.lines().filter_map(|line| line.strip_suffix(": test")) {
                let (library, binary, name) = (library.into(), binary.into(), name.into());
                tests.push(Self { backend, library, name, suite, binary });
            }
        }
        Ok(tests)
    }

    /// The command that runs this test alone.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.binary);
        command.args(["--exact", &self.name]);
        command
    }
}

impl fmt::Display for ModelTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.library, self.suite, self.name)
    }
}

/// Maps `items` on all CPUs, keeps their order, and stops early after an error.
pub fn in_parallel<'a, T: Sync, U: Send>(
    items: &'a [T],
    job: impl Fn(&'a T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut results = Vec::new();
        loop {
            let index = next.fetch_add(1, Relaxed);
            let Some(item) = items.get(index) else { return results };
            results.push((index, job(item).inspect_err(|_| next.store(items.len(), Relaxed))));
        }
    };
    let cpus = thread::available_parallelism().map_or(1, usize::from);
    let mut results: Vec<_> = thread::scope(|scope| {
        let workers: Vec<_> = (0..cpus).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("a worker panicked")).collect()
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
