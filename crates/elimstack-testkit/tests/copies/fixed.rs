//! The fixed stacks.

use std::cell::Cell;
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use elimstack::backoff::{Backoff, Pause, Round};
use elimstack::{ArrayStack, BoundedStack, FixedStack, Storage};
use elimstack_testkit::copies::{Large, SIZE, assert_few, assert_filled};

thread_local! {
    static HAS_LOST: Cell<bool> = const { Cell::new(false) };
}

/// Notes that this thread has taken the contended path.
struct Witness;

impl Backoff for Witness {
    fn pause(&self, _: Round) -> Pause {
        HAS_LOST.set(true);
        Pause::new(Duration::from_micros(1))
    }
}

fn push<S: Storage>(stack: &FixedStack<Large, S, Witness>) {
    assert!(stack.push([black_box(1); SIZE]).is_ok());
}

fn pop<S: Storage>(stack: &FixedStack<Large, S, Witness>) {
    assert!(black_box(&stack.pop()).is_some());
}

fn check<S: Storage>(stack: &FixedStack<Large, S, Witness>) {
    assert_few("push and pop", || {
        for byte in 0..2 {
            assert!(stack.push([black_box(byte); SIZE]).is_ok());
            assert_filled(stack.pop().as_ref(), byte);
        }
    });
    assert_few("a refused push", || while stack.push([black_box(1); SIZE]).is_ok() {});
    assert_few("pop_all", || assert_filled(stack.pop_all().next().as_ref(), 1));
    push(stack);
    assert_few("clear", || stack.clear());

    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        // It naps so that, on one CPU, it interrupts the other thread often.
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                push(stack);
                pop(stack);
                thread::sleep(Duration::from_micros(10));
            }
        });
        let measuring = scope.spawn(|| {
            assert_few("a push and a pop that lose", || {
                let mut have_lost = [false; 2];
                while have_lost != [true; 2] {
                    push(stack);
                    have_lost[0] |= HAS_LOST.take();
                    pop(stack);
                    have_lost[1] |= HAS_LOST.take();
                }
            });
        });
        let result = measuring.join();
        is_done.store(true, Relaxed);
        result.unwrap();
    });
}

#[test]
fn a_bounded_stack_needs_few_copies() {
    check(&BoundedStack::with_capacity_and_backoff(4, Witness));
}

#[test]
fn an_array_stack_needs_few_copies() {
    static STACK: ArrayStack<Large, 4, Witness> = ArrayStack::with_backoff(Witness);
    check(&STACK);
}

#[test]
fn filling_and_emptying_need_few_copies() {
    let values = || (0..2).map(|byte| [black_box(byte); SIZE]);
    let mut stack = None;
    assert_few("with_capacity", || stack = Some(BoundedStack::with_capacity(2)));
    assert_few("extend", || stack.as_mut().unwrap().extend(values()));
    assert_few("into_iter", || assert_filled(stack.take().unwrap().into_iter().next().as_ref(), 1));
}
