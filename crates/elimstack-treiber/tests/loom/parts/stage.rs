//! Stands in for a stack's memory, so that a strategy can be modelled alone.

use std::ptr::NonNull;
use std::rc::Rc;

use elimstack_sync::initial;
use elimstack_testkit::model::reach;

use super::strategy::{Recycler, Strategy};
use crate::unbounded::node::{Entry, Node};

/// Three threads' parts, and two nodes that stand for blocks as well.
pub(super) struct Stage<R: Strategy> {
    shared: R::Shared,
    pub(super) locals: [R::Local; 3],
    /// What a scan takes the number of threads to be. Below two it goes without the limbo.
    threads: usize,
    pub(super) nodes: [Node; 2],
    pub(super) returned: std::cell::Cell<usize>,
}

/// The stage as one of the threads sees it.
pub(super) struct As<'a, R: Strategy>(pub(super) &'a Stage<R>, pub(super) usize);

impl<R: Strategy> Clone for As<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R: Strategy> Copy for As<'_, R> {}

impl<R: Strategy> Stage<R> {
    pub(super) fn new(threads: usize) -> Rc<Self> {
        let node = |_| {
            let entry =
                NonNull::from(Box::leak(Box::<Entry<u8>>::new_uninit())).cast::<Entry<u8>>();
            entry.as_ptr().expose_provenance();
            // SAFETY: it has just been allocated.
            unsafe { Entry::init(entry) };
            Node::new(entry)
        };
        let (shared, locals) = (initial(), Default::default());
        Rc::new(Self { shared, locals, threads, nodes: [0, 1].map(node), returned: 0.into() })
    }

    /// An access that loom requires to be ordered with every other.
    pub(super) fn touch(&self, node: usize) {
        // SAFETY: the node is never freed.
        unsafe { self.nodes[node].value::<u8>().write(0) };
    }

    pub(super) fn retire(&self, thread: usize, node: usize) {
        self.touch(node);
        // SAFETY: each model retires a node once.
        unsafe { R::retire(As(self, thread), self.nodes[node], self.nodes[node].link().shared()) };
    }
}

impl<R: Strategy> Recycler<R> for As<'_, R> {
    const NODE_SIZE: usize = 16;

    fn shared(&self) -> &R::Shared {
        &self.0.shared
    }

    fn local(&self) -> &R::Local {
        &self.0.locals[self.1]
    }

    fn threads(self) -> usize {
        self.0.threads
    }

    unsafe fn locals(&self) -> impl Iterator<Item = &R::Local> {
        self.0.locals.iter()
    }

    unsafe fn recycle(self, node: Node) {
        reach(["by the first", "by the second", "by the third"][self.1]);
        self.0.returned.set(self.0.returned.get() + 1);
        self.0.touch(usize::from(node == self.0.nodes[1]));
    }

    unsafe fn recycle_at_hand(self, _: Node) {
        unreachable!("the models retire no node that way");
    }

    unsafe fn free(self, block: Node) {
        // SAFETY: it only counts and touches.
        unsafe { self.recycle(block) };
        // The second node stands for the block's other nodes, which the releaser has used.
        self.0.touch(1);
    }
}
