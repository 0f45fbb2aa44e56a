//! Says where and how a run was made, and warns if it was disturbed.

use crate::experiments::{CUT_OFF_PACE, LONG_TRIAL};
use crate::publish::{Table, figure};
use crate::results::{Conditions, Extent};
use crate::{Results, quantile};

/// A round is disturbed if the hypervisor takes more than this fraction of the CPU time.
const MOST_STOLEN: f64 = 0.02;

/// A round is disturbed if other processes take more than this fraction of the CPU time.
const MOST_OTHERS: f64 = 0.05;

/// The table of facts, and a key to the marks.
pub fn describe(results: &Results) -> String {
    let (machine, rounds) = (&results.machine, results.rounds.len());
    let range = |reading, scale: f64, unit: &str| match spread(results, reading) {
        Some(values) => {
            let [least, median, most] = values.map(|value| figure(value * scale));
            format!("{median}{unit} (rounds from {least} to {most})")
        }
        None => "not measured".into(),
    };
    let trials = match results.extent {
        Extent::Duration(time) => format!("median of {rounds} interleaved round(s) of {time:?}"),
        Extent::Operations(count) => format!(
            "{count} operations a thread; median of {rounds} interleaved round(s), but a trial \
             longer than {LONG_TRIAL:?} is not repeated"
        ),
        Extent::Simulated { window, transfer, seed } => {
            return format!(
                "Simulated at commit {}, with seed {seed}, for {window:?} of virtual time. A line \
                 transfer takes {transfer} ns\nunless another cost is named. ‡ marks a figure that \
                 is not fair: the slowest core did under 75% of\nthe mean, or a call took over \
                 100 µs.\n",
                machine.commit,
            );
        }
    };
    let mut table = Table::new(["Run", ""]).with_text_columns(2);
    table.row(["Machine", &format!("{}, {}", machine.hardware(), machine.system)]);
    table.row(["Compiler", &machine.compiler]);
    table.row(["Commit", &machine.commit]);
    table.row(["Default strategy", &format!("`{}`", machine.default_strategy)]);
    table.row(["Trials", &trials]);
    table.row(["Cache-line transfer", &range(|round| round.line_transfer, 1.0, " ns")]);
    table.row(["Stolen CPU time", &range(|round| round.stolen, 100.0, "%")]);
    table.row(["Other processes", &range(|round| round.other_processes, 100.0, "%")]);

    let mut text = table.to_string();
    if results.cells.iter().any(|cell| cell.case.threads > machine.cpus) {
        text += "\n† marks more threads than CPUs, where the scheduler is measured too.\n";
    }
    if results.cells.iter().any(|cell| cell.was_cut_off()) {
        text += &format!(
            "\nA trial is cut off when it would last over a second at fewer than {CUT_OFF_PACE} \
             operations a second in all. Its figure is the pace until then.\n"
        );
    }
    text
}

/// A paragraph for each reason to doubt the run.
pub fn warnings(results: &Results) -> String {
    let exceeds = |reading, limit| spread(results, reading).is_some_and(|[.., most]| most > limit);
    let doubts = [
        (
            !results.machine.default_build && !results.is_simulated(),
            "this was not a release build with default flags",
        ),
        (exceeds(|round| round.stolen, MOST_STOLEN), "the hypervisor took CPU time in some rounds"),
        (
            exceeds(|round| round.other_processes, MOST_OTHERS),
            "other processes took CPU time in some rounds",
        ),
    ];
    let present = doubts.into_iter().filter(|&(is_present, _)| is_present);
    present.map(|(_, doubt)| format!("\n**Warning:** {doubt}.\n")).collect()
}

/// The least, the median and the most of a reading over the rounds.
fn spread(results: &Results, reading: fn(&Conditions) -> Option<f64>) -> Option<[f64; 3]> {
    let at = |at| quantile(results.rounds.iter().filter_map(reading), at);
    Some([at(0.0)?, at(0.5)?, at(1.0)?])
}
