//! Virtual threads that take orders, and are never let touch a freed slab.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use elimstack_testkit::stepper::{Access, Kind, VirtualThread, spawn_seeded};

use crate::calls::{Call, Trial};
use crate::heap;

/// Far more steps than the work of any test here needs.
pub const BUDGET: usize = 200_000;

#[derive(Default)]
struct Orders<'a> {
    jobs: RefCell<VecDeque<Box<dyn FnOnce() + 'a>>>,
    /// Whether the thread is between jobs.
    resting: Cell<bool>,
    leaving: Cell<bool>,
}

/// A thread that keeps its magazines and its hazards from one order to the next.
pub struct Actor<'a> {
    orders: Rc<Orders<'a>>,
    thread: VirtualThread<'a, ()>,
}

impl<'a> Actor<'a> {
    pub fn new(seed: u64) -> Self {
        let orders = Rc::new(Orders::default());
        let inbox = Rc::clone(&orders);
        let thread = spawn_seeded(seed, move || {
            loop {
                let job = inbox.jobs.borrow_mut().pop_front();
                inbox.resting.set(job.is_none());
                match job {
                    Some(job) => job(),
                    None if inbox.leaving.get() => break,
                    None => elimstack_sync::thread::park(),
                }
            }
        });
        Self { orders, thread }
    }

    /// Adds to the thread's work, and takes no step.
    pub fn assign(&mut self, job: impl FnOnce() + 'a) -> &mut Self {
        self.orders.jobs.borrow_mut().push_back(Box::new(job));
        self
    }

    /// Adds recorded calls to the thread's work.
    pub fn order(&mut self, trial: &Rc<Trial<'a>>, calls: &[Call]) -> &mut Self {
        let (trial, calls) = (Rc::clone(trial), calls.to_vec());
        self.assign(move || calls.into_iter().for_each(|call| trial.call(call)))
    }

    /// Makes the thread's exit, with its thread-locals' destructors, the end of its work.
    pub fn dismiss(&mut self) {
        self.orders.leaving.set(true);
    }

    pub fn has_left(&self) -> bool {
        self.thread.is_finished()
    }

    /// The step that the thread stands before, unless its work is done.
    pub fn next(&self) -> Option<Access> {
        let Orders { jobs, resting, leaving } = &*self.orders;
        let done = resting.get() && jobs.borrow().is_empty() && !leaving.get();
        self.thread.next_access().filter(|_| !done)
    }

    /// Takes one step, unless the work is done.
    pub fn step(&mut self) -> Option<Access> {
        let access = self.next()?;
        assert!(!heap::is_dangling(access.address), "use after free: {access:?}");
        assert!(
            access.kind != Kind::Park || self.orders.resting.get(),
            "a call parked: {access:?}"
        );
        self.thread.step()
    }

    /// Stops before the first step that `wanted` accepts, and returns it.
    #[track_caller]
    pub fn stop_before(&mut self, mut wanted: impl FnMut(Access) -> bool) -> Access {
        for _ in 0..BUDGET {
            let access = self.next().expect("the thread never came to the wanted step");
            if wanted(access) {
                return access;
            }
            self.step();
        }
        panic!("stuck before {:?}", self.next());
    }

    /// Does all the work, and returns its steps.
    #[track_caller]
    pub fn finish(&mut self) -> Vec<Access> {
        let steps = std::iter::from_fn(|| self.step()).take(BUDGET).collect();
        assert_eq!(self.next(), None, "the thread is stuck");
        steps
    }

    /// Empties the stack, and panics unless the whole history is linearizable.
    #[track_caller]
    pub fn conclude(&mut self, trial: &Rc<Trial<'a>>) {
        let drained = Rc::clone(trial);
        self.assign(move || drained.drain()).finish();
        trial.history.assert_linearizable();
    }
}

impl Drop for Actor<'_> {
    fn drop(&mut self) {
        self.dismiss();
    }
}

/// Advances the actors in lockstep, and tells whether they all finish within the budget.
#[must_use]
pub fn finish_together(actors: &mut [Actor<'_>]) -> bool {
    (0..BUDGET).any(|_| actors.iter_mut().filter_map(Actor::step).count() == 0)
}

/// Whether the step is a CAS on a top, or on the free list of a fixed stack.
pub fn swings_a_head(access: Access) -> bool {
    access.kind == Kind::Cas && access.label == "top"
}
