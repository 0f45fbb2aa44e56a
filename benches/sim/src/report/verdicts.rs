//! The simulated figures that something is held against: targets, the paper, and the real host.

use elimstack_benches::experiments::CLAIMS;
use elimstack_benches::publish::{Table, figure};

use super::grid::{Grid, Measure, Row};
use crate::cast::Subject;
use crate::plan::{TRANSFERS, Workload};
use crate::results::Results;

/// The error against the host that the model aims for, in percent.
const AIM: f64 = 30.0;

fn times(ratio: f64) -> String {
    format!("{ratio:.2}×")
}

/// The least ratio of the default stack's throughput at one core count to that at the one before.
fn least_growth(grid: Grid<'_>, from: usize) -> Option<f64> {
    let cores = grid.cores().split_off(&from).into_iter();
    let speeds = cores.filter_map(|cores| grid.value(Measure::Throughput, Row::STACK, cores));
    speeds.collect::<Vec<_>>().windows(2).map(|pair| pair[1] / pair[0]).reduce(f64::min)
}

pub fn targets(results: &Results) -> String {
    let grid = Grid::new(results, Workload::Balanced);
    let speedup = |cores| grid.speedup(Row::BestTreiber, cores);
    let least = grid.cores().into_iter().filter_map(speedup).reduce(f64::min);
    let targets = [
        ("Against Treiber's best backoff, at the worst core count", 0.95, least),
        ("Against Treiber's best backoff, 32 cores", 2.0, speedup(32)),
        ("Against Treiber's best backoff, 64 cores", 3.0, speedup(64)),
        ("Growth at the worst step from 8 cores to 64", 1.0, least_growth(grid, 8)),
    ];
    let mut table = Table::new(["`Stack`, 50/50", "At least", "Simulated", "Verdict"]);
    for (target, bar, ratio) in targets {
        let verdict = ratio.map_or("not run", |ratio| if ratio >= bar { "met" } else { "missed" });
        let ratio = ratio.map_or("–".into(), |ratio| format!("{ratio:.3}×"));
        table.row([target, &times(bar), &ratio, verdict]);
    }
    table.to_string()
}

/// The paper's findings, each beside the same figure from this run.
pub fn claims(results: &Results) -> String {
    let [mix, pop_heavy, sparse] = Workload::ALL.map(|workload| Grid::new(results, workload));
    let against = |grid: Grid<'_>, rival, cores| grid.speedup(rival, cores).map(times);
    let both = |grid, cores| {
        let (usual, best) =
            (against(grid, Row::EXPONENTIAL, cores)?, against(grid, Row::BestTreiber, cores)?);
        Some(format!("{usual} ({best})"))
    };
    let speed = |cores| mix.value(Measure::Throughput, Row::STACK, cores);
    let lost = |row| mix.value(Measure::Failures, row, 32).map(figure);
    let excesses: Vec<_> = mix.cores().into_iter().filter_map(|cores| excess(mix, cores)).collect();
    let extreme = |pick: fn(f64, f64) -> f64| excesses.iter().copied().reduce(pick);
    let eliminated = |cores| mix.value(Measure::Eliminated, Row::STACK, cores).map(figure);
    let eliminated: Option<Vec<_>> = [2, 4, 8, 14, 32].into_iter().map(eliminated).collect();
    let simulated: [_; CLAIMS.len()] = [
        against(mix, Row::EXPONENTIAL, 1),
        against(mix, Row::One(Subject::Mcs), 1),
        against(mix, Row::One(Subject::EliminationTree), 1),
        both(mix, 32),
        both(pop_heavy, 32),
        both(sparse, 32),
        speed(32).zip(speed(2)).map(|(many, few)| times(many / few)),
        lost(Row::STACK).zip(lost(Row::EXPONENTIAL)).map(|(a, b)| format!("{a}% against {b}%")),
        extreme(f64::min).zip(extreme(f64::max)).map(|(a, b)| format!("{a:+.1} to {b:+.1}%")),
        eliminated.map(|each| each.join(", ") + "%"),
    ];
    let mut table = Table::new(["Claim", "Paper, 14 CPUs", "Simulated, a core for each thread"]);
    for ((claim, paper), ours) in CLAIMS.into_iter().zip(simulated) {
        table.row([claim, paper, ours.as_deref().unwrap_or("–")]);
    }
    format!("{table}\nA figure in brackets is against Treiber's best backoff.")
}

/// By how many percent the adaptive policy's time for an operation exceeds the best fixed one's.
pub fn excess(grid: Grid<'_>, cores: usize) -> Option<f64> {
    grid.speedup(Row::BestFixed, cores).map(|speedup| (1.0 / speedup - 1.0) * 100.0)
}

pub fn validation(results: &Results) -> String {
    let header = ["Stack", "Workload", "Threads", "Measured", "Simulated", "Error"];
    let mut table = Table::new(header).with_text_columns(2);
    let mut errors = Vec::new();
    for &(case, real) in &results.calibration.checks {
        let grid = Grid::new(results, case.workload);
        let row = Row::One(case.subject);
        let Some(simulated) = grid.value(Measure::Throughput, row, case.cores) else { continue };
        let error = (simulated / real - 1.0) * 100.0;
        errors.push(error.abs());
        table.row([
            row.to_string(),
            case.workload.title(),
            case.cores.to_string(),
            figure(real),
            figure(simulated),
            format!("{error:+.0}%"),
        ]);
    }
    let within = errors.iter().filter(|&&error| error <= AIM).count();
    format!(
        "Million operations a second. The error is within the aim of {AIM}% in {within} of {} \
         cases, and at most {:.0}%.\n\n{table}",
        errors.len(),
        errors.iter().copied().fold(0.0, f64::max),
    )
}

pub fn sensitivity(results: &Results) -> String {
    let columns = Grid { results, workload: Workload::Balanced, transfer: TRANSFERS[0] };
    let mut table = columns.header("Cores");
    for transfer in TRANSFERS {
        let grid = Grid { transfer, ..columns };
        let speed = |cores| grid.value(Measure::Throughput, Row::STACK, cores).map(figure);
        let speedup = |cores| grid.speedup(Row::BestTreiber, cores).map(times);
        table.row(columns.row(format!("Transfer at {transfer}%: `Stack`"), speed));
        table.row(columns.row("… against Treiber's best backoff", speedup));
    }
    format!("Simulated million operations a second, 50/50.\n\n{table}")
}
