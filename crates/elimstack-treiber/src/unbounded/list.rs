//! A list of nodes that belongs to one thread.

use elimstack_sync::cell::Cell;

use super::link::Link;
use super::node::{Chain, Node};

/// Owned nodes without values, linked through `next` without marks.
///
/// It works through `&self` and calls nothing, so an operation that the allocator or a destructor
/// starts in the middle of another finds it whole.
#[derive(Debug, Default)]
pub(super) struct List {
    first: Cell<Link>,
    /// At least the number of nodes, and exact unless `refill` was given a bound.
    len: Cell<usize>,
}

impl List {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.get()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.first.get() == Link::NONE
    }

    /// # Safety
    ///
    /// The caller owns `node`, and gives it up.
    #[inline]
    pub(super) unsafe fn push(&self, node: Node) {
        // SAFETY: the caller owns the node.
        unsafe { node.set_next(self.first.get()) };
        self.first.set(node.link());
        self.len.set(self.len.get() + 1);
    }

    #[inline]
    pub(super) fn pop(&self) -> Option<Node> {
        let node = self.first.get().unshared_node()?;
        // SAFETY: the list owns its nodes.
        self.first.set(unsafe { node.next() });
        self.len.set(self.len.get() - 1);
        Some(node)
    }

    pub(super) fn take(&self) -> Chain {
        self.len.set(0);
        // SAFETY: the list owned these nodes, and has let go of them.
        unsafe { Chain::new(self.first.replace(Link::NONE)) }
    }

    /// Fills an empty list with a chain of at most `len` nodes.
    pub(super) fn refill(&self, chain: Chain, len: usize) {
        debug_assert!(self.is_empty());
        self.first.set(chain.first());
        self.len.set(len);
    }
}
