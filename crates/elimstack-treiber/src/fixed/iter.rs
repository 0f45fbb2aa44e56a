//! Iterators over a fixed stack's values. Both go from the top down.

use core::marker::PhantomData;

use super::raw::RawStack;
use super::storage::{Node, Storage};
use crate::iterators::exact_iterator;

/// The values of a fixed stack that has been given up, top first.
pub struct FixedIntoIter<T, S: Storage>(pub(super) RawStack<T, S>);

impl<T, S: Storage> Iterator for FixedIntoIter<T, S> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.pop_mut()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len(), Some(self.0.len()))
    }
}

/// Mutable references to a fixed stack's values, top first.
#[must_use = "iterators are lazy"]
pub struct FixedIterMut<'a, T> {
    nodes: &'a [Node<T>],
    index: usize,
    borrow: PhantomData<&'a mut T>,
}

// SAFETY: it stands for sole access to the values, as `&mut [T]` does.
unsafe impl<T: Send> Send for FixedIterMut<'_, T> {}
// SAFETY: as for `&mut [T]`.
unsafe impl<T: Sync> Sync for FixedIterMut<'_, T> {}

impl<'a, T> FixedIterMut<'a, T> {
    pub(super) fn new<S: Storage>(stack: &'a mut RawStack<T, S>) -> Self {
        Self { nodes: stack.nodes(), index: stack.top(), borrow: PhantomData }
    }
}

impl<'a, T> Iterator for FixedIterMut<'a, T> {
    type Item = &'a mut T;

    fn next(&mut self) -> Option<&'a mut T> {
        let node = self.nodes.get(self.index)?;
        self.index = node.next(self.index);
        // SAFETY: the stack is borrowed exclusively for `'a`, and each node under its top holds
        // a value and is visited once.
        Some(unsafe { &mut *node.value() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.nodes.get(self.index).map_or(0, |node| node.depth() as usize);
        (len, Some(len))
    }
}

exact_iterator!([T, S: Storage] FixedIntoIter<T, S>);
exact_iterator!([T] FixedIterMut<'_, T>);
