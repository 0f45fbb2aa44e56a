//! The baselines on real threads. The simulator's tests repeat conservation on many cores, where
//! every contested path runs whatever the host is doing.

use std::sync::Barrier;
use std::time::{Duration, Instant};

use elimstack_sync::random;

use super::{EliminationTree, FlatCombining, McsStack};
use crate::Rival;

const THREADS: usize = 3;

fn is_a_stack_on_one_thread(stack: impl Rival<u64>) {
    let mut model = Vec::new();
    for value in 0..20_000 {
        if model.is_empty() || random::below(100) < 55 {
            stack.push(0, value);
            model.push(value);
        } else {
            assert_eq!(stack.pop(0), model.pop());
        }
    }
    assert!(std::iter::from_fn(|| stack.pop(0)).eq(model.into_iter().rev()));
}

/// Works for a set time, since a queue lock on a busy host may manage only a few operations.
fn work(stack: &impl Rival<u64>, thread: usize) -> (Vec<u64>, Vec<u64>) {
    let (mut pushed, mut popped, start) = (Vec::new(), Vec::new(), Instant::now());
    for value in (thread as u64..).step_by(THREADS) {
        if pushed.is_empty() || random::below(2) == 0 {
            stack.push(thread, value);
            pushed.push(value);
        } else {
            popped.extend(stack.pop(thread));
        }
        if start.elapsed() > Duration::from_millis(100) {
            break;
        }
    }
    (pushed, popped)
}

fn conserves_values(stack: impl Rival<u64>) {
    let (stack, gate) = (&stack, &Barrier::new(THREADS));
    let (mut pushed, mut popped) = (Vec::new(), Vec::new());
    std::thread::scope(|scope| {
        let workers: [_; THREADS] = std::array::from_fn(|thread| {
            scope.spawn(move || {
                gate.wait();
                work(stack, thread)
            })
        });
        for worker in workers {
            let (ins, outs) = worker.join().unwrap();
            pushed.extend(ins);
            popped.extend(outs);
        }
    });
    popped.extend(std::iter::from_fn(|| stack.pop(0)));
    pushed.sort_unstable();
    popped.sort_unstable();
    assert!(pushed == popped, "{} values went in and {} came out", pushed.len(), popped.len());
}

#[test]
fn each_is_a_stack_on_one_thread() {
    is_a_stack_on_one_thread(McsStack::new(32));
    is_a_stack_on_one_thread(FlatCombining::new(32));
    is_a_stack_on_one_thread(EliminationTree::new(32));
}

#[test]
fn each_conserves_values() {
    conserves_values(McsStack::new(THREADS));
    conserves_values(FlatCombining::new(THREADS));
    conserves_values(EliminationTree::new(THREADS));
}
