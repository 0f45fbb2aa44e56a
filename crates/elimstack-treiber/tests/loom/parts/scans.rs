//! What `Hazard` passes from one thread to another: entrusted nodes, and doomed blocks.

use std::ptr::NonNull;
use std::rc::Rc;

use elimstack_sync::initial;
use elimstack_testkit::model::{check, reach, together};

use super::hazard::{Hazard, Local, Shared};
use super::strategy::{Recycler, Strategy};
use crate::unbounded::link::Link;
use crate::unbounded::node::{Entry, Node};

/// Three threads' parts, and two nodes that stand for blocks as well.
struct Stage {
    shared: Shared,
    locals: [Local; 3],
    /// What a scan takes the number of threads to be. Below two it goes without the limbo.
    threads: usize,
    nodes: [Node; 2],
    returned: std::cell::Cell<usize>,
}

#[derive(Clone, Copy)]
struct As<'a>(&'a Stage, usize);

impl Stage {
    fn new(threads: usize) -> Rc<Self> {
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
    fn touch(&self, node: usize) {
        // SAFETY: the node is never freed.
        unsafe { self.nodes[node].value::<u8>().write(0) };
    }

    fn hold(&self, thread: usize, node: usize) {
        Hazard::announce(&self.locals[thread], Link::NONE, self.nodes[node].link());
    }

    fn retire(&self, thread: usize, node: usize) {
        self.touch(node);
        // SAFETY: each model retires a node once.
        unsafe {
            Hazard::retire(As(self, thread), self.nodes[node], self.nodes[node].link().shared())
        };
    }
}

impl Recycler<Hazard> for As<'_> {
    const NODE_SIZE: usize = 16;

    fn shared(&self) -> &Shared {
        &self.0.shared
    }

    fn local(&self) -> &Local {
        &self.0.locals[self.1]
    }

    fn threads(self) -> usize {
        self.0.threads
    }

    unsafe fn locals(&self) -> impl Iterator<Item = &Local> {
        self.0.locals.iter()
    }

    unsafe fn recycle(self, node: Node) {
        reach(["by the first", "by the second", "by the third"][self.1]);
        self.0.returned.set(self.0.returned.get() + 1);
        self.0.touch(usize::from(node == self.0.nodes[1]));
    }

    unsafe fn free(self, block: Node) {
        // SAFETY: it only counts and touches.
        unsafe { self.recycle(block) };
        // The second node stands for the block's other nodes, which the releaser has used.
        self.0.touch(1);
    }
}

#[test]
fn an_entrusted_node_passes_to_the_scan_that_displaces_it() {
    check(3, &["by the second"], || {
        let stage = Stage::new(1);
        stage.hold(2, 0);
        together(
            &stage,
            &[
                |stage| stage.retire(0, 0),
                |stage| {
                    stage.hold(2, 1);
                    stage.retire(1, 1);
                },
            ],
        );
        assert_eq!(stage.returned.get(), 1, "one node is still held, and the other is not");
    });
}

#[test]
fn a_node_in_the_limbo_passes_to_the_scan_that_follows() {
    check(3, &["by the first", "by the second"], || {
        let stage = Stage::new(2);
        together(&stage, &[|stage| stage.retire(0, 0), |stage| stage.retire(1, 1)]);
    });
}

#[test]
fn a_block_is_freed_once_and_after_its_reader_has_left() {
    fn read_then_enter(stage: &Stage, next: Link) {
        // SAFETY: the node is never freed.
        unsafe { stage.nodes[0].value::<u8>().read() };
        let _ = Hazard::read_in(As(stage, 0), next);
    }
    fn release(stage: &Stage) {
        stage.touch(1);
        // SAFETY: it is released once.
        unsafe { Hazard::release(As(stage, 1), stage.nodes[0]) };
    }
    let readers: [&[fn(&Stage)]; 2] = [
        &[|stage| read_then_enter(stage, Link::NONE), release],
        &[|stage| read_then_enter(stage, stage.nodes[1].link()), release],
    ];
    for threads in readers {
        check(3, &["by the first", "by the second"], move || {
            let stage = Stage::new(1);
            Hazard::read_in(As(&stage, 0), stage.nodes[0].link()).unwrap();
            together(&stage, threads);
            assert_eq!(stage.returned.get(), 1);
        });
    }
}
