//! The tests that have to notice a fault: the loom models and the stepped tests.

use std::io::Read;
use std::process::{ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};

use crate::models::ModelTest;

/// A test that runs this long has hung. That is an error, and never counts as a catch.
const TIME_LIMIT: Duration = Duration::from_secs(900);

const PANICKED: &str = " panicked at ";

/// What a test did with no fault switched on.
#[derive(Debug)]
pub struct Trial<'a> {
    pub catcher: &'a ModelTest,
    pub time: Duration,
    /// Whether it panics on purpose, as a model that must fail does. Its failure proves nothing.
    pub panics: bool,
    /// The faults whose sites it ran.
    pub reached: Vec<usize>,
}

impl<'a> Trial<'a> {
    /// Runs the test with no fault, and requires that it passes.
    pub fn run(catcher: &'a ModelTest) -> Result<Self> {
        let start = Instant::now();
        let (status, log) = run(catcher, None)?;
        if !status.success() {
            eprintln!("{log}");
        }
        ensure!(status.success(), "{catcher} fails with no fault switched on");
        let reached =
            log.lines().filter_map(|line| line.strip_prefix("reached fault ")?.parse().ok());
        Ok(Self {
            catcher,
            time: start.elapsed(),
            panics: log.contains(PANICKED),
            reached: reached.collect(),
        })
    }

    /// Runs the test with this fault switched on, and returns what it found wrong.
    pub fn finding(&self, fault: usize) -> Result<Option<String>> {
        let (status, log) = run(self.catcher, Some(fault))?;
        Ok(match status.code() {
            Some(0) => None,
            Some(_) => complaint(&log).map(String::from),
            None => Some(complaint(&log).map_or_else(|| status.to_string(), String::from)),
        })
    }
}

/// Returns how the test ended, and what it wrote to its standard error.
fn run(test: &ModelTest, fault: Option<usize>) -> Result<(ExitStatus, String)> {
    let mut child = test
        .command()
        .arg("--nocapture")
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
    let log = log.map_err(|_| anyhow!("{test} did not end within {TIME_LIMIT:?}"))??;
    Ok((status, String::from_utf8_lossy(&log).into_owned()))
}

/// The first line of the first panic, unless that is about the model and not about the code.
fn complaint(log: &str) -> Option<&str> {
    let message = log.lines().skip_while(|line| !line.contains(PANICKED)).nth(1)?;
    let beside_the_point = ["no schedule reached", "[loom internal bug]"];
    (!beside_the_point.iter().any(|start| message.starts_with(start))).then_some(message)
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
