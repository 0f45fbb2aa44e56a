//! What valgrind makes of memory that a static stack still has at exit.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use super::require;
use crate::workspace::{Backend, printed, works};

pub fn check(sh: &Shell) -> Result<String> {
    require(works(cmd!(sh, "valgrind --version")), "`apt install valgrind`")?;
    let build = Backend::Native.cargo(sh, "test").args(["--package=elimstack", "--all-features"]);
    let messages = build.args(["--test=statics", "--no-run", "--message-format=json"]).read()?;
    let executable = |line| {
        Some(
            serde_json::from_str::<serde_json::Value>(line).ok()?["executable"]
                .as_str()?
                .to_owned(),
        )
    };
    let program = messages.lines().find_map(executable).context("cargo built no program")?;

    let flags = ["--leak-check=full", "--errors-for-leak-kinds=definite,indirect,possible"];
    let run = |args: &[&str]| {
        cmd!(sh, "valgrind --error-exitcode=1 {flags...} {program} {args...}")
            .ignore_status()
            .output()
    };
    let planted = run(&["plant-a-leak"])?;
    ensure!(printed(&planted).contains("possibly lost in"), "a planted leak was not reported");
    let output = run(&[])?;
    eprintln!("{}", printed(&output));
    ensure!(output.status.success(), "valgrind reported an error; see above");
    Ok("nothing is lost from static stacks; a planted interior pointer was reported".into())
}
