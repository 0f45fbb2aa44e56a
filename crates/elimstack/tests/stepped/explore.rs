//! Seeded random schedules, with far more preemptions than a model checker can afford.
//!
//! `ELIMSTACK_SEEDS` sets how many stacks each test goes through.

use std::rc::Rc;
use std::time::Duration;

use elimstack::{ArrayStack, BoundedStack};
use elimstack_testkit::history::Operation;
use elimstack_testkit::stepper::Kind;
use fastrand::Rng;

use crate::actor::{Actor, BUDGET};
use crate::calls::{Call, Small, Subject, Trial};
use crate::freeze::Factory;
use crate::support::policies::{Borrowed, Probe};
use crate::{Huge, Paired, heap};

/// The rounds on one stack. Magazines, hazards and the depot carry over from each to the next.
const ROUNDS: usize = 25;
const WAIT: Duration = Duration::from_micros(3);

/// What the schedules came across.
#[derive(Debug, Default)]
struct Seen {
    histories: usize,
    preemptions: usize,
    freed_slabs: usize,
    refusals: usize,
}

/// Runs the actors to the end of their work, in bursts.
///
/// Some rounds switch at nearly every step. Others let a thread run through several calls, and stop
/// it mostly before a CAS, which is what ABA needs.
fn schedule(actors: &mut [Actor<'_>], random: &mut Rng, seen: &mut Seen) {
    let (burst, at_cas) = random.choice([(2, 2), (8, 2), (40, 3), (200, 4), (200, 8)]).unwrap();
    // A rarely chosen thread stays stopped while the others get far ahead.
    let weights: Vec<_> = actors.iter().map(|_| random.choice([1, 4, 16]).unwrap()).collect();
    let mut steps = 0..BUDGET;
    loop {
        let busy = (0..actors.len()).filter(|&index| actors[index].next().is_some());
        let lots: Vec<_> =
            busy.flat_map(|index| std::iter::repeat_n(index, weights[index])).collect();
        let Some(index) = random.choice(lots) else { return };
        while actors[index].step().is_some() {
            assert!(steps.next().is_some(), "the round does not end");
            let Some(next) = actors[index].next() else { break };
            if random.u32(..if next.kind == Kind::Cas { at_cas } else { burst }) == 0 {
                seen.preemptions += 1;
                break;
            }
        }
    }
}

/// Plays rounds on one stack. Some start with up to `flood` values, which is what frees slabs.
fn play(stack: &dyn Subject, flood: usize, random: &mut Rng, seen: &mut Seen) {
    let mut actors: Vec<_> =
        (0..random.usize(3..=4)).map(|_| Actor::new(random.u64(..9))).collect();
    for _ in 0..ROUNDS {
        let trial = Rc::new(Trial::new(stack));
        if flood > 0 {
            let most = if random.u8(..4) == 0 { flood } else { 4 };
            actors[0].order(&trial, &[Call::PushAll(random.usize(most / 2..=most))]).finish();
        }
        for actor in &mut actors[1..] {
            if random.u8(..16) == 0 {
                actor.dismiss();
            }
        }
        for actor in &mut actors {
            actor.order(&trial, &[(); 5].map(|()| Call::random(random, stack)));
        }
        let releases = heap::releases();
        schedule(&mut actors, random, seen);
        seen.freed_slabs += heap::releases() - releases;
        actors[0].conclude(&trial);

        seen.histories += 1;
        let operations = trial.history.operations();
        seen.refusals += operations.iter().filter(|it| matches!(it, Operation::Full(_))).count();
        for actor in actors.iter_mut().filter(|actor| actor.has_left()) {
            *actor = Actor::new(random.u64(..9));
        }
        random.shuffle(&mut actors);
    }
}

fn explore(stack: Factory<'_>, flood: usize) -> Seen {
    let seeds = std::env::var("ELIMSTACK_SEEDS")
        .map_or(40, |seeds| seeds.parse().expect("ELIMSTACK_SEEDS must be a number"));
    let mut seen = Seen::default();
    for seed in 0..seeds {
        let play = || play(&*stack(), flood, &mut Rng::with_seed(seed), &mut seen);
        assert_eq!(crate::support::panic_of(play), None, "with seed {seed}");
    }
    println!("{seen:?}");
    assert!(seen.preemptions > 5 * seen.histories);
    seen
}

test_strategies! {
    #[test]
    fn schedules_with_scans_and_freed_slabs_are_linearizable() {
        let probe = Probe::waiting(Duration::ZERO);
        let seen = explore(&|| Box::new(with_policy::<Huge>(&probe)), 40);
        assert!(probe.saw_contention());
        assert_eq!(seen.freed_slabs == 0, NAME.ends_with("tagged"));
    }
}

test_stacks! {
    #[test]
    fn schedules_with_eliminations_are_linearizable() {
        for probe in [Probe::waiting(WAIT), Probe::eager(WAIT)] {
            explore(&|| Box::new(with_policy::<Paired>(&probe)), 4);
            assert!(probe.eliminations() > 0);
        }
    }
}

#[test]
fn schedules_of_a_bounded_stack_are_linearizable() {
    for capacity in [1, 2, 4] {
        let probe = Probe::waiting(WAIT);
        let stack = || {
            BoundedStack::<Small, _>::with_capacity_and_backoff(capacity, &probe as Borrowed<'_>)
        };
        let seen = explore(&|| Box::new(stack()), 0);
        assert!(seen.refusals > 0 && probe.eliminations() > 0);
    }
}

#[test]
fn schedules_of_an_array_stack_are_linearizable() {
    let probe = Probe::waiting(WAIT);
    let seen =
        explore(&|| Box::new(ArrayStack::<Small, 3, _>::with_backoff(&probe as Borrowed<'_>)), 0);
    assert!(seen.refusals > 0 && probe.eliminations() > 0);
}
