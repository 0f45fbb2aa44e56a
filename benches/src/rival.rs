//! The one trait through which every stack is driven.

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
