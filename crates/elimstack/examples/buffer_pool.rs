//! A pool of buffers that worker threads borrow and give back.
//!
//! A stack suits a pool, because the buffer that comes out is the one most likely to be in cache.
//! A bounded one also limits what the pool keeps after a burst.

use std::io::Write;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{mem, thread};

use elimstack::BoundedStack;

struct Pool {
    idle: BoundedStack<Vec<u8>>,
    created: AtomicUsize,
}

impl Pool {
    fn keeping(buffers: usize) -> Self {
        Self { idle: BoundedStack::with_capacity(buffers), created: AtomicUsize::new(0) }
    }

    /// Lends an empty buffer, and makes a new one if none is idle.
    fn borrow(&self) -> Loan<'_> {
        let buffer = self.idle.pop().unwrap_or_else(|| {
            self.created.fetch_add(1, Relaxed);
            Vec::with_capacity(4096)
        });
        Loan { pool: self, buffer }
    }
}

/// A buffer that goes back to its pool when dropped.
struct Loan<'a> {
    pool: &'a Pool,
    buffer: Vec<u8>,
}

impl Deref for Loan<'_> {
    type Target = Vec<u8>;

    fn deref(&self) -> &Vec<u8> {
        &self.buffer
    }
}

impl DerefMut for Loan<'_> {
    fn deref_mut(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.buffer.clear();
        // A full pool hands the buffer back, and it is freed here.
        drop(self.pool.idle.push(mem::take(&mut self.buffer)));
    }
}

fn main() {
    const WORKERS: usize = 8;
    const MESSAGES: usize = 50_000;

    let pool = &Pool::keeping(WORKERS);
    thread::scope(|scope| {
        for worker in 0..WORKERS {
            scope.spawn(move || {
                for message in 0..MESSAGES {
                    let mut buffer = pool.borrow();
                    write!(buffer, "{worker}:{message}").unwrap();
                    assert_eq!(*buffer, format!("{worker}:{message}").as_bytes());
                }
            });
        }
    });

    // A worker makes a buffer only when every existing one is with another worker.
    let created = pool.created.load(Relaxed);
    assert!(created <= WORKERS);
    assert_eq!(pool.idle.len(), created, "every buffer came back");
    println!("{} messages were written with {created} buffers", WORKERS * MESSAGES);

    let burst: Vec<_> = (0..100).map(|_| pool.borrow()).collect();
    drop(burst);
    assert_eq!(pool.idle.len(), WORKERS);
    println!("after a burst of 100 loans the pool keeps {}", pool.idle.len());
}
