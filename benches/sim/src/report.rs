//! The tables that only a simulated run has.

use std::path::Path;

use anyhow::Result;
use elimstack_benches::publish::{Edits, Table, figure, heading};
use elimstack_benches::report::{self, Grid, PAPER_PAGE, speed};
use elimstack_benches::{Case, Cell, Contender, Results, Workload};

use crate::costs::NANOSECOND;
use crate::plan::{MAIN, MANY_CORES, OTHER_TRANSFERS, SEARCHED, WORKLOADS};
use crate::saved::Run;

/// Every table of a full run.
pub fn text(run: &Run) -> String {
    report::text(&run.results)
        + &heading("A pool's search", &search(run))
        + &heading("Costs", &costs(run))
        + &heading("The model against the host", &check(run, |_| true))
}

/// The new pages, plots and saved results under `root`.
///
/// # Errors
///
/// If a page cannot be read, or lacks a marker.
pub fn edits(run: &Run, root: &Path) -> Result<Edits> {
    let mut edits = report::edits(&run.results, run, &text(run), root)?;
    edits.section(PAPER_PAGE, "transfers", &summary(&run.results))?;
    let loans = Grid::new(&run.results, Workload::Buffers).table(|cell| speed(&run.results, cell));
    let note = format!("Simulated million loans a second. {}", search(run));
    edits.section(PAPER_PAGE, "pool", &loans.with_note(&note))?;
    edits.section(PAPER_PAGE, "check", &check(run, |case| case.threads == 2))?;
    Ok(edits)
}

/// The main stacks on many cores, at each transfer cost. The fastest that is fair is in bold.
pub fn summary(results: &Results) -> String {
    let titles = MANY_CORES.map(|cores| format!("{cores} cores"));
    let mut table = Table::new(["Load".into()].into_iter().chain(titles));
    for load in WORKLOADS.map(|workload| Case::new(workload, 1, Contender::Stack)) {
        for load in [load].into_iter().chain(OTHER_TRANSFERS.map(|transfer| load.at(transfer))) {
            let entries = MANY_CORES.map(|threads| {
                let cells = results.rivals(Case { threads, ..load }, &MAIN);
                let fair = cells.iter().filter(|cell| cell.samples[0].is_fair(threads));
                let best = fair.max_by_key(|cell| cell.samples[0].operations);
                let entry = |cell: &&Cell| {
                    let bold = if best == Some(cell) { "**" } else { "" };
                    format!("{bold}{}{bold}", speed(results, cell))
                };
                Vec::from_iter(cells.iter().map(entry)).join(" / ")
            });
            if !entries.concat().is_empty() {
                table.row([load.title()].into_iter().chain(entries));
            }
        }
    }
    table.with_note(&format!(
        "Million operations a second: `Stack` / `TreiberStack` under the same policy / a tuned spin \
         lock.\nThe fastest that is fair is in bold.\n{}",
        report::describe(results),
    ))
}

fn search(run: &Run) -> String {
    let [cold, warm] = [run.search.0, run.search.1].map(|time| figure(time as f64 / 1e3));
    format!(
        "A search of the empty slots of {SEARCHED} threads takes {cold} µs when each has to be \
         fetched from another core, and {warm} µs when none has changed since the last search."
    )
}

fn nanoseconds(picoseconds: u64) -> String {
    figure(picoseconds as f64 / NANOSECOND as f64)
}

fn costs(Run { model, .. }: &Run) -> String {
    let header = ["Step", "Micro-benchmark", "In the tables, ns", "In the check, ns"];
    let mut table = Table::new(header).with_text_columns(2);
    for (index, (step, method, cost)) in model.costs.described().into_iter().enumerate() {
        let checked = model.calibration.as_ref().map(|check| check.costs.described()[index].2);
        table.row([step, method, &nanoseconds(cost), &checked.map_or("–".into(), nanoseconds)]);
    }
    table.to_string()
}

/// The model's error in each of the checks that is `shown`.
fn check(Run { model, checked, .. }: &Run, shown: fn(&Case) -> bool) -> String {
    let Some(calibration) = &model.calibration else { return String::new() };
    let header = ["Stack", "Load", "Threads", "Measured", "Simulated", "Error"];
    let (mut table, mut errors) = (Table::new(header).with_text_columns(2), Vec::new());
    for (&(case, real), &simulated) in calibration.measured.iter().zip(checked) {
        let error = (simulated / real - 1.0) * 100.0;
        if shown(&case) {
            let names = [case.contender.label(), case.title(), case.threads.to_string()];
            let figures = [figure(real), figure(simulated), format!("{error:+.0}%")];
            table.row(names.into_iter().chain(figures));
            errors.push(error.abs());
        }
    }
    let [median, most] =
        [0.5, 1.0].map(|at| elimstack_benches::quantile(errors.clone(), at).unwrap_or(0.0));
    let (least, greatest) = calibration.transfer_range;
    table.with_note(&format!(
        "Million operations a second. The median error is {median:.0}%, and the greatest {most:.0}%. \
         Measured on {}, where a transfer took {} ns (rounds from {} to {}).",
        calibration.host,
        nanoseconds(calibration.costs.transfer),
        nanoseconds(least),
        nanoseconds(greatest),
    ))
}
