//! `pop_many` walks through many slabs while other threads work.

use std::cell::{Cell, RefCell};

use elimstack::backoff::NoBackoff;
use elimstack::{Tagged, TreiberStack};
use fastrand::Rng;

use crate::actor::{Actor, swings_a_head};
use crate::support::policies::Probe;
use crate::{Paired, heap};

test_strategies! {
    /// The rival takes about ten times as many steps as the walker, and never backs off.
    #[test]
    fn a_long_walk_ends_beside_a_thread_that_pushes_and_pops() {
        const TAKEN: usize = 20_000;
        let probe = Probe::waiting(std::time::Duration::ZERO);
        for (seed, swing) in [1, -1, 3, -3].into_iter().enumerate() {
            let (stack, done) = (&with_policy::<u64>(&probe), &Cell::new(false));
            stack.push_all(0..30_000);
            let ([mut walker, mut rival], mut random) = ([0, 1].map(Actor::new), Rng::with_seed(seed as u64));
            rival.assign(move || {
                while !done.get() {
                    for change in [swing, -swing] {
                        (0..change).for_each(|_| stack.push(u64::MAX));
                        (change..0).for_each(|_| assert!(stack.pop().is_some()));
                    }
                }
            });
            walker.assign(|| {
                let taken: Vec<_> = stack.pop_many(TAKEN).collect();
                assert!(taken.len() == TAKEN && taken[4..].windows(2).all(|it| it[0] == it[1] + 1));
                done.set(true);
            });
            let mut rival_steps = 0;
            while !done.get() {
                (0..random.u8(..8)).for_each(|_| _ = walker.step());
                rival_steps += (0..random.u8(..80)).filter_map(|_| rival.step()).count();
                assert!(rival_steps < 200 * TAKEN, "the walk does not end beside a swing of {swing}");
            }
            assert!(rival_steps > 10 * TAKEN);
        }
    }

    /// The walker is stopped at each of its steps while the stack is emptied, its slabs are freed,
    /// and it is filled again with nodes at the same addresses.
    #[test]
    fn a_walk_never_reads_a_freed_slab_or_trusts_a_returned_anchor() {
        const DEPTH: u64 = 400;
        let (mut stops, releases) = (0, heap::releases());
        'steps: for steps in 0.. {
            for refills in [false, true] {
                let (stack, taken) = (&new::<Paired>(), &RefCell::new(Vec::new()));
                let [mut walker, mut other] = [0, 1].map(Actor::new);
                let fill = |from| move || stack.push_all((from..from + DEPTH).map(Paired::new));
                other.assign(fill(0)).finish();
                walker.assign(|| taken.borrow_mut().extend(stack.pop_many(7).map(Paired::number)));
                if (0..=steps).filter_map(|_| walker.step()).count() <= steps {
                    break 'steps;
                }
                stops += 1;

                let cleared = stack.pop_all().count() as u64;
                if refills {
                    other.assign(fill(DEPTH)).finish();
                }
                walker.finish();
                let top = match (cleared < DEPTH, refills) {
                    (true, _) => DEPTH,
                    (false, true) => 2 * DEPTH,
                    (false, false) => 0,
                };
                assert!(taken.borrow().iter().copied().eq((0..top).rev().take(7)), "after {steps} steps");
            }
        }
        assert!(stops > 40 && heap::releases() > releases);
    }
}

/// Under `Tagged` the anchor returns at once, here on top of fewer nodes, and a second walk marks
/// it. The first walk is long enough to look for its anchor, and finds the very link that it left.
#[test]
fn a_walk_does_not_trust_an_anchor_that_was_marked_again() {
    let stack = &TreiberStack::<u64, Tagged, NoBackoff>::default();
    let taken = &RefCell::new(Vec::new());
    let [mut first, mut second, mut other, mut keeper] = [0, 1, 2, 3].map(Actor::new);
    // The top hundred values are in one slab, so a walk's only CASes are its first and its last.
    other.assign(|| stack.push_all(0..600)).finish();

    first.assign(|| taken.borrow_mut().extend(stack.pop_many(50))).stop_before(swings_a_head);
    first.step();
    let anchor = first.stop_before(|access| access.label == "link").address;
    first.stop_before(swings_a_head);

    other.assign(|| assert!(stack.pop_many(1).eq([599]))).finish();
    keeper.assign(|| assert_eq!(stack.pop_many(5).count(), 5)).finish();
    other.assign(|| stack.push(1000)).finish();
    second.assign(|| drop(stack.pop_many(40))).stop_before(swings_a_head);
    second.step();
    let top = second.stop_before(|access| access.label == "link").address;
    assert_eq!(top, anchor, "the anchor did not return");

    first.finish();
    assert!(taken.borrow().iter().copied().eq([1000].into_iter().chain((545..594).rev())));
    second.finish();
    assert!(stack.pop_all().eq((0..505).rev()));
}
