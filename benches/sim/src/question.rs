//! A user's own question: some stacks on a machine and a load of their choosing.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use elimstack_benches::publish::{Table, figure};
use elimstack_benches::{Case, Cell, Contender, Workload, or};

use crate::costs::{Costs, NANOSECOND};
use crate::plan::{MAIN, MANY_CORES, WINDOW};

/// The stacks that can be asked about, by their names here.
const STACKS: [(&str, Contender); 11] = [
    ("default", Contender::Stack),
    ("collision", Contender::Collision),
    ("bounded", Contender::Bounded),
    ("treiber", Contender::Treiber),
    ("treiber-exponential", Contender::TreiberExponential),
    ("treiber-no-backoff", Contender::TreiberNoBackoff),
    ("spin-lock", Contender::TunedSpinLock),
    ("mcs", Contender::Mcs),
    ("elimination-tree", Contender::EliminationTree),
    ("flat-combining", Contender::FlatCombining),
    ("best-fixed", Contender::BestFixed),
];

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
    /// Stacks; `default` is `Stack` [default: default,treiber,spin-lock]
    #[arg(long, value_delimiter = ',', value_parser = stack())]
    stacks: Vec<Contender>,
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

fn stack() -> impl TypedValueParser<Value = Contender> {
    PossibleValuesParser::new(STACKS.map(|(name, _)| name)).try_map(|chosen| {
        STACKS.iter().find(|(name, _)| *name == chosen).map(|stack| stack.1).ok_or("it is unknown")
    })
}

impl Question {
    /// Whether any of the flags was given.
    pub fn is_asked(&self) -> bool {
        *self != Self::default()
    }

    /// A window in which each core does a few hundred operations, however much work follows each.
    pub fn window(&self, costs: Costs) -> u64 {
        let work = self.work.iter().copied().max().unwrap_or(0);
        WINDOW.max(200 * u64::from(work) * costs.multiply / NANOSECOND)
    }

    /// The answer, from the cells of [`cases`](Self::cases).
    pub fn answer(&self, cells: &[Cell]) -> String {
        let number = |value: f64| if self.csv { format!("{value:.4}") } else { figure(value) };
        let rows = self.cases().into_iter().filter_map(|case| {
            let sample = cells.iter().find(|cell| cell.case == case)?.samples[0];
            Some([
                STACKS.iter().find(|stack| stack.1 == case.contender)?.0.to_owned(),
                case.threads.to_string(),
                case.transfer?.to_string(),
                case.workload.load().max_work.to_string(),
                case.workload.load().push_percent.to_string(),
                number(sample.throughput()),
                number(sample.share_of_mean(case.threads)),
                number(sample.longest()),
                number(sample.eliminated()),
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

    /// A case for each line of the answer.
    pub fn cases(&self) -> Vec<Case> {
        let mut cases = Vec::new();
        for &transfer in or(&self.transfer, &[Costs::PUBLISHED.transfer / NANOSECOND]) {
            for &pushes in or(&self.pushes, &[50]) {
                for &work in or(&self.work, &[0]) {
                    for &stack in or(&self.stacks, &MAIN) {
                        let case =
                            |&cores| Case::new(Workload::Custom { pushes, work }, cores, stack);
                        let each = or(&self.cores, &MANY_CORES).iter().map(case);
                        cases.extend(each.map(|case| case.at(transfer)));
                    }
                }
            }
        }
        cases
    }
}
