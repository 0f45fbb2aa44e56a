//! Lays cells out with a row for each contender and a column for each thread count.

use std::collections::BTreeSet;

use crate::publish::{Plot, Series, Style, Table, figure};
use crate::{Case, Cell, Contender, Pass, Results, Workload};

/// The cells of one pass and one load. There may be none.
#[derive(Clone, Copy, Debug)]
pub struct Grid<'a> {
    results: &'a Results,
    /// Any case of the grid.
    pub corner: Case,
}

impl<'a> Grid<'a> {
    /// The throughputs of `workload`.
    pub fn new(results: &'a Results, workload: Workload) -> Self {
        Self { results, corner: Case::new(workload, 1, Contender::Stack) }
    }

    /// Each grid that has figures of `pass`.
    pub fn all(results: &'a Results, pass: Pass) -> impl Iterator<Item = Self> {
        let cases = results.cells.iter().map(|cell| corner(cell.case));
        let corners: BTreeSet<_> = cases.filter(|it| it.pass == results.source_of(pass)).collect();
        corners.into_iter().map(move |corner| Self { results, corner })
    }

    /// Its cells.
    pub fn cells(self) -> impl Iterator<Item = &'a Cell> {
        self.results.cells.iter().filter(move |cell| corner(cell.case) == self.corner)
    }

    /// A case for each column, on `Stack`.
    pub fn columns(self) -> BTreeSet<Case> {
        self.cells().map(|cell| cell.case.on(Contender::Stack)).collect()
    }

    /// A table with an `entry` for each cell.
    pub fn table(self, entry: impl Fn(&Cell) -> String) -> Table {
        let columns = self.columns();
        let titles = columns.iter().map(|column| threads(self.results, column.threads));
        let mut table = Table::new([self.corner.title()].into_iter().chain(titles));
        for row in BTreeSet::from_iter(self.cells().map(|cell| cell.case.contender)) {
            let cells = columns.iter().map(|column| self.results.cell(column.on(row)));
            let entries = cells.map(|cell| cell.map_or("–".into(), &entry));
            table.row([row.label()].into_iter().chain(entries));
        }
        table
    }

    /// A line of throughput for each of `rows`. A trial that was cut off leaves a gap.
    pub fn plot(self, title: &str, rows: &[Contender]) -> Plot {
        let (results, mut columns) = (self.results, self.columns());
        // The ticks are evenly spaced, so a count between two doublings would bend the lines.
        columns.retain(|column| column.threads.is_power_of_two() || !results.is_simulated());
        let series = rows.iter().map(|&row| {
            let cells = columns.iter().map(|column| results.cell(column.on(row)));
            let values =
                cells.map(|cell| cell.filter(|it| !it.was_cut_off()).map(Cell::throughput));
            Series { name: row.label(), values: values.collect() }
        });
        let tick = |column: &Case| format!("{}{}", column.threads, mark(results, column.threads));
        let unit = if self.corner.workload.lends() { "loans" } else { "operations" };
        Plot {
            title: title.into(),
            x_label: match results.is_simulated() {
                true => "simulated cores, with a thread each".into(),
                false => format!("threads on {} CPUs († more than CPUs)", results.machine.cpus),
            },
            y_label: format!("million {unit} a second"),
            ticks: columns.iter().map(tick).collect(),
            series: series.collect(),
            style: Style::Lines,
        }
    }
}

fn corner(case: Case) -> Case {
    Case { threads: 1, contender: Contender::Stack, ..case }
}

/// The cell of `rivals` with the highest throughput at the load of `case`.
pub fn fastest<'a>(results: &'a Results, case: Case, rivals: &[Contender]) -> Option<&'a Cell> {
    let cells = results.rivals(case, rivals).into_iter();
    cells.max_by(|a, b| a.throughput().total_cmp(&b.throughput()))
}

/// Writes a cell's throughput, marked if it was cut off, or simulated and not fair.
pub fn speed(results: &Results, cell: &Cell) -> String {
    let speed = figure(cell.throughput());
    if cell.was_cut_off() { format!("cut off at {speed}") } else { speed + unfair(results, [cell]) }
}

/// A double dagger, if one of `cells` is simulated and not fair.
pub fn unfair<'a>(results: &Results, cells: impl IntoIterator<Item = &'a Cell>) -> &'static str {
    let is_fair = cells.into_iter().all(|cell| cell.samples[0].is_fair(cell.case.threads));
    if is_fair || !results.is_simulated() { "" } else { "‡" }
}

/// Names the load of `case` in full.
pub fn load(results: &Results, case: Case) -> String {
    match (case.workload, case.threads) {
        (Workload::ProducerConsumer, 2) => format!("1 producer, 1 consumer{}", mark(results, 2)),
        _ => format!("{}, {}", case.title(), threads(results, case.threads)),
    }
}

/// Names a thread count, marked if it oversubscribes the machine.
pub fn threads(results: &Results, count: usize) -> String {
    let noun = if results.is_simulated() { "core" } else { "thread" };
    format!("{count} {noun}{}{}", if count == 1 { "" } else { "s" }, mark(results, count))
}

/// A dagger, if `threads` share CPUs.
pub fn mark(results: &Results, threads: usize) -> &'static str {
    if threads > results.machine.cpus && !results.is_simulated() { "†" } else { "" }
}
