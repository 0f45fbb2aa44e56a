//! A program that shares a static pool among threads, under whichever features it is given.

use std::thread;

use elimstack_pool::{Loan, Pool};

static POOL: Pool<u32> = Pool::new().with_max_idle(64).with_reset(|uses| *uses != u32::MAX);

fn main() {
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..1000).for_each(|_| *POOL.get() += 1));
        }
    });
    assert!((1..=4).contains(&POOL.idle()));
    let uses = std::iter::from_fn(|| POOL.try_get().map(Loan::detach));
    assert_eq!(uses.sum::<u32>(), 4000);

    drop(POOL.attach(u32::MAX));
    assert_eq!(POOL.idle(), 0);
    (0..100).for_each(|number| drop(POOL.attach(number)));
    assert!((32..=64).contains(&POOL.idle()));
    POOL.retain(|number| *number < 10);
    assert_eq!(POOL.idle(), 10);
    POOL.clear();
    (0..100).for_each(|number| drop(POOL.attach(number)));
    assert!((32..=64).contains(&POOL.idle()));
}
