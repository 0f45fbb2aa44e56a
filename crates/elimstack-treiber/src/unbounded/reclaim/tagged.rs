//! Reclamation by a versioned top.

use elimstack_sync::cell::Cell;

use super::Reclaim;
use super::strategy::{Recycler, Strategy};
use crate::unbounded::head::Versioned;
use crate::unbounded::link::Link;
use crate::unbounded::node::Node;

/// The top carries a 64-bit tag that every change increments, so nodes are reused at once.
///
/// Nodes stay with the stack until it is dropped or shrunk: once it has reached its peak size,
/// and each thread has filled its cache, it never calls the allocator. At a billion changes a
/// second the tag wraps after 584 years.
///
/// It needs a 128-bit CAS. Where there is none, as on 32-bit targets, a lock stands in for it and
/// `is_lock_free` returns `false`.
#[derive(Clone, Copy, Debug)]
pub enum Tagged {}

impl Reclaim for Tagged {}

// SAFETY: under a versioned head no chunk is freed while the stack is shared, and a node cannot
// leave the stack without changing the tag.
unsafe impl Strategy for Tagged {
    type Head = Versioned;
    /// The top that this thread's latest CAS left, or none if it lost.
    /// Guessing it spares a 128-bit load.
    type Local = Cell<u128>;

    #[inline]
    fn guess(left: &Cell<u128>) -> Option<u128> {
        Some(left.get())
    }

    #[inline]
    fn announce(left: &Cell<u128>, _: u128, new: u128, _: Link) {
        left.set(new);
    }

    #[inline]
    fn withdraw(left: &Cell<u128>) {
        left.set(0);
    }

    #[inline]
    unsafe fn retire(_: &Cell<u128>, node: Node, _: Link, memory: impl Recycler<Self>) {
        // SAFETY: the caller owns the node, and the tag exposes its return.
        unsafe { memory.recycle(node) }
    }
}
