//! Waits on bare WebAssembly, which has no clock.

use anyhow::Result;
use xshell::{Shell, cmd};

use super::program::{Kind, Program, passes, reports, template};
use super::require;
use super::toolchain::{Build, Toolchain};
use crate::workspace::works;

pub fn check(sh: &Shell) -> Result<String> {
    let mut build = Build::new("wasm", &Toolchain::with_sources(sh)?, "wasm32-unknown-unknown");
    build.cargo_flags.push("-Zbuild-std=std,panic_abort");
    build.link_with_lld(sh);
    require(works(cmd!(sh, "node --version")), "`apt install nodejs`")?;
    let libraries: &[(_, &[_])] =
        &[("elimstack", &["hazard", "tagged", "epoch"]), ("elimstack-exchanger", &["std"])];
    let program = Program::new(sh, ("wasm", Kind::SharedLibrary), libraries, "")?;
    let (script, module) = (template(sh, "wasm.js"), program.build(sh, &build, &[])?);

    let call = |function, seconds| {
        cmd!(sh, "node {script} {module} {function} {seconds}").ignore_status().output()
    };
    reports("a planted reading of the clock", &call("planted_clock", "300")?, "unreachable")?;
    reports("a planted hang", &call("planted_hang", "1")?, "timed out")?;
    for function in
        ["exchanges_time_out", "visits_time_out", "stacks_time_out", "policies_time_out"]
    {
        passes(function, &call(function, "300")?)?;
    }
    Ok("every wait timed out; a planted panic and a planted hang were reported".into())
}
