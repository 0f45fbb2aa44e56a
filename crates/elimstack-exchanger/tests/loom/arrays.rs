//! The same models on each elimination array, at width 1 so that all visitors meet.

use std::time::Duration;

use elimstack_exchanger::{
    CollisionArray, Eliminate, EliminationArray, InlineArray, Miss, Outcome, Pause,
};
use elimstack_testkit::model::{check, reach};
use loom::alloc::Track;

use crate::in_parallel;

type Value = Track<(usize, usize)>;

/// A visit, with its wait in the model's seconds: 0 only serves a waiting partner, 1 polls once
/// and withdraws, and 2 lets the others run before it polls again.
#[derive(Clone, Copy)]
enum Visit {
    Give(u64),
    Take(u64),
}
use Visit::{Give, Take};

fn pause(seconds: u64) -> Pause {
    Pause::new(Duration::from_secs(seconds))
}

fn missed<T>(miss: Miss<T>) -> T {
    reach(if miss.outcome() == Outcome::Crowded { "crowded" } else { "alone" });
    miss.into_inner()
}

/// Runs each script on a thread, and checks that exactly the values given away were taken.
fn run<A: Eliminate<Value> + 'static>(array: A, scripts: &'static [&[Visit]]) {
    let results = in_parallel(array, scripts, |array, thread, script| {
        let (mut given, mut taken) = (Vec::new(), Vec::new());
        for (step, &visit) in script.iter().enumerate() {
            let id = (thread, step);
            match visit {
                Give(wait) => match array.give(Track::new(id), pause(wait)) {
                    Ok(()) => given.push(id),
                    Err(miss) => assert_eq!(missed(miss).into_inner(), id),
                },
                Take(wait) => match array.take(pause(wait)) {
                    Ok(value) => taken.push(value.into_inner()),
                    Err(miss) => missed(miss),
                },
            }
        }
        (given, taken)
    });
    let (given, taken): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    let mut taken = taken.concat();
    taken.sort_unstable();
    assert_eq!(given.concat(), taken);
    reach(["none met", "one met", "two met"][taken.len()]);
}

/// Has the array allocate, so that a model spends its preemptions on the slots.
fn warm<A: Eliminate<Value>>(array: A) -> A {
    array.take(pause(1)).unwrap_err();
    array
}

/// Each row is a name, the bound on preemptions, a script for each thread and the paths to reach. A
/// visit to the collision array has more steps, so it gets one preemption fewer.
macro_rules! models {
    ($($name:ident: $preemptions:literal, $scripts:expr, $paths:expr;)+) => {$(
        mod $name {
            use super::*;

            #[test]
            fn elimination_array() {
                check($preemptions, $paths, || run(warm(EliminationArray::with_width(1)), $scripts));
            }

            #[test]
            fn inline_array() {
                check($preemptions, $paths, || run(InlineArray::<_, 1>::new(), $scripts));
            }

            #[test]
            fn collision_array() {
                check($preemptions - 1, $paths, || run(warm(CollisionArray::with_width(1)), $scripts));
            }
        }
    )+};
}

models! {
    give_against_take: 4, &[&[Give(2)], &[Take(2)]], &["one met"];
    both_time_out: 4, &[&[Give(1)], &[Take(1)]], &["one met", "none met", "alone"];
    a_giver_times_out_as_a_taker_arrives: 5, &[&[Give(1)], &[Take(0)]], &["one met", "none met"];
    a_taker_times_out_as_a_giver_arrives: 5, &[&[Take(1)], &[Give(0)]], &["one met", "none met"];
    two_givers_never_pair: 4, &[&[Give(1)], &[Give(1)]], &["crowded", "alone"];
    two_takers_never_pair: 4, &[&[Take(1)], &[Take(1)]], &["crowded", "alone"];
    a_giver_returns_under_a_stale_taker:
        4, &[&[Give(1), Give(1)], &[Take(1), Take(0)]], &["one met", "two met"];
    a_taker_returns_under_a_stale_giver:
        4, &[&[Take(1), Take(1)], &[Give(0), Give(1)]], &["one met", "two met"];
    two_givers_and_a_taker_share_a_slot:
        3, &[&[Give(1)], &[Give(1)], &[Take(1), Take(1)]], &["one met", "two met", "crowded"];
    two_takers_and_a_giver_share_a_slot:
        3, &[&[Take(1)], &[Take(1)], &[Give(1), Give(1)]], &["one met", "two met", "crowded"];
}

/// Visitors can only meet if they agree on one table and one segment, and the loser's must be freed.
#[test]
fn first_visits_race_to_allocate() {
    const SCRIPTS: &[&[Visit]] = &[&[Give(1)], &[Take(1)]];
    check(3, &["one met"], || run(EliminationArray::new(), SCRIPTS));
    check(3, &["one met"], || run(CollisionArray::new(), SCRIPTS));
}
