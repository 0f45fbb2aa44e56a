//! Every stack type, and the macros that repeat a test for each.
//!
//! Each subject is a module with the same few names. Code in one of the macros sees those of one
//! subject at a time, and calls the stack's own methods for everything else.

/// Defines a subject from its type, its capacity, its constructor and its push.
macro_rules! subject {
    ($name:ident: $type:ty, $capacity:expr, |$backoff:ident| $build:expr, $pushed:expr) => {
        pub mod $name {
            use elimstack::backoff::{Adaptive, Backoff};
            use elimstack::*;

            use crate::support::policies::Borrowed;

            pub type Subject<T, B = Adaptive> = $type;

            pub const NAME: &str = stringify!($name);
            pub const CAPACITY: usize = $capacity;

            /// As much of `count` as there is room for.
            pub fn fitting(count: usize) -> usize {
                std::cmp::min(count, CAPACITY)
            }

            pub fn new<T>() -> Subject<T> {
                let $backoff = Adaptive::new();
                $build
            }

            pub fn with_policy<T>(policy: Borrowed<'_>) -> Subject<T, Borrowed<'_>> {
                let $backoff = policy;
                $build
            }

            /// Pushes, with the signature of a stack that can be full.
            pub fn offer<T, B: Backoff>(stack: &Subject<T, B>, value: T) -> Result<(), T> {
                $pushed(stack.push(value))
            }

            /// Pushes each of `values`, for which there must be room.
            pub fn fill<T, B: Backoff>(stack: &Subject<T, B>, values: impl IntoIterator<Item = T>) {
                for value in values {
                    assert!(offer(stack, value).is_ok(), "the stack is full");
                }
            }
        }
    };
}

macro_rules! unbounded_subjects {
    ($feature:literal, $strategy:ident: $stack:ident, $collision:ident, $treiber:ident) => {
        #[cfg(feature = $feature)]
        subject!($stack: Stack<T, $strategy, B>, usize::MAX,
            |backoff| Stack::builder().reclaim::<$strategy>().backoff(backoff).build(), Ok);
        #[cfg(feature = $feature)]
        subject!($collision: Stack<T, $strategy, B, CollisionArray<T>>, usize::MAX,
            |backoff| Stack::builder().reclaim::<$strategy>().backoff(backoff).collision_array().build(),
            Ok);
        #[cfg(feature = $feature)]
        subject!($treiber: TreiberStack<T, $strategy, B>, usize::MAX,
            |backoff| TreiberStack::with_backoff(backoff), Ok);
    };
}

unbounded_subjects!("hazard", Hazard: stack_hazard, collision_hazard, treiber_hazard);
unbounded_subjects!("tagged", Tagged: stack_tagged, collision_tagged, treiber_tagged);
unbounded_subjects!("epoch", Epoch: stack_epoch, collision_epoch, treiber_epoch);
subject!(bounded: BoundedStack<T, B>, 100,
    |backoff| BoundedStack::with_capacity_and_backoff(CAPACITY, backoff), std::convert::identity);
subject!(array: ArrayStack<T, CAPACITY, B>, 16,
    |backoff| ArrayStack::with_backoff(backoff), std::convert::identity);

/// Hands `$body` to the macro `$apply`, once for each subject of a group.
///
/// Each subject costs compile time, and a strategy, an array and the type of stack do not know each
/// other. So most groups vary one of them at a time. The linearizability tests, the soak and the
/// stepped tests of `TreiberStack` have the other combinations.
macro_rules! each {
    (stacks, $apply:ident, $body:tt) => {
        each!($apply, $body, "hazard": stack_hazard collision_hazard);
        each!($apply, $body, "tagged": stack_tagged);
        each!($apply, $body, "epoch": stack_epoch);
    };
    (unbounded, $apply:ident, $body:tt) => {
        each!($apply, $body, "hazard": stack_hazard treiber_hazard);
        each!($apply, $body, "tagged": stack_tagged);
        each!($apply, $body, "epoch": stack_epoch);
    };
    (unbounded_with_each_array, $apply:ident, $body:tt) => {
        each!(unbounded, $apply, $body);
        each!($apply, $body, "hazard": collision_hazard);
    };
    (fixed, $apply:ident, $body:tt) => {
        each!($apply, $body, "std": bounded array);
    };
    (all, $apply:ident, $body:tt) => {
        each!(unbounded_with_each_array, $apply, $body);
        each!(fixed, $apply, $body);
    };
    (exhaustive, $apply:ident, $body:tt) => {
        each!(all, $apply, $body);
        each!($apply, $body, "tagged": collision_tagged treiber_tagged);
        each!($apply, $body, "epoch": collision_epoch treiber_epoch);
    };
    ($apply:ident, $body:tt, $feature:literal: $($subject:ident)*) => {
        $(
            #[cfg(feature = $feature)]
            $apply!($subject, $body);
        )*
    };
}

macro_rules! in_module {
    ($subject:ident, { $($item:item)* }) => {
        mod $subject {
            use super::*;
            use crate::support::subjects::$subject::*;
            $($item)*
        }
    };
}

macro_rules! in_block {
    ($subject:ident, $body:block) => {{
        use crate::support::subjects::$subject::*;
        println!("{NAME}");
        $body
    }};
}

/// Runs a block for each subject of a group, one after another.
macro_rules! run_for {
    ($group:ident, $body:tt) => {
        each!($group, in_block, $body);
    };
}

/// Repeats tests for `Stack`, under each strategy and with each array in turn.
macro_rules! test_stacks {
    ($($item:item)*) => { each!(stacks, in_module, { $($item)* }); };
}

/// Repeats tests for `Stack` under each strategy, and for `TreiberStack`.
macro_rules! test_unbounded {
    ($($item:item)*) => { each!(unbounded, in_module, { $($item)* }); };
}

/// Repeats tests for `BoundedStack` and `ArrayStack`.
macro_rules! test_fixed {
    ($($item:item)*) => { each!(fixed, in_module, { $($item)* }); };
}

/// Repeats tests for every type of stack.
macro_rules! test_all {
    ($($item:item)*) => { each!(all, in_module, { $($item)* }); };
}
