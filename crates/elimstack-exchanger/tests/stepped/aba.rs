//! A visitor stops before its CAS on a slot, whose state then changes and changes back.

use std::cell::RefCell;
use std::iter;

use elimstack_testkit::stepper::{Kind, VirtualThread, spawn};

use crate::Side::{self, Give, Take};
use crate::{BRIEF, Factory, GLANCE, PATIENT, is_in_slot, post, test_arrays};

/// Runs a visitor that does not wait until it has seen a partner, and stands before the CAS on it.
fn stop_before_collision<T>(visitor: &mut VirtualThread<'_, T>) {
    let cas = visitor.run_until(|access| access.kind == Kind::Cas && is_in_slot(access));
    assert!(cas.is_some(), "the visitor saw no partner");
}

/// Has `first` wait and leave while `second` is about to serve it, and the same thread come back as
/// `again`. Returns what the three visits got.
fn return_of(array: Factory<'_>, sides: [Side; 3]) -> [Option<u32>; 3] {
    let (array, [first, again, second]) = (&*array(), sides);
    let visits = RefCell::new(Vec::new());
    // One call site, so that each visit has its ticket at the same address.
    let mut waiter = spawn(|| {
        for side in iter::once(first).chain(iter::repeat_n(again, 64)) {
            let got = side.visit(array, BRIEF);
            visits.borrow_mut().push(got);
            if got.is_some() {
                break;
            }
        }
    });
    post(&mut waiter);
    let mut stale = second.spawn(array, GLANCE, 0);
    stop_before_collision(&mut stale);
    let slot = stale.next_access().unwrap().address;

    // A collision array may put the waiter somewhere else a few times.
    waiter.run_until(|access| !visits.borrow().is_empty() && access.address == slot).unwrap();
    post(&mut waiter);
    let got = stale.join();
    waiter.join();
    let visits = visits.take();
    [visits[0], visits[visits.len() - 1], got]
}

// A glance makes one CAS, so it can have met its partner only if the very state came back.

fn a_stale_taker_gets_the_value_that_is_there_now(array: Factory<'_>) {
    assert_eq!(return_of(array, [Give(1), Give(2), Take]), [None, Some(2), Some(2)]);
}

fn a_stale_giver_serves_the_taker_that_is_there_now(array: Factory<'_>) {
    assert_eq!(return_of(array, [Take, Take, Give(1)]), [None, Some(1), Some(1)]);
}

fn a_stale_withdrawal_leaves_the_next_giver_alone(array: Factory<'_>) {
    let array = &*array();
    let mut stale = Give(1).spawn(array, BRIEF, 0);
    post(&mut stale);
    let slot = stale.run_until(|access| access.kind == Kind::Cas).unwrap().address;
    assert_eq!(Take.spawn(array, BRIEF, 1).join(), Some(1));

    // With the same seed it picks the same slot.
    let mut next = Give(2).spawn(array, PATIENT, 0);
    assert_eq!(next.run_until(is_in_slot).unwrap().address, slot);
    post(&mut next);
    assert_eq!(stale.join(), Some(1));
    assert_eq!(Take.spawn(array, BRIEF, 1).join(), Some(2));
    assert_eq!(next.join(), Some(2));
}

test_arrays!(
    a_stale_taker_gets_the_value_that_is_there_now,
    a_stale_giver_serves_the_taker_that_is_there_now,
    a_stale_withdrawal_leaves_the_next_giver_alone
);
