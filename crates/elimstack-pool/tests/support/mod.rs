//! What the pool's test programs share.

#![allow(dead_code, reason = "each program uses a part")]

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{RwLock, mpsc};
use std::{iter, thread};

use elimstack_pool::{Loan, Pool};

/// The sizes that the crate's page states.
pub const RACK: usize = 26;
pub const BUNDLE: usize = 15;
pub const BULK_DEFICIT: usize = 128;

/// A crowd of threads, or a smaller one where threads are slow to start.
pub fn crowd() -> usize {
    if std::env::var_os("ELIMSTACK_SLOW").is_some() || cfg!(miri) { 30 } else { 300 }
}

/// Counts objects as they are made and dropped.
#[derive(Debug, Default)]
pub struct Census {
    made: AtomicUsize,
    dropped: AtomicUsize,
}

#[derive(Debug)]
pub struct Object<'a> {
    pub id: usize,
    census: &'a Census,
}

impl Census {
    pub fn make(&self) -> Object<'_> {
        Object { id: self.made.fetch_add(1, Relaxed), census: self }
    }

    pub fn made(&self) -> usize {
        self.made.load(Relaxed)
    }

    pub fn alive(&self) -> usize {
        self.made() - self.dropped.load(Relaxed)
    }

    /// Borrows `count` objects at once.
    pub fn borrow<'a, 'p>(
        &'a self,
        pool: &'p Pool<Object<'a>>,
        count: usize,
    ) -> Vec<Loan<'p, Object<'a>>> {
        (0..count).map(|_| pool.get_or_else(|| self.make())).collect()
    }

    /// Offers `count` new objects.
    pub fn offer<'a>(&'a self, pool: &Pool<Object<'a>>, count: usize) {
        (0..count).for_each(|_| drop(pool.attach(self.make())));
    }
}

impl Drop for Object<'_> {
    fn drop(&mut self) {
        self.census.dropped.fetch_add(1, Relaxed);
    }
}

/// Takes every idle object out of the pool for good.
pub fn drain<T>(pool: &Pool<T>) -> Vec<T> {
    iter::from_fn(|| pool.try_get().map(Loan::detach)).collect()
}

/// What a thread does after its turn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    /// It ends before the next one starts, which then inherits its rack.
    EndsAtOnce,
    /// It ends when all have had their turns, so each leaves a rack behind.
    EndsLater,
    Sleeps,
}

pub const FATES: [Fate; 3] = [Fate::EndsAtOnce, Fate::EndsLater, Fate::Sleeps];

/// Runs `turn` on each of `threads` new threads, one after another, and then `last` on this one.
pub fn take_turns(threads: usize, fate: Fate, turn: impl Fn(usize) + Sync, last: impl FnOnce()) {
    let (gate, turn) = (&RwLock::new(()), &turn);
    thread::scope(|scope| {
        let closed = (fate != Fate::EndsAtOnce).then(|| gate.write().unwrap());
        let mut waiting = Vec::new();
        for index in 0..threads {
            let (done, is_done) = mpsc::channel();
            let builder = thread::Builder::new().stack_size(256 << 10);
            let body = move || {
                turn(index);
                done.send(()).unwrap();
                drop(gate.read());
            };
            waiting.push(builder.spawn_scoped(scope, body).unwrap());
            is_done.recv().expect("a turn has panicked");
            if fate == Fate::EndsAtOnce {
                waiting.pop().unwrap().join().unwrap();
            }
        }
        if fate == Fate::EndsLater {
            drop(closed);
            waiting.into_iter().for_each(|thread| thread.join().unwrap());
        }
        last();
    });
}

/// Has this thread borrow so much of what another returned that objects move in bundles.
pub fn start_bundles<T: Send>(pool: &Pool<T>, make: impl Fn() -> T + Sync) {
    // This thread takes its rack first, so as not to inherit the other's.
    drop(pool.attach(make()));
    drop(drain(pool));
    let offer = |_| (0..BULK_DEFICIT).for_each(|_| drop(pool.attach(make())));
    take_turns(1, Fate::Sleeps, offer, || assert_eq!(drain(pool).len(), BULK_DEFICIT));
}
