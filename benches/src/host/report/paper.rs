//! The measured tables and plots of `docs/paper.md`.

use super::Section;
use super::grid::{self, Column, Grid, THROUGHPUT};
use super::suite::{eliminated, failures};
use crate::experiments::{CLAIMS, FIXED_WAITS};
use crate::host::contender::Contender::{self, *};
use crate::host::plan::PAPER_CAST;
use crate::host::results::{Cell, Pass, Results};
use crate::host::workload::Workload::{self, Mix, PopHeavy, Work1000};
use crate::publish::{Plot, Style, Table, figure};

const LATENCY: &str = "nanoseconds for each operation";

pub fn sections(results: &Results) -> Vec<Section> {
    let cast = Grid::new(results, Pass::Throughput).contenders(&PAPER_CAST);
    let probed = Grid::new(results, Pass::Contention);
    let percent = |of: fn(&Cell) -> f64| move |cell: &Cell| format!("{}%", figure(of(cell)));

    let uncontended = cast.workload(Mix).filter(|case| case.threads == 1);
    let uncontended = uncontended.table(&format!("Measured {LATENCY}."), latency_entry);
    let failed =
        probed.table("Measured operations that lost their first attempt.", percent(failures));
    let failed_plot =
        probed.plot("Measured first-attempt failures", "percent of operations", failures);
    let met = probed.contenders(&[Stack, Collision]);
    let met = met.table("Measured operations that were eliminated.", percent(eliminated));
    vec![
        claims(results),
        experiment(&cast, Mix, "measured-balanced", "50/50 (Figures 7 and 9)"),
        experiment(&cast, PopHeavy, "measured-pop-heavy", "25/75 (Figure 8)"),
        experiment(&cast, Work1000, "measured-sparse", "Low load (Figure 10)"),
        Section::new("measured-failures", "First-attempt failures (Figure 11)", failed)
            .with_plot("measured-failures", failed_plot),
        adaptive(results),
        Section::new("measured-uncontended", "Uncontended latency (Table 1)", uncontended),
        Section::new("measured-eliminated", "Eliminated operations (Table 2)", met),
    ]
}

/// The paper's latency: the time of the whole trial over the operations of one thread.
fn latency(cell: &Cell) -> f64 {
    cell.case.threads as f64 * 1e3 / cell.throughput()
}

fn entry(cell: &Cell, value: f64) -> String {
    if cell.was_cut_off() { format!("cut off at {}", figure(value)) } else { figure(value) }
}

fn latency_entry(cell: &Cell) -> String {
    entry(cell, latency(cell))
}

fn experiment(cast: &Grid, workload: Workload, name: &'static str, title: &'static str) -> Section {
    let grid = cast.workload(workload);
    let body = grid
        .table(&format!("Measured {THROUGHPUT}."), |cell| entry(cell, cell.throughput()))
        + &grid.table(&format!("Measured {LATENCY}, with its local work."), latency_entry);
    let heading = |what| {
        format!("Measured {what}, {} (trials that were cut off are left out)", workload.title())
    };
    let throughput = grid.plot(&heading("throughput"), THROUGHPUT, Cell::throughput);
    let latency =
        Plot { style: Style::LogLines, ..grid.plot(&heading("latency"), LATENCY, latency) };
    Section::new(name, title, body)
        .with_plot(name, throughput)
        .with_plot(format!("{name}-latency"), latency)
}

/// The best fixed wait of a column, and by how many percent the adaptive policy's latency exceeds
/// its latency.
fn against_fixed<'a>(grid: &Grid<'a>, column: Column) -> Option<(&'a Cell, &'a Cell, f64)> {
    let adaptive = grid.cell(Stack, column)?;
    let best = grid.contenders(&FIXED_WAITS.map(Fixed)).fastest(column)?;
    Some((adaptive, best, (latency(adaptive) / latency(best) - 1.0) * 100.0))
}

fn adaptive(results: &Results) -> Section {
    let grid = Grid::new(results, Pass::Throughput).workload(Mix);
    let header = ["50/50", "Best fixed wait", "Its latency", "Adaptive latency", "Difference"];
    let mut table = Table::new(header).with_text_columns(2);
    for column in grid.columns() {
        let Some((adaptive, best, excess)) = against_fixed(&grid, column) else { continue };
        table.row([
            grid::threads(results, column.1),
            best.case.contender.label(),
            latency_entry(best),
            latency_entry(adaptive),
            format!("{excess:+.1}%"),
        ]);
    }
    let body = format!("Measured {LATENCY}, over {} fixed waits.\n\n{table}", FIXED_WAITS.len());
    let body = if table.is_empty() { String::new() } else { body };
    Section::new("measured-adaptive", "Adaptive against fixed (Figure 12)", body)
}

/// The paper's findings, each beside the same figure from this run.
fn claims(results: &Results) -> Section {
    let timed = Grid::new(results, Pass::Throughput);
    let probed = Grid::new(results, Pass::Contention);
    let speedup = |rival: Contender, column| {
        let (ours, theirs) = (timed.cell(Stack, column)?, timed.cell(rival, column)?);
        Some(format!("{:.2}×", ours.throughput() / theirs.throughput()))
    };
    let growth = |workload, from, to| {
        let at = |threads| timed.cell(Stack, (workload, threads)).map(Cell::throughput);
        Some(format!("{:.2}×", at(to)? / at(from)?))
    };
    let lost = |contender| probed.cell(contender, (Mix, 32)).map(|cell| figure(failures(cell)));
    let excesses = timed.columns().into_iter().filter_map(|column| against_fixed(&timed, column));
    let excesses: Vec<_> = excesses.map(|(.., excess)| excess).collect();
    let extreme = |pick: fn(f64, f64) -> f64| excesses.iter().copied().reduce(pick);
    let fractions = [2, 4, 8, 14, 32]
        .into_iter()
        .map(|threads| probed.cell(Stack, (Mix, threads)).map(|cell| figure(eliminated(cell))));

    let figures: [_; CLAIMS.len()] = [
        speedup(TreiberExponential, (Mix, 1)),
        speedup(Mcs, (Mix, 1)),
        speedup(EliminationTree, (Mix, 1)),
        speedup(TreiberExponential, (Mix, 32)),
        speedup(TreiberExponential, (PopHeavy, 32)),
        speedup(TreiberExponential, (Work1000, 32)),
        growth(Mix, 2, 32),
        lost(Stack).zip(lost(TreiberExponential)).map(|(a, b)| format!("{a}% against {b}%")),
        extreme(f64::min).zip(extreme(f64::max)).map(|(a, b)| format!("{a:+.1} to {b:+.1}%")),
        fractions.collect::<Option<Vec<_>>>().map(|each| each.join(", ") + "%"),
    ];
    let measured = format!("Measured, {} CPUs", results.machine.cpus);
    let mut table = Table::new(["Claim", "Paper, 14 CPUs", &measured]);
    for ((claim, paper), ours) in CLAIMS.into_iter().zip(figures) {
        table.row([claim, paper, ours.as_deref().unwrap_or("–")]);
    }
    Section::new("measured-claims", "The paper's claims", table.to_string())
}
