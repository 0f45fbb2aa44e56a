//! The tables and plots of `docs/benchmarks.md`.

use clap::ValueEnum;

use super::grid::{Grid, THROUGHPUT};
use super::{Section, verdicts};
use crate::host::contender::Contender::{self, *};
use crate::host::results::{Cell, Latency, Pass, Results, Sample};
use crate::host::workload::Workload;
use crate::publish::{Plot, figure};

/// The lines of a plot. The main peers come first, to keep the colours of the headline.
const PLOTTED: [Contender; 8] =
    [Stack, StdMutex, ParkingLot, Lockfree, SpinLock, Sdd, TextbookEpoch, Floor];

pub fn sections(results: &Results) -> Vec<Section> {
    vec![
        verdicts::targets(results),
        verdicts::peer_wins(results),
        throughput(results),
        empty_pops(results),
        fixed_waits(results),
        fairness(results),
        latency(results),
        longest_calls(results),
        contention(results),
        memory(results),
        swaps(results),
    ]
}

/// The median, and half of the interquartile range as a percentage of it.
fn with_spread(cell: &Cell, of: impl Fn(&Sample) -> f64 + Copy) -> String {
    let [low, median, high] = [0.25, 0.5, 0.75].map(|at| cell.quantile(at, of));
    if cell.samples.len() == 1 || median == 0.0 {
        return figure(median);
    }
    format!("{} ±{:.0}%", figure(median), (high - low) / median * 50.0)
}

fn throughput_entry(cell: &Cell) -> String {
    let throughput = with_spread(cell, Sample::throughput);
    match cell.case.threads {
        1 => throughput,
        _ => format!("{throughput} ({:.1}%)", cell.median(Sample::share)),
    }
}

fn is_fixed(contender: Contender) -> bool {
    matches!(contender, Fixed(_))
}

fn throughput(results: &Results) -> Section {
    let grid = Grid::new(results, Pass::Throughput)
        .filter(|case| case.workload != Workload::Swap && !is_fixed(case.contender));
    let tables = Workload::value_variants().iter().map(|&workload| {
        grid.workload(workload).table(&format!("{}.", workload.description()), throughput_entry)
    });
    let mut body: String = tables.collect();
    if !body.is_empty() {
        let key = "Million operations a second, ± half the interquartile range. In brackets: the \
                   slowest thread's share of the operations.\n\n";
        body.insert_str(0, key);
    }

    let plotted = grid.contenders(&PLOTTED);
    let mix = plotted.workload(Workload::Mix);
    let by_threads = mix.plot("50/50 with no local work", THROUGHPUT, Cell::throughput);
    let sweep = plotted.filter(|case| {
        case.threads == 2 && (case.workload == Workload::Mix || case.workload.load().max_work > 0)
    });
    // Local work takes the figures down a hundredfold, which would hide the differences.
    let relative = |cell: &Cell| {
        let ours = sweep.cell(Stack, (cell.case.workload, 2));
        cell.throughput() / ours.map_or(f64::NAN, Cell::throughput)
    };
    let by_work = Plot {
        x_label: "most multiplications between two operations".into(),
        ticks: sweep.columns().iter().map(|(load, _)| load.load().max_work.to_string()).collect(),
        ..sweep.plot("50/50 with local work, 2 threads", "throughput over that of Stack", relative)
    };
    Section::new("throughput", "Throughput", body)
        .with_plot("threads", in_plotted_order(by_threads))
        .with_plot("local-work", in_plotted_order(by_work))
}

fn in_plotted_order(mut plot: Plot) -> Plot {
    plot.series.sort_by_key(|series| PLOTTED.iter().position(|row| row.label() == series.name));
    plot
}

fn empty_pops(results: &Results) -> Section {
    let grid = Grid::new(results, Pass::Throughput).filter(|case| !is_fixed(case.contender));
    let rate = |cell: &Cell| cell.median(|sample| sample.percent(sample.empty_pops));
    let grid =
        grid.filter(|case| grid.column((case.workload, case.threads)).any(|c| rate(c) >= 0.1));
    let caption =
        "Empty pops for each 100 operations, at the loads where any stack had 0.1 or more.";
    Section::new("empty-pops", "Empty pops", grid.table(caption, |cell| figure(rate(cell))))
}

fn fixed_waits(results: &Results) -> Section {
    let grid = Grid::new(results, Pass::Throughput);
    let grid = grid.filter(|case| {
        let mut rivals = grid.column((case.workload, case.threads));
        (case.contender == Stack || is_fixed(case.contender))
            && rivals.any(|cell| is_fixed(cell.case.contender))
    });
    let caption = "Million operations a second, with the slowest thread's share in brackets.";
    Section::new("fixed-waits", "Fixed waits", grid.table(caption, throughput_entry))
}

fn fairness(results: &Results) -> Section {
    let caption = "The slowest thread's share of the operations in one second: the least and the \
                   most of the trials.";
    let body = Grid::new(results, Pass::Fairness).table(caption, |cell| {
        let [least, most] = [0.0, 1.0].map(|at| cell.quantile(at, Sample::share));
        format!("{least:.1} to {most:.1}%")
    });
    Section::new("fairness", "Fairness", body)
}

/// The median over the trials of one percentile.
pub fn percentile(cell: &Cell, which: fn(Latency) -> u64) -> f64 {
    cell.median(|sample| which(sample.latency.unwrap_or_default()) as f64)
}

fn latency(results: &Results) -> Section {
    let caption =
        "Nanoseconds for one operation, with a reading of the clock: p50 / p99 / p99.9 / p99.99.";
    let body = Grid::new(results, Pass::Latency).table(caption, |cell| {
        let each: [fn(Latency) -> u64; 4] = [|l| l.p50, |l| l.p99, |l| l.p999, |l| l.p9999];
        let each = each.map(|which| percentile(cell, which));
        each.map(|time| if time > 0.0 { format!("{time:.0}") } else { "–".into() }).join(" / ")
    });
    Section::new("latency", "Latency", body)
}

fn longest_calls(results: &Results) -> Section {
    let caption = "The longest call in microseconds, less its time in the allocator.";
    let entry = |cell: &Cell| figure(cell.median(|sample| sample.longest_call as f64 / 1e3));
    Section::new("longest", "Longest call", Grid::new(results, Pass::Longest).table(caption, entry))
}

/// The percentage of operations that lost their first attempt.
pub fn failures(cell: &Cell) -> f64 {
    cell.median(|sample| sample.percent(sample.contention.first_attempt_failures))
}

/// The percentage of operations that were eliminated.
pub fn eliminated(cell: &Cell) -> f64 {
    cell.median(|sample| sample.percent(sample.contention.eliminated))
}

fn contention(results: &Results) -> Section {
    let caption = "Percent of the operations that lost their first attempt / were eliminated.";
    let body = Grid::new(results, Pass::Contention).table(caption, |cell| {
        format!("{} / {}", figure(failures(cell)), figure(eliminated(cell)))
    });
    Section::new("contention", "Contention", body)
}

/// The peak of the heap, in KiB.
pub fn peak(cell: &Cell) -> f64 {
    cell.median(|sample| sample.peak_bytes as f64 / 1024.0)
}

fn memory(results: &Results) -> Section {
    let caption = "Peak heap in KiB. In brackets: allocator calls for each 100 operations.";
    let body = Grid::new(results, Pass::Memory).table(caption, |cell| {
        let calls = cell.median(|sample| sample.percent(sample.allocator_calls));
        format!("{:.0} ({calls:.2})", peak(cell))
    });
    Section::new("memory", "Memory", body)
}

fn swaps(results: &Results) -> Section {
    let grid = Grid::new(results, Pass::Throughput).workload(Workload::Swap);
    let nanoseconds = |sample: &Sample| sample.nanoseconds as f64 / sample.operations.max(1) as f64;
    let body = grid.table("Nanoseconds for each swap.", |cell| with_spread(cell, nanoseconds));
    Section::new("exchanger", "Exchanger", body)
}
