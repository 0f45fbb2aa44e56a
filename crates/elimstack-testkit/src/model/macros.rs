//! Shorthand for races, and for the stacks that they run on, which this crate cannot name.

/// Describes the unbounded stack that the expression makes.
#[macro_export]
macro_rules! unbounded {
    ($new:expr) => {{
        use $crate::history::Operation;
        use $crate::model::{Step, Subject, Value};
        Subject::of(
            || $new,
            |_| None,
            |stack, step, values| match step {
                Step::Push => {
                    let (number, value) = values.make();
                    stack.push(value);
                    Operation::Push(number)
                }
                Step::PushAll(len) => {
                    let (numbers, batch): (_, Vec<_>) = (0..len).map(|_| values.make()).unzip();
                    stack.push_all(batch);
                    Operation::PushAll(numbers)
                }
                Step::Pop => Operation::Pop(stack.pop().map(Value::into_inner)),
                Step::PopAll => Operation::PopAll(stack.pop_all().map(Value::into_inner).collect()),
                Step::PopMany(max) => {
                    Operation::PopMany(max, stack.pop_many(max).map(Value::into_inner).collect())
                }
                Step::IsEmpty => Operation::IsEmpty(stack.is_empty()),
                Step::Exit => unreachable!(),
            },
        )
    }};
}

/// Describes the bounded stack that the expression makes.
#[macro_export]
macro_rules! bounded {
    ($new:expr) => {{
        use $crate::history::Operation;
        use $crate::model::{Step, Subject, Value};
        Subject::of(
            || $new,
            |stack| Some(stack.capacity()),
            |stack, step, values| match step {
                Step::Push => {
                    let (number, value) = values.make();
                    let Err(refused) = stack.push(value) else { return Operation::Push(number) };
                    assert_eq!(refused.into_inner(), number);
                    Operation::Full(number)
                }
                Step::Pop => Operation::Pop(stack.pop().map(Value::into_inner)),
                Step::IsEmpty => Operation::IsEmpty(stack.is_empty()),
                Step::PopAll => Operation::PopAll(stack.pop_all().map(Value::into_inner).collect()),
                _ => panic!("a bounded stack cannot take the step {step:?}"),
            },
        )
    }};
}

/// Defines a module for each [`Race`](crate::model::Race), with a test for each stack listed.
///
/// A stack is named by a function in scope, which takes the race, the bound and the paths.
#[macro_export]
macro_rules! races {
    ($($(#[$doc:meta])* $name:ident {
        before: [$($thread:ident: $turn:expr),* $(,)?],
        threads: [$($steps:expr),+],
        reaches: $paths:expr,
        preemptions: [$($stack:ident: $bound:literal),+],
    })+) => {$(
        $(#[$doc])*
        mod $name {
            use super::*;

            const RACE: $crate::model::Race =
                $crate::model::Race { before: &[$(($thread, &$turn)),*], threads: &[$(&$steps),+] };

            $(#[test]
            fn $stack() {
                super::$stack(RACE, $bound, &$paths);
            })+
        }
    )+};
}
