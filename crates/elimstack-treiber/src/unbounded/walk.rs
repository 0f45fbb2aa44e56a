//! Removing several nodes in one step.
//!
//! The node that a walk finds on top is its *anchor*. Nothing below the anchor can change while the
//! anchor is in the stack, so the walk reads on without a CAS for each node, and one CAS from the
//! anchor removes them all. Other threads may push and pop above the anchor meanwhile.
//!
//! If the anchor has left, the walk may be reading links that mean nothing. That is harmless within
//! a block that it knows to be allocated. So before it enters another block, it announces that
//! block and then checks that the anchor is still there.

use elimstack_sync::{MODEL, hint};

use super::head::Head;
use super::link::Link;
use super::memory::Extent;
use super::node::Node;
use super::raw::Top;
use super::reclaim::strategy::{Recycler, Strategy, Word};
use crate::Contended;

/// A walk of up to this many nodes is cheaper to start again than to wait for.
const SHORT: usize = if MODEL { 2 } else { 32 };
/// Stale links may form a ring, so the anchor is also checked once in this many nodes.
const LONGEST_UNCHECKED: usize = 4096;

struct Walk<'a, T, R: Strategy> {
    top: Top<'a, T, R>,
    /// The top when it last led to the anchor.
    anchor: Word<R>,
    /// The strategy's count of marks, from before the anchor was marked.
    marks: u64,
    /// The nodes so far.
    len: usize,
    has_announced: bool,
}

/// Removes up to `max` nodes, which is not 0. Returns the link to the first, and their number.
pub(super) fn detach<T, R: Strategy>(
    top: Top<'_, T, R>,
    max: usize,
) -> Result<(Link, usize), Contended> {
    // SAFETY: a walk calls only the strategy.
    let _guard = unsafe { R::pin(top.memory()) };
    let Some(mut walk) = Walk::start(top, max)? else { return Ok((Link::NONE, 0)) };
    let result = walk.descend(max).and_then(|rest| walk.at_anchor(Some(rest)));
    if walk.has_announced {
        // Whatever became of the block, the walk is over.
        let _ = R::read_in(top.memory(), Link::NONE);
    }
    result?;
    top.memory().count(walk.len.wrapping_neg());
    Ok((R::Head::link(walk.anchor), walk.len))
}

impl<'a, T, R: Strategy> Walk<'a, T, R> {
    /// Makes the top node the anchor, if there is one.
    fn start(top: Top<'a, T, R>, max: usize) -> Result<Option<Self>, Contended> {
        let seen = top.load();
        let link = R::Head::link(seen);
        if link == Link::NONE {
            return Ok(None);
        }
        // Where a node can return, it returns unmarked. So a marked link to the anchor shows that
        // it has never left, unless some thread has set out to make another mark since this CAS.
        // A short walk never looks for its anchor again, and so needs no mark.
        let is_patient = R::RETURNS && max > SHORT;
        let marks = R::marks(top.memory().shared(), u64::from(is_patient && !link.is_shared()));
        let anchor = match (is_patient, link.is_shared()) {
            (true, false) => top.swing(seen, link.shared()),
            (true, true) => top.exchange(seen, seen),
            (false, _) => top.protect(seen),
        }?;
        Ok(Some(Self { top, anchor, marks, len: 0, has_announced: false }))
    }

    /// Passes up to `max` nodes, and returns the link that follows them.
    fn descend(&mut self, max: usize) -> Result<Link, Contended> {
        let mut node = Node::at(R::Head::link(self.anchor)).expect("there is an anchor");
        let mut block = self.top.memory().extent_of(node);
        let mut stop = max.min(LONGEST_UNCHECKED);
        loop {
            let most = (stop - self.len).min(block.nodes_up_to::<T>(node));
            // SAFETY: the block is allocated, for it has the anchor or `enter` has checked it. Any
            // link into it is to one of its nodes.
            let (passed, rest) = unsafe { node.pass_neighbours::<T>(most) };
            self.len += passed;
            let Some(next) = Node::at(rest).filter(|_| self.len < max) else { return Ok(rest) };
            node = next;
            if self.len == stop || !block.contains(node) {
                block = self.enter(node)?;
                stop = max.min(self.len + LONGEST_UNCHECKED);
            }
        }
    }

    /// Earns the right to read in the block of `node`, which the walk has come to.
    #[cold]
    fn enter(&mut self, node: Node) -> Result<Extent, Contended> {
        let block = self.top.memory().extent_of(node);
        self.has_announced = true;
        R::read_in(self.top.memory(), block.first())?;
        self.at_anchor(None)?;
        Ok(block)
    }

    /// Wins a CAS while the anchor is on top, which shows that every link read so far was right. It
    /// moves the top to `rest`, if that is given.
    ///
    /// The anchor may only be buried for a moment, so this looks again about once for each node
    /// that starting again would waste.
    fn at_anchor(&mut self, rest: Option<Link>) -> Result<(), Contended> {
        let mut looks = self.len.saturating_sub(SHORT);
        loop {
            let new = rest.map_or(self.anchor, |rest| R::Head::successor(self.anchor, rest));
            if self.top.exchange(self.anchor, new).is_ok() {
                return Ok(());
            }
            loop {
                looks = looks.checked_sub(1).ok_or(Contended(()))?;
                let seen = self.top.load();
                if self.is_anchor(seen) {
                    break self.anchor = seen;
                }
                hint::spin_loop();
            }
        }
    }

    fn is_anchor(&self, seen: Word<R>) -> bool {
        let (link, anchor) = (R::Head::link(seen), R::Head::link(self.anchor));
        if R::RETURNS {
            link == anchor && R::marks(self.top.memory().shared(), 0) == self.marks
        } else {
            link.address() == anchor.address()
        }
    }
}
