//! The stepper, and the back end under it, do what the freeze and ABA tests rely on.

#![cfg(elimstack_sim)]

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use elimstack_sync::atomic::{AtomicBool, AtomicU32};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::{Timer, hint, random, thread};
use elimstack_testkit::stepper::{Kind, spawn, spawn_seeded};

#[test]
fn every_use_of_the_shim_is_one_step() {
    let (word, cell) = (AtomicU32::new(0), UnsafeCell::new(0_u64));
    let mut thread = spawn(|| {
        word.load(Relaxed);
        word.store(1, Release);
        word.store(2, SeqCst);
        word.compare_exchange(0, 3, Relaxed, Relaxed).unwrap_err();
        cell.with(|_| ());
        cell.with_mut(|_| ());
        hint::spin_loop();
        thread::yield_now();
        thread::park();
    });
    let first = thread.next_access().unwrap();
    assert_eq!((first.address, first.size), ((&raw const word).addr(), 4));
    assert_eq!(first.location.file(), file!());

    let kinds: Vec<_> = std::iter::from_fn(|| thread.step()).map(|step| step.kind).collect();
    use Kind::*;
    assert_eq!(kinds, [Load, Store, Update, Cas, Read, Write, Spin, Yield, Park]);
    assert_eq!(thread.steps(), kinds.len());
}

#[test]
fn a_script_can_lose_an_update() {
    let word = AtomicU32::new(0);
    let increment = || word.store(word.load(Relaxed) + 1, Relaxed);
    let mut slow = spawn(increment);
    slow.run_until(|next| next.kind == Kind::Store).unwrap();
    spawn(increment).join();
    assert_eq!(word.load(Relaxed), 1);
    slow.join();
    assert_eq!(word.load(Relaxed), 1);
}

#[test]
fn a_frozen_lock_holder_stops_the_others() {
    let lock = AtomicBool::new(false);
    let pass = || {
        while lock.swap(true, Acquire) {}
        lock.store(false, Release);
    };
    let blocked = [0, 1, 2].map(|steps| {
        let mut frozen = spawn(pass);
        let _ = frozen.run(steps);
        !spawn(pass).run(100)
    });
    assert_eq!(blocked, [false, true, false]);
    assert!(!lock.load(Relaxed), "a dropped thread finishes if it can");
}

elimstack_sync::global! {
    static EXITS: AtomicU32 = AtomicU32::new(0);
}

struct Exit;

impl Drop for Exit {
    fn drop(&mut self) {
        assert!(EXIT.try_with(|_| ()).is_err());
        EXITS.fetch_add(NUMBER.with(Cell::get), Relaxed);
    }
}

elimstack_sync::thread_local! {
    static EXIT: Exit = Exit;
    static NUMBER: Cell<u32> = Cell::new(0);
}

#[test]
fn thread_locals_belong_to_the_virtual_thread_and_die_with_it() {
    let threads = [1, 10].map(|number| {
        spawn(move || {
            EXIT.with(|_| ());
            NUMBER.with(|cell| cell.set(number));
            hint::spin_loop();
            NUMBER.with(Cell::get)
        })
    });
    assert_eq!((NUMBER.with(Cell::get), EXITS.load(Relaxed)), (0, 0));
    assert_eq!(threads.map(|thread| thread.join()), [1, 10]);
    assert_eq!(EXITS.load(Relaxed), 11);
    assert_eq!(std::thread::spawn(|| EXITS.load(Relaxed)).join().unwrap(), 0);
}

#[test]
fn a_seed_fixes_the_random_numbers() {
    let draw = |seed| spawn_seeded(seed, || [(); 4].map(|()| random::below(1000))).join();
    assert_eq!(draw(1), draw(1));
    assert_ne!(draw(1), draw(2));
}

#[test]
fn a_wait_of_any_length_ends_if_the_clock_stands_still() {
    elimstack_testkit::stepper::let_clocks_run(false);
    for (limit, spins) in [(Duration::from_micros(1), 1 << 10), (Duration::MAX, 1 << 20)] {
        let mut thread = spawn(move || Timer::start(limit).finish());
        assert!(!thread.run(spins - 1) && thread.run(1), "{limit:?} took {} spins", thread.steps());
    }
}

#[test]
fn a_wait_ends_by_itself() {
    let mut thread = spawn(|| Timer::start(Duration::from_micros(10)).finish());
    assert!(!thread.run(5));
    assert!(thread.run(5));
}

#[test]
fn a_panic_reaches_the_test_and_spares_the_other_threads() {
    let bystander = spawn(|| {
        hint::spin_loop();
        7
    });
    let failing = spawn(|| {
        hint::spin_loop();
        panic!("expected");
    });
    let panic = catch_unwind(AssertUnwindSafe(|| failing.join())).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"expected"));
    assert_eq!(bystander.join(), 7);
}
