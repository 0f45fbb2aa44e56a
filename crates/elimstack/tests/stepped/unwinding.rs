//! Each of the stack's allocations fails in turn, by a panic out of the shim.

use std::cell::{Cell, RefCell};

use elimstack::backoff::NoBackoff;
use elimstack::{Epoch, Hazard, Reclaim, Tagged, TreiberStack};
use elimstack_testkit::drops::{Ledger, Tracked};
use elimstack_testkit::stepper::fail_allocation_after;

use crate::actor::Actor;
use crate::heap;
use crate::support::panic_of;

/// Each is a slab of its own, so that a few dozen overflow the empty list.
type Value<'a> = (Tracked<'a>, [u8; heap::WATCHED]);

/// How many values a scene makes at most.
const VALUES: usize = 62;

/// A stack, and what it must hold.
struct Scene<'a, R: Reclaim> {
    stack: RefCell<TreiberStack<Value<'a>, R, NoBackoff>>,
    /// The values that have not been used yet.
    supply: RefCell<Vec<Tracked<'a>>>,
    expected: RefCell<Vec<usize>>,
    /// The name of the call that has unwound.
    unwound: Cell<Option<&'static str>>,
}

impl<'a, R: Reclaim> Scene<'a, R> {
    fn attempt(&self, name: &'static str, call: impl FnOnce()) {
        if let Some(message) = panic_of(call) {
            assert_eq!(message, "the allocation has failed");
            self.unwound.set(Some(name));
        }
    }

    fn make(&self) -> Value<'a> {
        (self.supply.borrow_mut().pop().unwrap(), [0; heap::WATCHED])
    }

    fn push(&self) {
        let value = self.make();
        self.attempt("push", || {
            let id = value.0.id();
            self.stack.borrow().push(value);
            self.expected.borrow_mut().push(id);
        });
    }

    fn push_all(&self, count: usize) {
        let mut ids = Vec::new();
        self.attempt("push_all", || {
            let values = (0..count).map(|_| self.make()).inspect(|value| ids.push(value.0.id()));
            self.stack.borrow().push_all(values);
            self.expected.borrow_mut().append(&mut ids);
        });
    }

    fn pop(&self) {
        self.attempt("pop", || {
            let popped = self.stack.borrow().pop().map(|value| value.0.id());
            assert_eq!(popped, self.expected.borrow_mut().pop());
        });
    }

    /// A drain whose `next` has unwound still has all its values.
    fn drain(&self, max: usize) {
        self.attempt("pop_many", || {
            let stack = self.stack.borrow();
            let mut drain = stack.pop_many(max);
            while drain.len() > 0 {
                self.attempt("next", || {
                    let popped = drain.next().map(|value| value.0.id());
                    assert_eq!(popped, self.expected.borrow_mut().pop());
                });
            }
        });
    }
}

/// Plays the scene with its `nth` allocation failing, and returns the call that this unwound.
fn play<R: Reclaim>(nth: usize) -> Option<&'static str> {
    let ledger = Ledger::new(VALUES);
    let scene = &Scene::<R> {
        stack: RefCell::default(),
        supply: RefCell::new(ledger.values().collect()),
        expected: RefCell::default(),
        unwound: Cell::new(None),
    };
    // There are enough threads for `Hazard` to use its backlog.
    let mut actors: Vec<_> = (0..4).map(Actor::new).collect();
    fail_allocation_after(Some(nth));
    // The stack grows past the empty list and is emptied, so that descriptors are left without
    // slabs.
    actors[0].assign(|| scene.push_all(30)).assign(|| scene.drain(30)).finish();
    for turn in 0..32 {
        actors[turn % 4].assign(|| scene.push()).finish();
    }
    actors[1].assign(|| scene.drain(4)).finish();
    for turn in 0..24 {
        actors[turn % 3].assign(|| scene.pop()).finish();
    }
    let shrink = || scene.attempt("shrink_to_fit", || scene.stack.borrow_mut().shrink_to_fit());
    actors[0].assign(shrink).finish();
    actors[2].assign(|| scene.pop()).finish();
    fail_allocation_after(None);

    let left: Vec<_> = scene.stack.take().into_iter().map(|value| value.0.id()).collect();
    assert!(left.iter().rev().eq(&*scene.expected.borrow()), "allocation {nth}: {left:?}");
    drop(scene.supply.take());
    ledger.assert_each_dropped_once();
    scene.unwound.get()
}

/// `residue` is how much memory of the strategy's own may come or go.
fn assert_whole_after_each_failure<R: Reclaim>(residue: usize, calls: &[&str]) {
    // What the process allocates once is there after this.
    assert_eq!(play::<R>(usize::MAX), None);
    let mut unwound = Vec::with_capacity(1000);
    for nth in 0.. {
        let start = heap::live();
        let Some(call) = play::<R>(nth) else { break };
        let change = heap::live() - start;
        assert!(
            change.unsigned_abs() <= residue,
            "{change} bytes after allocation {nth} in {call}"
        );
        unwound.push(call);
    }
    for call in ["push", "push_all", "pop", "shrink_to_fit"].iter().chain(calls) {
        assert!(unwound.contains(call), "no {call} has unwound, only {unwound:?}");
    }
}

#[test]
fn leaves_the_stack_whole_under_hazard() {
    assert_whole_after_each_failure::<Hazard>(0, &["next"]);
}

#[test]
fn leaves_the_stack_whole_under_tagged() {
    assert_whole_after_each_failure::<Tagged>(0, &[]);
}

#[test]
fn leaves_the_stack_whole_under_epoch() {
    assert_whole_after_each_failure::<Epoch>(heap::WATCHED / 2, &["next"]);
}
