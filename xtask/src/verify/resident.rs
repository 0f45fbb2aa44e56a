//! The resident memory of a stack under three allocators, as a table for the documentation.
//!
//! The measurement and its limits are those of `crates/elimstack/tests/resident.rs`. The limits are
//! promised for glibc alone, so the figures of the other two allocators cannot fail this check.

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use xshell::{Shell, cmd};

use super::require;
use crate::workspace::{Backend, printed};

const VALUE_SIZES: [usize; 7] = [8, 24, 56, 256, 1000, 4096, 20 * 1024];
const MEBIBYTES: usize = 160;

/// An allocator's name, and the library that `LD_PRELOAD` must name to put it in glibc's place.
type Allocator = (&'static str, &'static str);

const MIMALLOC: Allocator = ("mimalloc", "libmimalloc.so.2");
const ALLOCATORS: [Allocator; 3] = [("glibc", ""), ("jemalloc", "libjemalloc.so.2"), MIMALLOC];

/// mimalloc 2.0 puts off returning free pages, and `mi_collect` can leave all of them resident. A
/// further run with this variable set to zero tells that delay apart from what the stack holds.
const DELAY: &str = "MIMALLOC_DECOMMIT_DELAY";

pub fn check(sh: &Shell) -> Result<String> {
    require(cfg!(all(target_os = "linux", target_env = "gnu")), "a Linux host with glibc")?;
    for (_, library) in ALLOCATORS {
        // The loader only warns of a library that it cannot find, and runs the program without it.
        let trial = cmd!(sh, "true").env("LD_PRELOAD", library).output()?;
        let is_installed = !printed(&trial).contains("cannot be preloaded");
        require(is_installed, "`apt install libmimalloc2.0 libjemalloc2`")?;
    }
    let program = build(sh)?;

    let mut rows = Vec::new();
    for size in VALUE_SIZES {
        let row = ALLOCATORS.iter().map(|&allocator| measure(sh, &program, allocator, size));
        let defaults = row.collect::<Result<_>>()?;
        let _no_delay = sh.push_env(DELAY, "0");
        rows.push(Row { size, defaults, without_delay: measure(sh, &program, MIMALLOC, size)? });
    }
    println!("\n{}", table(&rows));

    let fails_under_glibc = |row: &&Row| row.defaults[0].result != "ok";
    let failed: Vec<_> = rows.iter().filter(fails_under_glibc).map(|row| row.size).collect();
    ensure!(failed.is_empty(), "under glibc, values of {failed:?} bytes break a limit; see above");
    Ok(format!("{} sizes keep the limits under glibc; the table is above", VALUE_SIZES.len()))
}

/// Builds the test, and returns the path of its program.
fn build(sh: &Shell) -> Result<String> {
    let cargo = Backend::Native.cargo(sh, "test").args(["--package=elimstack", "--all-features"]);
    let cargo = cargo.args(["--test=resident", "--no-run"]);
    let messages = cargo.arg("--message-format=json-render-diagnostics").read()?;
    let executable =
        |line| Some(serde_json::from_str::<Value>(line).ok()?["executable"].as_str()?.to_owned());
    messages.lines().find_map(executable).context("cargo built no program")
}

fn measure(sh: &Shell, program: &str, allocator: Allocator, size: usize) -> Result<Figures> {
    let (name, library) = allocator;
    let case = format!("hazard/{size} {MEBIBYTES}");
    let run = sh.cmd(program).env("ELIMSTACK_RESIDENT_CASE", case).env("LD_PRELOAD", library);
    // The program also ends with an error when it breaks a limit, which its row tells apart.
    let output = run.ignore_status().output()?;
    eprint!("{}", printed(&output));
    Figures::read(&String::from_utf8_lossy(&output.stdout), name)
}

/// All that was measured for one size of value.
#[derive(Debug)]
struct Row {
    size: usize,
    /// The figures under each of `ALLOCATORS`, with its default settings.
    defaults: Vec<Figures>,
    /// The figures under mimalloc when it returns free pages at once.
    without_delay: Figures,
}

/// What the test printed for one size under one allocator.
#[derive(Debug)]
struct Figures {
    /// The name and version of the library that the program's calls to `malloc` really reach.
    allocator: String,
    first_fill: f64,
    third_fill: f64,
    kept_mebibytes: f64,
    result: String,
}

impl Figures {
    /// Reads the test's row, and requires that it was measured under the `expected` allocator.
    fn read(row: &str, expected: &str) -> Result<Self> {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let ["", _case, allocator, _nodes, first, _second, third, kept, result, ""] = cells[..]
        else {
            bail!("the measurement under {expected} gave no figures; see above");
        };
        ensure!(allocator.starts_with(expected), "{allocator} was in use in place of {expected}");
        Ok(Self {
            allocator: allocator.to_owned(),
            first_fill: first.parse()?,
            third_fill: third.parse()?,
            kept_mebibytes: kept.parse()?,
            result: result.to_owned(),
        })
    }
}

/// Lays out one row for each size, with three columns for each allocator.
fn table(rows: &[Row]) -> String {
    let mut text = format!(
        "A fill is resident memory as a multiple of {MEBIBYTES} MiB of nodes, under `Hazard`.\n\
         Kept is what stays after the stack is emptied and the allocator is asked to give back.\n\n\
         | Value, bytes |"
    );
    for Figures { allocator, .. } in &rows[0].defaults {
        text += &format!(" {allocator}: fill 1 | fill 3 | kept, MiB |");
    }
    text += &format!(" kept with `{DELAY}=0` |\n|{}\n", " ---: |".repeat(2 + 3 * ALLOCATORS.len()));
    for Row { size, defaults, without_delay } in rows {
        text += &format!("| {size} |");
        for Figures { first_fill, third_fill, kept_mebibytes, .. } in defaults {
            text += &format!(" {first_fill:.2} | {third_fill:.2} | {kept_mebibytes:.1} |");
        }
        text += &format!(" {:.1} |\n", without_delay.kept_mebibytes);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::Figures;

    const ROW: &str = "| hazard/8 | glibc 2.36 | 160 | 1.010 | 1.020 | 1.030 | 2.5 | ok |\n";

    #[test]
    fn a_row_is_read_by_its_columns() {
        let figures = Figures::read(ROW, "glibc").unwrap();
        let read = [figures.first_fill, figures.third_fill, figures.kept_mebibytes];
        assert_eq!((read, figures.result.as_str()), ([1.01, 1.03, 2.5], "ok"));
    }

    #[test]
    fn figures_count_only_under_the_allocator_that_was_asked_for() {
        assert!(Figures::read(ROW, "jemalloc").is_err());
        assert!(Figures::read("", "glibc").is_err());
    }
}
