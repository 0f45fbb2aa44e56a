//! What a visit does, on each elimination array.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use elimstack_exchanger::{
    CollisionArray, Eliminate, EliminationArray, InlineArray, Outcome, Pause,
};
use elimstack_testkit::patience::repeat_until;

use crate::{ROUNDS, in_parallel, on_each_array, racy_wait};

const GLANCE: Pause = Pause::new(Duration::ZERO);
const FOREVER: Pause = Pause::new(Duration::MAX);

on_each_array! {
    a_lone_visit_spends_its_pause_and_leaves_nothing,
    a_zero_wait_serves_a_waiting_giver,
    a_zero_wait_serves_a_waiting_taker,
    givers_crowd_each_other_and_never_pair,
    takers_crowd_each_other_and_never_pair,
    racing_timeouts_lose_and_repeat_nothing,
}

fn a_lone_visit_spends_its_pause_and_leaves_nothing(array: impl Eliminate<String>) {
    for wait in [Duration::ZERO, Duration::from_nanos(1), Duration::from_millis(2)] {
        for pause in [Pause::new(wait), Pause::new(wait).with_width(0).then_yield()] {
            let start = Instant::now();
            let miss = array.give("mine".into(), pause).unwrap_err();
            assert!(start.elapsed() >= wait);
            assert_eq!(miss.outcome(), Outcome::Alone);
            assert_eq!(miss.into_inner(), "mine");

            assert_eq!(array.take(pause).unwrap_err().outcome(), Outcome::Alone);
            assert!(start.elapsed() >= 2 * wait);
        }
    }
}

fn a_zero_wait_serves_a_waiting_giver(array: impl Eliminate<u8> + Sync) {
    thread::scope(|scope| {
        scope.spawn(|| array.give(7, FOREVER).unwrap());
        repeat_until("the giver is served", || array.take(GLANCE) == Ok(7));
    });
    assert!(array.take(GLANCE).is_err());
}

fn a_zero_wait_serves_a_waiting_taker(array: impl Eliminate<u8> + Sync) {
    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(array.take(FOREVER), Ok(7)));
        repeat_until("the taker is served", || array.give(7, GLANCE).is_ok());
    });
    assert!(array.give(8, GLANCE).is_err());
}

/// Repeats a visit that must miss on two threads, until one has been in the other's way.
fn crowd(visit: impl Fn(usize, Pause) -> Outcome + Sync) {
    let wait = Duration::from_micros(500);
    let crowded = AtomicBool::new(false);
    in_parallel(2, |thread| {
        repeat_until("two likes meet", || {
            let start = Instant::now();
            crowded.fetch_or(visit(thread, Pause::new(wait)) == Outcome::Crowded, Relaxed);
            assert!(start.elapsed() >= wait);
            crowded.load(Relaxed)
        });
    });
}

fn givers_crowd_each_other_and_never_pair(array: impl Eliminate<usize> + Sync) {
    crowd(|thread, pause| {
        let miss = array.give(thread, pause).unwrap_err();
        assert_eq!(miss.into_inner(), thread);
        miss.outcome()
    });
}

fn takers_crowd_each_other_and_never_pair(array: impl Eliminate<usize> + Sync) {
    crowd(|_, pause| array.take(pause).unwrap_err().outcome());
}

fn racing_timeouts_lose_and_repeat_nothing(array: impl Eliminate<Box<(usize, usize)>> + Sync) {
    let (met, missed) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let results = in_parallel(6, |thread| {
        let (mut given, mut taken, mut round) = (Vec::new(), Vec::new(), 0);
        repeat_until("visits have both met and missed", || {
            // A long burst, so that on one CPU some visit is preempted as it waits.
            for _ in 0..ROUNDS {
                round += 1;
                let (id, pause) = ((thread, round), Pause::new(racy_wait(round)));
                let outcome = if thread % 2 == 0 {
                    let result = array.give(Box::new(id), pause);
                    result
                        .map(|()| given.push(id))
                        .map_err(|miss| assert_eq!(*miss.into_inner(), id))
                } else {
                    array.take(pause).map(|value| taken.push(*value)).map_err(drop)
                };
                if outcome.is_ok() { &met } else { &missed }.fetch_add(1, Relaxed);
            }
            met.load(Relaxed) >= 10 && missed.load(Relaxed) >= 10
        });
        (given, taken)
    });
    let (given, taken): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    let mut taken = taken.concat();
    taken.sort_unstable();
    assert_eq!(given.concat(), taken);

    // The slots are still usable.
    thread::scope(|scope| {
        scope.spawn(|| array.give(Box::new((9, 9)), FOREVER).unwrap());
        repeat_until("a last pair meets", || array.take(GLANCE) == Ok(Box::new((9, 9))));
    });
}

#[test]
fn wide_arrays_lose_and_repeat_nothing() {
    racing_timeouts_lose_and_repeat_nothing(EliminationArray::with_width(3));
    racing_timeouts_lose_and_repeat_nothing(InlineArray::<_, 4>::new());
    racing_timeouts_lose_and_repeat_nothing(CollisionArray::with_width(3));
    racing_timeouts_lose_and_repeat_nothing(EliminationArray::new());
    racing_timeouts_lose_and_repeat_nothing(CollisionArray::new());
}

#[test]
fn narrow_visitors_meet_at_the_front_of_a_wide_array() {
    let array = EliminationArray::with_width(EliminationArray::<u8>::MAX_WIDTH);
    thread::scope(|scope| {
        scope.spawn(|| array.give(7, FOREVER.with_width(0)).unwrap());
        assert_eq!(array.take(FOREVER.with_width(1)), Ok(7));
    });
}

#[test]
fn a_patient_pair_always_meets_in_a_default_array() {
    let array = EliminationArray::new();
    let rounds = 0..ROUNDS / 100;
    thread::scope(|scope| {
        scope.spawn(|| rounds.clone().for_each(|round| array.give(round, FOREVER).unwrap()));
        rounds.clone().for_each(|round| assert_eq!(array.take(FOREVER), Ok(round)));
    });
}

#[test]
fn a_collision_array_outlasts_more_threads_than_it_has_locations() {
    let array = CollisionArray::with_width(1);
    for round in 0..10 {
        thread::scope(|scope| {
            scope.spawn(|| array.give(round, FOREVER).unwrap());
            repeat_until("the giver is served", || array.take(GLANCE) == Ok(round));
        });
    }
}
