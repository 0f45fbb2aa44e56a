//! Facts about the host and the build.

use std::fs;
use std::process::Command;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::publish::workspace_root;

/// The CPUs that this process may use.
///
/// The first answer is kept, so the first call must come from a thread that is not pinned.
pub fn cpus() -> usize {
    static CPUS: OnceLock<usize> = OnceLock::new();
    *CPUS.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// Where a run took place. It holds no host name and no path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Machine {
    /// The processor's model.
    pub cpu: String,
    /// The CPUs that the run could use.
    pub cpus: usize,
    /// The architecture and operating system.
    pub system: String,
    /// The compiler's version.
    pub compiler: String,
    /// The commit, marked if the code differed from it.
    pub commit: String,
    /// The strategy of the default `Stack`.
    pub default_strategy: String,
    /// Whether this was a release build without `RUSTFLAGS`.
    pub default_build: bool,
}

impl Machine {
    /// Describes this machine and checkout.
    pub fn detect() -> Self {
        let known = |fact: Option<String>| fact.unwrap_or_else(|| "unknown".into());
        let changes = output("git", &["status", "--porcelain", "--", "*.rs", "*.toml", "*.lock"]);
        let mark = if changes.is_some() { " with changes" } else { "" };
        let commit = output("git", &["rev-parse", "--short", "HEAD"]).map(|commit| commit + mark);
        let strategy = std::any::type_name::<elimstack::DefaultReclaim>().rsplit("::").next();
        Self {
            cpu: known(cpu_model()),
            cpus: cpus(),
            system: format!("{} {}", std::env::consts::ARCH, std::env::consts::OS),
            compiler: known(output("rustc", &["--version"])),
            commit: known(commit),
            default_strategy: known(strategy.map(Into::into)),
            default_build: !cfg!(debug_assertions)
                && option_env!("RUSTFLAGS").is_none_or(str::is_empty),
        }
    }

    /// The number and the model of the CPUs.
    pub fn hardware(&self) -> String {
        format!("{} CPU{} of {}", self.cpus, if self.cpus == 1 { "" } else { "s" }, self.cpu)
    }
}

/// What a program prints, if it succeeds and prints anything.
fn output(program: &str, arguments: &[&str]) -> Option<String> {
    let output =
        Command::new(program).args(arguments).current_dir(workspace_root()).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    (output.status.success() && !text.trim().is_empty()).then(|| text.trim().into())
}

fn cpu_model() -> Option<String> {
    let Ok(info) = fs::read_to_string("/proc/cpuinfo") else {
        return output("sysctl", &["-n", "machdep.cpu.brand_string"]);
    };
    let field = |name| {
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    };
    let family = field("cpu family").map(|family| format!(" (family {family})"));
    Some(format!("{}{}", field("model name")?, family.unwrap_or_default()))
}
