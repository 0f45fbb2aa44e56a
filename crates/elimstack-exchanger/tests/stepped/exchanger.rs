//! The exchanger beside stopped threads, and how it chooses between spinning and sleeping.

use std::time::Duration;

use elimstack_exchanger::{Exchanger, Timeout};
use elimstack_testkit::stepper::{Access, Kind, VirtualThread, let_clocks_run, spawn_seeded};

const TIMEOUT: Duration = Duration::from_millis(200);

fn call<T>(exchanger: &Exchanger<T>, value: T, seed: u64) -> VirtualThread<'_, Result<T, T>> {
    spawn_seeded(seed, move || {
        exchanger.exchange_timeout(value, TIMEOUT).map_err(Timeout::into_inner)
    })
}

fn sleeps(access: Access) -> bool {
    access.kind == Kind::Park
}

#[test]
fn a_timeout_is_not_early_while_the_clock_stands_still() {
    let exchanger = Exchanger::new();
    let_clocks_run(false);
    let mut waiter = spawn_seeded(0, || exchanger.exchange_timeout(1, Duration::from_micros(5)));
    assert!(!waiter.run(100_000));
    let_clocks_run(true);
    assert_eq!(waiter.join().map_err(Timeout::into_inner), Err(1));
}

/// The second of the two comes only when the first has gone to sleep.
fn live_threads_meet_beside_stopped_waiters<const N: usize>() {
    let exchanger = Exchanger::new();
    let mut stopped = Vec::new();
    for round in 1..=40 {
        let mut waiter = call(&exchanger, [round; N], round as u64);
        waiter.run_until(sleeps).expect("the waiter found no node");
        assert_eq!(call(&exchanger, [-round; N], 100 + round as u64).join(), Ok([round; N]));
        stopped.push((waiter, round));
    }
    for (waiter, round) in stopped {
        assert_eq!(waiter.join(), Ok([-round; N]));
    }
}

#[test]
fn matched_waiters_that_are_stopped_keep_nobody_from_meeting() {
    live_threads_meet_beside_stopped_waiters::<1>();
    live_threads_meet_beside_stopped_waiters::<20>();
}

/// Wherever two calls are frozen, each of two more meets somebody, and every exchange is mutual.
#[test]
fn frozen_calls_hold_up_nobody_but_their_partners() {
    let (mut met_frozen, mut met_live) = (false, false);
    for steps in (0..14).flat_map(|first| (0..14).map(move |second| [first, second])) {
        let exchanger = Exchanger::new();
        let mut calls = [0, 1, 2, 3, 4].map(|id| call(&exchanger, id, id as u64));
        for (frozen, steps) in calls.iter_mut().zip(steps) {
            _ = frozen.run(steps);
        }
        // A frozen call may take one of these three, which leaves a pair.
        let live = &mut calls[2..];
        live.iter_mut().for_each(|call| _ = call.run_until(sleeps));
        live.iter_mut().for_each(|call| _ = call.run(100));
        assert!(live.iter().filter(|call| call.is_finished()).count() >= 2, "{steps:?}");

        while calls.iter_mut().filter_map(VirtualThread::step).count() > 0 {}
        let got = calls.map(VirtualThread::join);
        for (id, result) in got.iter().enumerate() {
            match *result {
                Ok(other) => assert!(other != id && got[other] == Ok(id), "{steps:?}: {got:?}"),
                Err(own) => assert_eq!(own, id),
            }
        }
        met_frozen |= got[2].is_ok_and(|other| other < 2);
        met_live |= got[2] == Ok(3);
    }
    assert!(met_frozen && met_live);
}

/// Makes one exchange, and tells whether the waiter spun. If it does and `is_prompt`, the partner
/// comes meanwhile. Otherwise it comes once the waiter sleeps, as it would on the same CPU.
fn spins(exchanger: &Exchanger<u8>, is_prompt: bool) -> bool {
    let mut waiter = spawn_seeded(0, || exchanger.exchange(1));
    let first = waiter.run_until(|access| sleeps(access) || access.kind == Kind::Spin).unwrap();
    if !is_prompt {
        waiter.run_until(sleeps).unwrap();
    }
    assert_eq!(exchanger.try_exchange(2), Ok(1));
    assert_eq!(waiter.join(), 2);
    first.kind == Kind::Spin
}

#[test]
fn spinning_follows_its_own_success() {
    let count = |exchanger, is_prompt| (0..500).filter(|_| spins(exchanger, is_prompt)).count();
    let (shared_cpu, other) = (Exchanger::new(), Exchanger::new());
    assert!((1..20).contains(&count(&shared_cpu, false)));
    assert_eq!(count(&other, true), 500, "one exchanger has decided for another");
    assert!(count(&shared_cpu, true) > 350, "spinning has not come back");
}

/// Makes one call with a timeout of 20 µs, and tells whether it slept. Only if it does and
/// `shares_cpu` does a partner come.
fn brief_call_sleeps(exchanger: &Exchanger<u8>, shares_cpu: bool) -> bool {
    let mut waiter = spawn_seeded(0, || exchanger.exchange_timeout(1, Duration::from_micros(20)));
    let has_slept = waiter.run_until(sleeps).is_some();
    let has_met = has_slept && shares_cpu && exchanger.try_exchange(2).is_ok();
    assert_eq!(waiter.join().is_ok(), has_met);
    has_slept
}

/// The system may prolong a sleep by several times such a timeout.
#[test]
fn a_brief_call_sleeps_only_while_that_brings_partners() {
    let exchanger = Exchanger::new();
    let count = |shares_cpu| (0..500).filter(|_| brief_call_sleeps(&exchanger, shares_cpu)).count();
    assert!((1..10).contains(&count(false)));
    assert!(count(true) > 350, "sleeping has not come back");
    assert!((1..10).contains(&count(false)));
}

/// Every sleep here ends after a millisecond.
#[test]
fn early_wake_ups_do_not_shorten_a_timeout() {
    let exchanger = Exchanger::new();
    let mut waiter = call(&exchanger, 7, 0);
    let naps = std::iter::from_fn(|| waiter.step()).filter(|&access| sleeps(access)).count();
    assert!((195..=200).contains(&naps), "{naps}");
    assert_eq!(waiter.join(), Err(7));
}
