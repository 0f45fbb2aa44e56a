//! Other targets: the native tests where they can run, and a build where they cannot.

use anyhow::{Context, Result};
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
        let prefix = format!("CARGO_TARGET_{}", target.to_uppercase().replace('-', "_"));
        build.env =
            vec![(format!("{prefix}_LINKER"), linker), (format!("{prefix}_RUNNER"), runner)];
        build.env.push(("CARGO_PROFILE_TEST_DEBUG".into(), "false".into()));
        if !direct {
            build.slow();
        }
        Ok(format!("{} tests, {how}", run_tests(build.tests(sh))?))
    }
}

pub fn bare_metal(sh: &Shell) -> Result<String> {
    const CORTEX_M4: &str = "thumbv7em-none-eabi";
    const CORTEX_M0: &str = "thumbv6m-none-eabi";
    let toolchain = Toolchain::with_sources(sh)?;
    for target in [CORTEX_M4, CORTEX_M0] {
        let mut build = Build::new("bare-metal", &toolchain, target);
        build.cargo_flags.push("-Zbuild-std=core,alloc");
        if target == CORTEX_M0 {
            // It has no compare-and-swap, so a program must tell portable-atomic what to do.
            build.rustc_flags.push("--cfg=portable_atomic_unsafe_assume_single_core".into());
        }
        for features in ["", "alloc", "tagged,hazard,stats"] {
            let cargo = build.cargo(sh, "build").arg("--package=elimstack");
            cargo
                .args(["--no-default-features", "--features", features])
                .run()
                .with_context(|| format!("{target} with features `{features}` does not build"))?;
        }
    }
    Ok(format!("built for {CORTEX_M4} and {CORTEX_M0}, with and without alloc"))
}
