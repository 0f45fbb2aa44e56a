//! Iterators over a stack's values. All go from the top down.

use core::marker::PhantomData;
use core::mem;

use super::node::{Chain, Node};
use super::raw::RawStack;
use super::reclaim::{DefaultReclaim, Reclaim};
use crate::iterators::{drop_all, exact_iterator};

/// The next `len` nodes of a chain, each of which holds a `T` that the walker may take or change.
pub(super) struct Values<T> {
    pub(super) chain: Chain,
    pub(super) len: usize,
    values: PhantomData<*mut T>,
}

// SAFETY: it stands for sole access to its values, as `&mut [T]` does.
unsafe impl<T: Send> Send for Values<T> {}
// SAFETY: `&Values` gives access to no value.
unsafe impl<T> Sync for Values<T> {}

impl<T> Values<T> {
    #[inline(always)]
    pub(super) fn new(chain: Chain, len: usize) -> Self {
        Self { chain, len, values: PhantomData }
    }

    #[inline]
    pub(super) fn next(&mut self) -> Option<Node> {
        self.len = self.len.checked_sub(1)?;
        self.chain.next()
    }
}

/// The values of a stack that has been given up, top first.
pub struct IntoIter<T, R: Reclaim = DefaultReclaim> {
    values: Values<T>,
    /// Keeps the nodes allocated.
    _stack: RawStack<T, R>,
}

impl<T, R: Reclaim> IntoIter<T, R> {
    pub(super) fn new(mut stack: RawStack<T, R>) -> Self {
        // SAFETY: the stack is only kept, until after the chain's last use.
        let chain = unsafe { stack.dismantle() };
        Self { values: Values::new(chain, stack.memory.balance()), _stack: stack }
    }
}

impl<T, R: Reclaim> Iterator for IntoIter<T, R> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        // SAFETY: each node is ours, holds a value and is visited once.
        self.values.next().map(|node| unsafe { node.value::<T>().read() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.values.len, Some(self.values.len))
    }
}

impl<T, R: Reclaim> Drop for IntoIter<T, R> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            drop_all(self);
        }
    }
}

/// Mutable references to a stack's values, top first.
#[must_use = "iterators are lazy"]
pub struct IterMut<'a, T> {
    values: Values<T>,
    borrow: PhantomData<&'a mut T>,
}

impl<'a, T> IterMut<'a, T> {
    pub(super) fn new<R: Reclaim>(stack: &'a mut RawStack<T, R>) -> Self {
        // SAFETY: the stack is borrowed exclusively for as long as the chain is used.
        let chain = unsafe { Chain::new(stack.top()) };
        Self { values: Values::new(chain, stack.memory.balance()), borrow: PhantomData }
    }
}

impl<'a, T> Iterator for IterMut<'a, T> {
    type Item = &'a mut T;

    #[inline]
    fn next(&mut self) -> Option<&'a mut T> {
        // SAFETY: each node is borrowed for `'a`, holds a value and is visited once.
        self.values.next().map(|node| unsafe { &mut *node.value::<T>() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.values.len, Some(self.values.len))
    }
}

exact_iterator!([T, R: Reclaim] IntoIter<T, R>);
exact_iterator!([T] IterMut<'_, T>);
