//! The tests that have to notice a fault: the loom models and the stepped tests.

use std::fmt;
use std::io::Read;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use serde_json::Value;
use xshell::{Shell, cmd};

use crate::workspace::{Backend, library_packages};

/// A test that runs this long has hung. That is an error, and never counts as a catch.
const TIME_LIMIT: Duration = Duration::from_secs(900);

const PANICKED: &str = " panicked at ";

/// One test, which runs in a process of its own.
#[derive(Debug)]
pub struct Catcher {
    pub backend: Backend,
    pub library: String,
    binary: PathBuf,
    name: String,
}

/// What a test did with no fault switched on.
#[derive(Debug)]
pub struct Trial<'a> {
    pub catcher: &'a Catcher,
    pub time: Duration,
    /// Whether it panics on purpose, as a model that must fail does. Its failure proves nothing.
    pub panics: bool,
    /// The faults whose sites it ran.
    pub reached: Vec<usize>,
}

impl Catcher {
    /// Builds both suites in the current directory, and lists their tests.
    pub fn build_all(sh: &Shell) -> Result<Vec<Self>> {
        let mut catchers = Vec::new();
        for (backend, suite) in [(Backend::Loom, "loom"), (Backend::Sim, "stepped")] {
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
                    catchers.push(Self { backend, library, binary, name });
                }
            }
        }
        Ok(catchers)
    }

    /// Runs the test with no fault, and requires that it passes.
    pub fn trial(&self) -> Result<Trial<'_>> {
        let start = Instant::now();
        let (status, log) = self.run(None)?;
        if !status.success() {
            eprintln!("{log}");
        }
        ensure!(status.success(), "{self} fails with no fault switched on");
        let reached =
            log.lines().filter_map(|line| line.strip_prefix("reached fault ")?.parse().ok());
        Ok(Trial {
            catcher: self,
            time: start.elapsed(),
            panics: log.contains(PANICKED),
            reached: reached.collect(),
        })
    }

    /// Returns how the test ended, and what it wrote to its standard error.
    fn run(&self, fault: Option<usize>) -> Result<(ExitStatus, String)> {
        let mut child = Command::new(&self.binary)
            .args(["--exact", "--nocapture", &self.name])
            .env("RUST_BACKTRACE", "0")
            .env_remove("ELIMSTACK_FAULT")
            .envs(fault.map(|id| ("ELIMSTACK_FAULT", id.to_string())))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        let mut stderr = child.stderr.take().expect("stderr is piped");
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut log = Vec::new();
            _ = sender.send(stderr.read_to_end(&mut log).map(|_| log));
        });
        let log = receiver.recv_timeout(TIME_LIMIT);
        if log.is_err() {
            child.kill()?;
        }
        let status = child.wait()?;
        let log = log.map_err(|_| anyhow!("{self} did not end within {TIME_LIMIT:?}"))??;
        Ok((status, String::from_utf8_lossy(&log).into_owned()))
    }
}

impl Trial<'_> {
    /// Runs the test with this fault switched on, and returns what it found wrong.
    pub fn finding(&self, fault: usize) -> Result<Option<String>> {
        let (status, log) = self.catcher.run(Some(fault))?;
        Ok(match status.code() {
            Some(0) => None,
            Some(_) => complaint(&log).map(String::from),
            None => Some(complaint(&log).map_or_else(|| status.to_string(), String::from)),
        })
    }
}

/// The first line of the first panic, unless that is about the model and not about the code.
fn complaint(log: &str) -> Option<&str> {
    let message = log.lines().skip_while(|line| !line.contains(PANICKED)).nth(1)?;
    let beside_the_point = ["no schedule reached", "[loom internal bug]"];
    (!beside_the_point.iter().any(|start| message.starts_with(start))).then_some(message)
}

impl fmt::Display for Catcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suite = if self.backend == Backend::Loom { "loom" } else { "stepped" };
        write!(f, "{} {suite} {}", self.library, self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::complaint;

    #[test]
    fn a_missed_path_is_not_a_catch() {
        let log = |message| format!("\nthread 'a' panicked at a.rs:1:1:\n{message}\nnote");
        assert_eq!(complaint(&log("Causality violation")), Some("Causality violation"));
        assert_eq!(complaint(&log("no schedule reached \"reuse\"")), None);
        assert_eq!(complaint(""), None);
    }
}
