//! What `Hazard` passes from one thread to another: hazards, the backlog, and nodes that are handed
//! off.

use std::rc::Rc;

use elimstack_sync::initial;
use elimstack_testkit::model::{check, reach, together};
use elimstack_treiber::Hazard;
use elimstack_treiber::internals::{Chain, Link, LocalList, Node, Recycler, Strategy};

use super::Nodes;

type Local = <Hazard as Strategy>::Local;

/// Stands in for a stack that three threads use.
struct Stage {
    shared: <Hazard as Strategy>::Shared,
    locals: [(Local, LocalList); 3],
    /// What a scan takes the number of threads to be. Below two it goes without the backlog.
    threads: usize,
    nodes: Nodes,
    freed: core::cell::Cell<usize>,
}

/// The stage as one of the threads sees it.
#[derive(Clone, Copy)]
struct As<'a>(&'a Stage, usize);

impl Stage {
    fn new(threads: usize) -> Rc<Self> {
        let (shared, locals) = (initial(), Default::default());
        Rc::new(Self { shared, locals, threads, nodes: Nodes::new(), freed: 0.into() })
    }

    fn hold(&self, thread: usize, node: usize) {
        self.locals[thread].0.set_hazards(Link::NULL, self.nodes.0[node].link());
    }

    fn retire(&self, thread: usize, node: usize) {
        Nodes::touch(self.nodes.0[node]);
        // SAFETY: each model retires a node once.
        unsafe { self.locals[thread].1.push(Chain::of(self.nodes.0[node])) };
        Hazard::collect(&self.shared, As(self, thread));
    }
}

impl Recycler<Local> for As<'_> {
    fn local(&self) -> &Local {
        &self.0.locals[self.1].0
    }

    fn retired(&self) -> &LocalList {
        &self.0.locals[self.1].1
    }

    fn node_size(self) -> usize {
        16
    }

    fn threads(self) -> usize {
        self.0.threads
    }

    unsafe fn for_each_local(self, mut visit: impl FnMut(&Local)) {
        self.0.locals.iter().for_each(|(local, _)| visit(local));
    }

    unsafe fn free(self, node: Node) {
        reach(["by the first", "by the second", "by the third"][self.1]);
        self.0.freed.set(self.0.freed.get() + 1);
        Nodes::touch(node);
    }
}

/// The holder stands before the CAS that would remove the node, so the node must not come back.
#[test]
fn a_scan_cannot_miss_a_node_that_moves_between_two_hazards() {
    check(3, &[], || {
        let stage = Stage::new(1);
        stage.hold(0, 0);
        let prepare_the_cas = |stage: &Stage| {
            let [seen, new] = stage.nodes.0.map(Node::link);
            stage.locals[0].0.set_hazards(seen, new);
        };
        together(&stage, vec![prepare_the_cas, |stage: &Stage| stage.retire(1, 0)].leak());
        assert_eq!(stage.freed.get(), 0, "the scan missed the node");
    });
}

#[test]
fn a_node_that_was_handed_off_passes_to_the_scan_that_displaces_it() {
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
        assert_eq!(stage.freed.get(), 1, "one node is still held, and the other is not");
    });
}

#[test]
fn a_node_in_the_backlog_passes_to_the_scan_that_follows() {
    check(3, &["by the first", "by the second"], || {
        together(&Stage::new(2), &[|stage| stage.retire(0, 0), |stage| stage.retire(1, 1)]);
    });
}
