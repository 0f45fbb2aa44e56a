//! Reclamation by hazard pointers that need no fence.
//!
//! A classic hazard pointer is stored, fenced and checked again before each read. Here a thread
//! announces the node that its CAS is about to make the top, and that CAS publishes the
//! announcement. If the node is still the top at the thread's next pop, it is protected already.
//! Otherwise the pop first wins a CAS that only marks the top as shared, which is the fence and
//! the second check in one.
//!
//! An unmarked link leads to a node that at most one thread holds. That thread may reuse the node
//! as soon as it has popped it. Only marked nodes wait for a scan of the hazard pointers.

use alloc::vec::Vec;

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::cell::Cell;

use super::Reclaim;
use super::strategy::{Recycler, Strategy};
use crate::unbounded::head::Plain;
use crate::unbounded::link::{AtomicLink, Link};
use crate::unbounded::list::List;
use crate::unbounded::node::Node;

/// Each thread publishes the nodes that it may read, and nobody reuses those.
///
/// Memory goes back to the allocator while the stack is in use, and a one-word CAS is all that it
/// needs. A frozen thread holds back its own cache and two nodes, and at worst the nodes that were
/// free when it froze.
///
/// A push or pop makes one CAS if the same thread made the last change. Otherwise that CAS fails,
/// and a push makes one more and a pop two.
#[derive(Clone, Copy, Debug)]
pub enum Hazard {}

impl Reclaim for Hazard {}

#[derive(Default)]
#[expect(missing_debug_implementations, reason = "it cannot be named outside this crate")]
pub struct Local {
    /// The top that this thread's latest CAS expected.
    current: AtomicLink,
    /// The top that this thread's latest CAS left, or none if it lost.
    ahead: AtomicLink,
    /// Shared nodes that this thread has removed.
    retired: List,
    /// The number of hazards at the last scan, which is the most nodes that it could have kept.
    slack: Cell<usize>,
    scratch: Cell<Vec<usize>>,
}

impl Local {
    #[inline]
    fn set_ahead(&self, link: Link) {
        // Release pairs with the Acquire on `ahead` in `hazards`: a scan that misses the node
        // that was here either finds it in `current` or comes after our last use of it.
        self.ahead.store(link, Release);
    }

    /// Recycles every retired node that no thread has announced.
    #[cold]
    #[inline(never)]
    fn scan(&self, memory: impl Recycler<Hazard>) {
        // The nodes first: hazards say nothing about a node removed after they were read.
        let retired = self.retired.take();
        let mut hazards = self.scratch.take();
        memory.gather_hazards(&mut hazards);
        self.slack.set(hazards.len());
        for node in retired {
            if hazards.binary_search(&node.link().address()).is_ok() {
                // SAFETY: the node came from this list.
                unsafe { self.retired.push(node) };
            } else {
                // SAFETY: whoever holds a node announced it before a CAS that preceded its
                // removal, so the announcement would have been among the hazards.
                unsafe { memory.recycle(node) };
            }
        }
        self.scratch.set(hazards);
    }
}

// SAFETY: a thread reads only a node that it announced before a CAS that left the node in the
// stack. Another thread that removes the node marks it first, and so retires it, and no scan frees
// it while it is in `ahead` or `current`.
unsafe impl Strategy for Hazard {
    type Head = Plain;
    type Local = Local;

    const MARKS: bool = true;

    #[inline]
    fn guess(local: &Local) -> Option<Link> {
        // Relaxed: only this thread writes it.
        Some(local.ahead.load(Relaxed))
    }

    #[inline]
    fn announce(local: &Local, seen: Link, _: Link, next: Link) {
        // Relaxed: the store to `ahead` publishes it. Nodes are read only while in `ahead`, and
        // `current` just keeps one from coming back before our CAS. Had an earlier CAS of ours met
        // a node that a scan let go on seeing this store, the scan would happen before the store.
        local.current.store(seen, Relaxed);
        local.set_ahead(next);
    }

    #[inline]
    fn withdraw(local: &Local) {
        local.set_ahead(Link::NONE);
    }

    fn hazards(local: &Local) -> impl IntoIterator<Item = Link> {
        // A node moves from `ahead` to `current`, so they are read in that order.
        // Acquire pairs with the Release in `set_ahead`.
        let ahead = local.ahead.load(Acquire);
        [ahead, local.current.load(Relaxed)]
    }

    fn flush(local: &Local, memory: impl Recycler<Self>) {
        if !local.retired.is_empty() {
            local.scan(memory);
        }
    }

    #[inline]
    unsafe fn retire(local: &Local, node: Node, link: Link, memory: impl Recycler<Self>) {
        if !link.is_shared() {
            // SAFETY: the caller owns the node, and no other thread holds an unmarked one.
            return unsafe { memory.recycle(node) };
        }
        // SAFETY: the caller owns the node.
        unsafe { local.retired.push(node) };
        if local.retired.len() >= memory.batch() + local.slack.get() {
            local.scan(memory);
        }
    }
}
