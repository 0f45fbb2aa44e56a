//! A user's own question: some stacks on a machine and a load of their choosing.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use clap::ValueEnum;
use elimstack_benches::publish::{Table, figure};

use crate::cast::Row;
use crate::costs::{NANOSECOND, Transfer};
use crate::plan::{HEADLINE, MANY_CORES, Plan, Workload};
use crate::results::Results;

const COLUMNS: &str =
    "stack,cores,transfer_ns,work,pushes,mops,slowest_percent,longest_us,eliminated_percent";

/// The flags that ask it. Each takes a list, and every combination is simulated.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct Question {
    /// Core counts, from 1 to 64 [default: 8,16,32,64]
    #[arg(long, value_delimiter = ',', allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| within(text, 1..=64_usize, "cores"))]
    cores: Vec<usize>,
    /// The cost of a cache-line transfer, from 1 to 10000 ns [default: 60]
    #[arg(long, value_name = "NS", value_delimiter = ',', allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| within(text, 1..=10_000_u64, "nanoseconds"))]
    transfer: Vec<u64>,
    /// The most multiplications after an operation, up to 1000000 [default: 0]
    #[arg(long, value_delimiter = ',', allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| within(text, 0..=1_000_000_u32, "multiplications"))]
    work: Vec<u32>,
    /// The percentage of operations that are pushes [default: 50]
    #[arg(long, value_name = "PERCENT", value_delimiter = ',', allow_negative_numbers = true)]
    #[arg(value_parser = |text: &str| within(text, 0..=100_u32, "percent"))]
    pushes: Vec<u32>,
    /// Stacks [default: default,treiber,spin-lock]
    #[arg(long, value_delimiter = ',')]
    stacks: Vec<Row>,
    /// Print only a header and rows, with commas
    #[arg(long)]
    csv: bool,
}

fn within<T>(text: &str, limits: RangeInclusive<T>, unit: &str) -> Result<T, String>
where
    T: FromStr + PartialOrd + Display,
{
    let value = text.trim().parse().ok().filter(|value| limits.contains(value));
    value.ok_or_else(|| {
        format!("it must be a whole number from {} to {} {unit}", limits.start(), limits.end())
    })
}

/// One line of the answer.
struct Line {
    row: Row,
    cores: usize,
    transfer: u64,
    work: u32,
    pushes: u32,
}

impl Line {
    fn workload(&self) -> Workload {
        Workload::Custom { pushes: self.pushes, work: self.work }
    }
}

impl Question {
    /// Whether any of the flags was given.
    pub fn is_asked(&self) -> bool {
        *self != Self::default()
    }

    /// The cases that answer it. A window is long enough for each core to do a few hundred
    /// operations, however much work follows each.
    pub fn plan(&self, multiply: u64) -> Plan {
        let mut plan = Plan::new();
        for line in self.lines() {
            plan.add(line.workload(), Transfer::ns(line.transfer), &[line.row], &[line.cores]);
            plan.window = plan.window.max(200 * u64::from(line.work) * multiply / NANOSECOND);
        }
        plan
    }

    /// The answer, from the results of [`plan`](Self::plan).
    pub fn answer(&self, results: &Results) -> String {
        let number = |value: f64| if self.csv { format!("{value:.4}") } else { figure(value) };
        let rows = self.lines().into_iter().filter_map(|line| {
            let Line { row, cores, transfer, work, pushes } = line;
            let (_, sample) = results.best(line.workload(), Transfer::ns(transfer), row, cores)?;
            Some([
                row.to_possible_value()?.get_name().to_owned(),
                cores.to_string(),
                transfer.to_string(),
                work.to_string(),
                pushes.to_string(),
                number(results.throughput(sample)),
                number(sample.share(cores)),
                number(sample.longest as f64 / 1e6),
                number(sample.percent(sample.eliminated)),
            ])
        });
        if self.csv {
            return rows.fold(format!("{COLUMNS}\n"), |text, row| text + &row.join(",") + "\n");
        }
        let mut table = Table::new(COLUMNS.split(','));
        rows.for_each(|row| table.row(row));
        format!(
            "{table}\nSimulated. `mops` is million operations a second, and `slowest_percent` the \
             slowest core's work against the mean.\n"
        )
    }

    fn lines(&self) -> Vec<Line> {
        fn or<'a, T>(chosen: &'a [T], default: &'a [T]) -> &'a [T] {
            if chosen.is_empty() { default } else { chosen }
        }
        let mut lines = Vec::new();
        for &transfer in or(&self.transfer, &[HEADLINE]) {
            for &pushes in or(&self.pushes, &[50]) {
                for &work in or(&self.work, &[0]) {
                    for &row in or(&self.stacks, &[Row::Default, Row::Treiber, Row::SpinLock]) {
                        let line = |&cores| Line { row, cores, transfer, work, pushes };
                        lines.extend(or(&self.cores, &MANY_CORES).iter().map(line));
                    }
                }
            }
        }
        lines
    }
}
