//! The command line of `cargo xtask bench` and `cargo xtask paper`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, Parser, ValueEnum, value_parser};

use super::machine::cpus;
use super::plan::{self, Plan, Selection};
use super::report::{self, Publication};
use super::results::{Case, Extent, Results};
use super::runner;
use super::targets::{self, Group, Target};
use crate::experiments::{OPERATIONS, THREADS};
use crate::publish::{Edits, print, workspace_root};

const DURATION: Duration = Duration::from_millis(50);
const SUITE_ROUNDS: u16 = 9;
const QUICK_ROUNDS: u16 = 5;
const PAPER_ROUNDS: u16 = 3;

/// Measures the elimstack crates.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
pub enum Command {
    /// Run the benchmark suite
    ///
    /// With no flag but --save, it runs everything and regenerates docs/benchmarks.md and the
    /// README's headline. A run with any other flag only prints.
    Bench(Bench),
    /// Run the paper's experiments on this machine
    ///
    /// With no flag but --save, it regenerates the measured parts of docs/paper.md. A run with any
    /// other flag only prints.
    Paper(Paper),
}

/// The flags of `cargo xtask bench`.
#[derive(Debug, Args)]
pub struct Bench {
    /// Print the main stacks at 1, 2, 8 and 32 threads, in about half a minute
    #[arg(long, conflicts_with = "render")]
    quick: bool,
    /// Print the speed targets, or only these groups of them
    #[arg(long, value_name = "GROUPS", value_delimiter = ',', num_args = 0..)]
    #[arg(conflicts_with_all = ["quick", "stacks", "figures", "render"])]
    targets: Option<Vec<Group>>,
    #[command(flatten)]
    selection: Selection,
    /// The length of one trial, from 1ms to 60s [default: 50ms]
    #[arg(long, value_parser = duration, conflicts_with = "render")]
    duration: Option<Duration>,
    /// Print the change in throughput from one saved run to another
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], exclusive = true)]
    #[arg(action = clap::ArgAction::Set)]
    compare: Vec<PathBuf>,
    #[command(flatten)]
    common: Common,
}

/// The flags of `cargo xtask paper`.
#[derive(Debug, Args)]
pub struct Paper {
    /// Thread counts [default: 1,2,4,8,14,32]
    #[arg(long, value_delimiter = ',', value_parser = plan::thread_count)]
    #[arg(conflicts_with = "render")]
    threads: Vec<usize>,
    /// The operations of each thread [default: 500000]
    #[arg(long, value_parser = value_parser!(u64).range(1..=10_000_000), conflicts_with = "render")]
    operations: Option<u64>,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, Args)]
struct Common {
    /// How many times to run each case [default: 9; 5 with --quick; 3 for the paper]
    #[arg(long, value_parser = value_parser!(u16).range(1..=1000), conflicts_with = "render")]
    rounds: Option<u16>,
    /// Also save the results to this JSON file
    #[arg(long, value_name = "FILE", conflicts_with = "render")]
    save: Option<PathBuf>,
    /// Measure nothing, and print the tables of a saved run
    #[arg(long, value_name = "FILE")]
    render: Option<PathBuf>,
    /// With --render: regenerate the docs from that run, which must be complete
    #[arg(long)]
    publish: bool,
}

fn duration(text: &str) -> Result<Duration, String> {
    let limits = Duration::from_millis(1)..=Duration::from_secs(60);
    let duration = humantime::parse_duration(text).ok().filter(|time| limits.contains(time));
    duration.ok_or_else(|| "a duration needs its unit, and is from 1ms to 60s".into())
}

impl Command {
    /// Carries out the command.
    ///
    /// # Errors
    ///
    /// If a flag or file is bad, or a stack fails the conservation check. No file is changed then.
    pub fn run(self) -> Result<()> {
        match self {
            Self::Bench(bench) => bench.run(),
            Self::Paper(paper) => paper.run(),
        }
    }
}

impl Bench {
    fn run(self) -> Result<()> {
        if let [old, new] = &self.compare[..] {
            return print(&report::compare(&Results::load(old)?, &Results::load(new)?)?);
        }
        let is_narrowed = self.selection != Selection::default();
        if let Some(path) = &self.common.render {
            ensure!(!is_narrowed, "--render takes no choice of threads, stacks or workloads");
            return self.common.render(path, Publication::Suite);
        }
        let (plan, publication) = match &self.targets {
            Some(groups) => (self.target_plan(groups), Publication::Targets),
            None if self.quick => (plan::quick(&self.selection, cpus()), Publication::Suite),
            None if is_narrowed => (plan::chosen(&self.selection, cpus()), Publication::Suite),
            None => (plan::suite(cpus()), Publication::Suite),
        };
        self.check_choices(&plan)?;
        let is_whole = !is_narrowed && !self.quick && self.targets.is_none();
        let extent = Extent::Duration(self.duration.unwrap_or(DURATION));
        let rounds = if self.quick { QUICK_ROUNDS } else { SUITE_ROUNDS };
        self.common.measure(&plan, extent, rounds, publication, is_whole && self.duration.is_none())
    }

    fn target_plan(&self, groups: &[Group]) -> Plan {
        fn allows<T: PartialEq>(choices: &[T], value: T) -> bool {
            choices.is_empty() || choices.contains(&value)
        }
        let mut targets = targets::all();
        targets.retain(|Target { group, subject, .. }| {
            allows(groups, *group)
                && allows(&self.selection.threads, subject.threads)
                && allows(&self.selection.workloads, subject.workload)
        });
        targets.iter().flat_map(Target::cases).filter(|case| plan::can_run(case, cpus())).collect()
    }

    /// Refuses a choice that would be passed over in silence.
    fn check_choices(&self, plan: &Plan) -> Result<()> {
        fn unused<T: Copy + PartialEq>(
            choices: &[T],
            plan: &Plan,
            of: fn(&Case) -> T,
        ) -> Option<T> {
            choices.iter().copied().find(|&choice| plan.iter().all(|case| of(case) != choice))
        }
        fn name(value: impl ValueEnum) -> String {
            value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
        }
        let Selection { threads, stacks, workloads, figures } = &self.selection;
        let unused = [
            ("threads", unused(threads, plan, |case| case.threads).map(|count| count.to_string())),
            ("stacks", unused(stacks, plan, |case| case.contender).map(String::from)),
            ("workloads", unused(workloads, plan, |case| case.workload).map(name)),
            ("figures", unused(figures, plan, |case| case.pass).map(name)),
        ];
        match unused.into_iter().find_map(|(flag, choice)| Some((flag, choice?))) {
            None => Ok(()),
            Some((flag, choice)) => bail!(
                "`--{flag} {choice}` has nothing to run with the other flags; docs/benchmarks.md \
                 lists what each workload needs"
            ),
        }
    }
}

impl Paper {
    fn run(self) -> Result<()> {
        if let Some(path) = &self.common.render {
            return self.common.render(path, Publication::Paper);
        }
        let plan = plan::paper(if self.threads.is_empty() { &THREADS } else { &self.threads });
        let extent = Extent::Operations(self.operations.unwrap_or(OPERATIONS));
        let is_default = self.threads.is_empty() && self.operations.is_none();
        self.common.measure(&plan, extent, PAPER_ROUNDS, Publication::Paper, is_default)
    }
}

impl Common {
    fn measure(
        &self,
        plan: &Plan,
        extent: Extent,
        default_rounds: u16,
        publication: Publication,
        is_default: bool,
    ) -> Result<()> {
        ensure!(!self.publish, "--publish needs --render and a saved run");
        // Whatever would stop the results from being written is found before they are measured.
        let publishes = is_default && self.rounds.is_none();
        if publishes {
            publication.check_markers(workspace_root())?;
        }
        if let Some(path) = &self.save {
            check_destination(path)
                .with_context(|| format!("cannot save to {}", path.display()))?;
        }

        let results = runner::run(plan, extent, self.rounds.unwrap_or(default_rounds).into())?;
        if let Some(path) = &self.save {
            let mut edits = Edits::new("");
            edits.file(path, results.to_json()?);
            edits.save()?;
        }
        finish(&results, publication, publishes)
    }

    fn render(&self, path: &Path, publication: Publication) -> Result<()> {
        let results = Results::load(path)?;
        let owner = Publication::of(&results);
        ensure!(owner == publication, "{} is from `{}`", path.display(), owner.command());
        finish(&results, publication, self.publish)
    }
}

fn finish(results: &Results, publication: Publication, publishes: bool) -> Result<()> {
    if publishes {
        publication.publish(results, workspace_root())?;
    }
    print(&publication.text(results))?;
    if publishes {
        eprintln!("Regenerated {}.", publication.page());
    }
    Ok(())
}

/// Only an earlier saved run is ever replaced.
fn check_destination(path: &Path) -> Result<()> {
    if path.exists() {
        let earlier = Results::load(path).ok();
        return earlier.map(drop).context("it exists, and does not hold a saved run");
    }
    let path = std::path::absolute(path)?;
    ensure!(path.parent().is_some_and(Path::is_dir), "its directory does not exist");
    Ok(())
}
