//! Reclamation by crossbeam's epochs.
//!
//! The collector is never given a node. It is given a ticket to stamp, once for a whole list of
//! nodes, and the list stays with the stack. So elements need not be `'static`, and the stack can
//! be dropped before the collector runs.

use alloc::sync::Arc;

use elimstack_sync::atomic::AtomicBool;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Reclaim;
use super::strategy::{Recycler, Strategy};
use crate::unbounded::head::Plain;
use crate::unbounded::link::Link;
use crate::unbounded::list::List;
use crate::unbounded::node::Node;

/// A pop pins crossbeam-epoch's default collector, and a node is reused only after every thread
/// that was pinned at its removal has moved on.
///
/// Memory goes back to the allocator while the stack is in use. A thread that stays pinned, in
/// this stack or in any other user of that collector, stops all reuse until it resumes.
#[derive(Clone, Copy, Debug)]
pub enum Epoch {}

impl Reclaim for Epoch {}

#[derive(Default)]
#[expect(missing_debug_implementations, reason = "it cannot be named outside this crate")]
pub struct Local {
    /// Nodes removed since the ticket was last handed in.
    recent: List,
    /// Nodes removed before that.
    waiting: List,
    /// Whether the collector has yet to stamp the ticket.
    pending: Arc<AtomicBool>,
}

impl Local {
    /// Recycles the waiting nodes if their time has come, and lets the recent ones wait.
    #[cold]
    #[inline(never)]
    fn advance(&self, memory: impl Recycler<Epoch>) {
        let guard = crossbeam_epoch::pin();
        // This sends the ticket on to the collector, or helps to get it stamped.
        guard.flush();
        // Acquire pairs with the Release below, which follows the last reader's unpinning.
        let expired = (!self.pending.load(Acquire)).then(|| {
            let (expired, len) = (self.waiting.take(), self.recent.len());
            self.waiting.refill(self.recent.take(), len);
            // Relaxed: the collector orders this before the deferred store.
            self.pending.store(true, Relaxed);
            let pending = Arc::clone(&self.pending);
            // Release pairs with the Acquire above.
            guard.defer(move || pending.store(false, Release));
            expired
        });
        drop(guard);
        for node in expired.into_iter().flatten() {
            // SAFETY: the node was removed before the ticket was handed in, and every thread that
            // was pinned then has since unpinned.
            unsafe { memory.recycle(node) };
        }
    }
}

// SAFETY: a node that is removed after a thread has pinned is not recycled until it unpins, so it
// is neither freed nor back on top.
unsafe impl Strategy for Epoch {
    type Head = Plain;
    type Local = Local;

    #[inline]
    fn pin() -> impl Sized {
        crossbeam_epoch::pin()
    }

    #[inline]
    unsafe fn retire(local: &Local, node: Node, _: Link, memory: impl Recycler<Self>) {
        // SAFETY: the caller owns the node.
        unsafe { local.recent.push(node) };
        if local.recent.len() % memory.batch() == 0 {
            local.advance(memory);
        }
    }
}
