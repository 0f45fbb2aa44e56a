//! Two stacks that values go round.

use elimstack_sync::CachePadded;

use crate::Rival;

/// Even threads pop from the first stack and push to the second. Odd threads do the opposite.
#[derive(Debug)]
pub struct Circuit<S>([CachePadded<S>; 2]);

impl<S> Circuit<S> {
    /// Joins two stacks from `make`.
    pub fn new(make: impl Fn() -> S) -> Self {
        Self([make(), make()].map(CachePadded::new))
    }
}

impl<T, S: Rival<T>> Rival<T> for Circuit<S> {
    #[inline]
    fn push(&self, thread: usize, value: T) {
        self.0[1 - thread % 2].push(thread, value);
    }

    #[inline]
    fn pop(&self, thread: usize) -> Option<T> {
        self.0[thread % 2].pop(thread)
    }
}
