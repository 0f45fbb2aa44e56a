//! Reports follow from the figures, and publishing changes all its files or none.

use std::fs;
use std::path::Path;

use elimstack_benches::experiments::THREADS;
use elimstack_benches::host::contender::Contender;
use elimstack_benches::host::plan;
use elimstack_benches::host::report::{Publication, compare};
use elimstack_benches::host::results::{Extent, Results};
use elimstack_benches::host::targets::{self, Group};
use elimstack_benches::host::workload::Workload;
use elimstack_benches::publish::workspace_root;
use tempfile::TempDir;

use crate::fixtures::{run, suite};

fn verdicts(results: &Results, group: Group) -> Vec<(f64, bool)> {
    let targets = targets::all().into_iter().filter(|target| target.group == group);
    let verdicts = targets.map(|target| target.judge(results).expect("the suite has every case"));
    verdicts.map(|verdict| (verdict.figure, verdict.is_met)).collect()
}

#[test]
fn targets_are_judged_against_the_best_rival() {
    let results = suite(|case| match case.contender {
        Contender::Stack => 120,
        Contender::ParkingLot => 100,
        Contender::Exchanger => 20,
        Contender::LineTransfer => 80,
        _ => 10,
    });
    let met = [true, true, false, false, false, false, true];
    assert_eq!(verdicts(&results, Group::Peers)[..7], met.map(|is_met| (1.2, is_met)));
    assert_eq!(verdicts(&results, Group::Exchanger), [(2.0, true), (4.0, false)]);
}

#[test]
fn a_ratio_compares_the_trials_of_one_round() {
    let mut results = suite(|case| if case.contender == Contender::Stack { 20 } else { 10 });
    // The machine is ten times as fast in two rounds, and in a third only for the peers.
    for cell in &mut results.cells {
        let rounds = if cell.case.contender == Contender::Stack { 2 } else { 3 };
        cell.samples[..rounds].iter_mut().for_each(|sample| sample.operations *= 10);
    }
    assert_eq!(verdicts(&results, Group::Peers)[0], (2.0, true));
}

#[test]
fn one_unfair_second_misses_the_target() {
    let mut results = suite(|_| 10);
    assert_eq!(verdicts(&results, Group::Fairness), [(50.0, true)]);
    results.cells.iter_mut().for_each(|cell| cell.samples[0].slowest /= 5);
    assert_eq!(verdicts(&results, Group::Fairness), [(10.0, false)]);
}

#[test]
fn a_winning_peer_is_named() {
    let text = Publication::Suite.text(&suite(|case| match (case.contender, case.workload) {
        (Contender::Sdd, Workload::Pairs) if case.threads == 8 => 30,
        (Contender::Stack, _) => 20,
        _ => 10,
    }));
    let wins: Vec<_> = text.lines().filter(|line| line.starts_with("- ")).collect();
    assert_eq!(wins, ["- throughput at pairs, 8 threads†: `sdd::Stack` 1.50×"]);
}

#[test]
fn one_disturbed_round_brings_a_warning() {
    let mut results = suite(|_| 10);
    assert!(!Publication::Suite.text(&results).contains("Warning"));
    results.rounds[3].stolen = Some(0.1);
    assert!(Publication::Suite.text(&results).contains("**Warning:** the hypervisor"));
}

#[test]
fn a_comparison_shows_the_change() {
    let faster = suite(|case| if case.contender == Contender::Exchanger { 15 } else { 10 });
    let text = compare(&suite(|_| 10), &faster).unwrap();
    let changed: Vec<_> = text.lines().filter(|line| line.contains("all faster")).collect();
    assert!(matches!(changed[..], [row] if row.contains("`Exchanger`") && row.contains("1.50×")));
}

/// A scratch checkout that holds copies of `pages`.
fn checkout(pages: &[&str]) -> TempDir {
    let root = TempDir::new().unwrap();
    fs::create_dir(root.path().join("docs")).unwrap();
    for page in pages {
        fs::copy(workspace_root().join(page), root.path().join(page)).unwrap();
    }
    root
}

fn read(root: &Path, path: &str) -> String {
    fs::read_to_string(root.join(path)).unwrap()
}

const README: &str = "top\n<!-- generated:headline -->\n<!-- /generated:headline -->\nend\n";

#[test]
fn publishing_fills_the_markers_and_saves_the_run() {
    let (root, results) = (checkout(&["docs/benchmarks.md"]), suite(|_| 777));
    let root = root.path();
    fs::write(root.join("README.md"), README).unwrap();
    Publication::Suite.publish(&results, root).unwrap();

    let readme = read(root, "README.md");
    assert!(readme.starts_with("top\n") && readme.ends_with("\nend\n") && readme.contains("777"));
    assert!(read(root, "docs/benchmarks.md").contains("777 ±0%"));
    assert!(read(root, "docs/plots/headline.svg").starts_with("<svg"));
    assert_eq!(Results::load(&root.join("docs/results/bench.json")).unwrap(), results);
}

#[test]
fn a_missing_marker_or_case_changes_nothing() {
    let root = checkout(&["docs/benchmarks.md"]);
    let (root, whole) = (root.path(), suite(|_| 777));
    let partial = Results { cells: whole.cells[1..].to_vec(), ..whole.clone() };
    for (readme, results, words) in [("bare", whole, "must hold"), (README, partial, "complete")] {
        fs::write(root.join("README.md"), readme).unwrap();
        let error = format!("{:#}", Publication::Suite.publish(&results, root).unwrap_err());
        assert!(error.contains(words), "{error}");
        assert_eq!(read(root, "README.md"), readme);
        assert_eq!(read(root, "docs/benchmarks.md"), read(workspace_root(), "docs/benchmarks.md"));
        assert_eq!(fs::read_dir(root.join("docs")).unwrap().count(), 1);
    }
}

#[test]
fn the_papers_claims_come_from_the_run() {
    let mut results =
        run(plan::paper(&THREADS), Extent::Operations(1), |case| match case.contender {
            Contender::Stack => 80,
            Contender::Fixed(4000) => 100,
            _ => 10,
        });
    let mcs = results.cells.iter_mut().find(|cell| cell.case.contender == Contender::Mcs);
    mcs.unwrap().samples[0].cut_off = true;
    let text = Publication::Paper.text(&results);
    for words in ["8.00×", "+25.0 to +25.0%", "fixed 4µs", "cut off at 10.0"] {
        assert!(text.contains(words), "`{words}` is not in {text}");
    }
}
