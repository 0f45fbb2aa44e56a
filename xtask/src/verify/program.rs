//! Programs that use the libraries as a dependant does, from `xtask/templates/verify`.

use std::path::PathBuf;
use std::process::Output;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xshell::{Shell, cmd};

use super::toolchain::Build;
use crate::workspace::printed;

/// The path of a template.
pub fn template(sh: &Shell, file: &str) -> PathBuf {
    sh.current_dir().join("xtask/templates/verify").join(file)
}

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Executable,
    SharedLibrary,
}

/// A package outside the workspace, with the workspace's versions of its dependencies.
#[derive(Debug)]
pub struct Program {
    manifest: PathBuf,
}

impl Program {
    /// Makes the package for the template `name`. Each of `libraries` comes with just the features
    /// beside it, and `more` follows them in the manifest.
    pub fn new(
        sh: &Shell,
        (name, kind): (&str, Kind),
        libraries: &[(&str, &[&str])],
        more: &str,
    ) -> Result<Self> {
        let target = match kind {
            Kind::Executable => "[[bin]]",
            Kind::SharedLibrary => "[lib]\ncrate-type = [\"cdylib\"]",
        };
        let source = template(sh, &format!("{name}.rs"));
        let mut text = format!(
            "[workspace]\n[package]\nname = {name:?}\nedition = \"2024\"\n\
             {target}\nname = {name:?}\npath = {source:?}\n[dependencies]\n"
        );
        for (library, features) in libraries {
            let path = sh.current_dir().join("crates").join(library);
            text += &format!(
                "{library} = {{ path = {path:?}, default-features = false, features = {features:?} }}\n"
            );
        }
        let dir = sh.create_dir(format!("target/verify/programs/{name}"))?;
        let manifest = dir.join("Cargo.toml");
        sh.write_file(&manifest, text + more)?;
        sh.copy_file("Cargo.lock", &dir)?;
        cmd!(sh, "cargo update --quiet --workspace --manifest-path {manifest}").quiet().run()?;
        Ok(Self { manifest })
    }

    /// Returns the file that was built. The arguments are for `cargo rustc`.
    pub fn build(&self, sh: &Shell, build: &Build, args: &[&str]) -> Result<PathBuf> {
        let cargo = build.cargo(sh, "rustc").arg("--manifest-path").arg(&self.manifest);
        let messages = cargo.arg("--message-format=json-render-diagnostics").args(args).read();
        let file = |line: &str| {
            Some(serde_json::from_str::<Value>(line).ok()?["filenames"][0].as_str()?.into())
        };
        let messages = messages.context("a program did not build; see above")?;
        messages.lines().rev().find_map(file).context("cargo built nothing")
    }
}

/// Requires that a run has succeeded.
pub fn passes(what: &str, output: &Output) -> Result<()> {
    eprint!("{}", printed(output));
    ensure!(output.status.success(), "{what} ended with {}; see above", output.status);
    Ok(())
}

/// Shows that a check is at work: the run of a planted fault must have printed `report`.
pub fn reports(fault: &str, output: &Output, report: &str) -> Result<()> {
    let is_reported = printed(output).contains(report);
    if !is_reported {
        eprint!("{}", printed(output));
    }
    ensure!(is_reported, "{fault} was not reported");
    Ok(())
}
