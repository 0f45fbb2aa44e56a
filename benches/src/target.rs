//! Judges a run against speed targets. They are for maintainers, and only `--targets` prints them.

use crate::publish::{Table, figure};
use crate::report::{fastest, load, speed};
use crate::{Case, Contender, Pass, Ratio, Results, Sample};

/// What a figure has to be.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    /// The least ratio of the subject's throughput to the best rival's.
    Ratio(f64),
    /// The most that the 99.99th percentile may be, as a ratio to the lowest rival's.
    Tail(f64),
    /// The most microseconds that the 99.9th percentile may be.
    Slow(f64),
    /// The least million operations a second.
    Speed(f64),
    /// The least percentage of the mean that the slowest thread does, in any trial.
    Share(f64),
    /// The most microseconds that any call may take.
    Longest(f64),
    /// The least percentage of the operations that are eliminated.
    Eliminated(f64),
}

/// One row of the table of targets.
#[derive(Clone, Debug)]
pub struct Target {
    /// The case that is judged.
    pub subject: Case,
    rivals: Vec<Contender>,
    goal: Goal,
}

impl Target {
    /// Holds `subject` to `goal`, against `rivals` at the same load.
    pub fn new(subject: Case, rivals: &[Contender], goal: Goal) -> Self {
        let pass = match goal {
            Goal::Tail(_) | Goal::Slow(_) => Pass::Latency,
            Goal::Share(_) => Pass::Fairness,
            Goal::Longest(_) => Pass::Longest,
            Goal::Eliminated(_) => Pass::Contention,
            Goal::Ratio(_) | Goal::Speed(_) => Pass::Throughput,
        };
        Self { subject: Case { pass, ..subject }, rivals: rivals.to_vec(), goal }
    }

    /// The cases that the verdict needs.
    pub fn cases(&self) -> impl Iterator<Item = Case> {
        self.rivals.iter().map(|&rival| self.subject.on(rival)).chain([self.subject])
    }

    /// The figure, the goal, and whether it is met, if the run holds all of [`Target::cases`]. A
    /// simulated subject that is not fair misses every goal.
    pub fn judge(&self, results: &Results) -> Option<(String, String, bool)> {
        self.cases().try_for_each(|case| results.cell(case).map(drop))?;
        let (cell, threads) = (results.cell(self.subject)?, self.subject.threads);
        let ratio = results.ratio(self.subject, &self.rivals);
        let median = || ratio.map(|Ratio { median, .. }| median);
        let (value, limit, unit) = match self.goal {
            Goal::Ratio(least) => (median()?, least, "×"),
            Goal::Tail(most) => (median()?, most, "× the p99.99"),
            Goal::Slow(most) => (cell.median(Sample::slow), most, " µs at p99.9"),
            Goal::Speed(least) => (cell.throughput(), least, ""),
            Goal::Share(least) => {
                (cell.quantile(0.0, |it| it.share_of_mean(threads)), least, "% of the mean")
            }
            Goal::Longest(most) => (cell.quantile(1.0, Sample::longest), most, " µs a call"),
            Goal::Eliminated(least) => (cell.median(Sample::eliminated), least, "% eliminated"),
        };
        let (sign, is_reached) = match self.goal {
            Goal::Tail(_) | Goal::Slow(_) | Goal::Longest(_) => ('≤', value <= limit),
            _ => ('≥', value >= limit),
        };
        let is_fair = !results.is_simulated() || cell.samples[0].is_fair(threads);
        let shown = ratio.map_or(figure(value), |ratio| ratio.to_string());
        Some((shown, format!("{sign} {}{unit}", figure(limit)), is_reached && is_fair))
    }
}

/// A row for each of `targets` that the run has the cases for.
pub fn table(results: &Results, targets: &[Target]) -> String {
    let header = ["Load", "Subject", "Fastest rival", "Figure", "Target", "Verdict"];
    let mut table = Table::new(header).with_text_columns(3);
    let (mut met, mut judged) = (0, 0);
    for target in targets {
        let Some((figure, goal, is_met)) = target.judge(results) else { continue };
        let cells =
            [results.cell(target.subject), fastest(results, target.subject, &target.rivals)];
        let [subject, rival] = cells.map(|cell| match cell {
            Some(cell) => format!("{} ({})", cell.case.contender.label(), speed(results, cell)),
            None => String::new(),
        });
        let verdict = if is_met { "met" } else { "**missed**" };
        table.row([load(results, target.subject), subject, rival, figure, goal, verdict.into()]);
        met += usize::from(is_met);
        judged += 1;
    }
    table.with_note(&format!(
        "{met} of {judged} are met. Beside each name: million operations a second."
    ))
}
