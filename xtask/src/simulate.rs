//! `cargo xtask simulate`, whose flags the simulator itself reads.

use anyhow::Result;
use xshell::Shell;

use crate::bench::{Args, launch};
use crate::workspace::Backend;

const PACKAGE: &str = "elimstack-simulator";

/// With no flag, it measures the host in a normal build before it simulates in a stepping one.
pub fn run(sh: &Shell, args: &Args) -> Result<()> {
    if !args.flags.is_empty() {
        return launch(sh, Backend::Sim, PACKAGE, &args.flags);
    }
    let scratch = sh.create_temp_dir()?;
    let calibration = scratch.path().join("calibration.json").into_os_string();
    launch(sh, Backend::Native, PACKAGE, std::slice::from_ref(&calibration))?;
    launch(sh, Backend::Sim, PACKAGE, &["--publish".into(), calibration])
}
