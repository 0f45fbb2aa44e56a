//! What a frozen thread holds back.

use elimstack::{Epoch, Hazard, Reclaim, Stack, Tagged, TreiberStack};

use crate::actor::{Actor, swings_a_head};
use crate::calls::Call::{Pop, PopAll, PopMany, Push, PushAll};
use crate::collector::turn_of;
use crate::freeze::Scene;
use crate::support::contract::when_emptied;
use crate::{Huge, heap};

/// The values that pass from a producer to a consumer while the victim is frozen at one step.
const PASSED: usize = 60;
/// The nodes that this may add: both threads' caches, and what waits for a scan.
const ALLOWED: isize = 16;

/// The most nodes that were added while the victim of `scene` was frozen, wherever that was.
fn worst_growth<R: Reclaim>(scene: Scene<'_>) -> isize {
    let mut worst = 0;
    let stack = || Box::new(TreiberStack::<Huge, R>::default()) as _;
    let frozen = scene.freeze_everywhere(&stack, |trial, [producer, consumer]| {
        let (stack, start) = (trial.stack, heap::live());
        for _ in 0..PASSED {
            // Each pair leaves the stack as it was, so the history can do without it.
            producer.assign(move || drop(stack.perform(Push, 0))).finish();
            consumer.assign(move || drop(stack.perform(Pop, 0))).finish();
            worst = worst.max(heap::live() - start);
        }
        true
    });
    assert!(!frozen.unwrap().is_empty());
    worst / size_of::<Huge>() as isize
}

const POPPING: Scene<'_> = Scene { before: &[Push, Push], victim: &[Pop], upsets: 0 };

fn assert_bounded<R: Reclaim>() {
    // The second scene has enough nodes to trade with the depot both ways, and to free blocks.
    let victim = &[PopMany(2), PopAll, Push, PushAll(3)];
    for scene in [POPPING, Scene { before: &[PushAll(24)], victim, upsets: 0 }] {
        let growth = worst_growth::<R>(scene);
        println!("grew by {growth} nodes at most");
        assert!(growth <= ALLOWED, "{scene:?} grew by {growth} nodes");
    }
}

#[test]
fn hazard_stays_bounded_wherever_a_thread_is_frozen() {
    assert_bounded::<Hazard>();
}

#[test]
fn tagged_stays_bounded_wherever_a_thread_is_frozen() {
    assert_bounded::<Tagged>();
}

#[test]
fn epoch_fails_the_same_test() {
    let _turn = turn_of("epoch");
    assert!(worst_growth::<Epoch>(POPPING) > 2 * ALLOWED);
}

/// Runs `pairs` while a thread is frozen inside a pop, and a tenth as many after it has resumed.
/// Returns the bytes that the stack has gained by the end of each.
fn growth_around_a_frozen_pop<R: Reclaim>(pairs: u64) -> [isize; 2] {
    let stack = Stack::<u64, R>::default();
    let (mut victim, start) = (Actor::new(0), heap::live());
    let growth_after = |pairs| {
        for value in 0..pairs {
            stack.push(value);
            assert_eq!(stack.pop(), Some(value));
        }
        heap::live() - start
    };
    victim.assign(|| stack.push_all([1, 2])).finish();
    victim.assign(|| assert_eq!(stack.pop(), Some(2))).stop_before(swings_a_head);
    let frozen = growth_after(pairs);
    victim.finish();
    let growth = [frozen, growth_after(pairs / 10)];
    assert_eq!((stack.pop(), stack.pop()), (Some(1), None));
    println!("{growth:?} bytes");
    growth
}

#[test]
fn ten_million_pairs_beside_a_frozen_pop_under_hazard() {
    assert!(growth_around_a_frozen_pop::<Hazard>(10_000_000).iter().all(|&bytes| bytes < 16 << 10));
}

#[test]
fn ten_million_pairs_beside_a_frozen_pop_under_tagged() {
    assert!(growth_around_a_frozen_pop::<Tagged>(10_000_000).iter().all(|&bytes| bytes < 16 << 10));
}

#[test]
fn ten_million_pairs_beside_a_frozen_pop_under_epoch_are_given_back_afterwards() {
    let _turn = turn_of("epoch");
    let [frozen, thawed] = growth_around_a_frozen_pop::<Epoch>(10_000_000);
    assert!(frozen > 80 << 20, "the frozen thread held only {frozen} bytes back");
    // The nodes that were held back count as having been in use.
    let bound = when_emptied::<u64>(frozen as usize / 16, 2);
    assert!(thawed as usize <= bound, "{thawed} bytes were never given back");
}
