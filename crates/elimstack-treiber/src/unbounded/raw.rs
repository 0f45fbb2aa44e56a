//! Treiber's algorithm, once for every strategy. Each method is a single attempt.

use core::mem;

use elimstack_sync::{CachePadded, const_fn};

use super::head::Head;
use super::memory::{Cache, Memory};
use super::node::{Chain, Link, Node};
use super::reclaim::strategy::{Recycler, Strategy};
use crate::Contended;
use crate::iterators::drop_all;

type Word<R> = <<R as Strategy>::Head as Head>::Word;

/// Every node that is reachable from `top` holds a value, and came from `memory`.
pub(super) struct RawStack<T, R: Strategy> {
    top: CachePadded<R::Head>,
    pub(super) memory: Memory<T, R>,
}

// SAFETY: the stack owns its values, and its records serve whichever thread has their number.
unsafe impl<T: Send, R: Strategy> Send for RawStack<T, R> {}
// SAFETY: through `&self` values only move between threads. None is ever shared.
unsafe impl<T: Send, R: Strategy> Sync for RawStack<T, R> {}

impl<T, R: Strategy> RawStack<T, R> {
    const_fn! {
        /// Takes three empty heads, since a trait cannot make them in a `const fn`.
        pub(super) const fn new(top: R::Head, batches: R::Head, chunks: R::Head) -> Self {
            Self { top: CachePadded::new(top), memory: Memory::new(batches, chunks) }
        }
    }

    #[inline]
    pub(super) fn top(&self) -> Link {
        R::Head::link(self.top.load())
    }

    #[inline(always)]
    pub(super) fn try_push(&self, value: T) -> Result<(), Contended<T>> {
        self.memory.with(
            #[inline(always)]
            move |cache| {
                let node = cache.wrap(value);
                // SAFETY: the node is ours and holds a value.
                unsafe { self.try_attach(cache, node, node, 1) }.map_err(|_| {
                    // SAFETY: it still is and does, and no other thread has seen it.
                    unsafe {
                        let value = node.value::<T>().read();
                        cache.recycle(node);
                        Contended(value)
                    }
                })
            },
        )
    }

    #[inline(always)]
    pub(super) fn try_pop(&self) -> Result<Option<T>, Contended> {
        let guard = R::pin();
        let seen = self.top.load();
        let Some(node) = R::Head::link(seen).node() else { return Ok(None) };
        self.memory.with(
            #[inline(always)]
            move |cache| {
                let seen = self.protect(cache, seen)?;
                // SAFETY: the node is protected.
                self.swing(cache, seen, unsafe { node.next() })?;
                drop(guard);
                cache.count(1_usize.wrapping_neg());
                // SAFETY: the CAS removed the node, so it is ours.
                Ok(Some(unsafe { cache.unwrap(node, R::Head::link(seen)) }))
            },
        )
    }

    /// Puts the `len` nodes from `first` to `last` on top.
    ///
    /// # Safety
    ///
    /// The caller owns the nodes, which `wrap` filled for this stack. On success it gives them up.
    #[inline(always)]
    pub(super) unsafe fn try_attach(
        &self,
        cache: Cache<'_, T, R>,
        first: Node,
        last: Node,
        len: usize,
    ) -> Result<(), Contended> {
        let seen = self.top.load();
        // SAFETY: the caller owns `last`.
        unsafe { last.set_next(R::bury(cache.local(), R::Head::link(seen))) };
        self.swing(cache, seen, first.link())?;
        cache.count(len);
        Ok(())
    }

    /// Removes every node. Returns the link to the first, and their number.
    pub(super) fn try_detach_all(&self) -> Result<(Link, usize), Contended> {
        if self.top().node().is_none() {
            return Ok((Link::NONE, 0));
        }
        self.memory.with(|cache| {
            let seen = self.top.load();
            let first = R::bury(cache.local(), R::Head::link(seen));
            self.swing(cache, seen, Link::NONE)?;
            // SAFETY: the CAS removed the whole chain.
            let len = unsafe { Chain::new(first) }.count();
            cache.count(len.wrapping_neg());
            Ok((first, len))
        })
    }

    /// Removes up to `max` nodes. Returns the link to the first, and their number.
    pub(super) fn try_detach(&self, max: usize) -> Result<(Link, usize), Contended> {
        let _guard = R::pin();
        let seen = self.top.load();
        let Some(mut last) = R::Head::link(seen).node().filter(|_| max > 0) else {
            return Ok((Link::NONE, 0));
        };
        self.memory.with(|cache| {
            let seen = self.protect(cache, seen)?;
            let mut len = 1;
            // SAFETY: the first node is protected.
            let mut rest = unsafe { last.next() };
            while let Some(node) = rest.node().filter(|_| len < max) {
                // `rest` is only worth following if the top has not moved since it was read.
                self.exchange(cache, seen, seen, rest)?;
                // SAFETY: the node was in the stack at that CAS, which protected it.
                rest = unsafe { node.next() };
                (last, len) = (node, len + 1);
            }
            self.swing(cache, seen, rest)?;
            // SAFETY: the CAS removed the nodes down to `last`.
            unsafe { last.set_next(Link::NONE) };
            cache.count(len.wrapping_neg());
            Ok((R::Head::link(seen), len))
        })
    }

    /// Empties the stack for good. The nodes stay allocated until it is dropped.
    ///
    /// # Safety
    ///
    /// The stack is not used again, and outlives the chain.
    pub(super) unsafe fn dismantle(&mut self) -> Chain {
        let top = mem::take(&mut *self.top);
        // SAFETY: nothing else leads to the nodes now.
        unsafe { Chain::new(R::Head::link(top.load())) }
    }

    /// Earns the right to read the top node, and returns the top as it then is.
    #[inline(always)]
    fn protect(&self, cache: Cache<'_, T, R>, seen: Word<R>) -> Result<Word<R>, Contended> {
        let link = R::Head::link(seen);
        if R::holds(cache.local(), link) {
            Ok(seen)
        } else {
            self.swing(cache, seen, link.shared())
        }
    }

    /// Moves the top from `seen` to `link`.
    #[inline(always)]
    fn swing(
        &self,
        cache: Cache<'_, T, R>,
        seen: Word<R>,
        link: Link,
    ) -> Result<Word<R>, Contended> {
        self.exchange(cache, seen, R::Head::successor(seen, link), link)
    }

    /// The one CAS on the top. If it wins, this thread may go on to read the node at `next`.
    #[inline(always)]
    fn exchange(
        &self,
        cache: Cache<'_, T, R>,
        seen: Word<R>,
        new: Word<R>,
        next: Link,
    ) -> Result<Word<R>, Contended> {
        R::announce(cache.local(), R::Head::link(seen), next);
        if self.top.compare_and_set(seen, new) {
            return Ok(new);
        }
        R::withdraw(cache.local());
        Err(Contended(()))
    }
}

impl<T, R: Strategy> Default for RawStack<T, R> {
    fn default() -> Self {
        Self::new(R::Head::default(), R::Head::default(), R::Head::default())
    }
}

impl<T, R: Strategy> Drop for RawStack<T, R> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            // SAFETY: `memory` is dropped after this, and each node is visited once.
            drop_all(unsafe { self.dismantle().map(|node| node.value::<T>().read()) });
        }
    }
}
