//! The default policy is fair, and no load makes it collapse.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use elimstack::Stack;
use elimstack::backoff::{Adaptive, Exponential};
use elimstack_benches::experiments::Load;
use elimstack_benches::{Case, Contender, Probe, Rival, Sample, Workload};
use elimstack_simulator::costs::{Costs, NANOSECOND};
use elimstack_simulator::machine::Core;
use elimstack_simulator::trial::{Script, Step, Trial, aligned};

const TRIAL: Trial = Trial { costs: Costs::PUBLISHED, window: 4_000_000, seed: 7 };
const MILLISECOND: u64 = 1_000_000 * NANOSECOND;
const BUSY: Load = Load { push_percent: 50, max_work: 1_000 };

fn default_stack() -> impl Rival<u64> {
    Stack::builder().backoff(Probe(Adaptive::new())).build()
}

/// Requires that threads contended, that none waited 100 µs, and that they did more than they
/// could by sharing the top, which takes two transfers for each operation.
#[track_caller]
fn assert_survives(sample: &Sample) {
    let shared_top = TRIAL.window * NANOSECOND / (2 * TRIAL.costs.transfer);
    assert!(sample.longest_call > 1_000, "nobody waited: {sample:?}");
    assert!(sample.longest_call < 100_000 && sample.operations > shared_top, "{sample:?}");
}

#[track_caller]
fn survive(cores: usize, prefill: u64, script: Script<'_>) -> Sample {
    let sample = TRIAL.run_script(cores, prefill, script, || aligned(default_stack())).unwrap();
    assert_survives(&sample);
    sample
}

#[test]
fn every_kind_of_turn_is_fair_at_any_transfer_cost() {
    for (transfer, cores, pushes, work) in [
        (60, 2, 50, 0),
        (60, 16, 50, 100),
        (25, 8, 50, 0),
        (25, 16, 50, 1_000),
        (25, 64, 50, 1_000),
        (100, 64, 50, 0),
        (100, 64, 25, 0),
        (100, 32, 0, 0),
    ] {
        let case = Case::new(Workload::Custom { pushes, work }, cores, Contender::Stack);
        let sample = TRIAL.run(case.at(transfer)).unwrap();
        assert!(sample.is_fair(cores) && sample.longest_call > 1_000, "{case}: {sample:?}");
    }
}

/// Each turn retires nodes that other cores have written. Freeing them must neither use up a turn
/// nor add to a call that has waited for one.
#[test]
fn a_crowd_that_drains_the_stack_is_fair_while_it_scans() {
    let workload = Workload::Custom { pushes: 25, work: 0 };
    for (seed, contender) in [(1, Contender::Stack), (2, Contender::Stack), (3, Contender::Treiber)]
    {
        let case = Case::new(workload, 64, contender);
        let sample = Trial { seed, ..TRIAL }.run(case.at(100)).unwrap();
        assert!(sample.is_fair(64) && sample.longest_call > 1_000, "{case}: {sample:?}");
    }
}

#[test]
fn the_stack_without_an_array_is_fair_within_its_limits() {
    for (transfer, cores) in [(100, 48), (60, 64)] {
        let case = Case::new(Workload::Mix, cores, Contender::Treiber);
        let sample = TRIAL.run(case.at(transfer)).unwrap();
        assert!(sample.is_fair(cores) && sample.longest_call > 1_000, "{case}: {sample:?}");
    }
}

#[test]
fn each_of_two_threads_waits_for_one_short_turn_of_the_other() {
    let sample = TRIAL.run(Case::new(Workload::Mix, 2, Contender::Stack)).unwrap();
    assert!((4_000..6_000).contains(&sample.longest_call), "{sample:?}");
}

#[test]
fn values_go_round_two_stacks_fairly_and_no_slower_than_without_a_policy() {
    for workload in [Workload::Circuit16, Workload::Circuit256] {
        for cores in [2, 16, 64] {
            let case = Case::new(workload, cores, Contender::Stack);
            let (ours, bare) =
                (TRIAL.run(case).unwrap(), TRIAL.run(case.on(Contender::Fixed(0))).unwrap());
            assert!(ours.is_fair(cores) && ours.longest_call > 1_000, "{case}: {ours:?}");
            assert!(ours.operations > bare.operations * 9 / 10, "{case}: {ours:?} and {bare:?}");
        }
    }
}

/// So the tests above can fail.
#[test]
fn random_backoff_is_not_fair() {
    let build = || aligned(Stack::builder().backoff(Probe(Exponential::default())).build());
    let sample = Trial { window: 1_000_000, ..TRIAL }.run_on(16, Load::BALANCED, build).unwrap();
    assert!(!sample.is_fair(16), "{sample:?}");
}

#[test]
fn a_crowd_with_work_of_its_own_is_mostly_eliminated() {
    let sample = survive(32, 10_000, &|_, _| Step::draw(BUSY));
    assert!(sample.contention.eliminated > sample.operations / 2, "{sample:?}");
}

#[test]
fn producers_and_consumers_keep_each_other_going() {
    let sample = survive(16, 0, &|core, _| Step { pushes: core.index() % 2 == 0, work: 0 });
    assert!(sample.is_fair(16) && sample.contention.eliminated > 0, "{sample:?}");
}

#[test]
fn a_stack_that_is_mostly_empty_serves_everyone() {
    let sample = survive(16, 0, &|_, _| Step::draw(Load { push_percent: 25, max_work: 0 }));
    assert!(sample.is_fair(16) && sample.empty_pops > sample.operations / 2, "{sample:?}");
}

#[test]
fn a_load_may_change_its_work_or_its_mix() {
    for other in [BUSY, Load { push_percent: 100, max_work: 0 }] {
        let is_other = |core: &Core<'_>| core.now() / MILLISECOND % 2 == 1;
        survive(16, 10_000, &|core, _| {
            Step::draw(if is_other(core) { other } else { Load::BALANCED })
        });
    }
}

/// As in a program with barriers, every core works until the next half millisecond. They all come
/// back at once, to a schedule that still expects long turns.
#[test]
fn a_crowd_that_comes_back_all_at_once_finds_room() {
    let sample = survive(64, 10_000, &|core, _| {
        let phase = core.now() % (MILLISECOND / 2);
        let rest = if phase > MILLISECOND / 4 { MILLISECOND / 2 - phase } else { 0 };
        Step { work: rest / TRIAL.costs.multiply, ..Step::draw(Load::BALANCED) }
    });
    assert!(sample.longest_call > 50_000, "no long turns were taken: {sample:?}");
}

#[test]
fn slow_threads_get_on_among_fast_ones() {
    let load = |core: &Core<'_>| if core.index() % 4 == 0 { BUSY } else { Load::BALANCED };
    let sample = survive(16, 10_000, &|core, _| Step::draw(load(core)));
    // Alone, a slow thread would make 2,400 operations a millisecond.
    assert!(sample.slowest > 4 * 2_400 / 16 * 3 / 4, "{sample:?}");
}

#[test]
fn a_thread_that_stops_in_its_turn_delays_nobody() {
    let (steps, stops) = ([const { AtomicU64::new(0) }; 16], AtomicU64::new(0));
    // Nearly all of a thread's operations are in its turns, and so are these stops of 0.4 ms.
    survive(16, 10_000, &|core, _| {
        let is_stop = steps[core.index()].fetch_add(1, Relaxed) % 5_000 == 4_999;
        stops.fetch_add(is_stop.into(), Relaxed);
        Step { work: if is_stop { 500_000 } else { 0 }, ..Step::draw(Load::BALANCED) }
    });
    assert!(stops.into_inner() >= 16);
}

/// Pushes on several stacks in rotation, and pops from the next that has a value.
struct Rotation<S> {
    stacks: Vec<S>,
    steps: [AtomicU64; 16],
}

impl<S> Rotation<S> {
    fn next(&self, thread: usize) -> &S {
        &self.stacks[self.steps[thread].fetch_add(1, Relaxed) as usize % self.stacks.len()]
    }
}

impl<S: Rival<u64>> Rival<u64> for Rotation<S> {
    fn push(&self, thread: usize, value: u64) {
        self.next(thread).push(thread, value);
    }

    fn pop(&self, thread: usize) -> Option<u64> {
        self.stacks.iter().find_map(|_| self.next(thread).pop(thread))
    }
}

#[test]
fn a_crowd_may_use_several_stacks_in_rotation() {
    for count in [2, 6] {
        let stacks = || (0..count).map(|_| default_stack()).collect();
        let build = || aligned(Rotation { stacks: stacks(), steps: Default::default() });
        let sample =
            TRIAL.run_script(16, 30_000, &|_, _| Step::draw(Load::BALANCED), build).unwrap();
        assert_survives(&sample);
        assert!(sample.is_fair(16), "{count} stacks: {sample:?}");
    }
}
