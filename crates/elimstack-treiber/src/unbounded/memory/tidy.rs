//! Putting free nodes back in address order.
//!
//! Each time that two threads take turns, a few runs of neighbouring nodes are cut, and no cut
//! heals by itself. Soon a consumer would pay a cache-line transfer for each value instead of each
//! line. So a trickle of batches is set aside until it holds most of the nodes in circulation,
//! and is then sorted and pooled.

use alloc::vec::Vec;
use core::cmp::Reverse;

use elimstack_sync::MODEL;
use elimstack_sync::atomic::Ordering::Relaxed;

use super::pool::Pool;
use crate::unbounded::head::{self, Head};
use crate::unbounded::node::Chain;

/// One batch in this many is set aside.
const TRICKLE: usize = if MODEL { 2 } else { 4 };
/// This many are sorted together: 256 KiB.
const TOGETHER: usize = if MODEL { 1 } else { 32 };

impl<T, H: Head> Pool<T, H> {
    /// Whether to set aside a thread's `nth` surplus batch. Only small nodes share lines, and
    /// sorting allocates, which a stack with a versioned head does not do at a steady size.
    pub(super) fn sets_aside(nth: usize) -> bool {
        !H::VERSIONED && Self::nodes_in(64) > 1 && nth % TRICKLE == 0
    }

    /// Like `put`, but the batch rests until it has been sorted.
    ///
    /// # Safety
    ///
    /// As for `put`.
    #[cold]
    #[allow(clippy::modulo_one, reason = "a model sorts each batch by itself")]
    pub(super) unsafe fn set_aside(&self, batch: Chain) {
        let (Some(first), Some(last)) = (batch.first().node(), batch.last()) else { return };
        // SAFETY: a chain owns its nodes.
        unsafe { head::prepend(&self.resting, first, last) };
        if self.rested.fetch_add(1, Relaxed) % TOGETHER == TOGETHER - 1 {
            let mut nodes: Vec<_> = self.take_resting().collect();
            // The last one in is the first one out, so pushes will go up through memory.
            nodes.sort_by_key(|node| Reverse(node.link().address()));
            // SAFETY: we have taken the nodes from this pool.
            unsafe { self.put_nodes(nodes.into_iter()) };
        }
    }

    pub(super) fn take_resting(&self) -> Chain {
        // SAFETY: `set_aside` gave the nodes up.
        unsafe { head::take_all(&self.resting) }
    }
}
