//! The nodes that one thread has removed, and that may not be reused yet.

use elimstack_sync::MODEL;
use elimstack_sync::cell::Cell;

use crate::unbounded::link::Link;
use crate::unbounded::node::{Chain, Node};

/// The most nodes that a thread keeps to itself. Each can keep a whole chunk from being freed.
pub(super) const MOST: usize = if MODEL { 1 } else { 32 };

/// The nodes of this size that are worth handling together: 8 KiB of them, from one to `MOST`.
pub(super) const fn batch(node_size: usize) -> usize {
    let fitting = (8_usize << 10).div_ceil(node_size);
    if fitting < MOST { fitting } else { MOST }
}

/// Owned nodes without values, linked through `next` without marks.
///
/// It works through `&self` and calls nothing, so an operation that the allocator or a destructor
/// starts in the middle of another finds it whole.
#[derive(Debug, Default)]
pub(super) struct Retired {
    first: Cell<Link>,
    len: Cell<usize>,
}

impl Retired {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.get()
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

    pub(super) fn take(&self) -> Chain {
        self.len.set(0);
        // SAFETY: the list owned these nodes, and has let go of them.
        unsafe { Chain::new(self.first.replace(Link::NONE)) }
    }
}
