//! The parent process, which starts a child for each case, and the child, which prints one row.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::process::{Command, ExitCode};
use std::{env, fs};

use super::allocator::Allocator;
use super::cases::{self, Case};
use super::measure::{Figures, MIB};

/// The variable that makes this program a child, and tells it what to measure.
const CASE: &str = "ELIMSTACK_RESIDENT_CASE";

/// `cargo xtask verify resident` reads a child's row by the order of these columns.
const HEADER: &str = "\
| Case              | Allocator  | Nodes, MiB | Fill 1 | Fill 2 | Fill 3 | Kept, MiB | Result |
| ----------------- | ---------- | ---------: | -----: | -----: | -----: | --------: | --- |";

pub fn main() -> ExitCode {
    let passed = env::var(CASE).map_or_else(|_| parent(), |request| child(&request));
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn child(request: &str) -> bool {
    let parse = || {
        let (name, mebibytes) = request.split_once(' ')?;
        let case = cases::all().into_iter().find(|case| case.name == name)?;
        Some((case, mebibytes.parse().ok().filter(|&mebibytes| mebibytes > 0)?))
    };
    let (case, mebibytes) = parse().unwrap_or_else(|| {
        panic!("{CASE} must be a case and a number of MiB, as in `hazard/56 160`, not `{request}`")
    });
    let allocator = Allocator::in_use().expect("the allocator is not glibc, mimalloc or jemalloc");

    let figures = Figures::measure(&case, mebibytes, allocator);
    let breaches = figures.breaches(case.strategy);
    let result = if breaches.is_empty() { "ok".to_owned() } else { breaches.join("; ") };
    let ratios = figures.ratios().map(|ratio| format!("{ratio:>6.3}")).join(" | ");
    let (name, kept) = (&case.name, figures.kept as f64 / MIB as f64);
    println!("| {name:<17} | {allocator} | {mebibytes:>10} | {ratios} | {kept:>9.1} | {result} |");
    breaches.is_empty()
}

fn parent() -> bool {
    let arguments = Arguments::read();
    let cases: Vec<_> = cases::all().into_iter().filter(|case| arguments.select(case)).collect();
    if arguments.has("--list") {
        cases.iter().for_each(|case| println!("resident::{}: test", case.name));
        return true;
    }

    let (mut passed, mut failed, mut ignored) = (0, 0, 0);
    if let Some(obstacle) = obstacle() {
        println!("resident memory is not measured: {obstacle}");
        ignored = cases.len();
    } else if !cases.is_empty() {
        println!("Each fill is the resident memory that it reached, as a multiple of its nodes.");
        println!("\n{HEADER}");
        passed = cases.iter().filter(|case| passes_in_a_child(case)).count();
        failed = cases.len() - passed;
    }
    // `cargo xtask` counts tests by this line, which is worded as the test harness would word it.
    let result = if failed == 0 { "ok" } else { "FAILED" };
    println!("\ntest result: {result}. {passed} passed; {failed} failed; {ignored} ignored\n");
    failed == 0
}

/// The reason why this process cannot measure what the limits are about, if there is one.
fn obstacle() -> Option<&'static str> {
    if env::var_os("ELIMSTACK_SLOW").is_some() {
        Some("ELIMSTACK_SLOW is set, so a sanitizer or an emulator would be measured too")
    } else if Allocator::in_use() != Some(Allocator::Glibc) {
        Some("the allocator is not that of a dynamically linked glibc")
    } else {
        None
    }
}

fn passes_in_a_child(case: &Case) -> bool {
    // `cargo xtask verify i686` starts a test by naming it to the dynamic loader. The current
    // executable is then the loader, and only the kernel's command line has the loader's arguments.
    let line = fs::read("/proc/self/cmdline").unwrap();
    let words = line.strip_suffix(&[0]).unwrap_or(&line).split(|&byte| byte == 0);
    let status = Command::new(env::current_exe().unwrap())
        .args(words.skip(1).map(OsStr::from_bytes))
        .env(CASE, format!("{} {}", case.name, case.mebibytes))
        .status()
        .unwrap();
    // A child that got as far as its row has already said what is wrong.
    if !matches!(status.code(), Some(0 | 1)) {
        println!("{} ended with {status}", case.name);
    }
    status.success()
}

/// The arguments that cargo passes to every test program, as far as they choose among tests.
#[derive(Default)]
struct Arguments {
    filters: Vec<String>,
    skips: Vec<String>,
    flags: Vec<String>,
}

impl Arguments {
    fn read() -> Self {
        let (mut read, mut words) = (Self::default(), env::args().skip(1));
        while let Some(word) = words.next() {
            match word.split_once('=').unwrap_or((&word, "")) {
                ("--skip", "") => read.skips.extend(words.next()),
                ("--skip", pattern) => read.skips.push(pattern.to_owned()),
                // The next word is the value of the option, and must not be taken for a filter.
                ("--color" | "--format" | "--logfile" | "--test-threads" | "-Z", "") => {
                    words.next();
                }
                _ if word.starts_with('-') => read.flags.push(word),
                _ => read.filters.push(word),
            }
        }
        read
    }

    fn has(&self, flag: &str) -> bool {
        self.flags.iter().any(|given| given == flag)
    }

    fn select(&self, case: &Case) -> bool {
        let name = format!("resident::{}", case.name);
        let matches = |pattern: &String| {
            if self.has("--exact") { name == *pattern } else { name.contains(pattern) }
        };
        (self.filters.is_empty() || self.filters.iter().any(matches))
            && !self.skips.iter().any(matches)
            && !self.has("--ignored")
    }
}
