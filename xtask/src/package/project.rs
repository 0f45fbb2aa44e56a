//! Cargo projects outside the workspace.

use std::path::{Path, PathBuf};

use anyhow::Result;
use xshell::{Cmd, Shell, cmd};

use super::VERSION;
use crate::workspace::LIBRARIES;

/// Where a project gets the elimstack crates.
#[derive(Debug)]
pub enum Origin {
    /// The unpacked output of `cargo package`, in place of the registry.
    Packages,
    Git(String),
}

/// A directory in which to make projects. They share their builds.
#[derive(Debug)]
pub struct Outside<'a> {
    sh: &'a Shell,
    dir: &'a Path,
    origin: Origin,
}

impl<'a> Outside<'a> {
    pub fn new(sh: &'a Shell, dir: &'a Path, origin: Origin) -> Self {
        Self { sh, dir, origin }
    }

    /// The manifest line that depends on `library`: on these features only, or on its defaults.
    pub fn dependency(&self, library: &str, features: Option<&[&str]>) -> String {
        let origin = match &self.origin {
            Origin::Packages => format!("version = {VERSION:?}"),
            Origin::Git(url) => format!("git = {url:?}"),
        };
        let features =
            features.map(|list| format!(", default-features = false, features = {list:?}"));
        format!("{library} = {{ {origin}{} }}\n", features.unwrap_or_default())
    }

    /// Makes a project with one source file. `manifest` follows its `[dependencies]` line.
    pub fn project(
        &self,
        name: &str,
        manifest: &str,
        file: &str,
        code: &str,
    ) -> Result<Project<'_>> {
        let dir = self.dir.join(name);
        let mut text = format!("[package]\nname = {name:?}\nedition = \"2024\"\n");
        text += &format!("[dependencies]\n{manifest}");
        if let Origin::Packages = self.origin {
            text += "[patch.crates-io]\n";
            for library in LIBRARIES {
                text += &format!("{library}.path = \"../{library}-{VERSION}\"\n");
            }
        }
        self.sh.remove_path(&dir)?;
        self.sh.write_file(dir.join("Cargo.toml"), text)?;
        self.sh.write_file(dir.join("src").join(file), code)?;
        Ok(Project { outside: self, dir })
    }
}

#[derive(Debug)]
pub struct Project<'a> {
    outside: &'a Outside<'a>,
    dir: PathBuf,
}

impl Project<'_> {
    pub fn cargo(&self, subcommand: &str) -> Cmd<'_> {
        let (sh, dir) = (self.outside.sh, &self.dir);
        cmd!(sh, "cargo {subcommand} --quiet --manifest-path {dir}/Cargo.toml")
            .env("CARGO_TARGET_DIR", self.outside.dir.join("target"))
    }

    /// Whether the lock file, which a build leaves behind, lists `package`.
    pub fn locks(&self, package: &str) -> Result<bool> {
        let lock = self.outside.sh.read_file(self.dir.join("Cargo.lock"))?;
        Ok(lock.contains(&format!("[[package]]\nname = {package:?}")))
    }
}
