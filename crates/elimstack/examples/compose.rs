//! An elimination-backoff stack, built from the public parts of two crates.
//!
//! Treiber's stack is a linked list whose top moves by compare-and-swap (CAS). When several threads
//! try at once, one wins and the others must try again, so the top becomes a bottleneck. Hendler,
//! Shavit and Yerushalmi saw that a push followed at once by a pop leaves a stack as it was. Two
//! such operations do not need the top at all: the push can hand its value straight to the pop, and
//! the two are said to eliminate each other. So every operation in their stack runs this loop:
//!
//! 1. Make one attempt on the top. If it succeeds, the operation is finished.
//! 2. Otherwise wait for a moment in a slot of the elimination array. If the operation collides
//!    with its opposite there, the value changes hands and both are finished.
//! 3. If no partner came, go back to step 1.
//!
//! The result is still a true stack. Both operations are in progress when they collide, so they can
//! be taken to happen at that instant, the push just before the pop. And a wait in which nobody
//! comes is not wasted, because it keeps the thread off the top as any other backoff would.
//!
//! `elimstack-treiber` provides step 1 and `elimstack-exchanger` provides step 2. Neither knows of
//! the other, so the same array can stand beside any structure whose operations cancel in pairs.
//!
//! # What `elimstack::Stack` adds
//!
//! `Stack` runs the same loop, and is the one to use when a stack is all that you need.
//!
//! - A policy chooses each wait and the number of slots from the contention that it observes, and
//!   gives threads fair turns. Here the wait is a constant.
//! - A push keeps its value in one node through all its attempts. Here a lost attempt moves the
//!   value out of its node, and the next moves it into one again.
//! - A pop that finds the stack empty looks into the array, in case a push is waiting there.
//! - It has batches, iterators and statistics.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use elimstack_exchanger::{Eliminate, EliminationArray, Pause};
use elimstack_treiber::TreiberStack;

/// How long an operation that has lost a race waits for a partner.
const BRIEFLY: Pause = Pause::new(Duration::from_micros(2));

struct ComposedStack<T> {
    central: TreiberStack<T>,
    array: EliminationArray<T>,
    /// The number of pairs that have met. It is only for this example's report: a counter that
    /// every thread writes to would be a new bottleneck.
    eliminations: AtomicUsize,
}

impl<T> ComposedStack<T> {
    fn new() -> Self {
        Self {
            central: TreiberStack::new(),
            array: EliminationArray::new(),
            eliminations: AtomicUsize::new(0),
        }
    }

    fn push(&self, mut value: T) {
        // A step that fails hands the value back, so it always has exactly one owner.
        loop {
            match self.central.try_push(value) {
                Ok(()) => return,
                Err(contended) => value = contended.into_inner(),
            }
            match self.collide_with_a_pop(value, BRIEFLY) {
                Ok(()) => return,
                Err(unwanted) => value = unwanted,
            }
        }
    }

    fn pop(&self) -> Option<T> {
        loop {
            // To find the stack empty is an answer too. Only a lost race leads to the array.
            if let Ok(answer) = self.central.try_pop() {
                return answer;
            }
            if let Some(value) = self.collide_with_a_push(BRIEFLY) {
                return Some(value);
            }
        }
    }

    /// Step 2 of a push. It hands the value back if no pop came for it.
    fn collide_with_a_pop(&self, value: T, pause: Pause) -> Result<(), T> {
        self.array.give(value, pause).map_err(|miss| miss.into_inner())
    }

    /// Step 2 of a pop. It returns `None` if no push came.
    fn collide_with_a_push(&self, pause: Pause) -> Option<T> {
        let value = self.array.take(pause).ok()?;
        self.eliminations.fetch_add(1, Relaxed);
        Some(value)
    }
}

/// Shows one elimination, whatever the scheduler does.
///
/// Whether a push and a pop lose their races at the same moment is a matter of luck, and on one CPU
/// they hardly ever do. So these two threads start at step 2, as if they had just lost. They use
/// the same slot and wait without a limit, which makes it certain that they meet.
fn eliminate_one_pair() {
    let patiently = Pause::new(Duration::MAX).with_width(1);
    let stack = ComposedStack::new();
    stack.push("on the stack");

    thread::scope(|scope| {
        scope.spawn(|| assert_eq!(stack.collide_with_a_pop("handed over", patiently), Ok(())));
        assert_eq!(stack.collide_with_a_push(patiently), Some("handed over"));
    });

    assert_eq!(stack.eliminations.load(Relaxed), 1);
    assert_eq!([stack.pop(), stack.pop()], [Some("on the stack"), None]);
    println!("a push and a pop met in the array, and left the central stack as it was");
}

/// Lets several threads push and pop freely, and checks that each value comes out exactly once.
fn share_among_threads() {
    const THREADS: usize = 4;
    const EACH: usize = 100_000;

    let stack = &ComposedStack::new();
    let work = |worker: usize| -> Vec<usize> {
        let push_and_pop = |value| {
            stack.push(value);
            stack.pop().expect("every thread pushes before it pops, so a value is there")
        };
        (worker * EACH..(worker + 1) * EACH).map(push_and_pop).collect()
    };
    let mut popped: Vec<usize> = thread::scope(|scope| {
        let workers: Vec<_> =
            (0..THREADS).map(|worker| scope.spawn(move || work(worker))).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });

    assert_eq!(stack.pop(), None);
    popped.sort_unstable();
    assert!(popped.into_iter().eq(0..THREADS * EACH), "a value was lost or repeated");
    // This number depends on the scheduler, and may well be zero.
    let eliminated = stack.eliminations.load(Relaxed);
    println!("{} values came out once each, {eliminated} of them by elimination", THREADS * EACH);
}

fn main() {
    eliminate_one_pair();
    share_among_threads();
}
