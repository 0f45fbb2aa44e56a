//! The parts of `docs/paper.md` that a measured and a simulated run fill alike.

use std::path::Path;

use anyhow::Result;

use super::grid::{Grid, fastest, unfair};
use crate::Contender::{self, *};
use crate::Workload::{Mix, PopHeavy, Work100, Work1000};
use crate::experiments::FIXED_WAITS;
use crate::publish::{Edits, Table, figure};
use crate::results::Extent;
use crate::{Case, Pass, Results, Sample};

/// The page.
pub const PAGE: &str = "docs/paper.md";

/// What the paper finds, its figure, and the same figure from a run.
type Claim = (&'static str, &'static str, fn(&Results) -> Option<String>);

const CLAIMS: [Claim; 11] = [
    ("Speed against Treiber with backoff, 1 thread", "1.03×", |run| {
        against(run, Case::new(Mix, 1, TreiberExponential))
    }),
    ("Against the MCS lock, 1 thread", "1.48×", |run| against(run, Case::new(Mix, 1, Mcs))),
    ("Against the elimination tree, 1 thread", "18.5×", |run| {
        against(run, Case::new(Mix, 1, EliminationTree))
    }),
    ("Against Treiber with backoff, 32 threads", "almost 3×", |run| {
        against(run, Case::new(Mix, 32, TreiberExponential))
    }),
    ("The same at 25/75", "above 1×", |run| {
        against(run, Case::new(PopHeavy, 32, TreiberExponential))
    }),
    ("The same at low load", "about 1×", |run| {
        against(run, Case::new(Work1000, 32, TreiberExponential))
    }),
    ("Against Treiber under our own policy, 32 threads", "", |run| {
        against(run, Case::new(Mix, 32, Treiber))
    }),
    ("Throughput at 32 threads against 2", "rises", |run| {
        let [few, many] = [2, 32].map(|threads| run.cell(Case::new(Mix, threads, Stack)));
        Some(format!("{:.2}×", many?.throughput() / few?.throughput()))
    }),
    ("First-attempt failures against Treiber's, 32 threads", "fewer", |run| {
        let lost = |contender| contention(run, Case::new(Mix, 32, contender), Sample::failures);
        Some(format!("{}% against {}%", lost(Stack)?, lost(TreiberExponential)?))
    }),
    ("Adaptive latency over the best fixed parameters", "+2.5 to +4%", adaptive),
    ("Eliminated at 2, 4, 8, 14 and 32 threads", "11, 24, 32, 37, 43%", |run| {
        let met = |threads| contention(run, Case::new(Mix, threads, Stack), Sample::eliminated);
        Some([2, 4, 8, 14, 32].into_iter().map(met).collect::<Option<Vec<_>>>()?.join(", ") + "%")
    }),
];

/// The speed of `Stack` against the contender of `case`.
fn against(run: &Results, case: Case) -> Option<String> {
    let ratio = run.ratio(case.on(Stack), &[case.contender])?.median;
    Some(format!("{ratio:.2}×{}", unfair(run, [run.cell(case)?])))
}

fn contention(run: &Results, case: Case, of: fn(&Sample) -> f64) -> Option<String> {
    let percent = run.cell(Case { pass: Pass::Contention, ..case })?.median(of);
    Some(if percent < 0.001 { "0".into() } else { figure(percent) })
}

/// The range, over the thread counts, of Figure 12's difference.
fn adaptive(run: &Results) -> Option<String> {
    let fixed = [&FIXED_WAITS.map(Fixed)[..], &[BestFixed]].concat();
    let crowds = Grid::new(run, Mix).columns().into_iter().filter(|case| case.threads > 1);
    let bests = Vec::from_iter(crowds.filter_map(|case| fastest(run, case, &fixed)));
    let ratios = bests.iter().filter_map(|best| run.ratio(best.case, &[Stack]));
    let excesses = ratios.map(|ratio| (ratio.median - 1.0) * 100.0);
    let (least, most) = (excesses.clone().reduce(f64::min)?, excesses.reduce(f64::max)?);
    Some(format!("{least:+.1} to {most:+.1}%{}", unfair(run, bests)))
}

/// The paper's findings, with a column for each of `runs`.
pub fn claims(runs: &[&Results]) -> String {
    let titles = runs.iter().map(|run| match run.is_simulated() {
        true => "Simulated".into(),
        false => format!("Measured, {} CPUs", run.machine.cpus),
    });
    let mut table = Table::new(["Claim".into(), "Paper, 14 CPUs".into()].into_iter().chain(titles));
    for (claim, paper, ours) in CLAIMS {
        let figures = runs.iter().map(|run| ours(run).unwrap_or("–".into()));
        table.row([claim.into(), paper.into()].into_iter().chain(figures));
    }
    table.to_string()
}

/// Puts the run's plots into the page, and its claims beside those of the other published run.
pub fn publish(results: &Results, edits: &mut Edits, root: &Path) -> Result<()> {
    let other = if results.is_simulated() { "paper" } else { "simulated" };
    let other = Results::load(&root.join(format!("docs/results/{other}.json"))).ok();
    let mut runs = Vec::from_iter(other.iter().chain([results]));
    runs.sort_by_key(|run| run.is_simulated());
    edits.section(PAGE, "claims", &claims(&runs))?;

    let Extent::Simulated { transfer, .. } = results.extent else {
        let title = format!("Measured on {}: 50/50", results.machine.hardware());
        let rows = [Stack, TreiberExponential, TreiberNoBackoff, FlatCombining, Mcs];
        let image = edits.plot("measured", &Grid::new(results, Mix).plot(&title, &rows))?;
        return edits.section(PAGE, "measured", &image);
    };
    let mut image = |stem, workload, work, rows: &[Contender]| {
        let title = format!("Simulated: 50/50, {work} between operations, {transfer} ns transfers");
        edits.plot(stem, &Grid::new(results, workload).plot(&title, rows))
    };
    let rows = [Stack, Treiber, TunedSpinLock, FlatCombining, Mcs, EliminationTree];
    let saturated = image("saturated", Mix, "no work", &rows)?;
    let working = image("many-cores", Work100, "0 to 100 multiplications", &rows)?;
    edits.section(PAGE, "saturated", &saturated)?;
    edits.section(PAGE, "many-cores", &working)?;
    let caption = "Simulated by `cargo xtask simulate`. No many-core machine has confirmed it.";
    edits.section(
        "README.md",
        "many-cores",
        &(working.replace("(plots/", "(docs/plots/") + caption),
    )
}
