//! The same rounds and the same judge reject stacks that are wrong, although none loses a value.

use std::thread::yield_now;

use elimstack::TreiberStack;
use elimstack_testkit::history::{History, Operation};
use elimstack_testkit::patience::repeat_until;

use crate::calls::{Call, Padded, Small, Subject, Trial};
use crate::rounds::Rounds;

/// Answers a call wrongly, or leaves it to the stack.
type Flaw = fn(&TreiberStack<Small>, Call, u64) -> Option<Operation>;

struct Flawed(TreiberStack<Small>, Flaw);

impl Subject for Flawed {
    fn perform(&self, call: Call, first: u64) -> Operation {
        self.1(&self.0, call, first).unwrap_or_else(|| self.0.perform(call, first))
    }
}

/// Plays until the judge rejects a history. It fails if that never happens.
fn assert_rejected<S: Subject>(stack: impl Fn() -> S) {
    let mut rounds = Rounds::new(stack);
    repeat_until("the judge rejects a history", || {
        !rounds.play().iter().all(History::is_linearizable)
    });
}

/// Requires that the flaw is found, and that it takes a race to show it.
fn assert_found_in_a_race(flaw: Flaw) {
    let stack = || Flawed(TreiberStack::new(), flaw);
    let (alone, mut random) = (stack(), fastrand::Rng::with_seed(0));
    let trial = Trial::new(&alone);
    (0..100).for_each(|_| trial.call(Call::random(&mut random, &alone)));
    trial.history.assert_linearizable();
    assert_rejected(stack);
}

#[test]
fn a_queue_is_rejected() {
    /// Each call is atomic, but a pop takes the oldest value.
    #[derive(Default)]
    struct Queue(std::sync::Mutex<TreiberStack<Small>>);

    impl Subject for Queue {
        fn perform(&self, call: Call, first: u64) -> Operation {
            let stack = self.0.lock().unwrap();
            if call != Call::Pop {
                return stack.perform(call, first);
            }
            let mut values: Vec<_> = stack.pop_all().collect();
            let oldest = values.pop();
            stack.push_all(values.into_iter().rev());
            Operation::Pop(oldest.map(Padded::number))
        }
    }

    assert_rejected(Queue::default);
}

#[test]
fn a_batch_that_is_pushed_value_by_value_is_rejected() {
    assert_found_in_a_race(|stack, call, first| {
        let Call::PushAll(len) = call else { return None };
        let values: Vec<_> = (first..).take(len).collect();
        for &value in &values {
            stack.push(Padded::new(value));
            yield_now();
        }
        Some(Operation::PushAll(values))
    });
}

#[test]
fn a_batch_that_is_popped_value_by_value_is_rejected() {
    assert_found_in_a_race(|stack, call, _| {
        let Call::PopMany(max) = call else { return None };
        let values = std::iter::from_fn(|| stack.pop()).take(max).inspect(|_| yield_now());
        Some(Operation::PopMany(max, values.map(Padded::number).collect()))
    });
}

#[test]
fn a_pop_that_empties_the_stack_for_a_moment_is_rejected() {
    assert_found_in_a_race(|stack, call, _| {
        if call != Call::Pop {
            return None;
        }
        let mut values = stack.pop_all();
        let top = values.next().map(Padded::number);
        yield_now();
        stack.push_all(values.collect::<Vec<_>>().into_iter().rev());
        Some(Operation::Pop(top))
    });
}
