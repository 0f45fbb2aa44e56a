//! Treiber's algorithm, once for every strategy. Each method is a single attempt, and moves nodes
//! and never values.
//!
//! A push or pop first guesses that the top is as this thread left it. A right guess needs no load
//! and no new protection, and that is all of the inlined path. A wrong one is no loss: its CAS has
//! fetched the cache line for writing, and the attempt goes on in the textbook way.

use core::mem;
use core::panic::{RefUnwindSafe, UnwindSafe};

use elimstack_sync::{Line, const_fn, initial};

use super::head::Head;
use super::link::Link;
use super::memory::{Access, Memory, Record};
use super::node::{Chain, Node, Span};
use super::reclaim::strategy::{Recycler, Strategy, Word};
use crate::Contended;
use crate::iterators::drop_all;

/// Every node that is reachable from `top` holds a value, and came from `memory`.
pub(super) struct RawStack<T, R: Strategy> {
    top: Line<R::Head>,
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
        pub(super) const fn new() -> Self {
            Self { top: Line(initial()), memory: Memory::new() }
        }
    }

    #[inline]
    pub(super) fn top(&self) -> Link {
        R::Head::link(self.top.load())
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.top() == Link::NONE
    }

    /// The way in for the thread that owns `record`, which is one of this stack's.
    #[inline(always)]
    pub(super) fn through<'a>(&'a self, record: &'a Record<R::Local>) -> Top<'a, T, R> {
        Top { stack: self, record }
    }

    /// Runs `f` with this thread's way in. Calls may nest.
    #[inline]
    pub(super) fn with<Out>(&self, f: impl FnOnce(Top<'_, T, R>) -> Out) -> Out {
        // SAFETY: it stays in this variable.
        let record = unsafe { self.memory.records().get_or_default() };
        f(self.through(&record))
    }

    /// Empties the stack for good. The nodes stay allocated until it is dropped.
    ///
    /// # Safety
    ///
    /// The stack is not used again, and outlives the chain.
    pub(super) unsafe fn dismantle(&mut self) -> Chain {
        let top = mem::replace(&mut *self.top, initial());
        // SAFETY: nothing else leads to the nodes now.
        unsafe { Chain::new(R::Head::link(top.load())) }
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

/// One thread's way to a stack's top, for the length of one call.
pub(super) struct Top<'a, T, R: Strategy> {
    stack: &'a RawStack<T, R>,
    record: &'a Record<R::Local>,
}

impl<T, R: Strategy> Clone for Top<'_, T, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, R: Strategy> Copy for Top<'_, T, R> {}

impl<'a, T, R: Strategy> Top<'a, T, R> {
    #[inline(always)]
    pub(super) fn memory(self) -> Access<'a, T, R> {
        self.stack.memory.through(self.record)
    }

    /// Lets the strategy do its chores before a value is taken.
    #[inline(always)]
    pub(super) fn tidy(self) {
        R::tidy(self.memory());
    }

    #[inline(always)]
    pub(super) fn load(self) -> Word<R> {
        self.stack.top.load()
    }

    /// Loads the top in order to change it. A CAS that expects the guess comes first, because it
    /// fetches the cache line once where a load and a CAS would fetch it twice. A guess of none is
    /// most often the trace of a CAS that has just failed, or of an empty stack.
    #[inline(always)]
    pub(super) fn fetch(self) -> Word<R> {
        let guess = self.guess().filter(|&guess| R::Head::link(guess) != Link::NONE);
        guess.and_then(|guess| self.exchange(guess, guess).ok()).unwrap_or_else(|| self.load())
    }

    /// The top as this thread left it.
    #[inline(always)]
    pub(super) fn guess(self) -> Option<Word<R>> {
        R::guess(self.memory().local())
    }

    /// A strategy that keeps no guess has no marks either, so there any loaded top is as good.
    #[inline(always)]
    fn guess_or_load(self) -> Word<R> {
        self.guess().unwrap_or_else(|| self.load())
    }

    /// Puts `nodes` on top, if the top is as this thread left it.
    ///
    /// # Safety
    ///
    /// As for `attach`.
    #[inline(always)]
    pub(super) unsafe fn attach_guessing(self, nodes: Span) -> Result<(), Contended> {
        let guess = self.guess_or_load();
        // SAFETY: the caller owns the node. If the guess is right, the link is as good as it was.
        unsafe { nodes.last.set_next(R::Head::link(guess)) };
        self.swing(guess, nodes.first.link())?;
        self.memory().count(nodes.len);
        Ok(())
    }

    /// Puts `nodes` on top.
    ///
    /// # Safety
    ///
    /// The caller has allocated the nodes from this stack and filled them. On success it gives them
    /// up.
    #[inline]
    pub(super) unsafe fn attach(self, nodes: Span) -> Result<(), Contended> {
        let seen = self.fetch();
        // SAFETY: the caller owns the node.
        unsafe { nodes.last.set_next(self.bury(seen)) };
        self.swing(seen, nodes.first.link())?;
        self.memory().count(nodes.len);
        Ok(())
    }

    /// Removes the top node and retires it, but leaves its value to be read before the thread does
    /// anything else. It fails unless the top is as this thread left it, and returns none without
    /// trying if there is no node that is cheap to retire.
    #[inline(always)]
    pub(super) fn pop_guessing(self) -> Result<Option<Node>, Contended> {
        self.tidy();
        // SAFETY: only the top and a link are touched under it.
        let guard = unsafe { R::pin(self.memory()) };
        let guess = self.guess_or_load();
        let link = R::Head::link(guess);
        let node =
            if R::DEFERS { Node::at(link) } else { self.memory().open_extent().unshared(link) };
        let Some(node) = node else { return Ok(None) };
        // SAFETY: a guess is protected, and so is a load that needs no mark.
        unsafe { self.remove(guess, node) }?;
        drop(guard);
        // SAFETY: the CAS has made the node ours, and the rest has been checked.
        unsafe { R::retire_at_hand(self.memory(), node) };
        Ok(Some(node))
    }

    /// Removes the top node, and returns the link to it.
    pub(super) fn detach(self) -> Result<Link, Contended> {
        self.tidy();
        // SAFETY: only the top and a link are touched under it.
        let _guard = unsafe { R::pin(self.memory()) };
        let seen = self.fetch();
        if R::Head::link(seen) == Link::NONE {
            return Ok(Link::NONE);
        }
        let seen = self.protect(seen)?;
        // Not before: the address may have been freed and allocated again since the load.
        let node = Node::at(R::Head::link(seen)).expect("a mark keeps the address");
        // SAFETY: the node has just been protected.
        unsafe { self.remove(seen, node) }
    }

    /// Removes every node. Returns the link to the first, and their number.
    pub(super) fn detach_all(self) -> Result<(Link, usize), Contended> {
        let seen = self.load();
        let first = self.bury(seen);
        self.swing(seen, Link::NONE)?;
        // SAFETY: the CAS removed the whole chain.
        let len = unsafe { Chain::new(first) }.count();
        self.memory().count(len.wrapping_neg());
        Ok((first, len))
    }

    /// Removes the top node, if the top is still `seen`.
    ///
    /// # Safety
    ///
    /// `seen` leads to `node`, which is protected.
    #[inline(always)]
    unsafe fn remove(self, seen: Word<R>, node: Node) -> Result<Link, Contended> {
        // SAFETY: the node is protected.
        self.swing(seen, unsafe { node.next() })?;
        self.memory().count(1_usize.wrapping_neg());
        Ok(R::Head::link(seen))
    }

    /// The link to keep to the node at a loaded top, which another thread may hold.
    #[inline(always)]
    fn bury(self, seen: Word<R>) -> Link {
        let link = R::Head::link(seen);
        if self.is_foreign(seen) { link.shared() } else { link }
    }

    /// Earns the right to read the node at a loaded top, and returns the top as it then is.
    #[inline(always)]
    pub(super) fn protect(self, seen: Word<R>) -> Result<Word<R>, Contended> {
        if self.is_foreign(seen) {
            self.swing(seen, R::Head::link(seen).shared())
        } else {
            Ok(seen)
        }
    }

    /// Whether a loaded top needs a mark: this thread does not hold its node already.
    #[inline(always)]
    fn is_foreign(self, seen: Word<R>) -> bool {
        R::MARKS && self.guess() != Some(seen)
    }

    /// Moves the top from `seen` to `link`.
    #[inline(always)]
    pub(super) fn swing(self, seen: Word<R>, link: Link) -> Result<Word<R>, Contended> {
        self.exchange(seen, R::Head::successor(seen, link))
    }

    /// The one CAS on the top. If it wins, the node at `new` is protected.
    #[inline(always)]
    pub(super) fn exchange(self, seen: Word<R>, new: Word<R>) -> Result<Word<R>, Contended> {
        R::announce(self.memory().local(), seen, new);
        if self.stack.top.compare_and_set(seen, new) {
            return Ok(new);
        }
        R::withdraw(self.memory().local());
        Err(Contended(()))
    }
}
