//! Removing several nodes in one step.
//!
//! The node that a walk finds on top is its *anchor*. Nothing below the anchor can change while the
//! anchor is in the stack, so the walk reads on without a CAS for each node, and one CAS from the
//! anchor removes them all. Other threads may push and pop above the anchor meanwhile.
//!
//! If the anchor has left, the walk may be reading links that mean nothing. That is harmless within
//! a slab that it knows to be allocated. So before it enters another slab, it protects that slab,
//! and then checks that the anchor is still there.

use elimstack_sync::{MODEL, hint};

use super::treiber::Handle;
use crate::Contended;
use crate::unbounded::node::{Link, List, Node};
use crate::unbounded::reclaim::strategy::{Guard, Strategy};
use crate::unbounded::slab::Slab;

/// A walk of up to this many nodes is cheaper to start again than to wait for.
const SHORT: usize = if MODEL { 2 } else { 32 };
/// Stale links may form a ring, so the anchor is also checked once in this many nodes.
const LONGEST_UNCHECKED: usize = 4096;

struct Walk<'a, R: Strategy> {
    handle: Handle<'a, R>,
    guard: Guard<'a, R>,
    anchor: Link,
    /// The nodes that the walk has passed.
    len: usize,
}

/// Tries to remove up to `max` nodes, which is not 0.
pub(super) fn try_pop_many<R: Strategy>(
    handle: Handle<'_, R>,
    max: usize,
) -> Result<List, Contended> {
    let mut guard = handle.guard();
    let anchor =
        if max > SHORT { R::protect_for_long(&mut guard) } else { R::protect(&mut guard) }?;
    let Some(node) = anchor.node() else { return Ok(List::default()) };
    let mut walk = Walk { handle, guard, anchor, len: 0 };
    let result = walk.descend(node, max).and_then(|rest| walk.at_anchor(Some(rest)));
    if result.is_ok() {
        handle.count(walk.len.wrapping_neg());
    }
    if handle.state.reader.is_active() {
        walk.protect_slab(Link::NULL);
    }
    // SAFETY: the last CAS has made the nodes ours.
    result.map(|()| unsafe { List::new(walk.anchor, walk.len) })
}

impl<R: Strategy> Walk<'_, R> {
    /// Passes up to `max` nodes from `node` on, and returns the link that follows.
    fn descend(&mut self, mut node: Node, max: usize) -> Result<Link, Contended> {
        // SAFETY: the anchor is protected.
        let (mut slab, mut checked_at) = (unsafe { self.handle.stack.depot.slab_of(node) }, 0);
        loop {
            // SAFETY: the slab is protected, at first through the anchor and later by `enter`.
            let (passed, rest) = unsafe { slab.pass_neighbours(node, max - self.len) };
            self.len += passed;
            let Some(next) = rest.node().filter(|_| self.len < max) else { return Ok(rest) };
            if !slab.has(rest) || self.len - checked_at > LONGEST_UNCHECKED {
                (slab, checked_at) = (self.enter(next)?, self.len);
            }
            node = next;
        }
    }

    /// Earns the right to read in the slab of `node`.
    #[cold]
    fn enter(&mut self, node: Node) -> Result<Slab, Contended> {
        // Mutant: a walk does not protect its slab.
        if !self.protect_slab(node.link()) {
            // The previous slab has no node in the stack, so the anchor has left. The guard must
            // not be used again in any case, because the allocator may have been called.
            return Err(Contended(()));
        }
        // Mutant: a walk enters a slab without checking its anchor.
        self.at_anchor(None)?;
        // SAFETY: the node was in the stack after its slab had been protected.
        Ok(unsafe { self.handle.stack.depot.slab_of(node) })
    }

    fn protect_slab(&self, link: Link) -> bool {
        // SAFETY: the reader is in this thread's state, which lives as long as the stack and never
        // moves.
        unsafe { self.handle.stack.depot.protect(&self.handle.state.reader, link) }
    }

    /// Wins a CAS while the anchor is on top, which shows that every link read so far was right. It
    /// moves the top to `rest`, if that is given.
    ///
    /// The anchor may be buried only for a moment. So after a loss this looks for it again, about
    /// once for each node that starting afresh would waste.
    fn at_anchor(&mut self, rest: Option<Link>) -> Result<(), Contended> {
        let mut looks = self.len.saturating_sub(SHORT);
        while R::compare_exchange(&mut self.guard, rest.unwrap_or(self.anchor)).is_err() {
            self.anchor = loop {
                looks = looks.checked_sub(1).ok_or(Contended(()))?;
                let top = R::load(&mut self.guard);
                if top.address() == self.anchor.address() && R::has_never_left(&self.guard) {
                    break top;
                }
                hint::spin_loop();
            };
        }
        Ok(())
    }
}
