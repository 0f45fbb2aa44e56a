//! The model's futex: a wake-up ends a sleep and orders nothing, and a lost one is a deadlock.

use std::mem::ManuallyDrop;
use std::rc::Rc;

use elimstack_sync::atomic::AtomicU32;
use elimstack_sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use elimstack_sync::cell::Cell;
use elimstack_sync::futex;
use elimstack_testkit::model::{check, reach, together};
use loom::thread;

#[derive(Default)]
struct Stage {
    word: AtomicU32,
    message: Cell<u8>,
    /// A plain cell, which orders nothing.
    is_waiting: std::cell::Cell<bool>,
}

impl Stage {
    /// Sleeps once if the word is still 0.
    fn sleep(&self) {
        self.is_waiting.set(true);
        futex::wait(&self.word, 0, None);
    }

    /// With no preemptions allowed, the other thread is asleep when this returns.
    fn await_sleeper(&self) {
        while !self.is_waiting.get() {
            thread::yield_now();
        }
    }

    fn send(&self, order: Ordering) {
        self.await_sleeper();
        self.message.set(1);
        self.word.swap(1, order);
        futex::wake(&self.word);
    }

    fn receive(&self, order: Ordering) {
        self.sleep();
        while self.word.load(order) == 0 {
            self.sleep();
        }
        assert_eq!(self.message.get(), 1);
    }
}

#[test]
fn the_word_publishes_what_came_before_a_wake_up() {
    const THREADS: &[fn(&Stage)] = &[|stage| stage.receive(Acquire), |stage| stage.send(Release)];
    check(3, &[], || together(&Rc::default(), THREADS));
}

#[test]
#[should_panic = "Causality violation"]
fn a_wake_up_publishes_nothing() {
    const THREADS: &[fn(&Stage)] = &[|stage| stage.receive(Relaxed), |stage| stage.send(Relaxed)];
    check(0, &[], || together(&Rc::default(), THREADS));
}

#[test]
#[should_panic = "deadlock"]
fn a_wake_up_that_comes_before_the_store_can_be_lost() {
    fn wait(word: &AtomicU32) {
        while word.load(Relaxed) == 0 {
            futex::wait(word, 0, None);
        }
    }
    fn wake_too_soon(word: &AtomicU32) {
        futex::wake(word);
        word.swap(1, Relaxed);
    }
    check(2, &[], || together(&Rc::default(), &[wake_too_soon, wait]));
}

/// The bystander shares nothing with the waker, and by default runs first. Only its race with the
/// sleeper gives loom a reason to run the waker before it.
#[test]
fn a_woken_thread_can_overtake_a_bystander() {
    type Shared = (Stage, AtomicU32);
    fn sleeper((stage, other): &Shared) {
        stage.sleep();
        reach(["overtook", "followed"][other.swap(1, Relaxed) as usize]);
    }
    fn bystander((_, other): &Shared) {
        other.swap(1, Relaxed);
    }
    fn waker((stage, _): &Shared) {
        futex::wake(&stage.word);
    }
    check(2, &["overtook", "followed"], || {
        // A join would give loom other reasons to run the waker, so the threads are left to end by
        // themselves, and what they share is leaked.
        let shared = ManuallyDrop::new(Rc::new(Shared::default()));
        let spawn = |body: fn(&Shared)| {
            let shared = Rc::clone(&shared);
            thread::spawn(move || body(&shared));
        };
        loom::stop_exploring();
        spawn(sleeper);
        shared.0.await_sleeper();
        loom::explore();
        spawn(bystander);
        spawn(waker);
    });
}
