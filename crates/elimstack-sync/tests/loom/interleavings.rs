//! Compares loom's search with a plain enumeration of interleavings, on small random programs.
//!
//! loom may reach more outcomes, since its loads can be stale. It must not reach fewer.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use elimstack_sync::atomic::AtomicU32;
use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};
use elimstack_testkit::model::{check, reach, together};
use loom::thread;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Load,
    LoadLatest,
    Store(u32),
    Swap(u32),
    Add(u32),
    /// Writes the second value if it finds the first, and otherwise is only a read.
    Cas(u32, u32),
}
use Operation::{Add, Cas, Load, LoadLatest, Store, Swap};

impl Operation {
    /// Returns what the operation read, which for a store is 0.
    fn on_atomic(self, word: &AtomicU32) -> u32 {
        match self {
            Load => word.load(Relaxed),
            LoadLatest => word.load(SeqCst),
            Store(new) => {
                word.store(new, Relaxed);
                0
            }
            Swap(new) => word.swap(new, Relaxed),
            Add(more) => word.fetch_add(more, Relaxed),
            Cas(old, new) => {
                word.compare_exchange(old, new, Relaxed, Relaxed).unwrap_or_else(|found| found)
            }
        }
    }

    fn on_plain(self, word: &mut u32) -> u32 {
        let found = *word;
        *word = match self {
            Store(new) | Swap(new) => new,
            Add(more) => found + more,
            Cas(old, new) if found == old => new,
            Load | LoadLatest | Cas(..) => found,
        };
        if matches!(self, Store(_)) { 0 } else { found }
    }
}

/// The steps of each thread. A step is the index of one of two words, and an operation on it.
type Program = Vec<Vec<(usize, Operation)>>;

/// What each step of each thread read.
type Outcome = Vec<Vec<u32>>;

/// A program that is part of the way through one interleaving.
#[derive(Clone)]
struct Interleaving {
    words: [u32; 2],
    read: Outcome,
    running: Option<usize>,
    preemptions_left: usize,
}

impl Interleaving {
    fn finish(&self, program: &Program, outcomes: &mut BTreeSet<Outcome>) {
        let next_step = |thread: usize| program[thread].get(self.read[thread].len());
        if (0..program.len()).all(|thread| next_step(thread).is_none()) {
            outcomes.insert(self.read.clone());
        }
        for thread in 0..program.len() {
            let Some(&(word, operation)) = next_step(thread) else { continue };
            let preempts = self.running.is_some_and(|it| it != thread && next_step(it).is_some());
            let Some(preemptions_left) = self.preemptions_left.checked_sub(preempts.into()) else {
                continue;
            };
            let mut next = Self { running: Some(thread), preemptions_left, ..self.clone() };
            next.read[thread].push(operation.on_plain(&mut next.words[word]));
            next.finish(program, outcomes);
        }
    }
}

fn enumerate(program: &Program, bound: Option<usize>) -> BTreeSet<Outcome> {
    let (read, mut outcomes) = (vec![Vec::new(); program.len()], BTreeSet::new());
    let preemptions_left = bound.unwrap_or(usize::MAX);
    Interleaving { words: [0; 2], read, running: None, preemptions_left }
        .finish(program, &mut outcomes);
    outcomes
}

fn explore(program: &Program, bound: Option<usize>) -> BTreeSet<Outcome> {
    let outcomes = Arc::new(Mutex::new(BTreeSet::new()));
    let (program, found) = (program.clone(), Arc::clone(&outcomes));
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = bound;
    builder.check(move || {
        // The threads are not joined, because loom would try every order of the joins too. With
        // nothing to order the accesses before a drop of the words, those are leaked.
        let words = Rc::new(ManuallyDrop::new([AtomicU32::new(0), AtomicU32::new(0)]));
        let outcome = Rc::new(RefCell::new(vec![Vec::new(); program.len()]));
        // Without a step here, loom would count the choice of the first thread as a preemption.
        AtomicU32::new(0).store(0, Relaxed);
        for (index, steps) in program.iter().cloned().enumerate() {
            let (words, outcome, found) = (Rc::clone(&words), Rc::clone(&outcome), found.clone());
            thread::spawn(move || {
                let read = steps.iter().map(|&(word, step)| step.on_atomic(&words[word])).collect();
                outcome.borrow_mut()[index] = read;
                if let Some(outcome) = Rc::into_inner(outcome) {
                    found.lock().unwrap().insert(outcome.into_inner());
                }
            });
        }
    });
    outcomes.lock().unwrap().clone()
}

/// The same programs on every run. Half of the steps are plain loads, since those are what loom
/// forgets, and each write has a value of its own.
fn programs(lengths: &[usize]) -> impl Iterator<Item = Program> {
    let mut state = 1u64;
    let mut below = move |limit: u64| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((state >> 33) % limit) as usize
    };
    std::iter::repeat_with(move || {
        let mut values = (0..).map(|bit| 1 << bit);
        let mut step = |_| {
            let new = values.next().unwrap();
            let others =
                [LoadLatest, Store(new), Swap(new), Add(new), Cas(0, new), Cas(u32::MAX, new)];
            (below(2), others.get(below(12)).copied().unwrap_or(Load))
        };
        lengths.iter().map(|&length| (0..length).map(&mut step).collect()).collect()
    })
}

/// Requires that loom, under `bound`, reaches the outcomes that need up to `preemptions`.
fn compare(lengths: &[usize], count: usize, preemptions: Option<usize>, bound: Option<usize>) {
    for program in programs(lengths).take(count) {
        let (expected, reached) = (enumerate(&program, preemptions), explore(&program, bound));
        let missed = Vec::from_iter(expected.difference(&reached));
        assert!(missed.is_empty(), "loom missed {missed:?} of {program:?}");
    }
}

#[test]
fn two_threads_reach_every_outcome() {
    compare(&[3, 3], 60, None, None);
}

#[test]
fn three_threads_reach_every_outcome() {
    compare(&[2, 2, 2], 8, None, None);
}

#[test]
fn two_threads_reach_every_outcome_within_the_bound() {
    compare(&[4, 4], 100, Some(1), Some(1));
    compare(&[4, 4], 30, Some(2), Some(2));
}

/// Once a schedule has used up its preemptions, loom no longer varies which thread follows one that
/// has ended, although that is no preemption. So three threads need a bound that is higher by one.
#[test]
fn three_threads_reach_every_outcome_below_the_bound() {
    compare(&[2, 2, 3], 15, Some(1), Some(2));
}

#[test]
fn the_choice_of_the_first_thread_is_no_preemption() {
    fn once(word: &AtomicU32) {
        word.fetch_add(1, Relaxed);
    }
    fn twice(word: &AtomicU32) {
        if [word.fetch_add(2, Relaxed), word.fetch_add(2, Relaxed)] == [0, 3] {
            reach("started second and was preempted");
        }
    }
    check(1, &["started second and was preempted"], || together(&Rc::default(), &[once, twice]));
}
