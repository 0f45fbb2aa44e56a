//! Commits the fault that its argument names. `cargo xtask verify` runs it under each sanitizer
//! first, and trusts a silent test run only if this one was reported.

use std::hint::black_box;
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
            // SAFETY: none, on purpose. Two threads write with nothing to order them.
            let write = || (0..1000).for_each(|n| unsafe { (&raw mut SHARED).write_volatile(n) });
            scope.spawn(write);
            write();
        }),
        _ => eprintln!("usage: faulty use-after-free | leak | race"),
    }
}
