//! The native tests on other Linux targets.

use anyhow::Result;
use xshell::{Shell, cmd};

use super::require;
use super::toolchain::{Build, Toolchain, run_tests};
use crate::workspace::works;

/// A Linux target, as Debian's cross compilers install it.
#[derive(Debug)]
pub struct Linux {
    arch: &'static str,
    debian_arch: &'static str,
    qemu: &'static str,
}

pub const AARCH64: Linux = Linux { arch: "aarch64", debian_arch: "arm64", qemu: "qemu-aarch64" };
pub const I686: Linux = Linux { arch: "i686", debian_arch: "i386", qemu: "qemu-i386" };

impl Linux {
    pub fn check(&self, sh: &Shell) -> Result<String> {
        let Self { arch, debian_arch, qemu } = *self;
        let toolchain = Toolchain::with_sources(sh)?;
        let (root, linker) = (format!("/usr/{arch}-linux-gnu"), format!("{arch}-linux-gnu-gcc"));
        // An x86-64 kernel usually runs 32-bit programs itself, given their loader.
        let loader = format!("{root}/lib/ld-linux.so.2");
        let direct = arch == "i686" && works(cmd!(sh, "{loader} --version"));
        require(
            works(cmd!(sh, "{linker} --version"))
                && sh.path_exists(format!("{root}/lib/crt1.o"))
                && (direct || works(cmd!(sh, "{qemu} --version"))),
            &format!("`apt install gcc-{arch}-linux-gnu libc6-dev-{debian_arch}-cross qemu-user`"),
        )?;
        let (runner, how) = if direct {
            (format!("{loader} --library-path {root}/lib"), "on this CPU")
        } else {
            (format!("{qemu} -L {root} -E LD_LIBRARY_PATH={root}/lib"), "under qemu")
        };

        let target = format!("{arch}-unknown-linux-gnu");
        let mut build = Build::new(arch, &toolchain, &target);
        build.cargo_flags.push("-Zbuild-std");
        build.set_for_target("LINKER", linker);
        build.set_for_target("RUNNER", runner);
        build.env.push(("CARGO_PROFILE_TEST_DEBUG".into(), "false".into()));
        if !direct {
            build.slow();
        }
        Ok(format!("{} tests, {how}", run_tests(build.tests(sh))?))
    }
}
