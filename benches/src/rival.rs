//! The one trait through which every stack is driven.

use elimstack::backoff::Backoff;
use elimstack::{ArrayStack, BoundedStack, Eliminate, Reclaim, Stack, TreiberStack};

/// A concurrent stack under measurement.
///
/// `thread` is the caller's index, below the thread count that the stack was built for. No two
/// threads use one index at the same time, so a stack may keep a record for each index.
pub trait Rival<T>: Sync {
    /// Adds `value`.
    fn push(&self, thread: usize, value: T);

    /// Removes a value. While no other thread is at work, `None` must mean that none is left.
    fn pop(&self, thread: usize) -> Option<T>;

    /// Adds all of `values`, in one step if the stack can.
    #[inline]
    fn push_all(&self, thread: usize, values: impl Iterator<Item = T>)
    where
        Self: Sized,
    {
        values.for_each(|value| self.push(thread, value));
    }

    /// Hands up to `max` values to `receive`, removing them in one step if the stack can.
    #[inline]
    fn pop_many(&self, thread: usize, max: usize, receive: impl FnMut(T))
    where
        Self: Sized,
    {
        (0..max).map_while(|_| self.pop(thread)).for_each(receive);
    }
}

/// Writes [`Rival::push`] and [`Rival::pop`] for a stack of `T` that has methods of those names. A
/// `bounded` one must be given room for all that is pushed.
macro_rules! push_and_pop {
    () => {
        push_and_pop!(|()| true);
    };
    (bounded) => {
        push_and_pop!(|result: Result<(), _>| result.is_ok());
    };
    ($is_pushed:expr) => {
        #[inline]
        fn push(&self, _: usize, value: T) {
            assert!($is_pushed(self.push(value)), "the stack is full");
        }

        #[inline]
        fn pop(&self, _: usize) -> Option<T> {
            self.pop()
        }
    };
}
#[cfg(feature = "host")]
pub(crate) use push_and_pop;

/// Implements [`Rival`] by the methods of the same names.
macro_rules! unbounded {
    ($stack:ident<T, R, B $(, $layer:ident)?>) => {
        impl<T: Send, R: Reclaim, B: Backoff $(, $layer: Eliminate<T>)?> Rival<T>
            for $stack<T, R, B $(, $layer)?>
        where
            Self: Sync,
        {
            push_and_pop!();

            #[inline]
            fn push_all(&self, _: usize, values: impl Iterator<Item = T>) {
                self.push_all(values);
            }

            #[inline]
            fn pop_many(&self, _: usize, max: usize, receive: impl FnMut(T)) {
                self.pop_many(max).for_each(receive);
            }
        }
    };
}

unbounded!(Stack<T, R, B, E>);
unbounded!(TreiberStack<T, R, B>);

impl<T: Send> Rival<T> for BoundedStack<T> {
    push_and_pop!(bounded);
}

impl<T: Send, const N: usize> Rival<T> for ArrayStack<T, N> {
    push_and_pop!(bounded);
}
