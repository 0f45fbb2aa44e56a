//! Wherever one thread is frozen, the others finish, and the history is linearizable once it thaws.

use std::rc::Rc;
use std::sync::Mutex;
use std::time::Duration;

use elimstack::backoff::{Adaptive, Backoff, Outcome, Pause, Round};
use elimstack::{Stack, TreiberStack};
use elimstack_sync::atomic::AtomicBool;
use elimstack_sync::atomic::Ordering::{Acquire, Release};
use elimstack_testkit::history::Operation;
use elimstack_testkit::stepper::{Access, Kind, let_clocks_run};

use crate::actor::{Actor, BUDGET, finish_together};
use crate::calls::Call::{self, IsEmpty, Pop, PopAll, PopMany, Push, PushAll};
use crate::calls::{Small, Subject, Trial};
use crate::freeze::{Blocked, Factory, Scene};
use crate::support::policies::{Borrowed, Probe};
use crate::{Huge, heap};

const WAIT: Duration = Duration::from_micros(4);

/// Has two threads race through `work` while the victim of each scene is frozen at each step.
fn freeze(
    stack: Factory<'_>,
    scenes: &[Scene<'_>],
    work: [&[Call]; 2],
) -> Result<Vec<Access>, Blocked> {
    let mut frozen_at = Vec::new();
    for scene in scenes {
        frozen_at.extend(scene.freeze_everywhere(stack, |trial, others| {
            for (actor, calls) in others.iter_mut().zip(work) {
                actor.order(trial, calls);
            }
            finish_together(others)
        })?);
    }
    println!("frozen at {} steps", frozen_at.len());
    Ok(frozen_at)
}

/// Freezes pushes and pops that win at once, and others that lose their first CAS or their second.
fn freeze_pushes_and_pops(stack: Factory<'_>) -> Result<Vec<Access>, Blocked> {
    let mut scenes = vec![Scene { before: &[], victim: &[Pop, Push, IsEmpty, Pop], upsets: 0 }];
    for upsets in [0b00, 0b01, 0b10] {
        scenes.push(Scene { before: &[Push, Push], victim: &[Push], upsets });
        scenes.push(Scene { before: &[Push, Push], victim: &[Pop], upsets });
    }
    freeze(stack, &scenes, [&[Pop, Pop, Push, Pop, Push], &[Push, Pop, Pop, IsEmpty, Push, Pop]])
}

#[track_caller]
fn assert_frozen_in(frozen_at: &[Access], labels: &[&str]) {
    for &label in labels {
        assert!(frozen_at.iter().any(|access| access.label == label), "never frozen at {label}");
    }
}

mod pushes_and_pops {
    use super::*;

    test_all! {
        #[test]
        fn hold_nobody_up() {
            for probe in [Probe::adaptive(), Probe::waiting(WAIT)] {
                let frozen_at = freeze_pushes_and_pops(&|| Box::new(with_policy::<Small>(&probe)));
                let frozen_at = frozen_at.unwrap();
                assert!(probe.saw_contention());
                if CAPACITY == usize::MAX {
                    // The first use takes an ID and makes its state, and the exit ends with the
                    // store that gives the ID back.
                    assert_frozen_in(&frozen_at, &["thread list", "thread index", "thread id"]);
                    assert_frozen_in(&frozen_at[frozen_at.len() - 1..], &["thread id"]);
                }
            }
        }
    }
}

mod a_stopped_clock {
    use super::*;

    test_all! {
        #[test]
        fn holds_nobody_up() {
            let_clocks_run(false);
            let policies: [Borrowed<'_>; 2] = [&Booking::default(), &Probe::waiting(WAIT)];
            for policy in policies {
                let stack = with_policy::<Small>(policy);
                let (trial, mut actors) = (Rc::new(Trial::new(&stack)), [0, 1, 2].map(Actor::new));
                // After their first calls the threads take the same steps, and so collide.
                actors.iter_mut().for_each(|actor| _ = actor.order(&trial, &[Push, Pop]).finish());
                actors.iter_mut().for_each(|actor| _ = actor.order(&trial, &[Push, Push, Pop, Push, Pop]));
                let mut spins = 0;
                let has_ended = (0..BUDGET).any(|_| {
                    let steps = Vec::from_iter(actors.iter_mut().filter_map(Actor::step));
                    spins += steps.iter().filter(|step| step.kind == Kind::Spin).count();
                    steps.is_empty()
                });
                assert!(has_ended && spins >= 1 << 10, "after {spins} spins");
                actors[0].conclude(&trial);
            }
        }
    }
}

#[test]
fn first_use_that_grows_the_index_holds_nobody_up() {
    // The bystander takes ID 0 and the victim ID 32, whose low five bits are the same.
    let elsewhere = TreiberStack::new();
    let mut crowd: Vec<_> = (0..32).map(Actor::new).collect();
    crowd.iter_mut().for_each(|actor| _ = actor.assign(|| elsewhere.push(())).finish());
    drop(crowd.swap_remove(0));
    let frozen_at = freeze_pushes_and_pops(&|| Box::new(TreiberStack::<Small>::new())).unwrap();
    let grows = |it: &&Access| it.kind == Kind::Cas && it.label == "thread index";
    assert!(frozen_at.iter().filter(grows).count() > 1, "only the first table was made");
}

mod visits {
    use super::*;

    test_stacks! {
        #[test]
        fn hold_nobody_up() {
            let probe = Probe::eager(WAIT);
            let frozen_at = freeze_pushes_and_pops(&|| Box::new(with_policy::<Small>(&probe)));
            assert_frozen_in(&frozen_at.unwrap(), &["arena", "slot"]);
            assert!(probe.eliminations() > 0);
        }
    }

    test_fixed! {
        #[test]
        fn hold_nobody_up() {
            let probe = Probe::waiting(WAIT);
            let frozen_at = freeze_pushes_and_pops(&|| Box::new(with_policy::<Small>(&probe)));
            assert_frozen_in(&frozen_at.unwrap(), &["slot"]);
            assert!(probe.eliminations() > 0);
        }
    }
}

/// The default policy, to which every loss is a jam, so that every loser books a turn.
#[derive(Default)]
struct Booking {
    policy: Adaptive,
    longest_wait: Mutex<Duration>,
}

impl Backoff for Booking {
    fn pause(&self, round: Round) -> Pause {
        let pause = self.policy.pause(Round::new(100 * round.losses, round.slots));
        let mut longest = self.longest_wait.lock().unwrap();
        *longest = pause.wait.max(*longest);
        pause
    }

    fn observe(&self, outcome: Outcome) {
        self.policy.observe(outcome);
    }

    fn collides_first(&self) -> bool {
        self.policy.collides_first()
    }
}

#[test]
fn a_thread_that_has_the_turn_holds_nobody_up() {
    let policy = Booking::default();
    let stack =
        || Box::new(Stack::<Small>::builder().backoff(&policy as Borrowed<'_>).build()) as _;
    let victim = &[Push, Pop, Push, Push, Pop, Pop, Push, Pop, Push, Push, Pop, Pop];
    let scenes = [0b1, 0b10101].map(|upsets| Scene { before: &[Push, Push], victim, upsets });
    let frozen_at = freeze(&stack, &scenes, [&victim[..6], &victim[1..7]]).unwrap();
    for kind in [Kind::Cas, Kind::Store] {
        assert!(frozen_at.iter().any(|&access| access.kind == kind && access.label == "schedule"));
    }
    assert!(*policy.longest_wait.lock().unwrap() > WAIT, "nobody waited behind a turn");
}

const CHURN: [&[Call]; 2] = [&[Pop, Push, PopMany(2), PushAll(4), PopAll], &[Pop, Pop, Push, Pop]];

test_strategies! {
    #[test]
    fn batches_hold_nobody_up() {
        let mut scenes = Vec::new();
        for victim in [&[PushAll(2)], &[PopAll], &[PopMany(3)]] {
            let scene = |upsets| Scene { before: &[PushAll(6)], victim, upsets };
            scenes.extend([0b000, 0b001, 0b100].map(scene));
        }
        freeze(&|| Box::new(new::<Huge>()), &scenes, CHURN).unwrap();
    }

    #[test]
    fn trades_with_the_depot_and_scans_hold_nobody_up() {
        let before = &[PushAll(10), Pop, Pop, Pop, Pop, Pop, Pop];
        let scene = Scene { before, victim: &[Pop, Pop, Pop, Pop, Push, PushAll(4)], upsets: 0b100 };
        let frozen_at = freeze(&|| Box::new(new::<Huge>()), &[scene], CHURN).unwrap();
        assert_frozen_in(&frozen_at, &["descriptor", "partial list"]);
        match NAME {
            "treiber_hazard" => {
                // The list of all threads is joined once, and then only a scan starts down it.
                let joins = |it: &Access| it.kind == Kind::Cas && it.label == "thread list";
                let mut steps = frozen_at.into_iter();
                let list = steps.find(joins).expect("the victim made no state").address;
                assert!(steps.any(|it| it.address == list && it.kind == Kind::Load), "no scan");
            }
            "treiber_epoch" => assert_frozen_in(&frozen_at, &["limbo", "try-lock"]),
            _ => {}
        }
    }
}

/// `Tagged` frees none.
mod freed_slabs {
    use super::*;

    fn check(stack: Factory<'_>) {
        // The others free slabs too, and give descriptors new ones.
        let freer = Scene { before: &[PushAll(26)], victim: &[PopAll], upsets: 0 };
        let work: [&[Call]; 2] = [&[PushAll(22), PopAll], &[Push, Pop]];
        let before = heap::releases();
        assert_frozen_in(&freeze(stack, &[freer], work).unwrap(), &["empty list"]);
        assert!(heap::releases() > before);

        // A victim that reads on must not find that its node was freed with the rest.
        let mut freed_meanwhile = 0;
        for victim in [&[Pop], &[PopMany(3)]] {
            let reader = Scene { before: &[PushAll(30)], victim, upsets: 0 };
            let frozen = reader.freeze_everywhere(stack, |trial, others| {
                let before = heap::releases();
                others[1].order(trial, &[PopAll]).finish();
                freed_meanwhile += heap::releases() - before;
                true
            });
            frozen.unwrap();
        }
        assert!(freed_meanwhile > 0);
    }

    #[test]
    fn hold_nobody_up_and_spare_what_is_read_under_hazard() {
        check(&|| Box::new(TreiberStack::<Huge, elimstack::Hazard>::default()));
    }

    #[test]
    fn hold_nobody_up_and_spare_what_is_read_under_epoch() {
        check(&|| Box::new(TreiberStack::<Huge, elimstack::Epoch>::default()));
    }
}

/// A vector under a lock that is built on the shim.
#[derive(Default)]
struct Locked {
    locked: AtomicBool,
    /// The inner mutex is never contended. It only spares this test an `unsafe` cell.
    values: Mutex<Vec<u64>>,
}

impl Subject for Locked {
    fn perform(&self, call: Call, first: u64) -> Operation {
        while self.locked.swap(true, Acquire) {
            elimstack_sync::thread::yield_now();
        }
        let operation = match (call, &mut *self.values.lock().unwrap()) {
            (Push, values) => {
                values.push(first);
                Operation::Push(first)
            }
            (Pop, values) => Operation::Pop(values.pop()),
            (IsEmpty, values) => Operation::IsEmpty(values.is_empty()),
            (PopAll, values) => Operation::PopAll(values.drain(..).rev().collect()),
            _ => unreachable!("the test makes no {call:?}"),
        };
        self.locked.store(false, Release);
        operation
    }
}

#[test]
fn a_mutex_stack_fails_the_same_test() {
    let Blocked(access) = freeze_pushes_and_pops(&|| Box::new(Locked::default())).unwrap_err();
    assert_eq!(access.kind, Kind::Store, "it blocks when frozen just before it unlocks");
}
