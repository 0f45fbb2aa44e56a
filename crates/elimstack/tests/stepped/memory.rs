//! What a frozen or idle thread holds back.

use elimstack::backoff::NoBackoff;
use elimstack::{Epoch, Hazard, Reclaim, Stack, Tagged, TreiberStack};

use crate::actor::{Actor, swings_a_head};
use crate::calls::Call::{Pop, PopAll, PopMany, Push, PushAll};
use crate::calls::Padded;
use crate::freeze::Scene;
use crate::support::contract::{light_traffic, node_size, when_emptied};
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
    // The second scene has enough nodes to trade with the depot both ways, and to free slabs.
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
    let [frozen, thawed] = growth_around_a_frozen_pop::<Epoch>(10_000_000);
    assert!(frozen > 80 << 20, "the frozen thread held only {frozen} bytes back");
    // The nodes that were held back count as having been in use.
    let bound = when_emptied::<u64>(frozen as usize / 16, 2);
    assert!(thawed as usize <= bound, "{thawed} bytes were never given back");
}

#[test]
fn a_stopped_pop_holds_back_the_nodes_of_another_epoch_stack_until_it_resumes() {
    const PAIRS: usize = 400_000;
    let ([stopped, busy], start) =
        (&[(); 2].map(|()| Stack::<u64, Epoch>::default()), heap::live());
    let run =
        |pairs| (0..pairs).for_each(|_| assert_eq!((busy.push(0), busy.pop()), ((), Some(0))));
    let mut reader = Actor::new(0);
    stopped.push(0);
    reader.assign(|| assert_eq!(stopped.pop(), Some(0))).stop_before(swings_a_head);
    run(PAIRS);
    assert!((heap::live() - start) as usize >= PAIRS * node_size::<u64>());
    reader.finish();
    run(light_traffic::<u64>(PAIRS));
    assert!((heap::live() - start) as usize <= when_emptied::<u64>(PAIRS, 2));
}

/// Each thread frees a few of the nodes of a long grace period, and then idles.
#[test]
fn a_backlog_that_is_left_lying_comes_back_after_light_traffic() {
    const VALUES: usize = 400_000;
    let (stack, start) = (&TreiberStack::<u64, Epoch, NoBackoff>::default(), heap::live());
    let (mut reader, mut idlers) = (Actor::new(0), [1, 2, 3].map(Actor::new));
    stack.push_all(0..VALUES as u64);
    reader.assign(|| assert!(stack.pop().is_some())).stop_before(swings_a_head);
    (1..VALUES).for_each(|_| assert!(stack.pop().is_some()));
    reader.finish();
    for idler in &mut idlers {
        idler.assign(|| (0..40).for_each(|_| assert_eq!(stack.pop(), None))).finish();
    }
    let bound = when_emptied::<u64>(VALUES, idlers.len() + 2) as isize;
    assert!(heap::live() - start > bound, "no backlog was left");
    (0..light_traffic::<u64>(VALUES)).for_each(|_| assert_eq!(stack.pop(), None));
    assert!(heap::live() - start <= bound, "{} bytes stayed", heap::live() - start);
}

/// Each node that a thread keeps to itself can keep a slab.
#[test]
fn nodes_from_drains_count_towards_the_batch_that_a_thread_hands_in() {
    let stack = &TreiberStack::<u64, Epoch, NoBackoff>::default();
    (0..100).for_each(|value| stack.push(value));
    let mut drains: Vec<_> = (0..30).map(|_| stack.pop_many(1)).collect();
    drains.iter_mut().for_each(|drain| assert!(drain.next().is_some()));
    let mut actor = Actor::new(0);
    actor.assign(|| _ = stack.pop()).assign(|| drop(drains)).finish();
    let steps = actor.assign(|| (0..2).for_each(|_| _ = stack.pop())).finish();
    assert!(steps.iter().any(|&step| step.label == "limbo"), "it keeps 33 nodes");
}

/// Each reader stays pinned for a while, and at no moment are all of them out of a pop.
#[test]
fn pins_that_overlap_without_end_hold_only_their_own_epochs_up() {
    for count in [2, 20] {
        let stack = &TreiberStack::<u64, Epoch, NoBackoff>::default();
        let mut readers: Vec<_> = (0..count).map(Actor::new).collect();
        let start = heap::live();
        for turn in 0..4000 {
            let reader = &mut readers[turn % count as usize];
            stack.push_all([0, 0]);
            reader.finish();
            reader.assign(|| assert!(stack.pop().is_some())).stop_before(swings_a_head);
            stack.pop();
            for _ in 0..100 {
                stack.push(0);
                stack.pop();
            }
        }
        // A grace period is two of the collector's epochs, and each of those waits for every
        // reader.
        assert!(heap::live() - start < 2 * (256 << 10), "{} bytes", heap::live() - start);
        readers.iter_mut().for_each(|reader| _ = reader.finish());
    }
}

/// One thread empties a stack and idles. Another can then push all but `kept` of as many values
/// with no new slab, however the first one's last slab was filled.
fn assert_keeps_at_most<const N: usize, R: Reclaim>(kept: usize) {
    for count in (0..8).map(|eighth| 4 * kept + kept * eighth / 8) {
        let stack = &TreiberStack::<Padded<N>, R>::default();
        let [mut idler, mut other] = [0, 1].map(Actor::new);
        let fill = |count| move || stack.push_all((0..count as u64).map(Padded::new));
        idler.assign(fill(count)).assign(|| while stack.pop().is_some() {}).finish();
        let before = heap::live();
        other.assign(fill(count - kept)).finish();
        let grown = heap::live() - before;
        assert!(grown < 4 << 10, "{grown} new bytes for {count} values with {N} bytes of padding");
    }
}

#[test]
fn a_thread_keeps_at_most_32_kib_of_free_nodes_or_three_large_ones() {
    fn under<R: Reclaim>() {
        assert_keeps_at_most::<0, R>((32 << 10) / node_size::<Padded<0>>());
        assert_keeps_at_most::<1000, R>((32 << 10) / node_size::<Padded<1000>>());
        assert_keeps_at_most::<{ 20 << 10 }, R>(3);
    }
    under::<Hazard>();
    under::<Tagged>();
}

/// The last node of each slab is handed in while a reader is pinned. They are few bytes, and none
/// of their threads comes back, but they keep every slab.
#[test]
fn scattered_nodes_that_wait_for_an_epoch_come_back_after_light_traffic() {
    const SLABS: usize = 1600;
    const IN_A_SLAB: usize = 510;
    let (stack, start) = (&TreiberStack::<u64, Epoch>::default(), heap::live());
    let traffic = |held_back| {
        for _ in 0..light_traffic::<u64>(held_back) {
            stack.push(0);
            stack.pop();
        }
    };
    (0..(SLABS * IN_A_SLAB) as u64).for_each(|value| stack.push(value));
    let mut drains: Vec<_> = (0..SLABS).map(|_| stack.pop_many(IN_A_SLAB)).collect();
    drains.iter_mut().for_each(|drain| _ = drain.nth(IN_A_SLAB - 2));
    traffic(0);

    let (mut reader, mut actors) = (Actor::new(0), [1, 2, 3, 4].map(Actor::new));
    stack.push(0);
    reader.assign(|| assert_eq!(stack.pop(), Some(0))).stop_before(swings_a_head);
    for actor in &mut actors {
        let share = drains.split_off(drains.len() - SLABS / 4);
        actor.assign(|| drop(share)).finish();
    }
    reader.finish();
    let bound = when_emptied::<u64>(SLABS * IN_A_SLAB, actors.len() + 2) as isize;
    assert!(heap::live() - start > 2 * bound, "the nodes kept no slabs");
    traffic(2 * SLABS);
    assert!(heap::live() - start <= bound, "{} bytes stayed", heap::live() - start);
}
