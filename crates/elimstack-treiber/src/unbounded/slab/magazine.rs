//! The free nodes that one thread keeps.

use elimstack_sync::MODEL;
use elimstack_sync::cell::Cell;

use super::depot::Depot;
use super::layout::Extent;
use crate::unbounded::node::{Chain, Link, List, LocalList, Node};

/// A producer and a consumer each work in one slab, and a third magazine covers the edge of one.
const MAGAZINES: usize = if MODEL { 1 } else { 3 };

/// Free nodes within an extent, which is that of one slab unless it is stale: see `Depot::flush`.
#[derive(Default)]
struct Magazine {
    extent: Cell<Extent>,
    nodes: LocalList,
}

impl Magazine {
    fn replace(&self, (extent, nodes): (Extent, List)) -> (Extent, List) {
        (self.extent.replace(extent), self.nodes.replace(nodes))
    }
}

/// One thread's magazines, the most recently used first. Nodes come from and go to that one, which
/// is *loaded*. The others save a thread that works at the edge of a slab from going to the depot
/// at every step.
///
/// The depot may call the allocator, which may use the same stack. So the magazines are consistent
/// whenever the depot is called.
#[derive(Default)]
pub struct Magazines {
    all: [Magazine; MAGAZINES],
    has_allocated: Cell<bool>,
}

impl Magazines {
    /// Takes a node from the loaded magazine, if it has one.
    #[inline(always)]
    pub fn try_allocate(&self) -> Option<Node> {
        self.all[0].nodes.pop()
    }

    /// Loads a magazine that has nodes, and takes one.
    ///
    /// # Safety
    ///
    /// These magazines are always used with the same depot.
    #[cold]
    pub unsafe fn allocate(&self, depot: &Depot) -> Node {
        self.has_allocated.set(true);
        let (extent, mut nodes) = self.take(|_| true).unwrap_or_else(|| depot.refill());
        let node = nodes.next().expect("the magazine has a node");
        // SAFETY: the nodes came from this depot.
        unsafe { self.load(depot, (extent, nodes)) };
        node
    }

    /// Whether `link` leads to a node that belongs in the loaded magazine.
    #[inline(always)]
    pub fn is_loaded_for(&self, link: Link) -> bool {
        self.all[0].extent.get().contains(link)
    }

    /// Makes nodes available for reuse. If they belong in the loaded magazine, this writes only the
    /// last one's link, and calls nothing.
    ///
    /// # Safety
    ///
    /// As for `allocate`. The caller gives up `nodes`, which are of one of the depot's slabs.
    #[inline(always)]
    pub unsafe fn free(&self, depot: &Depot, nodes: Chain) {
        // SAFETY: the contracts are the same.
        unsafe {
            if depot.fit(nodes, self.all[0].extent.get()) {
                self.free_to_loaded(nodes);
            } else {
                self.free_to_another(depot, nodes.first, nodes.last, nodes.len);
            }
        }
    }

    /// # Safety
    ///
    /// As for `free`, and the nodes belong in the loaded magazine.
    #[inline(always)]
    pub unsafe fn free_to_loaded(&self, nodes: Chain) {
        // SAFETY: the caller gives the nodes up.
        unsafe { self.all[0].nodes.push(nodes) }
    }

    /// The contract is that of `free`. The chain comes as its fields, so that they stay in
    /// registers.
    #[cold]
    unsafe fn free_to_another(&self, depot: &Depot, first: Node, last: Node, len: usize) {
        // SAFETY: by the contract of `free`, the nodes are ours and came from this depot.
        unsafe {
            let found = self.take(|extent| depot.fit(Chain { first, last, len }, extent));
            let (extent, mut nodes) =
                found.unwrap_or_else(|| (depot.slab_of(first).extent(), List::default()));
            nodes.push(Chain { first, last, len });
            self.load(depot, (extent, nodes));
        }
    }

    /// Empties the first magazine that has nodes and is `wanted`.
    fn take(&self, wanted: impl Fn(Extent) -> bool) -> Option<(Extent, List)> {
        let found = self.all.iter().find(|it| it.nodes.len() > 0 && wanted(it.extent.get()))?;
        Some(found.replace(Default::default()))
    }

    /// Loads `magazine`. Each of the others moves one place back, until one fills an empty place.
    /// If there is none, the last is flushed. The contract is that of `free`.
    unsafe fn load(&self, depot: &Depot, mut magazine: (Extent, List)) {
        for place in &self.all {
            magazine = place.replace(magazine);
            // A consumer that never pushes has no use for a full magazine, and its producers do.
            let is_unwanted = !self.has_allocated.get() && depot.is_whole_slab(&magazine.1);
            if magazine.1.len() == 0 || is_unwanted {
                break;
            }
        }
        // SAFETY: the magazine has left this thread, and its nodes came from this depot.
        // Mutant: a thread never flushes a magazine.
        unsafe { depot.flush(magazine.0, magazine.1) };
    }
}
