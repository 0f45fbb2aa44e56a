//! The pool, one shared-memory step at a time: what a loan costs, and what a frozen thread holds.

#![cfg(all(elimstack_sim, feature = "std", feature = "hazard"))]

mod support;

use std::cell::Cell;
use std::iter;

use elimstack_pool::{Loan, Pool};
use elimstack_sync::thread::yield_now;
use elimstack_testkit::stepper::{Access, Kind, VirtualThread, spawn};
use fastrand::Rng;
use support::{BULK_DEFICIT, BUNDLE, Census, Object, RACK, drain};

type Script = for<'a> fn(&'a Census, &Pool<Object<'a>>);

/// Runs `before` on a new thread, and leaves that thread at the start of `body`.
fn poised<'env>(
    before: impl FnOnce() + 'env,
    body: impl FnOnce() + 'env,
) -> VirtualThread<'env, ()> {
    let mut thread = spawn(move || {
        before();
        yield_now();
        body();
    });
    thread.run_until(|access| access.kind == Kind::Yield && access.location.file() == file!());
    thread.step();
    thread
}

/// Has the test's own thread borrow so much that objects move in bundles.
fn start_bundles<'a>(census: &'a Census, pool: &Pool<Object<'a>>) {
    census.offer(pool, 1);
    drop(drain(pool));
    spawn(|| census.offer(pool, BULK_DEFICIT)).join();
    drop(drain(pool));
}

#[test]
fn a_steady_loan_is_one_locked_instruction_on_a_line_of_its_own() {
    for cap in [usize::MAX, 256] {
        let census = Census::default();
        let pool = Pool::new().with_max_idle(cap);
        let lend = || drop(census.borrow(&pool, 3));
        let warm_up = || {
            census.offer(&pool, 3);
            (0..100).for_each(|_| lend());
        };
        let mut threads = [(); 2].map(|()| {
            poised(warm_up, || {
                lend();
                yield_now();
            })
        });
        let [first, second] = threads.each_mut().map(|thread| {
            let steps = iter::from_fn(|| thread.step()).take_while(|step| step.kind != Kind::Yield);
            Vec::from_iter(steps)
        });
        let locked = first.iter().filter(|step| matches!(step.kind, Kind::Cas | Kind::Update));
        assert_eq!(locked.count(), 3, "{first:#?}");
        let line = |step: &Access| step.address / 64;
        for write in first.iter().filter(|step| step.kind != Kind::Load) {
            assert!(second.iter().all(|step| line(step) != line(write)), "{write:?}");
        }
    }
}

/// What a thread does before it can be frozen, and what it does then.
struct Scene {
    /// The test's own thread plays this first.
    setting: Script,
    before: Script,
    victim: Script,
    /// The most objects in the victim's hands.
    hands: usize,
}

impl Scene {
    /// Freezes the victim before each of its steps in turn, while another thread uses the pool.
    fn freeze_everywhere(&self, cap: usize) {
        let mut most_held = 0;
        for steps in 0.. {
            let census = Census::default();
            let pool = Pool::new().with_max_idle(cap);
            (self.setting)(&census, &pool);
            let mut victim =
                poised(|| (self.before)(&census, &pool), || (self.victim)(&census, &pool));
            if victim.run(steps) {
                break;
            }
            let other = spawn(|| {
                drop(drain(&pool));
                let held = census.alive();
                census.offer(&pool, 3);
                drop(census.borrow(&pool, 2));
                pool.retain(|_| true);
                pool.clear();
                assert_eq!(census.alive(), held, "`clear` has missed an object");
                held
            });
            let held = other.join();
            assert!(held <= self.hands, "{held} objects are held back at {victim:?}");
            most_held = most_held.max(held);
            victim.join();
            assert_eq!(pool.idle(), census.alive());
            if cap != usize::MAX {
                census.offer(&pool, cap + 1);
                assert!((cap.div_ceil(2)..=cap).contains(&census.alive()), "after {steps} steps");
            }
            drop(pool);
            assert_eq!(census.alive(), 0);
        }
        assert!(most_held == self.hands, "the scene never has more than {most_held} in hand");
    }
}

const NOTHING: Script = |_, _| ();
const LEND: Script = |census, pool| drop(census.borrow(pool, 1));

#[test]
fn a_thread_frozen_in_its_first_loan_holds_one_object() {
    for cap in [0, 1, 2, 3, usize::MAX] {
        for setting in [NOTHING, |census, pool| census.offer(pool, 3)] {
            Scene { setting, before: NOTHING, victim: LEND, hands: 1 }.freeze_everywhere(cap);
        }
    }
}

#[test]
fn a_thread_frozen_in_a_steady_loan_holds_one_object() {
    let before: Script = |census, pool| {
        census.offer(pool, 3);
        (0..40).for_each(|_| LEND(census, pool));
    };
    for cap in [1, 2, 3, usize::MAX] {
        Scene { setting: NOTHING, before, victim: LEND, hands: 1 }.freeze_everywhere(cap);
    }
}

#[test]
fn a_thread_frozen_in_the_overflow_holds_one_object() {
    let fill: Script = |census, pool| census.offer(pool, RACK + 2);
    let offer: Script = |census, pool| census.offer(pool, 1);
    Scene { setting: fill, before: NOTHING, victim: LEND, hands: 1 }.freeze_everywhere(40);
    Scene { setting: NOTHING, before: fill, victim: offer, hands: 1 }.freeze_everywhere(40);
}

#[test]
fn a_thread_frozen_in_retain_holds_one_object() {
    let setting: Script = |census, pool| census.offer(pool, 4);
    let victim: Script = |_, pool| pool.retain(|object| object.id % 2 == 0);
    Scene { setting, before: NOTHING, victim, hands: 1 }.freeze_everywhere(4);
}

#[test]
fn a_thread_frozen_in_clear_holds_only_what_it_will_drop() {
    let setting: Script = |census, pool| census.offer(pool, RACK + 2);
    let victim: Script = |_, pool| pool.clear();
    Scene { setting, before: NOTHING, victim, hands: RACK + 2 }.freeze_everywhere(RACK + 2);
}

#[test]
fn a_thread_frozen_with_a_bundle_holds_no_more() {
    let before: Script = |census, pool| census.offer(pool, RACK);
    let victim: Script = |census, pool| census.offer(pool, 1);
    Scene { setting: start_bundles, before, victim, hands: BUNDLE + 1 }.freeze_everywhere(400);

    let setting: Script = |census, pool| {
        start_bundles(census, pool);
        census.offer(pool, 2 * RACK);
    };
    Scene { setting, before: NOTHING, victim: LEND, hands: BUNDLE }.freeze_everywhere(400);
}

#[test]
fn a_bundle_that_a_thief_has_broken_is_not_counted_as_whole() {
    for steps in 0.. {
        let census = Census::default();
        let pool = Pool::new();
        start_bundles(&census, &pool);
        let mut owner = poised(|| census.offer(&pool, RACK), || census.offer(&pool, 1));
        let is_last = owner.run(steps);
        spawn(|| drop(pool.try_get().map(Loan::detach))).join();
        owner.join();
        assert_eq!((pool.idle(), drain(&pool).len()), (RACK, RACK));
        if is_last {
            break;
        }
    }
}

#[test]
fn a_search_finds_what_retain_moves_behind_it() {
    for steps in 0.. {
        let pool = Pool::new();
        drop(pool.attach(()));
        let mut searcher = spawn(|| pool.try_get().is_some());
        let is_last = searcher.run(steps);
        pool.retain(|()| true);
        assert!(searcher.join(), "after {steps} steps");
        if is_last {
            break;
        }
    }
}

#[test]
fn clear_finds_what_retain_moves_behind_it() {
    for steps in 0.. {
        let pool = Pool::new();
        (0..5).for_each(|_| drop(pool.attach(())));
        let is_judging = Cell::new(false);
        let mut retain = spawn(|| {
            pool.retain(|()| {
                is_judging.set(true);
                true
            })
        });
        retain.run_until(|_| is_judging.get());
        let mut clear = spawn(|| pool.clear());
        let is_last = clear.run(steps);
        retain.join();
        clear.join();
        assert!(pool.idle() <= 1, "after {steps} steps");
        if is_last {
            break;
        }
    }
}

#[test]
fn frozen_purses_strand_at_most_half_of_the_cap() {
    for cap in [1, 2, 3, 8, 40] {
        let census = Census::default();
        let pool = Pool::new().with_max_idle(cap);
        let strand = || {
            (0..100).for_each(|_| drop(census.borrow(&pool, 3)));
            drop(drain(&pool));
        };
        let _frozen = Vec::from_iter((0..cap).map(|_| poised(strand, || ())));
        census.offer(&pool, cap + 1);
        assert_eq!(census.alive(), cap.div_ceil(2));
    }
}

#[test]
fn the_cap_holds_at_every_step_of_random_schedules() {
    let mut full = 0;
    for (seed, cap) in (0..30).zip([0, 1, 2, 3, 8, 40].into_iter().cycle()) {
        let census = Census::default();
        let (pool, hands) = (Pool::new().with_max_idle(cap), Cell::new(0));
        let work = |mut dice: Rng| {
            for _ in 0..80 {
                let count = dice.usize(0..4);
                hands.set(hands.get() + count);
                match dice.u8(0..30) {
                    0 => pool.retain(|_| dice.bool()),
                    1..10 => census.offer(&pool, count),
                    _ => drop(census.borrow(&pool, count)),
                }
                hands.set(hands.get() - count);
            }
        };
        let mut dice = Rng::with_seed(seed);
        let mut threads = [(); 4].map(|()| dice.fork()).map(|dice| spawn(move || work(dice)));
        while !threads.iter().all(VirtualThread::is_finished) {
            _ = threads[dice.usize(0..4)].run(dice.usize(1..20));
            assert!(census.alive() <= cap + hands.get(), "seed {seed}");
            full += usize::from(cap > 0 && census.alive() > cap);
        }
        assert!(pool.idle() == census.alive() && census.alive() <= cap, "seed {seed}");
        census.offer(&pool, cap + 1);
        assert!((cap.div_ceil(2)..=cap).contains(&census.alive()), "seed {seed}");
    }
    assert!(full > 100, "the cap was rarely in play");
}

#[test]
fn a_search_of_an_unused_pool_writes_nothing_that_would_outlast_a_new_cap() {
    let census = Census::default();
    let pool = Pool::new();
    let mut searcher = spawn(|| assert!(pool.try_get().is_none()));
    let steps: Vec<_> = iter::from_fn(|| searcher.step()).collect();
    assert!(!steps.is_empty() && steps.iter().all(|step| step.kind == Kind::Load));
    drop(searcher);
    let pool = pool.with_max_idle(3);
    census.offer(&pool, RACK);
    assert_eq!(pool.idle(), 3);
}
