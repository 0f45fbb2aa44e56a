//! Lays cells out with a row for each contender and a column for each load.

use std::collections::BTreeSet;

use crate::host::contender::Contender;
use crate::host::results::{Case, Cell, Pass, Results};
use crate::host::workload::Workload;
use crate::publish::{Plot, Series, Style, Table};

/// The label of a throughput axis.
pub const THROUGHPUT: &str = "million operations a second";

/// A workload and a thread count.
pub type Column = (Workload, usize);

/// Some of a run's cells, all of one pass.
#[derive(Clone, Debug)]
pub struct Grid<'a> {
    results: &'a Results,
    cells: Vec<&'a Cell>,
}

impl<'a> Grid<'a> {
    pub fn new(results: &'a Results, pass: Pass) -> Self {
        Self { results, cells: results.cells.iter().collect() }.filter(|case| case.pass == pass)
    }

    pub fn filter(&self, keep: impl Fn(Case) -> bool) -> Self {
        let cells = self.cells.iter().copied().filter(|cell| keep(cell.case)).collect();
        Self { cells, ..*self }
    }

    pub fn workload(&self, workload: Workload) -> Self {
        self.filter(|case| case.workload == workload)
    }

    pub fn contenders(&self, contenders: &[Contender]) -> Self {
        self.filter(|case| contenders.contains(&case.contender))
    }

    pub fn columns(&self) -> BTreeSet<Column> {
        self.cells.iter().map(|cell| (cell.case.workload, cell.case.threads)).collect()
    }

    pub fn column(&self, column: Column) -> impl Iterator<Item = &'a Cell> {
        let cells = self.cells.iter().copied();
        cells.filter(move |cell| (cell.case.workload, cell.case.threads) == column)
    }

    pub fn cell(&self, contender: Contender, column: Column) -> Option<&'a Cell> {
        self.column(column).find(|cell| cell.case.contender == contender)
    }

    /// The cell of `column` with the highest throughput.
    pub fn fastest(&self, column: Column) -> Option<&'a Cell> {
        self.column(column).max_by(|a, b| a.throughput().total_cmp(&b.throughput()))
    }

    /// A caption and a table below it, or nothing if there are no cells.
    pub fn table(&self, caption: &str, entry: impl Fn(&Cell) -> String) -> String {
        let columns = self.columns();
        let Some(&(first, _)) = columns.first() else { return String::new() };
        let is_one_workload = columns.iter().all(|&(workload, _)| workload == first);
        let titles = columns.iter().map(|&column| match is_one_workload {
            true => threads(self.results, column.1),
            false => load(self.results, column),
        });
        let corner = if is_one_workload { first.title() } else { String::new() };
        let mut table = Table::new([corner].into_iter().chain(titles));
        for row in self.rows() {
            let cells = columns.iter().map(|&column| self.cell(row, column));
            let entries = cells.map(|cell| cell.map_or("–".into(), &entry));
            table.row([row.label()].into_iter().chain(entries));
        }
        format!("{caption}\n\n{table}\n")
    }

    /// A line for each contender over the thread counts. A trial that was cut off leaves a gap.
    pub fn plot(&self, title: &str, y_label: &str, figure: impl Fn(&Cell) -> f64) -> Plot {
        let columns = self.columns();
        let series = self.rows().into_iter().map(|row| {
            let cells = columns.iter().map(|&column| self.cell(row, column));
            let values = cells.map(|cell| cell.filter(|cell| !cell.was_cut_off()).map(&figure));
            Series { name: row.label(), values: values.collect() }
        });
        let cpus = self.results.machine.cpus;
        Plot {
            title: title.into(),
            x_label: format!("threads on {cpus} CPUs († more threads than CPUs)"),
            y_label: y_label.into(),
            ticks: columns.iter().map(|&(_, n)| format!("{n}{}", mark(self.results, n))).collect(),
            series: series.collect(),
            style: Style::Lines,
        }
    }

    fn rows(&self) -> BTreeSet<Contender> {
        self.cells.iter().map(|cell| cell.case.contender).collect()
    }
}

/// Names a thread count, marked if it oversubscribes the machine.
pub fn threads(results: &Results, count: usize) -> String {
    format!("{count} thread{}{}", if count == 1 { "" } else { "s" }, mark(results, count))
}

/// Names a column in full.
pub fn load(results: &Results, (workload, count): Column) -> String {
    match (workload, count) {
        (Workload::ProducerConsumer, 2) => format!("1 producer, 1 consumer{}", mark(results, 2)),
        _ => format!("{}, {}", workload.title(), threads(results, count)),
    }
}

fn mark(results: &Results, threads: usize) -> &'static str {
    if threads > results.machine.cpus { "†" } else { "" }
}
