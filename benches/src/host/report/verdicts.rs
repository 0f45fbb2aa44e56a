//! What a run amounts to: the headline, the targets, and where a peer wins.

use super::grid::{self, Grid, THROUGHPUT};
use super::suite::{peak, percentile};
use super::{Section, conditions};
use crate::host::contender::Contender;
use crate::host::results::{Cell, Pass, Results, Sample, median_ratio};
use crate::host::targets::{self, Goal, LOADS};
use crate::publish::{Plot, Series, Style, Table, figure};

/// A peer's latency or memory counts as a win if ours is this many times as large.
const MARGIN: f64 = 1.25;

/// The README's table and plot.
pub fn headline(results: &Results) -> Section {
    let grid = Grid::new(results, Pass::Throughput);
    let stacks: Vec<_> = [Contender::Stack].into_iter().chain(Contender::MAIN_PEERS).collect();
    let mut series: Vec<_> =
        stacks.iter().map(|stack| Series { name: stack.label(), values: Vec::new() }).collect();
    let names = stacks.iter().map(|stack| stack.label());
    let mut table = Table::new(["Load".into()].into_iter().chain(names).chain(["Ratio".into()]));
    let mut ticks = Vec::new();
    for column in LOADS.map(|(workload, threads, _)| (workload, threads)) {
        let cells = stacks.iter().map(|&stack| grid.cell(stack, column));
        let Some(cells) = cells.collect::<Option<Vec<_>>>() else { continue };
        let rates: Vec<_> = cells.iter().map(|cell| cell.throughput()).collect();
        let ratio = median_ratio(cells[0], &cells[1..], Sample::throughput, f64::max);
        let ratio = format!("{:.2}×", ratio.unwrap_or(f64::NAN));
        let load = grid::load(results, column);
        ticks.push(load.replace(", ", "\n"));
        table.row([load].into_iter().chain(rates.iter().copied().map(figure)).chain([ratio]));
        series.iter_mut().zip(rates).for_each(|(series, rate)| series.values.push(Some(rate)));
    }
    let hardware = results.machine.hardware();
    let body = format!(
        "{table}\nMillion operations a second on `u64`, measured by `cargo xtask bench` on \
         {hardware}: medians of {} interleaved rounds. The ratio is to the best peer of each round. \
         Work is in multiplications between operations, and † marks more threads than CPUs.\n{}",
        results.rounds.len(),
        conditions::warnings(results),
    );
    let plot = Plot {
        title: format!("Throughput on {hardware}"),
        x_label: "† more threads than CPUs".into(),
        y_label: THROUGHPUT.into(),
        ticks,
        series,
        style: Style::Bars,
    };
    Section::new("headline", "Headline", body).with_plot("headline", plot)
}

/// A row for each target that the run has the cases for.
pub fn targets(results: &Results) -> Section {
    let header = ["Load", "Subject", "Against", "Measured", "Target", "Verdict"];
    let mut table = Table::new(header).with_text_columns(3);
    let (mut met, mut judged) = (0, 0);
    for target in targets::all() {
        let Some(verdict) = target.judge(results) else { continue };
        let rated = |cell: &Cell| {
            format!("{} ({})", cell.case.contender.label(), figure(cell.throughput()))
        };
        let against = match (target.goal, verdict.best.map(rated)) {
            (Goal::Cost(_), Some(rival)) => format!("time of {rival}"),
            (Goal::Tail(_), _) => "p99.99 of the lower mutex".into(),
            (Goal::Longest(_), _) => "longest call, the allocator aside".into(),
            (_, Some(rival)) if target.rivals.len() > 1 => {
                format!("best of {}: {rival}", target.rivals.len())
            }
            (_, Some(rival)) => rival,
            (_, None) => "slower thread's share of a second, at worst".into(),
        };
        table.row([
            grid::load(results, (target.subject.workload, target.subject.threads)),
            rated(verdict.subject),
            against,
            target.goal.format(verdict.figure),
            target.goal.to_string(),
            if verdict.is_met { "met" } else { "**missed**" }.into(),
        ]);
        met += usize::from(verdict.is_met);
        judged += 1;
    }
    let body = format!("{met} of {judged} are met. In brackets: {THROUGHPUT}.\n\n{table}");
    Section::new("targets", "Targets", if judged == 0 { String::new() } else { body })
}

/// Every load at which a peer has a better figure than the default `Stack`.
pub fn peer_wins(results: &Results) -> Section {
    type Cost = fn(&Cell) -> f64;
    let figures: [(Pass, &str, f64, Cost); 5] = [
        (Pass::Throughput, "throughput", 1.0, |cell| cell.throughput().recip()),
        (Pass::Latency, "p50 latency", MARGIN, |cell| percentile(cell, |l| l.p50)),
        (Pass::Latency, "p99 latency", MARGIN, |cell| percentile(cell, |l| l.p99)),
        (Pass::Latency, "p99.9 latency", MARGIN, |cell| percentile(cell, |l| l.p999)),
        (Pass::Memory, "peak memory", MARGIN, peak),
    ];
    let mut list = String::new();
    let mut has_compared = false;
    for (pass, name, margin, cost) in figures {
        let grid = Grid::new(results, pass);
        let peers = grid.contenders(&Contender::PEERS);
        for column in peers.columns() {
            let Some(ours) = grid.cell(Contender::Stack, column) else { continue };
            has_compared = true;
            let leads = peers.column(column).map(|peer| (cost(ours) / cost(peer), peer));
            let mut leads: Vec<_> = leads.filter(|&(lead, _)| lead > margin).collect();
            leads.sort_by(|a, b| b.0.total_cmp(&a.0));
            let winners = leads.iter().map(|&(lead, peer)| {
                let is_close = pass == Pass::Throughput && !peer.clearly_beats(ours);
                let doubt = if is_close { " (close)" } else { "" };
                format!("{} {}×{doubt}", peer.case.contender.label(), figure(lead))
            });
            let winners = winners.collect::<Vec<_>>().join(", ");
            if !winners.is_empty() {
                list += &format!("- {name} at {}: {winners}\n", grid::load(results, column));
            }
        }
    }
    let body = match (has_compared, list.is_empty()) {
        (false, _) => String::new(),
        (true, true) => "No peer beat the default `Stack` at these loads.".into(),
        (true, false) => format!(
            "The factor by which each peer beat the default `Stack`. \"Close\" means that their \
             trials overlap. Latency and memory are listed above a factor of {MARGIN}.\n\n{list}"
        ),
    };
    Section::new("peer-wins", "Where a peer wins", body)
}
