//! loom models of the shim itself, and of what it builds on its atomics.

#![cfg(elimstack_loom)]

mod atomics;
mod futex;
mod interleavings;
mod tables;

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use loom::thread;

/// Runs `first` to its end on one thread, and then `second` on another. The second waits on a plain
/// cell, so nothing but what the two do to the stage orders them.
fn in_turn<S: Default + 'static>(
    first: impl FnOnce(&S) + 'static,
    second: impl FnOnce(&S) + 'static,
) {
    // After a failure the stage is leaked, since its drop would only be a second one.
    let kept = ManuallyDrop::new(Rc::new((S::default(), Cell::new(false))));
    let [early, late] = [(); 2].map(|()| Rc::clone(&kept));
    let early = thread::spawn(move || {
        first(&early.0);
        early.1.set(true);
    });
    let late = thread::spawn(move || {
        while !late.1.get() {
            thread::yield_now();
        }
        second(&late.0);
    });
    [early, late].into_iter().for_each(|thread| thread.join().unwrap());
    drop(ManuallyDrop::into_inner(kept));
}
