//! Reclamation by a versioned top.

use super::Reclaim;
use super::strategy::{Recycler, Strategy};
use crate::unbounded::head::Versioned;
use crate::unbounded::node::{Link, Node};

/// The top carries a 64-bit tag that every change increments, so nodes are reused at once.
///
/// Nodes stay with the stack until it is dropped or shrunk: once it has reached its peak size it
/// never calls the allocator. At a billion changes a second the tag wraps after 584 years.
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
    type Local = ();

    #[inline]
    unsafe fn retire((): &(), node: Node, _: Link, memory: impl Recycler<Self>) {
        // SAFETY: the caller owns the node, and the tag exposes its return.
        unsafe { memory.recycle(node) }
    }
}
