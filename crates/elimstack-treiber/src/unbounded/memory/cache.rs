//! The free nodes that one thread keeps, in a run for each of a few blocks.

use elimstack_sync::MODEL;
use elimstack_sync::cell::Cell;

use super::block::Extent;
use super::chunk::Run;
use crate::unbounded::link::Link;
use crate::unbounded::node::{Node, Span};

/// The most runs beside the open one. Each keeps a block from being freed.
const SPARES: usize = 7;

/// Nodes come from and go to the *open* run. The *spare* ones save a thread that works at the edge
/// of a block, or among a few, from trading at every step.
///
/// It works through `&self` and calls nothing, so an operation that the allocator or a destructor
/// starts in the middle of another finds it whole.
#[derive(Default)]
#[repr(C)] // What the inlined paths use comes first.
pub(super) struct Cache {
    /// The open run, field by field. It keeps its extent when it is empty.
    extent: Cell<Extent>,
    first: Cell<Link>,
    len: Cell<usize>,
    /// Oldest first, and none empty. The extra place is for one that is about to be evicted.
    spares: [Cell<Run>; SPARES + 1],
    spare_count: Cell<usize>,
}

impl Cache {
    /// Takes a node from the open run.
    #[inline(always)]
    pub(super) fn take(&self) -> Option<Node> {
        let node = Node::unshared(self.first.get())?;
        // SAFETY: the run owns its nodes.
        self.first.set(unsafe { node.next() });
        self.len.set(self.len.get() - 1);
        Some(node)
    }

    /// The addresses of the nodes that belong in the open run.
    #[inline(always)]
    pub(super) fn open_extent(&self) -> Extent {
        self.extent.get()
    }

    /// # Safety
    ///
    /// The caller owns `nodes`, which are vacant and belong in the open run, and gives them up.
    #[inline(always)]
    pub(super) unsafe fn put(&self, nodes: Span) {
        // SAFETY: the caller owns the node.
        unsafe { nodes.last.set_next(self.first.get()) };
        self.first.set(nodes.first.link());
        self.len.set(self.len.get() + nodes.len);
    }

    /// Opens `run`, and makes the open one a spare. The caller then takes the `surplus`.
    pub(super) fn open(&self, run: Run) {
        let closed = Run {
            extent: self.extent.replace(run.extent),
            first: self.first.replace(run.first),
            len: self.len.replace(run.len),
        };
        if closed.len > 0 {
            self.spares[self.spare_count.replace(self.spare_count.get() + 1)].set(closed);
        }
    }

    /// Removes the newest spare run that `wanted` accepts.
    #[inline]
    pub(super) fn take_spare(&self, wanted: impl Fn(Run) -> bool) -> Option<Run> {
        Some(self.remove(self.spares().iter().rposition(|run| wanted(run.get()))?))
    }

    /// Removes the oldest spare run, if there are too many or they have over `most` nodes.
    #[inline]
    pub(super) fn surplus(&self, most: usize) -> Option<Run> {
        let nodes: usize = self.spares().iter().map(|run| run.get().len).sum();
        let most = if MODEL { 0 } else { most };
        (self.spare_count.get() > SPARES || nodes > most).then(|| self.remove(0))
    }

    #[inline]
    fn spares(&self) -> &[Cell<Run>] {
        &self.spares[..self.spare_count.get()]
    }

    #[inline]
    fn remove(&self, index: usize) -> Run {
        let run = self.spares[index].get();
        self.spares()[index..].windows(2).for_each(|pair| pair[0].set(pair[1].get()));
        self.spare_count.set(self.spare_count.get() - 1);
        run
    }
}
