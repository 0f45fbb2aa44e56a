//! The pool looks everywhere before it creates.

use std::sync::{Barrier, mpsc};
use std::thread;

use elimstack_pool::Pool;

use crate::support::{BULK_DEFICIT, BUNDLE, Census, FATES, RACK, crowd, take_turns};

#[test]
fn threads_that_take_turns_share_their_objects() {
    for fate in FATES {
        for (cap, held) in [(usize::MAX, 1), (1, 1), (3, 3), (usize::MAX, RACK + 5)] {
            let census = Census::default();
            let pool = Pool::new().with_max_idle(cap);
            let turn = |_| drop(census.borrow(&pool, held));
            take_turns(crowd(), fate, turn, || turn(0));
            assert_eq!((census.made(), pool.idle()), (held, held), "{fate:?}, cap {cap}");
        }
    }
}

#[test]
fn what_any_thread_has_returned_is_found() {
    for fate in FATES {
        let census = Census::default();
        let pool = Pool::new();
        let borrow_all = || {
            let made = census.made();
            let loans = census.borrow(&pool, made);
            assert!(census.made() == made && pool.try_get().is_none(), "{fate:?}");
            drop(loans);
        };
        take_turns(crowd(), fate, |index| census.offer(&pool, index % (2 * RACK)), borrow_all);
    }
}

#[test]
fn threads_that_borrow_at_once_find_one_object_each() {
    const THREADS: usize = 2 * RACK;
    let census = Census::default();
    let (pool, barrier) = (Pool::new(), Barrier::new(THREADS));
    census.offer(&pool, THREADS);
    let work = || {
        barrier.wait();
        let _loan = census.borrow(&pool, 1);
        barrier.wait();
    };
    thread::scope(|scope| (0..THREADS).for_each(|_| _ = scope.spawn(work)));
    assert_eq!(census.made(), THREADS);
}

#[test]
fn one_thread_borrows_and_another_returns() {
    for (cap, depth) in [(usize::MAX, 0), (usize::MAX, 100), (1000, 100)] {
        let census = Census::default();
        let pool = Pool::new().with_max_idle(cap);
        let (sender, receiver) = mpsc::sync_channel(depth);
        thread::scope(|scope| {
            scope.spawn(|| receiver.into_iter().for_each(drop));
            for _ in 0..40 * BULK_DEFICIT {
                sender.send(pool.get_or_else(|| census.make())).unwrap();
            }
            drop(sender);
        });
        // When a search begins, only a bundle in the returner's hands is out of its sight.
        assert!(census.made() <= depth + 2 + BUNDLE, "{} for {depth} loans", census.made());
        assert_eq!(pool.idle(), census.made());
    }
}
