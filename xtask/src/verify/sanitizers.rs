//! The native tests under tools that detect undefined behaviour.

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

use super::toolchain::{Build, Toolchain, native_tests, run_tests};
use super::{Missing, require};
use crate::workspace::{printed, works};

/// A test with this in its name leaks on purpose, and runs with leak detection off.
const LEAKS: &str = "forgotten";

fn missing_runtime() -> Missing {
    Missing("`rustup toolchain install stable`, on a host that has this sanitizer".to_owned())
}

pub fn address(sh: &Shell) -> Result<String> {
    let toolchain = Toolchain::current(sh)?;
    toolchain.runtime(sh, "asan").ok_or_else(missing_runtime)?;
    let mut build = Build::new("asan", &toolchain, &toolchain.host);
    build.rustc_flags.push("-Zsanitizer=address".into());
    let options = |leaks: u8| format!("detect_stack_use_after_return=1:detect_leaks={leaks}");
    build.env.push(("ASAN_OPTIONS".into(), options(1)));
    build.slow();

    detects(build.cargo(sh, "run"), "use-after-free", "AddressSanitizer: heap-use-after-free")?;
    detects(build.cargo(sh, "run"), "leak", "LeakSanitizer: detected memory leaks")?;
    let passed = run_tests(build.tests(sh).args(["--skip", LEAKS]))?
        + run_tests(build.tests(sh).arg(LEAKS).env("ASAN_OPTIONS", options(0)))?;
    Ok(format!("{passed} tests; a planted use after free and a planted leak were reported"))
}

pub fn thread(sh: &Shell) -> Result<String> {
    // Unless the standard library is instrumented too, `Arc` and `Mutex` appear to race.
    let toolchain = Toolchain::with_sources(sh)?;
    let mut build = Build::new("tsan", &toolchain, &toolchain.host);
    build.cargo_flags.push("-Zbuild-std");
    build.rustc_flags.push("-Zsanitizer=thread".into());
    // portable-atomic otherwise uses assembly for double words, which the sanitizer cannot see.
    build.rustc_flags.push("--cfg=portable_atomic_sanitize_thread".into());
    if toolchain.runtime(sh, "tsan").is_none() {
        let borrowed = Toolchain::current(sh)?.runtime(sh, "tsan").ok_or_else(missing_runtime)?;
        build.rustc_flags.extend([
            "-Zexternal-clangrt".into(),
            format!("-Zpre-link-arg=-Wl,--whole-archive,{},--no-whole-archive", borrowed.display()),
        ]);
    }
    build.env.push(("TSAN_OPTIONS".into(), "halt_on_error=1".into()));
    build.slow();

    detects(build.cargo(sh, "run"), "race", "ThreadSanitizer: data race")?;
    Ok(format!("{} tests; a planted race was reported", run_tests(build.tests(sh))?))
}

pub fn miri(sh: &Shell) -> Result<String> {
    let miri = |subcommand| cmd!(sh, "rustup run nightly cargo miri {subcommand}");
    require(
        works(miri("--version")),
        "`rustup toolchain install nightly --component miri,rust-src`",
    )?;
    // A link between nodes is an address whose provenance has been exposed.
    let common = "-Zmiri-disable-isolation -Zmiri-permissive-provenance";
    let run = |subcommand, flags: &str| {
        miri(subcommand).arg("--locked").env("MIRIFLAGS", format!("{common} {flags}"))
    };
    detects(run("run", ""), "use-after-free", "Undefined Behavior")?;
    let passed = run_tests(native_tests(run("test", "")).args(["--skip", LEAKS]))?
        + run_tests(native_tests(run("test", "-Zmiri-ignore-leaks")).arg(LEAKS))?;
    Ok(format!("{passed} tests; a planted use after free was reported"))
}

/// Shows that a tool is at work: `cargo_run` must fail on a faulty program, and print `report`.
fn detects(cargo_run: Cmd<'_>, fault: &str, report: &str) -> Result<()> {
    let command = cargo_run.args([
        "--profile=test",
        "--package=elimstack-testkit",
        "--example=faulty",
        "--",
        fault,
    ]);
    eprintln!("$ {command}");
    let output = command.ignore_status().output()?;
    let detected = !output.status.success() && printed(&output).contains(report);
    if !detected {
        eprintln!("{}", printed(&output));
    }
    ensure!(detected, "a planted {fault} was not reported");
    Ok(())
}
