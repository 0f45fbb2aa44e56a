//! Sets two saved runs side by side.

use anyhow::{Result, ensure};

use super::{Publication, conditions, grid};
use crate::host::results::{Cell, Pass, Results};
use crate::publish::{Table, figure};

/// Fewer trials than this often fall apart by chance.
const ENOUGH_TRIALS: usize = 4;

/// The change in throughput of every case that both runs hold.
///
/// # Errors
///
/// If they come from different commands, or have no such case.
pub fn compare(old: &Results, new: &Results) -> Result<String> {
    let [first, second] = [old, new].map(|results| Publication::of(results).command());
    ensure!(first == second, "one run is from `{first}` and the other from `{second}`");
    let header = ["Load", "Stack", "Old", "New", "New / old", "Trials"];
    let mut table = Table::new(header).with_text_columns(2);
    for after in new.cells.iter().filter(|cell| cell.case.pass == Pass::Throughput) {
        let Some(before) = old.cell(after.case) else { continue };
        table.row([
            grid::load(new, (after.case.workload, after.case.threads)),
            after.case.contender.label(),
            figure(before.throughput()),
            figure(after.throughput()),
            format!("{:.2}×", after.throughput() / before.throughput()),
            judge(before, after).into(),
        ]);
    }
    ensure!(!table.is_empty(), "the two runs have no throughput case in common");
    let differs = (&old.machine.cpu, old.machine.cpus) != (&new.machine.cpu, new.machine.cpus);
    Ok(format!(
        "## Old\n\n{}\n## New\n\n{}\n## Throughput\n\nIn {}.\n\n{table}{}",
        conditions::describe(old),
        conditions::describe(new),
        grid::THROUGHPUT,
        if differs { "\n**Warning:** the runs are from different machines.\n" } else { "" },
    ))
}

fn judge(before: &Cell, after: &Cell) -> &'static str {
    if before.samples.len().min(after.samples.len()) < ENOUGH_TRIALS {
        "too few"
    } else if after.clearly_beats(before) {
        "all faster"
    } else if before.clearly_beats(after) {
        "all slower"
    } else {
        "overlap"
    }
}
