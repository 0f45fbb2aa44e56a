//! On one thread, every method does what it would to a `Vec`.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::support::scaled;

/// A call that every stack has.
#[derive(Clone, Debug)]
enum Call {
    /// Runs of pushes and pops cross the boundaries of node caches and chunks.
    Push(usize),
    Pop(usize),
    PeekMut,
    IterMut(usize),
    Clear,
}

/// A call to a stack that grows.
#[derive(Clone, Debug)]
enum Batch {
    Common(Call),
    PushAll(usize),
    Extend(usize),
    PopAll { used: usize },
    PopMany { max: usize, used: usize },
    ShrinkToFit,
}

fn count() -> impl Strategy<Value = usize> {
    prop_oneof![4 => 0..4_usize, 1 => 0..scaled(3000).min(300)]
}

fn call() -> impl Strategy<Value = Call> {
    prop_oneof![
        8 => count().prop_map(Call::Push),
        6 => count().prop_map(Call::Pop),
        2 => Just(Call::PeekMut),
        2 => count().prop_map(Call::IterMut),
        1 => Just(Call::Clear),
    ]
}

fn batch() -> impl Strategy<Value = Batch> {
    let max = prop_oneof![8 => count(), 1 => Just(usize::MAX)];
    prop_oneof![
        12 => call().prop_map(Batch::Common),
        3 => count().prop_map(Batch::PushAll),
        1 => count().prop_map(Batch::Extend),
        1 => count().prop_map(|used| Batch::PopAll { used }),
        3 => (max, count()).prop_map(|(max, used)| Batch::PopMany { max, used }),
        1 => Just(Batch::ShrinkToFit),
    ]
}

/// Runs `test` on the same random programs each time, and shrinks one that fails.
fn for_programs<S: Strategy>(step: S, test: &dyn Fn(Vec<S::Value>)) {
    let cases = if cfg!(miri) { 2 } else { scaled(200) as u32 };
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::XorShift));
    let programs = prop::collection::vec(step, 0..60);
    runner
        .run(&programs, |program| {
            test(program);
            Ok(())
        })
        .unwrap();
}

/// The `Vec` that a stack is compared with.
#[derive(Default)]
struct Model {
    values: Vec<u64>,
    next: u64,
}

impl Model {
    /// Pushes `count` new values, and returns them.
    fn push(&mut self, count: usize) -> std::ops::Range<u64> {
        let values = self.next..self.next + count as u64;
        self.next = values.end;
        self.values.extend(values.clone());
        values
    }

    /// Pops up to `max` values, and checks the first `used` of them against `batch`.
    fn expect(&mut self, batch: &mut dyn ExactSizeIterator<Item = u64>, max: usize, used: usize) {
        let expected = self.values.drain(self.values.len().saturating_sub(max)..).rev();
        assert_eq!(batch.len(), expected.len());
        assert_eq!(batch.take(used).collect::<Vec<_>>(), expected.take(used).collect::<Vec<_>>());
    }
}

/// Applies a `Call` to the subject in scope and to its model.
macro_rules! apply {
    ($call:expr, $stack:ident, $model:ident) => {
        match $call {
            Call::Push(count) => {
                let room = CAPACITY - $model.values.len();
                fill(&$stack, $model.push(count.min(room)));
                if count > room {
                    assert_eq!(offer(&$stack, u64::MAX), Err(u64::MAX));
                }
            }
            Call::Pop(count) => {
                (0..count).for_each(|_| assert_eq!($stack.pop(), $model.values.pop()))
            }
            Call::PeekMut => {
                let flip = |top: &mut u64| std::mem::replace(top, !*top);
                assert_eq!($stack.peek_mut().map(flip), $model.values.last_mut().map(flip));
            }
            Call::IterMut(changed) => {
                assert_eq!($stack.iter_mut().len(), $model.values.len());
                $stack.iter_mut().take(changed).for_each(|value| *value ^= 1 << 40);
                $model.values.iter_mut().rev().take(changed).for_each(|value| *value ^= 1 << 40);
                assert!((&mut $stack).into_iter().eq($model.values.iter_mut().rev()));
            }
            Call::Clear => {
                $stack.clear();
                $model.values.clear();
            }
        }
    };
}

test_fixed!(
    #[test]
    fn matches_a_vec() {
        for_programs(call(), &|program| {
            let (mut stack, mut model) = (new(), Model::default());
            for call in program {
                apply!(call, stack, model);
                assert_eq!((stack.len(), stack.capacity()), (model.values.len(), CAPACITY));
                assert_eq!(stack.is_empty(), model.values.is_empty());
            }
            model.expect(&mut stack.into_iter(), usize::MAX, usize::MAX);
        });
    }
);

test_unbounded!(
    #[test]
    fn matches_a_vec() {
        for_programs(batch(), &|program| {
            let mut model = Model::default();
            let mut stack: Subject<u64> = model.push(program.len() % 4).collect();
            for batch in program {
                match batch {
                    Batch::Common(call) => apply!(call, stack, model),
                    Batch::PushAll(count) => stack.push_all(model.push(count)),
                    Batch::Extend(count) => stack.extend(model.push(count)),
                    Batch::PopAll { used } => model.expect(&mut stack.pop_all(), usize::MAX, used),
                    Batch::PopMany { max, used } => {
                        model.expect(&mut stack.pop_many(max), max, used)
                    }
                    Batch::ShrinkToFit => stack.shrink_to_fit(),
                }
                assert_eq!(stack.len(), model.values.len());
                assert_eq!(stack.is_empty(), model.values.is_empty());
            }
            model.expect(&mut stack.into_iter(), usize::MAX, usize::MAX);
        });
    }
);
