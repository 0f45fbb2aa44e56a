//! Many short rounds of random calls, each on a stack of its own and with a history of its own.
//!
//! No thread waits for another. Each takes the next call of the first unfinished round, so threads
//! that run at the same time are in the same round. One that is preempted inside a call finds, when
//! it resumes, that the others have finished the round around it. All but one take short naps,
//! and preempt it as they wake, so calls race on one CPU or on a busy machine too.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use elimstack_testkit::history::History;

use crate::calls::{Call, Subject, Trial};
use crate::support::scaled;
use crate::support::workload::together;

const THREADS: usize = 4;
const CALLS: usize = 16;

/// Stacks that are used again and again, so that their caches and pools are warm.
pub struct Rounds<'a> {
    stacks: Vec<Box<dyn Subject + 'a>>,
    random: fastrand::Rng,
}

impl<'a> Rounds<'a> {
    pub fn new<S: Subject + 'a>(stack: impl Fn() -> S) -> Self {
        let stacks = (0..scaled(2000)).map(|_| Box::new(stack()) as _).collect();
        Self { stacks, random: fastrand::Rng::with_seed(0) }
    }

    /// Plays one round on each stack, and returns the histories in which calls overlapped.
    pub fn play(&mut self) -> Vec<History> {
        let mut plan = |stack| [(); CALLS].map(|()| Call::random(&mut self.random, stack));
        let rounds: Vec<_> = (self.stacks.iter())
            .map(|stack| (Trial::new(&**stack), plan(&**stack), AtomicUsize::new(0)))
            .collect();
        together(THREADS, |thread| {
            let mut made = 0;
            for (trial, calls, next) in &rounds {
                while let Some(&call) = calls.get(next.fetch_add(1, Relaxed)) {
                    trial.call(call);
                    made += 1;
                }
                if thread > 0 && made >= 16 * CALLS {
                    made = 0;
                    std::thread::sleep(Duration::from_micros(1));
                }
            }
        });
        rounds.iter().for_each(|(trial, ..)| trial.drain());
        rounds.into_iter().map(|(trial, ..)| trial.history).filter(History::overlaps).collect()
    }
}
