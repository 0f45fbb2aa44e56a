//! Scripted races on a stack, each execution of which is judged for linearizability.

use std::cell::Cell;
use std::collections::HashSet;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use elimstack_sync::thread;
use loom::alloc::Track;
use loom::sync::atomic::AtomicUsize;

use super::crew::Crew;
use super::{reach, reach_traced};
use crate::history::{History, Operation};

/// What a thread does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Pushes a new value.
    Push,
    /// Pops.
    Pop,
    /// Calls `is_empty`.
    IsEmpty,
    /// Pushes this many new values at once.
    PushAll(usize),
    /// Calls `pop_all`, and drains the result.
    PopAll,
    /// Calls `pop_many`, and drains the result.
    PopMany(usize),
    /// Destroys the thread's locals. Further steps run as they would in a late destructor.
    Exit,
}

/// An element whose leak fails the model.
pub type Value = Track<u64>;

/// The source of an execution's values, no two of which are equal.
#[derive(Debug, Default)]
pub struct Values(Cell<u64>);

impl Values {
    /// Makes a value, and returns its number too.
    pub fn make(&self) -> (u64, Value) {
        let number = self.0.replace(self.0.get() + 1);
        (number, Track::new(number))
    }
}

/// A kind of stack. [`unbounded!`](crate::unbounded) and [`bounded!`](crate::bounded) make one.
#[derive(Debug)]
pub struct Subject<S> {
    /// Makes an empty stack.
    pub new: fn() -> S,
    /// The capacity of a stack, if it has one.
    pub capacity: fn(&S) -> Option<usize>,
    /// Takes a step other than `Exit`.
    pub call: fn(&S, Step, &Values) -> Operation,
}

impl<S> Subject<S> {
    /// Takes the fields in order. Unlike a literal, it lets the later closures infer the stack.
    pub fn of(
        new: fn() -> S,
        capacity: fn(&S) -> Option<usize>,
        call: fn(&S, Step, &Values) -> Operation,
    ) -> Self {
        Self { new, capacity, call }
    }
}

/// A model of up to four threads, which are known by their indices.
#[derive(Clone, Copy, Debug)]
pub struct Race {
    /// Turns that the threads take one at a time, to set the scene. loom does not explore them.
    pub before: &'static [(usize, &'static [Step])],
    /// The steps of each thread in the race itself.
    pub threads: &'static [&'static [Step]],
}

impl Race {
    /// Runs the race as [`check`](super::check) does, and empties the stack after each execution.
    ///
    /// Besides the paths that the stack's policy reports, a race can reach these:
    ///
    /// | Path | In the race |
    /// | --- | --- |
    /// | `empty` | a pop found nothing |
    /// | `full` | a push was refused |
    /// | `reused` | a node that had held a value got another |
    /// | `freed` | a slab went back to the allocator |
    ///
    /// # Panics
    ///
    /// Also if a history is not linearizable, or if the length at rest is wrong.
    #[track_caller]
    pub fn check<S>(self, subject: Subject<S>, preemptions: usize, paths: &[&str])
    where
        S: IntoIterator<Item = Value, IntoIter: ExactSizeIterator> + 'static,
    {
        let tally = Arc::new(Mutex::new((0, HashSet::new())));
        let shared = Arc::clone(&tally);
        super::check(preemptions, paths, move || {
            let history = self.execute(&subject);
            let (executions, judged) = &mut *shared.lock().unwrap();
            *executions += 1;
            if judged.insert(history.to_string()) {
                history.assert_linearizable();
            }
        });
        let (executions, judged) = &*tally.lock().unwrap();
        println!("{executions} executions, {} distinct histories", judged.len());
    }

    fn execute<S>(self, subject: &Subject<S>) -> History
    where
        S: IntoIterator<Item = Value, IntoIter: ExactSizeIterator> + 'static,
    {
        loom::stop_exploring();
        let stack = (subject.new)();
        let stage = Rc::new(Stage {
            history: History::with_capacity((subject.capacity)(&stack)),
            stack,
            call: subject.call,
            values: Values::default(),
            starts: AtomicUsize::new(0),
        });
        let job = |(thread, steps)| {
            let stage = Rc::clone(&stage);
            (thread, Box::new(move || stage.play(steps)) as _)
        };
        let crew = Crew::new(self.threads.len());
        self.before.iter().for_each(|&turn| crew.run([job(turn)]));

        elimstack_sync::trace::take();
        let earlier = stage.history.operations().len();
        loom::explore();
        crew.run(self.threads.iter().copied().enumerate().map(job));
        loom::stop_exploring();
        reach_traced();
        for operation in &stage.history.operations()[earlier..] {
            match operation {
                Operation::Pop(None) => reach("empty"),
                Operation::Full(_) => reach("full"),
                _ => {}
            }
        }
        crew.dismiss();

        let Stage { stack, history, .. } = Rc::into_inner(stage).expect("the jobs are done");
        let rest = stack.into_iter();
        let len = rest.len();
        let rest: Vec<_> = rest.map(Value::into_inner).collect();
        assert_eq!(len, rest.len(), "the length at rest is wrong, after:\n{history}");
        history.record(|| Operation::PopAll(rest));
        history
    }
}

/// What the threads of one execution share. loom sees no synchronisation in any of it.
struct Stage<S> {
    stack: S,
    call: fn(&S, Step, &Values) -> Operation,
    values: Values,
    history: History,
    starts: AtomicUsize,
}

impl<S> Stage<S> {
    fn play(&self, steps: &[Step]) {
        for &step in steps {
            if step == Step::Exit {
                thread::destroy_locals();
                continue;
            }
            // This makes loom try the orders in which calls can start. Relaxed, it orders nothing.
            self.starts.fetch_add(1, Relaxed);
            self.history.record(|| (self.call)(&self.stack, step, &self.values));
        }
    }
}
