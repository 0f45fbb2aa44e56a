//! Facts about the host and the build, and signs that a run was disturbed.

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

/// A reading of Linux's CPU time accounts, in clock ticks.
#[derive(Clone, Copy, Debug)]
pub struct CpuTimes {
    total: u64,
    busy: u64,
    stolen: u64,
    own: u64,
}

impl CpuTimes {
    /// Reads the accounts, where the system has them.
    pub fn now() -> Option<Self> {
        let read = |path| fs::read_to_string(path).ok();
        Self::parse(&read("/proc/stat")?, &read("/proc/self/stat")?)
    }

    fn parse(system: &str, process: &str) -> Option<Self> {
        let numbers = |text: &str, skip, count| -> Option<Vec<u64>> {
            text.split_whitespace().skip(skip).take(count).map(|word| word.parse().ok()).collect()
        };
        let ticks = numbers(system, 1, 8)?;
        let [user, nice, kernel, _idle, _io, _irq, _soft_irq, stolen] = ticks[..] else {
            return None;
        };
        // The process's name comes in brackets, and may hold spaces.
        let own = numbers(process.rsplit_once(')')?.1, 11, 2)?.iter().sum();
        Some(Self { total: ticks.iter().sum(), busy: user + nice + kernel, stolen, own })
    }

    /// The fractions of all CPU time since `earlier` that the hypervisor and other processes took.
    pub fn lost_since(self, earlier: Self) -> Option<(f64, f64)> {
        // Too few ticks say nothing.
        let total = self.total.checked_sub(earlier.total).filter(|&ticks| ticks >= 20)? as f64;
        let others = self.busy.saturating_sub(earlier.busy).saturating_sub(self.own - earlier.own);
        Some((self.stolen.saturating_sub(earlier.stolen) as f64 / total, others as f64 / total))
    }
}

#[cfg(test)]
mod tests {
    use super::CpuTimes;

    #[test]
    fn lost_time_leaves_out_this_process() {
        let process = |ticks| format!("7 (a b) c) R 1 1 1 0 -1 0 0 0 0 0 {ticks} 10 0 0");
        let before = CpuTimes::parse("cpu 100 0 10 500 0 0 0 5 0 0", &process(50)).unwrap();
        let after = CpuTimes::parse("cpu 180 0 10 510 0 0 0 15 0 0", &process(110)).unwrap();
        assert_eq!(after.lost_since(before), Some((0.1, 0.2)));
        assert_eq!(before.lost_since(before), None);
    }
}
