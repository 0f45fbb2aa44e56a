//! A billion operations on optimised code: half on all CPUs, and half on one.

use anyhow::{Context, Result};
use xshell::{Shell, cmd};

use super::require;
use super::toolchain::run_tests;
use crate::workspace::works;

const OPERATIONS: u64 = 1_000_000_000;

pub fn check(sh: &Shell) -> Result<String> {
    require(works(cmd!(sh, "taskset --version")), "`apt install util-linux`, for taskset")?;
    // A container need not have CPU 0.
    let status = sh.read_file("/proc/self/status")?;
    let cpu = status
        .lines()
        .find_map(|line| line.strip_prefix("Cpus_allowed_list:")?.trim().split([',', '-']).next())
        .context("the kernel does not list this process's CPUs")?;

    let soak = "test --locked --release --package=elimstack --all-features --test=soak";
    for launcher in [cmd!(sh, "cargo"), cmd!(sh, "taskset --cpu-list {cpu} cargo")] {
        let test = launcher.args(soak.split(' ')).args(["--", "--nocapture"]);
        run_tests(test.env("ELIMSTACK_SOAK_OPERATIONS", (OPERATIONS / 2).to_string()))?;
    }
    Ok(format!("{OPERATIONS} operations by 1 to 64 threads, half on all CPUs and half on one"))
}
