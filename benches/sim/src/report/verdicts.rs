//! The simulated figures that something is held against: targets, the paper, and the real host.

use elimstack_benches::experiments::CLAIMS;
use elimstack_benches::publish::{Table, figure};

use super::grid::{Grid, Measure};
use crate::cast::Row;
use crate::costs::Transfer;
use crate::plan::{CAST, LOW_LOAD, MANY_CORES, TRANSFERS, Workload};
use crate::results::Results;

/// The error against the host that the model aims for, in percent.
const AIM: f64 = 30.0;

fn times(ratio: f64) -> String {
    format!("{ratio:.2}×")
}

/// The least million operations a second for each of [`Workload::ALL`], at [`MANY_CORES`].
const LEAST: [[f64; 4]; 4] =
    [[100.0, 100.0, 100.0, 110.0], [18.0, 21.0, 40.0, 77.0], [7.5, 13.0, 25.0, 50.0], [80.0; 4]];

pub fn targets(results: &Results) -> String {
    let mut table = Table::new(["`Stack`", "At least", "Simulated", "Verdict"]);
    let mut judge = |target: String, least: f64, value: Option<f64>, is_fair: bool| {
        let Some(value) = value else { return };
        let verdict = if value >= least && is_fair { "met" } else { "missed" };
        table.row([
            target,
            figure(least),
            figure(value) + if is_fair { "" } else { "†" },
            verdict.into(),
        ]);
    };
    for (workload, leasts) in Workload::ALL.into_iter().zip(LEAST) {
        let grid = Grid::new(results, workload);
        for (cores, least) in MANY_CORES.into_iter().zip(leasts) {
            let is_fair = grid.cell(Row::Default, cores).is_some_and(|cell| cell.1.is_fair(cores));
            let speed = grid.value(Measure::Throughput, Row::Default, cores);
            judge(format!("{}, {cores} cores", workload.title()), least, speed, is_fair);
        }
    }
    let mix = Grid::new(results, Workload::Balanced);
    judge("50/50, 64 cores, against Treiber".into(), 1.8, mix.speedup(Row::Treiber, 64), true);
    let eliminated = mix.value(Measure::Eliminated, Row::Default, 64);
    judge("50/50, 64 cores, percent eliminated".into(), 100.0 / 3.0, eliminated, true);
    let (workload, transfer, cores) = LOW_LOAD;
    let low = Grid { results, workload, transfer }.speedup(Row::TreiberNoBackoff, cores);
    judge(
        format!("{}, {cores} cores, 25 ns, against no backoff", workload.title()),
        0.95,
        low,
        true,
    );
    format!("Simulated million operations a second, unless the row says otherwise.\n\n{table}")
}

/// The paper's findings, each beside the same figure from this run.
pub fn claims(results: &Results) -> String {
    let [mix, _, sparse, pop_heavy] = Workload::ALL.map(|workload| Grid::new(results, workload));
    let against = |grid: Grid<'_>, rival, cores| grid.speedup(rival, cores).map(times);
    let both = |grid, cores| {
        let (usual, best) =
            (against(grid, Row::TreiberExponential, cores)?, against(grid, Row::Treiber, cores)?);
        Some(format!("{usual} ({best})"))
    };
    let speed = |cores| mix.value(Measure::Throughput, Row::Default, cores);
    let lost = |row| mix.value(Measure::Failures, row, 32).map(figure);
    let excesses: Vec<_> = mix.cores().into_iter().filter_map(|cores| excess(mix, cores)).collect();
    let extreme = |pick: fn(f64, f64) -> f64| excesses.iter().copied().reduce(pick);
    let eliminated = |cores| mix.value(Measure::Eliminated, Row::Default, cores).map(figure);
    let eliminated: Option<Vec<_>> = [2, 4, 8, 14, 32].into_iter().map(eliminated).collect();
    let simulated: [_; CLAIMS.len()] = [
        against(mix, Row::TreiberExponential, 1),
        against(mix, Row::Mcs, 1),
        against(mix, Row::EliminationTree, 1),
        both(mix, 32),
        both(pop_heavy, 32),
        both(sparse, 32),
        speed(32).zip(speed(2)).map(|(many, few)| times(many / few)),
        lost(Row::Default)
            .zip(lost(Row::TreiberExponential))
            .map(|(a, b)| format!("{a}% against {b}%")),
        extreme(f64::min).zip(extreme(f64::max)).map(|(a, b)| format!("{a:+.1} to {b:+.1}%")),
        eliminated.map(|each| each.join(", ") + "%"),
    ];
    let mut table = Table::new(["Claim", "Paper, 14 CPUs", "Simulated, a core for each thread"]);
    for ((claim, paper), ours) in CLAIMS.into_iter().zip(simulated) {
        table.row([claim, paper, ours.as_deref().unwrap_or("–")]);
    }
    format!(
        "{table}\nA figure in brackets is against Treiber under the default policy, which is fair too."
    )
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
        let Some((_, sample)) = results.cells.iter().find(|cell| cell.0 == case) else { continue };
        let simulated = results.throughput(sample);
        let error = (simulated / real - 1.0) * 100.0;
        errors.push(error.abs());
        table.row([
            if case.workload == Workload::HandOver {
                "one slot".into()
            } else {
                case.subject.to_string()
            },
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
    let header = ["Load".to_owned(), "Transfer".into()].into_iter();
    let mut table = Table::new(header.chain(MANY_CORES.map(|cores| format!("{cores} cores"))));
    for workload in Workload::ALL {
        for nanoseconds in TRANSFERS {
            let grid = Grid { results, workload, transfer: Transfer::ns(nanoseconds) };
            let speeds = |cores| {
                let speed =
                    |&row| grid.entry(Measure::Throughput, row, cores).unwrap_or("–".into());
                Vec::from_iter(CAST[..3].iter().map(speed)).join(" / ")
            };
            let names = [workload.title(), format!("{nanoseconds} ns")];
            table.row(names.into_iter().chain(MANY_CORES.map(speeds)));
        }
    }
    format!(
        "Simulated million operations a second: `Stack` / Treiber under the same policy / the tuned \
         spin lock. † marks one that is not fair.\n\n{table}"
    )
}
