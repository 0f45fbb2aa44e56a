//! Models of the stack's private parts, each alone.
//!
//! In a model of a whole stack, the CAS on the top orders so much that it would hide a weak
//! ordering in these.

mod depot;
mod limbo;
mod partial_list;
mod readers;
mod scans;

use elimstack_treiber::internals::{Depot, Node, NodeLayout};

fn new_depot(frees_slabs: bool) -> Depot {
    Depot::new(const { &NodeLayout::of::<u8>() }, frees_slabs)
}

/// Two nodes, in order of address, and the depot that keeps them allocated.
struct Nodes([Node; 2], #[expect(dead_code, reason = "it is only kept")] Depot);

impl Nodes {
    fn new() -> Self {
        let depot = new_depot(true);
        Self([(); 2].map(|()| depot.refill().1.next().unwrap()), depot)
    }

    /// An access that loom requires to be ordered with every other.
    fn touch(node: Node) {
        // SAFETY: the node stays allocated, and loom fails the model if the write races.
        unsafe { node.value::<u8>().write(0) };
    }
}
