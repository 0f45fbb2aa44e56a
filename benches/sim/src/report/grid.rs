//! The cells of one workload and transfer cost, by stack and core count.

use std::collections::BTreeSet;

use elimstack_benches::publish::{Plot, Series, Style, Table, figure};

use crate::cast::Row;
use crate::costs::{NANOSECOND, Transfer};
use crate::plan::{Case, HEADLINE, Workload};
use crate::results::{Results, Sample};

/// A figure that can be read off a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Throughput,
    Latency,
    Longest,
    Share,
    Failures,
    Eliminated,
}

impl Measure {
    /// The unit, short enough for an axis.
    fn unit(self) -> &'static str {
        match self {
            Self::Throughput => "million operations a second",
            Self::Latency => "nanoseconds",
            Self::Longest => "microseconds",
            Self::Share => "percent of an equal share",
            Self::Failures | Self::Eliminated => "percent of operations",
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Throughput => "throughput",
            Self::Latency => "mean latency",
            Self::Longest => "longest operation",
            Self::Share => "work of the slowest thread",
            Self::Failures => "first-attempt failures",
            Self::Eliminated => "eliminations",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Grid<'a> {
    pub results: &'a Results,
    pub workload: Workload,
    pub transfer: Transfer,
}

impl<'a> Grid<'a> {
    /// The cells with the transfer cost of the headline.
    pub fn new(results: &'a Results, workload: Workload) -> Self {
        Self { results, workload, transfer: Transfer::ns(HEADLINE) }
    }

    fn cells(self) -> impl Iterator<Item = &'a (Case, Sample)> {
        let key = (self.workload, self.transfer);
        self.results.cells.iter().filter(move |(case, _)| (case.workload, case.transfer) == key)
    }

    pub fn cores(self) -> BTreeSet<usize> {
        self.cells().map(|(case, _)| case.cores).collect()
    }

    pub fn cell(self, row: Row, cores: usize) -> Option<&'a (Case, Sample)> {
        self.results.best(self.workload, self.transfer, row, cores)
    }

    pub fn value(self, measure: Measure, row: Row, cores: usize) -> Option<f64> {
        let (_, sample) = self.cell(row, cores)?;
        let nanoseconds = |picoseconds| picoseconds as f64 / NANOSECOND as f64;
        Some(match measure {
            Measure::Throughput => self.results.throughput(sample),
            Measure::Latency => nanoseconds(sample.mean),
            Measure::Longest => nanoseconds(sample.longest) / 1e3,
            Measure::Share => sample.share(cores),
            Measure::Failures => sample.percent(sample.failures),
            Measure::Eliminated => sample.percent(sample.eliminated),
        })
    }

    /// The default stack's throughput over that of `rival`.
    pub fn speedup(self, rival: Row, cores: usize) -> Option<f64> {
        let [ours, theirs] =
            [Row::Default, rival].map(|row| self.value(Measure::Throughput, row, cores));
        Some(ours? / theirs?)
    }

    /// A figure for a table. A throughput that is not fair has a dagger.
    pub fn entry(self, measure: Measure, row: Row, cores: usize) -> Option<String> {
        let is_marked = measure == Measure::Throughput && !self.cell(row, cores)?.1.is_fair(cores);
        Some(figure(self.value(measure, row, cores)?) + if is_marked { "†" } else { "" })
    }

    /// Starts a table with a column for each core count.
    pub fn header(self, corner: &str) -> Table {
        Table::new([corner.to_owned()].into_iter().chain(self.cores().iter().map(usize::to_string)))
    }

    /// A row for a table that [`Grid::header`] started.
    pub fn row(self, name: impl ToString, entry: impl Fn(usize) -> Option<String>) -> Vec<String> {
        let entries = self.cores().into_iter().map(|cores| entry(cores).unwrap_or("–".into()));
        [name.to_string()].into_iter().chain(entries).collect()
    }

    /// A table with its caption, or nothing if the run has no such cells.
    pub fn table(self, measure: Measure, rows: &[Row]) -> String {
        if self.cores().is_empty() {
            return String::new();
        }
        let mut table = self.header("Cores");
        for &row in rows {
            table.row(self.row(row, |cores| self.entry(measure, row, cores)));
        }
        let key =
            if measure == Measure::Throughput { " † marks one that is not fair." } else { "" };
        format!("{}, in {}.{key}\n\n{table}\n", self.title(measure), measure.unit())
    }

    pub fn plot(self, measure: Measure, rows: &[Row]) -> Plot {
        let series = |&row: &Row| Series {
            name: row.to_string(),
            values: self.cores().into_iter().map(|cores| self.value(measure, row, cores)).collect(),
        };
        Plot {
            title: self.title(measure),
            x_label: "virtual cores".into(),
            y_label: measure.unit().into(),
            ticks: self.cores().iter().map(usize::to_string).collect(),
            series: rows.iter().map(series).collect(),
            style: match measure {
                Measure::Latency | Measure::Failures => Style::LogLines,
                _ => Style::Lines,
            },
        }
    }

    fn title(self, measure: Measure) -> String {
        format!("Simulated {}, {}", measure.name(), self.workload.title())
    }
}
