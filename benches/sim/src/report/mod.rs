//! Turns results into the tables and plots of the terminal and of `docs/paper.md`.

mod grid;
mod verdicts;

use std::path::Path;

use anyhow::Result;
use elimstack_benches::publish::{Edits, Section, Table, figure};

use self::grid::{Grid, Measure, Row};
use crate::cast::Subject;
use crate::costs::NANOSECOND;
use crate::plan::Workload;
use crate::results::{Calibration, Results};

const PAGE: &str = "docs/paper.md";
const SAVED: &str = "docs/results/simulated.json";

/// The stacks that report contention.
const PROBED: [Row; 5] = [
    Row::STACK,
    Row::COLLISION,
    Row::BestTreiber,
    Row::EXPONENTIAL,
    Row::One(Subject::BARE_TREIBER),
];

fn cast() -> Vec<Row> {
    PROBED.into_iter().chain(Subject::BASELINES.map(Row::One)).collect()
}

/// The few tables of a quick run.
pub fn summary(results: &Results) -> String {
    let mix = Grid::new(results, Workload::Balanced);
    mix.table(Measure::Throughput, &cast())
        + &mix.table(Measure::Eliminated, &PROBED[..2])
        + &mix.table(Measure::Share, &PROBED[..4])
        + &verdicts::targets(results)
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
    let [mix, pop_heavy, sparse] = Workload::ALL.map(|workload| Grid::new(results, workload));
    let fairness = [Measure::Share, Measure::Tail, Measure::Longest];
    let fairness = fairness.map(|measure| mix.table(measure, &cast())).concat();
    let failures = [mix, sparse].map(|grid| grid.table(Measure::Failures, &PROBED)).concat();
    let eliminated =
        [mix, pop_heavy, sparse].map(|grid| grid.table(Measure::Eliminated, &PROBED[..2]));
    vec![
        Section::new("simulated-costs", "Costs", costs(results)),
        Section::new("simulated-validation", "Against the host", verdicts::validation(results)),
        experiment(mix, "simulated-balanced", "50/50 (Figures 7 and 9, Table 1)"),
        experiment(pop_heavy, "simulated-pop-heavy", "25/75 (Figure 8)"),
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
    let tables =
        [Measure::Throughput, Measure::Latency].map(|measure| grid.table(measure, &cast()));
    let section = Section::new(name, title, tables.concat())
        .with_plot(name, grid.plot(Measure::Throughput, &cast()));
    match grid.workload {
        Workload::PopHeavy => section,
        _ => section.with_plot(format!("{name}-latency"), grid.plot(Measure::Latency, &cast())),
    }
}

fn costs(results: &Results) -> String {
    let Calibration { host, costs, transfer_range: (least, most), .. } = &results.calibration;
    let nanoseconds = |picoseconds: u64| figure(picoseconds as f64 / NANOSECOND as f64);
    let mut table = Table::new(["Step", "Micro-benchmark", "ns"]).with_text_columns(2);
    for (step, method, cost) in costs.described() {
        table.row([step, method, &nanoseconds(cost)]);
    }
    format!(
        "Medians, measured on {host}. From round to round a transfer took {} to {} ns. The \
         simulation has seed {} and counts {} ms of each case.\n\n{table}",
        nanoseconds(*least),
        nanoseconds(*most),
        results.seed,
        results.window as f64 / 1e6,
    )
}

/// The winner of each grid of parameters, beside the adaptive policy.
fn adaptive(grid: Grid<'_>) -> String {
    let header = [
        "Cores",
        "Treiber's best backoff",
        "Best fixed parameters",
        "Best fixed",
        "Adaptive",
        "Time",
    ];
    let mut table = Table::new(header).with_text_columns(3);
    for cores in grid.cores().split_off(&2) {
        let winner = |row| match grid.cell(row, cores)?.0.subject {
            Subject::Stack(policy) | Subject::Treiber(policy) => Some(policy.to_string()),
            _ => None,
        };
        let speed = |row| grid.value(Measure::Throughput, row, cores).map(figure);
        let entries = [
            Some(cores.to_string()),
            winner(Row::BestTreiber),
            winner(Row::BestFixed),
            speed(Row::BestFixed),
            speed(Row::STACK),
            verdicts::excess(grid, cores).map(|excess| format!("{excess:+.1}%")),
        ];
        table.row(entries.map(|entry| entry.unwrap_or("–".into())));
    }
    format!(
        "Simulated million operations a second, 50/50. The last column is the adaptive policy's \
         time for an operation against that of the best fixed parameters.\n\n{table}"
    )
}
