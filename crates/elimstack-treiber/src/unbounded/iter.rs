//! Iterators over a stack's values. All go from the top down.

use core::marker::PhantomData;
use core::mem;

use elimstack_backoff::Backoff;

use super::link::Link;
use super::node::{Chain, Node};
use super::raw::RawStack;
use super::reclaim::{DefaultReclaim, Reclaim};
use crate::attempt::{Contended, persist};
use crate::iterators::{drop_all, exact_iterator};

/// The next `len` nodes of a chain, each of which holds a `T` that the walker may take or change.
struct Values<T> {
    chain: Chain,
    len: usize,
    values: PhantomData<*mut T>,
}

// SAFETY: it stands for sole access to its values, as `&mut [T]` does.
unsafe impl<T: Send> Send for Values<T> {}
// SAFETY: `&Values` gives access to no value.
unsafe impl<T> Sync for Values<T> {}

impl<T> Values<T> {
    fn new(chain: Chain, len: usize) -> Self {
        Self { chain, len, values: PhantomData }
    }

    #[inline]
    fn next(&mut self) -> Option<Node> {
        self.len = self.len.checked_sub(1)?;
        self.chain.next()
    }
}

/// The values that `pop_all` or `pop_many` removed, top first.
///
/// They have all left the stack already. Dropping this drops those that it has not yielded.
pub struct Drain<'a, T, R: Reclaim = DefaultReclaim> {
    values: Values<T>,
    stack: &'a RawStack<T, R>,
}

impl<'a, T, R: Reclaim> Drain<'a, T, R> {
    pub(super) fn try_all(stack: &'a RawStack<T, R>) -> Result<Self, Contended> {
        // SAFETY: we have detached the nodes.
        stack.try_detach_all().map(|nodes| unsafe { Self::new(stack, nodes) })
    }

    pub(super) fn try_some(stack: &'a RawStack<T, R>, max: usize) -> Result<Self, Contended> {
        // SAFETY: we have detached the nodes.
        stack.try_detach(max).map(|nodes| unsafe { Self::new(stack, nodes) })
    }

    /// # Safety
    ///
    /// The caller owns the `len` nodes from `first` on, which `wrap` filled for `stack`.
    unsafe fn new(stack: &'a RawStack<T, R>, (first, len): (Link, usize)) -> Self {
        // SAFETY: the caller owns the nodes, and `Values` goes no further than `len`.
        Self { values: Values::new(unsafe { Chain::new(first) }, len), stack }
    }
}

/// Links `values` privately, and then attaches them in one step.
///
/// Until that step they are held as a `Drain`, so a panic in the iterator or the policy drops them.
pub(super) fn push_all<T, R: Reclaim>(
    stack: &RawStack<T, R>,
    backoff: &impl Backoff,
    values: impl Iterator<Item = T>,
) {
    // SAFETY: it has no nodes.
    let mut held = unsafe { Drain::new(stack, (Link::NONE, 0)) };
    let mut ends = None;
    for value in values {
        let node = stack.memory.with(|cache| cache.wrap(value));
        // SAFETY: the node is ours, and so are those that it now leads to.
        let chain = unsafe {
            node.set_next(held.values.chain.first());
            Chain::new(node.link())
        };
        held.values = Values::new(chain, held.values.len + 1);
        ends = Some((node, ends.map_or(node, |(_, last)| last)));
    }
    let Some((first, last)) = ends else { return };
    let len = held.values.len;
    persist(backoff, (), |()| {
        // SAFETY: the nodes are ours until an attempt succeeds, and then `held` lets go of them.
        stack.memory.with(|cache| unsafe { stack.try_attach(cache, first, last, len) })?;
        held.values.len = 0;
        Ok(())
    });
}

impl<T, R: Reclaim> Iterator for Drain<'_, T, R> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        let link = self.values.chain.first();
        let node = self.values.next()?;
        // SAFETY: the node is ours by the contract of `new`, and is visited once.
        Some(self.stack.memory.with(|cache| unsafe { cache.unwrap(node, link) }))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.values.len, Some(self.values.len))
    }
}

impl<T, R: Reclaim> Drop for Drain<'_, T, R> {
    fn drop(&mut self) {
        drop_all(self);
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

exact_iterator!([T, R: Reclaim] Drain<'_, T, R>);
exact_iterator!([T, R: Reclaim] IntoIter<T, R>);
exact_iterator!([T] IterMut<'_, T>);
