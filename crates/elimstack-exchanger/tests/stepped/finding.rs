//! Who finds whom in an array, and how a default array follows the crowd.

use std::collections::BTreeSet;
use std::time::Duration;

use elimstack_exchanger::{CollisionArray, Eliminate, EliminationArray, InlineArray, Pause};
use elimstack_testkit::stepper::{VirtualThread, spawn_seeded};

use crate::Side::{Give, Take};
use crate::{Array, BRIEF, GLANCE, PATIENT, is_in_slot, post};

const FOREVER: Pause = Pause::new(Duration::MAX);

/// Has the threads take steps in turn until all have finished.
#[track_caller]
fn interleave<T>(threads: &mut [VirtualThread<'_, T>]) {
    let mut rounds = 0..200_000;
    while threads.iter_mut().filter_map(VirtualThread::step).count() > 0 {
        assert!(rounds.next().is_some(), "stuck: {threads:?}");
    }
}

/// The slots that lone visitors with this pause go to first.
fn slots_used(array: Array<'_>, pause: Pause) -> BTreeSet<usize> {
    let first_slot =
        |seed| Take.spawn(array, pause, seed).run_until(is_in_slot).map(|it| it.address);
    (0..400).filter_map(first_slot).collect()
}

/// Has so many threads give and take at random, and returns how many visits in 100 met a partner.
fn throng(array: Array<'_>, threads: u64) -> u64 {
    const VISITS: u64 = 200;
    let pause = Pause::new(Duration::from_micros(20));
    let visitor = |seed| {
        spawn_seeded(seed, move || {
            let side = || if elimstack_sync::random::below(2) == 0 { Give(1) } else { Take };
            (0..VISITS).filter_map(|_| side().visit(array, pause)).count() as u64
        })
    };
    let mut crowd: Vec<_> = (0..threads).map(visitor).collect();
    interleave(&mut crowd);
    crowd.into_iter().map(VirtualThread::join).sum::<u64>() * 100 / (threads * VISITS)
}

#[test]
fn a_narrow_glance_always_finds_a_narrow_waiter_and_a_wide_one_need_not() {
    let (default, four) = (EliminationArray::new(), EliminationArray::with_width(4));
    let found = |array: Array<'_>, width| {
        let finds = |&seed: &u64| {
            let mut giver = Give(7).spawn(array, BRIEF.with_width(width), seed);
            post(&mut giver);
            Take.spawn(array, GLANCE.with_width(width), 100 + seed).join().is_some()
        };
        (0..100).filter(finds).count()
    };
    for array in [&default as Array<'_>, &four, &InlineArray::<_, 4>::new()] {
        assert_eq!(found(array, 1), 100);
        assert!((10..50).contains(&found(array, 4)));
    }
}

#[test]
fn a_visitor_to_a_collision_array_hides_the_one_before_it() {
    let array = CollisionArray::with_width(1);
    let mut hidden = Give(1).spawn(&array, PATIENT, 0);
    post(&mut hidden);
    assert_eq!(Give(2).spawn(&array, BRIEF, 1).join(), None);
    assert_eq!(Take.spawn(&array, GLANCE, 2).join(), None);
    assert_eq!(hidden.join(), None);
}

#[test]
fn each_width_has_its_own_slots_and_contains_the_narrower() {
    let array = EliminationArray::new();
    let mut narrower = BTreeSet::new();
    for width in [1, 2, 3, 5, 8, 9, 32] {
        let slots = slots_used(&array, BRIEF.with_width(width));
        assert!(slots.len() == width && slots.is_superset(&narrower), "{width}");
        narrower = slots;
    }
}

#[test]
fn a_default_array_widens_for_a_crowd_and_narrows_after_it() {
    let array = EliminationArray::new();
    assert!(throng(&array, 2) > 30);
    assert!(slots_used(&array, GLANCE).len() <= 2);

    assert!(throng(&array, 64) > 70);
    let wide = slots_used(&array, GLANCE).len();
    assert!((8..=100).contains(&wide), "{wide}");

    for seed in 0..20 {
        let mut giver = Give(7).spawn(&array, FOREVER, seed);
        assert!(!giver.run(5000));
        let glance = Take.spawn(&array, GLANCE.with_width(1), 0).join();
        assert_eq!(glance, Some(7), "a lone waiter has not come to the first slot");
    }

    spawn_seeded(0, || (0..10_000).for_each(|_| assert!(array.take(BRIEF).is_err()))).join();
    assert_eq!(slots_used(&array, GLANCE).len(), 1);
}

#[test]
fn a_default_array_widens_past_a_frozen_visitor() {
    let array = EliminationArray::new();
    let mut frozen = Give(1).spawn(&array, BRIEF, 0);
    frozen.run_until(is_in_slot).expect("the giver never came to a slot");
    frozen.step();
    let mut pair = [Give(8).spawn(&array, FOREVER, 1), Take.spawn(&array, FOREVER, 2)];
    interleave(&mut pair);
    assert_eq!(pair.map(VirtualThread::join), [Some(8); 2]);
}
