//! Models that must fail. They would pass if loom could not see inside the stack.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use elimstack_sync::thread::destroy_locals;
use elimstack_testkit::history::Operation;
use elimstack_testkit::model::{Race, Step, Subject, Value, check, reach};
use elimstack_treiber::Hazard;
use loom::thread;

use crate::{A, Stack};

#[test]
#[should_panic = "not linearizable"]
fn two_pops_are_not_one_step() {
    let subject = Subject::of(
        Stack::<_, Hazard>::default,
        |_| None,
        |stack, step, values| {
            if step == Step::Push {
                let (number, value) = values.make();
                stack.push(value);
                return Operation::Push(number);
            }
            let popped = [stack.pop(), stack.pop()].into_iter().flatten();
            Operation::PopMany(2, popped.map(Value::into_inner).collect())
        },
    );
    let before: &[(_, &[_])] = &[(A, &[Step::Push; 3])];
    Race { before, threads: &[&[Step::PopMany(2)], &[Step::PopMany(2)]] }.check(subject, 1, &[]);
}

/// One thread writes a cell and pushes. Another reads the cell if it `sees` the push.
fn publish(sees: fn(&Stack<(), Hazard>) -> bool) {
    check(1, &["seen"], move || {
        // The flag is a plain cell, so waiting for it orders nothing.
        let shared = Rc::new((Stack::default(), loom::cell::Cell::new(0), Cell::new(false)));
        let writers = Rc::clone(&shared);
        let writer = thread::spawn(move || {
            let (stack, message, done) = &*writers;
            // A first operation would publish the message along with this thread's record.
            stack.push(());
            message.set(1);
            stack.push(());
            destroy_locals();
            done.set(true);
        });
        // After a failure the writer is not joined, and dropping the stack would be a second one.
        let shared = ManuallyDrop::new(shared);
        let (stack, message, done) = &**shared;
        while !done.get() {
            thread::yield_now();
        }
        if sees(stack) {
            reach("seen");
            assert_eq!(message.get(), 1);
        }
        writer.join().unwrap();
        drop(ManuallyDrop::into_inner(shared));
        destroy_locals();
    });
}

#[test]
fn the_top_publishes_what_came_before_a_push() {
    publish(|stack| stack.pop_all().len() == 2);
}

#[test]
#[should_panic = "Causality violation"]
fn the_length_publishes_nothing() {
    publish(|stack| stack.len() == 2);
}
