//! The loops of the workloads whose operations come in a fixed pattern.

use std::sync::atomic::Ordering::Relaxed;

use elimstack_sync::CachePadded;

use super::worker::{Subject, Worker};
use crate::workload::{Pattern, SMALL_BATCH};
use crate::{Circuit, Rival, Tally};

/// A thread of a circuit ends its block after this many empty pops. It is many more than a value
/// takes to come round, so a thread yields its CPU only if the others are not running.
const POLLS: u64 = 4096;

/// Compiles the loop of `pattern` for the stacks that `make` builds.
pub fn patterned<S: Rival<u64> + 'static>(
    pattern: Pattern,
    make: impl Fn() -> S,
) -> Box<dyn Subject> {
    match pattern {
        Pattern::Circuit { .. } => Box::new(Patterned::new(Circuit::new(make), relay)),
        Pattern::Bursts { len } => {
            Box::new(Patterned::new(make(), move |stack, worker| burst(stack, worker, len)))
        }
        Pattern::SmallBatches => Box::new(Patterned::new(make(), small_batch)),
    }
}

struct Patterned<S, F> {
    stack: CachePadded<S>,
    /// Goes through the pattern once, and tells whether the block should go on.
    cycle: F,
}

impl<S, F: Fn(&S, &mut Worker<'_>) -> bool> Patterned<S, F> {
    fn new(stack: S, cycle: F) -> Self {
        Self { stack: CachePadded::new(stack), cycle }
    }
}

impl<S: Rival<u64>, F: Fn(&S, &mut Worker<'_>) -> bool + Sync> Subject for Patterned<S, F> {
    fn run(&self, Worker { tally, .. }: &mut Worker<'_>, pushes: u64, len: u32) {
        for bit in 0..len {
            if pushes >> bit & 1 == 1 {
                self.stack.push(0, tally.give());
            } else if let Some(value) = self.stack.pop(0).or_else(|| self.stack.pop(1)) {
                tally.receive(value);
            } else {
                tally.empty_pops += 1;
            }
        }
    }

    fn run_block(&self, worker: &mut Worker<'_>, _: u64, len: u32) {
        for _ in 0..len {
            // Relaxed: the flag guards nothing.
            if !(self.cycle)(&self.stack, worker) || worker.stop.load(Relaxed) {
                break;
            }
        }
    }
}

/// Waits for a value on one stack of a circuit, and pushes one to the other.
#[inline]
fn relay(stack: &impl Rival<u64>, Worker { index, tally, .. }: &mut Worker<'_>) -> bool {
    for _ in 0..POLLS {
        if let Some(value) = stack.pop(*index) {
            tally.receive(value);
            stack.push(*index, tally.give());
            return true;
        }
        tally.empty_pops += 1;
    }
    false
}

#[inline]
fn burst(stack: &impl Rival<u64>, worker: &mut Worker<'_>, len: usize) -> bool {
    let Worker { index, mut tally, .. } = *worker;
    (0..len).for_each(|_| stack.push(index, tally.give()));
    pop_each(stack, index, len, &mut tally);
    worker.tally = tally;
    worker.work();
    true
}

#[inline]
fn small_batch(stack: &impl Rival<u64>, worker: &mut Worker<'_>) -> bool {
    let Worker { index, mut tally, .. } = *worker;
    stack.push_all(index, [(); SMALL_BATCH].map(|()| tally.give()).into_iter());
    pop_each(stack, index, SMALL_BATCH, &mut tally);
    worker.tally = tally;
    true
}

#[inline(always)]
fn pop_each(stack: &impl Rival<u64>, index: usize, count: usize, tally: &mut Tally) {
    for _ in 0..count {
        match stack.pop(index) {
            Some(value) => tally.receive(value),
            None => tally.empty_pops += 1,
        }
    }
}
