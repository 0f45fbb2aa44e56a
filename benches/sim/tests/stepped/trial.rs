use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use elimstack::Stack;
use elimstack_benches::baselines::McsStack;
use elimstack_benches::experiments::Load;
use elimstack_benches::{Case, Contender, Contention, Probe, Rival, Sample, Workload};
use elimstack_simulator::cast::Fixed;
use elimstack_simulator::costs::NANOSECOND;
use elimstack_simulator::trial::{Trial, aligned};

use crate::COSTS;

const TRIAL: Trial = Trial { costs: COSTS, window: 200_000, seed: 1 };

fn run(trial: Trial, contender: Contender, cores: usize) -> Sample {
    trial.run(Case::new(Workload::Mix, cores, contender)).unwrap()
}

#[test]
fn a_seed_fixes_the_result() {
    for subject in [Contender::Stack, Contender::Collision, Contender::EliminationTree] {
        let first = run(TRIAL, subject, 8);
        // This moves whatever the host's allocator places.
        let _ballast: Vec<_> = (1..200).map(|size| vec![0_u8; size]).collect();
        let _mapping = std::hint::black_box(Vec::<u8>::with_capacity(77 << 20));
        assert_eq!(run(TRIAL, subject, 8), first, "{subject}");
        assert_ne!(run(Trial { seed: 2, ..TRIAL }, subject, 8), first, "{subject}");
    }
}

#[test]
fn the_baselines_conserve_values_while_every_core_contends() {
    for subject in [Contender::FlatCombining, Contender::Mcs, Contender::EliminationTree] {
        for cores in [2, 5, 64] {
            let sample = run(TRIAL, subject, cores);
            assert!(sample.slowest > 0, "{subject} on {cores} cores: {sample:?}");
            assert!(
                sample.longest_call * NANOSECOND > COSTS.transfer,
                "{subject} on {cores} cores: {sample:?}"
            );
        }
    }
}

#[test]
fn contention_is_counted_where_it_happens() {
    let alone = run(TRIAL, Contender::Stack, 1);
    assert_eq!((alone.contention, alone.slowest), (Contention::default(), alone.operations));
    let treiber = run(TRIAL, Contender::TreiberNoBackoff, 8);
    assert!(treiber.failures() > 0.0 && treiber.eliminated() == 0.0, "{treiber:?}");
    let builder = || Stack::builder().backoff(Probe(Fixed { wait: 2_000, array_first: true }));
    let slots = TRIAL.run_on(8, Load::BALANCED, || aligned(builder().build()));
    let paper = TRIAL.run_on(8, Load::BALANCED, || aligned(builder().collision_array().build()));
    assert!(slots.unwrap().eliminated() > 0.0 && paper.unwrap().eliminated() > 0.0);
}

/// Real cores do not fall into step, so no transfer cost may shut one of two virtual cores out.
#[test]
fn two_cores_both_get_turns_at_any_transfer_cost() {
    let trial = Trial { window: 2_000_000, ..TRIAL };
    for transfer in (20..=120).step_by(5) {
        let sample = trial.run(Case::new(Workload::Mix, 2, Contender::Stack).at(transfer)).unwrap();
        assert!(sample.longest_call > 1_000 && sample.is_fair(2), "{transfer} ns: {sample:?}");
    }
}

/// Makes this many copies of the hundredth value that it is given.
struct Faulty(McsStack, AtomicU64, usize);

impl Rival<u64> for Faulty {
    fn push(&self, thread: usize, value: u64) {
        let copies = if self.1.fetch_add(1, Relaxed) == 100 { self.2 } else { 1 };
        (0..copies).for_each(|_| self.0.push(thread, value));
    }

    fn pop(&self, thread: usize) -> Option<u64> {
        self.0.pop(thread)
    }
}

#[test]
fn a_lost_or_repeated_value_fails_the_trial() {
    let outcomes = [0, 1, 2].map(|copies| {
        let build = || aligned(Faulty(McsStack::new(2), AtomicU64::new(0), copies));
        TRIAL
            .run_on(2, Load::BALANCED, build)
            .is_err_and(|error| error.to_string().contains("not conserved"))
    });
    assert_eq!(outcomes, [true, false, true]);
}
