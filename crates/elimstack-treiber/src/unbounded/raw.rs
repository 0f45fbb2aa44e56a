//! Treiber's algorithm, once for every strategy. Each method is a single attempt.
//!
//! A push or pop first guesses that the top is as this thread left it. A right guess needs no load
//! and no new protection, and that is all of the inlined path. A wrong one is no loss: its CAS has
//! fetched the cache line for writing, and the attempt goes on in the textbook way.

use core::mem;
use core::panic::{RefUnwindSafe, UnwindSafe};

use elimstack_sync::{CachePadded, const_fn};

use super::head::Head;
use super::link::Link;
use super::memory::{Cache, Memory};
use super::node::{Chain, Node};
use super::reclaim::strategy::{Strategy, Word};
use crate::Contended;
use crate::iterators::drop_all;

/// Every node that is reachable from `top` holds a value, and came from `memory`.
pub(super) struct RawStack<T, R: Strategy> {
    top: CachePadded<R::Head>,
    pub(super) memory: Memory<T, R>,
}

// SAFETY: the stack owns its values, and its records serve whichever thread has their number.
unsafe impl<T: Send, R: Strategy> Send for RawStack<T, R> {}
// SAFETY: through `&self` values only move between threads. None is ever shared.
unsafe impl<T: Send, R: Strategy> Sync for RawStack<T, R> {}

// No panic leaves the stack half changed, and no value can be changed through `&self`.
impl<T, R: Strategy> UnwindSafe for RawStack<T, R> {}
impl<T, R: Strategy> RefUnwindSafe for RawStack<T, R> {}

impl<T, R: Strategy> RawStack<T, R> {
    const_fn! {
        /// Takes two empty heads, since a trait cannot make them in a `const fn`.
        pub(super) const fn new(top: R::Head, batches: R::Head) -> Self {
            Self { top: CachePadded::new(top), memory: Memory::new(batches) }
        }
    }

    #[inline]
    pub(super) fn top(&self) -> Link {
        R::Head::link(self.top.load())
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.top().node().is_none()
    }

    #[inline(always)]
    pub(super) fn try_push_weak(&self, value: T) -> Result<(), T> {
        match self.memory.cache() {
            Some(cache) => self.push_guessing(cache, value),
            None => Err(value),
        }
    }

    #[inline(always)]
    pub(super) fn try_pop_weak(&self) -> Option<T> {
        // A marked node is rare, and retiring it would lengthen the inlined code.
        self.pop_guessing(self.memory.cache()?, Link::unshared_node)
    }

    pub(super) fn try_push(&self, value: T) -> Result<(), Contended<T>> {
        self.memory.with(|cache| {
            cache.stock_up();
            // A guess of none is most often the trace of a guess that has just failed.
            let guessed = match R::guess(cache.local()).map(R::Head::link) {
                None | Some(Link::NONE) => Err(value),
                Some(_) => self.push_guessing(cache, value),
            };
            guessed.or_else(|value| self.push_loading(cache, value))
        })
    }

    pub(super) fn try_pop(&self) -> Result<Option<T>, Contended> {
        if self.memory.cache().is_none() && self.is_empty() {
            // That spares an unused stack the allocation of a record.
            return Ok(None);
        }
        self.memory.with(|cache| match self.pop_guessing(cache, Link::node) {
            None => self.pop_loading(cache),
            popped => Ok(popped),
        })
    }

    #[inline(always)]
    fn push_guessing(&self, cache: Cache<'_, T, R>, value: T) -> Result<(), T> {
        let Some(guess) = R::guess(cache.local()) else { return Err(value) };
        let Some(node) = cache.take_at_hand() else { return Err(value) };
        // SAFETY: the node is ours. If the guess is right, the link is as good as it was.
        unsafe { node.set_next(R::Head::link(guess)) };
        // SAFETY: the node is ours and vacant.
        unsafe { node.value::<T>().write(value) };
        if self.swing(cache, guess, node.link()).is_err() {
            // SAFETY: the node is still ours and full, and has not been in the stack.
            return Err(unsafe { cache.undo_wrap(node) });
        }
        cache.count(1);
        Ok(())
    }

    #[inline(always)]
    fn pop_guessing(
        &self,
        cache: Cache<'_, T, R>,
        follow: impl Fn(Link) -> Option<Node>,
    ) -> Option<T> {
        let guess = R::guess(cache.local())?;
        let node = follow(R::Head::link(guess))?;
        // SAFETY: a guess is protected.
        unsafe { self.remove(cache, guess, node, ()) }.ok()
    }

    fn push_loading(&self, cache: Cache<'_, T, R>, value: T) -> Result<(), Contended<T>> {
        let node = cache.wrap(value);
        // SAFETY: the node is ours and full. After a loss it still is, and has not been in the stack.
        unsafe {
            self.try_attach(cache, node, node, 1).map_err(|_| Contended(cache.undo_wrap(node)))
        }
    }

    fn pop_loading(&self, cache: Cache<'_, T, R>) -> Result<Option<T>, Contended> {
        let guard = R::pin();
        let seen = self.top.load();
        if R::Head::link(seen) == Link::NONE {
            return Ok(None);
        }
        let seen = self.protect(cache, seen)?;
        // Not before: the address may have been freed and allocated again since the load.
        let node = R::Head::link(seen).node().expect("a mark keeps the address");
        // SAFETY: the node has just been protected.
        unsafe { self.remove(cache, seen, node, guard) }.map(Some)
    }

    /// Removes the top node, if the top is still `seen`.
    ///
    /// # Safety
    ///
    /// `seen` leads to `node`, which is protected for as long as `guard` lives.
    #[inline(always)]
    unsafe fn remove(
        &self,
        cache: Cache<'_, T, R>,
        seen: Word<R>,
        node: Node,
        guard: impl Sized,
    ) -> Result<T, Contended> {
        // SAFETY: the node is protected.
        self.swing(cache, seen, unsafe { node.next() })?;
        drop(guard);
        cache.count(1_usize.wrapping_neg());
        // SAFETY: the CAS removed the node, so it is ours.
        Ok(unsafe { cache.unwrap(node, R::Head::link(seen)) })
    }

    /// Puts the `len` nodes from `first` to `last` on top.
    ///
    /// # Safety
    ///
    /// The caller owns the nodes, which `wrap` filled for this stack. On success it gives them up.
    #[inline]
    pub(super) unsafe fn try_attach(
        &self,
        cache: Cache<'_, T, R>,
        first: Node,
        last: Node,
        len: usize,
    ) -> Result<(), Contended> {
        let seen = self.top.load();
        // SAFETY: the caller owns `last`.
        unsafe { last.set_next(Self::bury(seen)) };
        self.swing(cache, seen, first.link())?;
        cache.count(len);
        Ok(())
    }

    /// Removes every node. Returns the link to the first, and their number.
    pub(super) fn try_detach_all(&self) -> Result<(Link, usize), Contended> {
        if self.is_empty() {
            return Ok((Link::NONE, 0));
        }
        self.memory.with(|cache| {
            let seen = self.top.load();
            let first = Self::bury(seen);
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
        if R::Head::link(seen) == Link::NONE || max == 0 {
            return Ok((Link::NONE, 0));
        }
        self.memory.with(|cache| {
            let seen = self.protect(cache, seen)?;
            let mut last = R::Head::link(seen).node().expect("a mark keeps the address");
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

    /// The link to keep to the node at a loaded top, which another thread may hold.
    #[inline(always)]
    fn bury(seen: Word<R>) -> Link {
        let link = R::Head::link(seen);
        if R::MARKS { link.shared() } else { link }
    }

    /// Earns the right to read the node at a loaded top, and returns the top as it then is.
    #[inline(always)]
    fn protect(&self, cache: Cache<'_, T, R>, seen: Word<R>) -> Result<Word<R>, Contended> {
        if R::MARKS { self.swing(cache, seen, Self::bury(seen)) } else { Ok(seen) }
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
        R::announce(cache.local(), seen, new, next);
        if self.top.compare_and_set(seen, new) {
            return Ok(new);
        }
        R::withdraw(cache.local());
        Err(Contended(()))
    }
}

impl<T, R: Strategy> Default for RawStack<T, R> {
    fn default() -> Self {
        Self::new(R::Head::default(), R::Head::default())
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
