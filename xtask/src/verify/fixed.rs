//! What the fixed stacks promise to signal handlers and to statics, in whole programs.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::program::{Kind, Program, passes, reports, template};
use super::require;
use super::toolchain::{Build, Toolchain};
use crate::workspace::works;

const LIBRARIES: &[(&str, &[&str])] =
    &[("elimstack", &["std", "stats"]), ("elimstack-treiber", &[])];

/// The functions of `plugin.rs` that a handler may call.
const SUBJECTS: [&str; 8] = [
    "adaptive",
    "shared_adaptive",
    "no_backoff",
    "constant",
    "exponential",
    "spin_then_yield",
    "bounded",
    "treiber",
];

fn for_this_machine(sh: &Shell) -> Result<Build> {
    let toolchain = Toolchain::current(sh)?;
    Ok(Build::new("fixed", &toolchain, &toolchain.host))
}

pub fn signals(sh: &Shell) -> Result<String> {
    require(cfg!(all(target_os = "linux", target_env = "gnu")), "Linux with glibc")?;
    require(works(cmd!(sh, "cc --version")), "`apt install gcc`")?;
    let plugin = Program::new(sh, ("plugin", Kind::SharedLibrary), LIBRARIES, "")?;
    let plugin = plugin.build(sh, &for_this_machine(sh)?, &[])?;
    let (source, loader) = (template(sh, "loader.c"), plugin.with_file_name("loader"));
    cmd!(sh, "cc -rdynamic -o {loader} {source} -ldl -lrt").run()?;

    let run = |subject| {
        // Otherwise glibc may find room for the thread-locals without allocating.
        let loader = cmd!(sh, "{loader} {plugin} {subject}").ignore_status();
        loader.env("GLIBC_TUNABLES", "glibc.rtld.optional_static_tls=0").output()
    };
    reports("a planted thread-local", &run("planted")?, "a signal handler called the allocator")?;
    for subject in SUBJECTS {
        passes(&format!("the handler that uses `{subject}`"), &run(subject)?)?;
    }
    let count = SUBJECTS.len();
    Ok(format!("{count} stacks contended in a handler; a planted thread-local was reported"))
}

pub fn statics(sh: &Shell) -> Result<String> {
    const STACK_KIB: u64 = 16 << 10;
    let features = "[features]\nplanted = []\n";
    let program = Program::new(sh, ("statics", Kind::Executable), LIBRARIES, features)?;
    let build = for_this_machine(sh)?;
    let kib_with = |features| -> Result<u64> {
        let file = program.build(sh, &build, &["--features", features, "--", "-Cstrip=symbols"])?;
        sh.cmd(&file).run()?;
        Ok(file.metadata()?.len() >> 10)
    };
    ensure!(kib_with("planted")? > STACK_KIB, "a planted stack that is not zero took no room");
    let kib = kib_with("")?;
    ensure!(kib < STACK_KIB / 4, "a program with static stacks takes {kib} KiB");
    Ok(format!("32 MiB of stacks in a file of {kib} KiB; a planted one that is not zero took room"))
}
