//! Commits the fault that its argument names. `cargo xtask verify` runs it under each sanitizer
//! first, and trusts a silent test run only if this one was reported.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

static mut SHARED: u64 = 0;

fn main() {
    match std::env::args().nth(1).as_deref() {
        Some("use-after-free") => {
            let block = Box::into_raw(Box::new(1_u64));
            // SAFETY: none, on purpose. The block is read after it has been freed.
            unsafe {
                drop(Box::from_raw(black_box(block)));
                black_box(block.read_volatile());
            }
        }
        // Many blocks, because a stale pointer in a register can hide one.
        Some("leak") => (0..100_u64).for_each(|n| _ = black_box(Box::into_raw(Box::new(n)))),
        Some("race") => thread::scope(|scope| {
            scope.spawn(|| write_in_turn(0));
            write_in_turn(1);
        }),
        _ => eprintln!("usage: faulty use-after-free | leak | race"),
    }
}

/// Two threads take turns by a relaxed counter, which orders nothing. Neither ends before both
/// have written, because starting and ending a thread does order things.
fn write_in_turn(turn: u64) {
    static TURN: AtomicU64 = AtomicU64::new(0);
    let wait_for = |turn| {
        while TURN.load(Relaxed) < turn {
            thread::yield_now();
        }
    };
    wait_for(turn);
    // SAFETY: none, on purpose. This write races with the other thread's.
    unsafe { (&raw mut SHARED).write_volatile(turn) };
    TURN.fetch_add(1, Relaxed);
    wait_for(2);
}
