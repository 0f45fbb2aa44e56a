//! Finds a compiler that takes unstable flags, and builds with it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

use super::Missing;
use crate::test::count_passed;
use crate::workspace::library_packages;

/// A cargo and the rustc beside it.
#[derive(Debug)]
pub struct Toolchain {
    pub sysroot: PathBuf,
    pub host: String,
}

impl Toolchain {
    /// The toolchain that runs this command.
    pub fn current(sh: &Shell) -> Result<Self> {
        Self::of(sh, &["rustc"])
    }

    /// A toolchain that can rebuild the standard library: rustup's nightly if it has the
    /// sources, or else the current one, or else the distribution's.
    pub fn with_sources(sh: &Shell) -> Result<Self> {
        const REMEDY: &str = "`rustup toolchain install nightly --component rust-src`, \
            or on Debian 12 `apt install rustc-web cargo-web rust-web-src`";
        [&["rustup", "run", "nightly", "rustc"][..], &["rustc"], &["/usr/bin/rustc"]]
            .into_iter()
            .filter_map(|rustc| Self::of(sh, rustc).ok())
            .find(|found| found.sysroot.join("lib/rustlib/src/rust/library/Cargo.lock").exists())
            .ok_or_else(|| Missing(REMEDY.to_owned()).into())
    }

    fn of(sh: &Shell, rustc: &[&str]) -> Result<Self> {
        let (program, args) = rustc.split_first().context("no program")?;
        let print = |what| cmd!(sh, "{program} {args...} --print {what}").ignore_stderr().read();
        Ok(Self { sysroot: print("sysroot")?.into(), host: print("host-tuple")? })
    }

    /// The runtime library of a sanitizer such as `tsan`, if this toolchain has it.
    pub fn runtime(&self, sh: &Shell, sanitizer: &str) -> Option<PathBuf> {
        let files = sh.read_dir(self.sysroot.join("lib/rustlib").join(&self.host).join("lib"));
        let is_runtime =
            |file: &Path| file.to_string_lossy().contains(&format!("_rt.{sanitizer}."));
        files.ok()?.into_iter().find(|file| is_runtime(file))
    }
}

/// One way to build the workspace, with a target directory of its own.
#[derive(Debug)]
pub struct Build {
    name: &'static str,
    bin: PathBuf,
    target: String,
    pub cargo_flags: Vec<&'static str>,
    pub rustc_flags: Vec<String>,
    pub env: Vec<(String, String)>,
}

impl Build {
    pub fn new(name: &'static str, toolchain: &Toolchain, target: &str) -> Self {
        Self {
            name,
            bin: toolchain.sysroot.join("bin"),
            target: target.to_owned(),
            cargo_flags: Vec::new(),
            rustc_flags: Vec::new(),
            env: Vec::new(),
        }
    }

    /// Tells the tests that each operation is slow, so that they cut their counts to a tenth.
    pub fn slow(&mut self) {
        self.env.push(("ELIMSTACK_SLOW".into(), "1".into()));
    }

    /// Sets one of cargo's options for this build's target.
    pub fn set_for_target(&mut self, option: &str, value: String) {
        let target = self.target.to_uppercase().replace('-', "_");
        self.env.push((format!("CARGO_TARGET_{target}_{option}"), value));
    }

    /// Borrows rustup's linker, if there is one: a distribution's compiler may come without.
    pub fn link_with_lld(&mut self, sh: &Shell) {
        let Ok(Toolchain { sysroot, host }) = Toolchain::current(sh) else { return };
        let lld = sysroot.join("lib/rustlib").join(host).join("bin/rust-lld");
        if lld.exists() {
            self.set_for_target("LINKER", lld.display().to_string());
        }
    }

    pub fn cargo<'a>(&self, sh: &'a Shell, subcommand: &str) -> Cmd<'a> {
        sh.cmd(self.bin.join("cargo"))
            .args([subcommand, "--locked", "--target", &self.target])
            .arg(format!("--target-dir=target/verify/{}", self.name))
            .args(&self.cargo_flags)
            .env("RUSTC", self.bin.join("rustc"))
            .env("RUSTC_BOOTSTRAP", "1")
            .env("CARGO_INCREMENTAL", "0")
            .env("CARGO_PROFILE_TEST_LTO", "off")
            .env("CARGO_ENCODED_RUSTFLAGS", self.rustc_flags.join("\x1f"))
            .envs(self.env.iter().map(|(name, value)| (name, value)))
    }

    /// The command that runs the native tests. Further arguments go to the test harness.
    pub fn tests<'a>(&self, sh: &'a Shell) -> Cmd<'a> {
        native_tests(self.cargo(sh, "test"))
    }
}

/// Makes a `cargo test` command select the published crates' unit and integration tests.
pub fn native_tests(cargo: Cmd<'_>) -> Cmd<'_> {
    cargo.args(library_packages()).args([
        "--all-features",
        "--no-fail-fast",
        "--lib",
        "--tests",
        "--",
    ])
}

/// Runs tests, requires that there are some, and returns their number.
pub fn run_tests(tests: Cmd<'_>) -> Result<usize> {
    let passed = count_passed(tests).context("a test failed or did not build; see above")?;
    ensure!(passed > 0, "no test ran");
    Ok(passed)
}
