//! Turns results into the tables and plots of the terminal and of `docs/paper.md`.

mod grid;
mod verdicts;

use std::path::Path;

use anyhow::Result;
use elimstack_benches::publish::{Edits, Section, Table, figure};

use self::grid::{Grid, Measure};
use crate::cast::{Row, Subject};
use crate::costs::NANOSECOND;
use crate::plan::{CAST, Workload};
use crate::results::Results;

const PAGE: &str = "docs/paper.md";
/// The published results.
pub const SAVED: &str = "docs/results/simulated.json";

/// The stacks that report contention.
const PROBED: [Row; 5] =
    [Row::Default, Row::Collision, Row::Treiber, Row::TreiberExponential, Row::TreiberNoBackoff];

fn cast() -> Vec<Row> {
    [&CAST[..1], &[Row::Collision, Row::Bounded], &CAST[1..]].concat()
}

/// The few tables of a quick run.
pub fn summary(results: &Results) -> String {
    let mix = Grid::new(results, Workload::Balanced);
    mix.table(Measure::Throughput, &CAST[..3]) + &verdicts::targets(results)
}

/// Every table of a full run.
pub fn text(results: &Results) -> String {
    Section::text(&sections(results))
}

/// The new page, plots and saved results under `root`.
///
/// # Errors
///
/// If the page cannot be read, or lacks a marker.
pub fn edits(results: &Results, root: &Path) -> Result<Edits> {
    let mut edits = Edits::new(root);
    for section in sections(results) {
        section.write(&mut edits, PAGE, "plots")?;
    }
    edits.file(SAVED, results.to_json()?);
    Ok(edits)
}

fn sections(results: &Results) -> Vec<Section> {
    let grids @ [mix, light, sparse, pop_heavy] =
        Workload::ALL.map(|load| Grid::new(results, load));
    let fairness = [Measure::Share, Measure::Longest].map(|it| mix.table(it, &cast())).concat();
    let failures = [mix, sparse].map(|grid| grid.table(Measure::Failures, &PROBED)).concat();
    let eliminated = grids.map(|grid| grid.table(Measure::Eliminated, &PROBED[..2]));
    vec![
        Section::new("simulated-costs", "Costs", costs(results)),
        Section::new("simulated-validation", "Against the host", verdicts::validation(results)),
        experiment(mix, "simulated-balanced", "50/50 (Figures 7 and 9, Table 1)"),
        experiment(pop_heavy, "simulated-pop-heavy", "25/75 (Figure 8)"),
        experiment(light, "simulated-light", "A little work"),
        experiment(sparse, "simulated-sparse", "Low load (Figure 10)"),
        Section::new("simulated-failures", "First-attempt failures (Figure 11)", failures)
            .with_plot("simulated-failures", mix.plot(Measure::Failures, &PROBED)),
        Section::new("simulated-adaptive", "Adaptive against fixed (Figure 12)", adaptive(mix)),
        Section::new("simulated-eliminated", "Eliminations (Table 2)", eliminated.concat()),
        Section::new("simulated-fairness", "Fairness", fairness),
        Section::new("simulated-sensitivity", "Sensitivity", verdicts::sensitivity(results)),
        Section::new("simulated-claims", "The paper's claims", verdicts::claims(results)),
        Section::new("simulated-targets", "Targets", verdicts::targets(results)),
    ]
}

fn experiment(grid: Grid<'_>, name: &'static str, title: &'static str) -> Section {
    let mut tables = grid.table(Measure::Throughput, &cast());
    if grid.workload == Workload::Balanced {
        tables += &grid.table(Measure::Latency, &cast());
    }
    Section::new(name, title, tables).with_plot(name, grid.plot(Measure::Throughput, &CAST))
}

fn costs(results: &Results) -> String {
    let nanoseconds = |picoseconds: u64| figure(picoseconds as f64 / NANOSECOND as f64);
    let header = ["Step", "Micro-benchmark", "In the tables, ns", "In the check, ns"];
    let mut table = Table::new(header).with_text_columns(2);
    let used = results.costs().with(Grid::new(results, Workload::Balanced).transfer);
    for ((step, method, cost), (.., checked)) in
        used.described().into_iter().zip(results.calibration.costs.described())
    {
        table.row([step, method, &nanoseconds(cost), &nanoseconds(checked)]);
    }
    let (least, most) = results.calibration.transfer_range;
    format!(
        "The check ran on {}, where from round to round a transfer took {} to {} ns. The \
         simulation has seed {} and counts {} ms of each case.\n\n{table}",
        results.calibration.host,
        nanoseconds(least),
        nanoseconds(most),
        results.seed,
        results.window as f64 / 1e6,
    )
}

/// The winner of each grid of parameters, beside the adaptive policy.
fn adaptive(grid: Grid<'_>) -> String {
    let header = ["Cores", "Best fixed parameters", "Best fixed", "Adaptive", "Time"];
    let mut table = Table::new(header).with_text_columns(2);
    for cores in grid.cores().split_off(&2) {
        let winner = match grid.cell(Row::BestFixed, cores).map(|(case, _)| case.subject) {
            Some(Subject::Stack(policy)) => Some(policy.to_string()),
            _ => None,
        };
        let speed = |row| grid.entry(Measure::Throughput, row, cores);
        let excess = verdicts::excess(grid, cores).map(|excess| format!("{excess:+.1}%"));
        let entries =
            [Some(cores.to_string()), winner, speed(Row::BestFixed), speed(Row::Default), excess];
        table.row(entries.map(|entry| entry.unwrap_or("–".into())));
    }
    format!(
        "Simulated million operations a second, 50/50. The best parameters are the fastest that are \
         fair, and † marks that none are. The last column is the adaptive policy's time for an \
         operation against theirs.\n\n{table}"
    )
}
