//! Threads that push and pop at random, with every value accounted for.

use std::sync::{Barrier, LazyLock};
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use elimstack_testkit::patience::PATIENCE;

/// On one CPU an attempt is lost only if its thread is preempted between a load of the top and the
/// CAS, and a thread loads the top only just after another has run. So there the workers yield
/// often, and threads keep waking from short sleeps to preempt them. The workers take such naps
/// too, because the scheduler may go straight back to the preempted thread when the waker is done.
pub static ONE_CPU: LazyLock<bool> = LazyLock::new(|| {
    !cfg!(miri) && thread::available_parallelism().is_ok_and(|cpus| cpus.get() == 1)
});

const NAP: Duration = Duration::from_micros(20);

fn join_all<R>(workers: Vec<ScopedJoinHandle<'_, R>>) -> Vec<R> {
    while *ONE_CPU && !workers.iter().all(ScopedJoinHandle::is_finished) {
        thread::sleep(NAP);
    }
    workers.into_iter().map(|worker| worker.join().unwrap()).collect()
}

/// Runs `work(0)` to `work(threads - 1)` at once, and waits until those threads have ended.
pub fn together<R: Send>(threads: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    spawn_and_join(threads, &work)
}

/// Takes a trait object, so that the code that starts threads is compiled once for each `R`.
fn spawn_and_join<R: Send>(threads: usize, work: &(dyn Fn(usize) -> R + Sync)) -> Vec<R> {
    // Counting the CPUs allocates, which a worker that is being metered must not.
    LazyLock::force(&ONE_CPU);
    let start = &Barrier::new(threads);
    thread::scope(|scope| {
        let spawn = |index| {
            scope.spawn(move || {
                start.wait();
                work(index)
            })
        };
        join_all((0..threads).map(spawn).collect())
    })
}

/// Runs each job on a thread of its own, with this much call stack, and waits for them all.
pub fn on_threads<const N: usize>(call_stack: usize, jobs: [Box<dyn FnOnce() + Send + '_>; N]) {
    thread::scope(|scope| {
        let spawn = |job| thread::Builder::new().stack_size(call_stack).spawn_scoped(scope, job);
        join_all(jobs.map(spawn).map(Result::unwrap).into());
    });
}

/// Runs two different jobs at once.
pub fn both(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    on_threads(2 << 20, [Box::new(first), Box::new(second)]);
}

/// Calls `step` at least `minimum` times, and then until `enough`.
pub fn keep_busy(minimum: usize, enough: &dyn Fn() -> bool, step: &mut dyn FnMut()) {
    let start = Instant::now();
    (0..minimum).for_each(|_| step());
    while !enough() {
        assert!(start.elapsed() < PATIENCE, "the contested path never ran");
        if *ONE_CPU || cfg!(miri) {
            step();
            if *ONE_CPU && fastrand::u8(..64) == 0 {
                thread::sleep(NAP);
            } else {
                thread::yield_now();
            }
        } else {
            (0..32).for_each(|_| step());
            // Beside other tests, all the workers may have been put on one CPU. A thread that
            // wakes is placed anew, and often preempts another in mid-operation.
            if start.elapsed() > Duration::from_millis(5) && fastrand::u8(..8) == 0 {
                thread::sleep(NAP);
            }
        }
    }
}

/// A random 50/50 mix of pushes and pops on a stack that starts empty.
pub struct Mix<'a> {
    pub offer: &'a (dyn Fn(u64) -> Result<(), u64> + Sync),
    pub pop: &'a (dyn Fn() -> Option<u64> + Sync),
}

impl Mix<'_> {
    /// Has each thread do at least `operations`, and go on until `enough`. Then empties the stack,
    /// and panics unless every value that went in came out exactly once.
    pub fn run(&self, threads: usize, operations: usize, enough: &(dyn Fn() -> bool + Sync)) {
        let stride = threads as u64;
        let accounts = together(threads, |index| {
            let (mut next, mut popped) = (index as u64, Set::default());
            let mut random = fastrand::Rng::with_seed(index as u64);
            keep_busy(operations, enough, &mut || {
                if random.bool() {
                    match (self.offer)(next) {
                        Ok(()) => next += stride,
                        Err(value) => assert_eq!(value, next, "a full stack kept the value"),
                    }
                } else if let Some(value) = (self.pop)() {
                    popped.insert(value);
                }
            });
            (next, popped)
        });

        let mut out = Set::default();
        std::iter::from_fn(self.pop).for_each(|value| out.insert(value));
        accounts.iter().for_each(|(_, popped)| out.absorb(popped));
        for (index, &(next, _)) in accounts.iter().enumerate() {
            (index as u64..next).step_by(threads).for_each(|value| out.remove(value));
        }
        assert!(out.0.iter().all(|&word| word == 0), "a value came out that never went in");
    }
}

/// A set of small numbers, one bit each.
#[derive(Default)]
struct Set(Vec<u64>);

impl Set {
    fn word(&mut self, index: usize) -> &mut u64 {
        if index >= self.0.len() {
            self.0.resize(index + 1, 0);
        }
        &mut self.0[index]
    }

    /// Flips the bit of `value`, and returns whether it was set.
    fn flip(&mut self, value: u64) -> bool {
        assert!(value < 1 << 36, "{value} never went in");
        let word = self.word((value / 64) as usize);
        *word ^= 1 << (value % 64);
        *word & 1 << (value % 64) == 0
    }

    fn insert(&mut self, value: u64) {
        assert!(!self.flip(value), "{value} came out twice");
    }

    fn remove(&mut self, value: u64) {
        assert!(self.flip(value), "{value} was lost");
    }

    fn absorb(&mut self, other: &Self) {
        for (index, &bits) in other.0.iter().enumerate() {
            let word = self.word(index);
            assert_eq!(*word & bits, 0, "a value came out in two threads");
            *word |= bits;
        }
    }
}
