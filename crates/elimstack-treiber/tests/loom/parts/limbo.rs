//! What a limbo passes from one thread to another. The models run the jobs themselves, because
//! crossbeam-epoch's fences would hide a weak ordering here.

use core::cell::Cell;
use std::rc::Rc;

use elimstack_testkit::model::{check, reach, together};
use elimstack_treiber::internals::{Job, Limbo, List};

use super::Nodes;

struct Stage {
    limbo: Limbo,
    nodes: Nodes,
    /// It is a plain cell, so it orders nothing.
    job: Cell<Option<Job>>,
}

impl Stage {
    fn new() -> Rc<Self> {
        Rc::new(Self { limbo: Limbo::default(), nodes: Nodes::new(), job: Cell::new(None) })
    }

    fn retire(&self, node: usize) {
        Nodes::touch(self.nodes.0[node]);
        // SAFETY: each model retires a node once.
        self.limbo.add(unsafe { List::new(self.nodes.0[node].link(), 1) });
    }

    fn start(&self) {
        self.limbo.advance(|job| assert!(self.job.replace(Some(job)).is_none(), "two jobs run"));
    }

    fn end(&self) {
        self.job.take().into_iter().for_each(Job::run);
    }

    fn free(&self, path: &'static str) {
        for node in self.limbo.take_expired(1) {
            reach(path);
            Nodes::touch(node);
        }
    }

    fn cycle(&self, path: &'static str) {
        self.start();
        self.end();
        self.free(path);
    }
}

#[test]
fn a_pinned_reader_comes_before_the_reuse() {
    check(3, &["freed"], || {
        let stage = Stage::new();
        stage.retire(0);
        stage.start();
        let threads: &[fn(&Stage)] = &[
            |stage| {
                Nodes::touch(stage.nodes.0[0]);
                stage.end();
            },
            |stage| stage.free("freed"),
        ];
        together(&stage, threads);
    });
}

#[test]
fn a_node_that_is_added_passes_to_the_thread_that_frees_it() {
    check(3, &["freed"], || {
        together(&Stage::new(), &[|stage| stage.retire(0), |stage| stage.cycle("freed")]);
    });
}

/// The flag is still set after the first node has been taken, and must not vouch for later nodes.
#[test]
fn two_threads_share_the_expired_nodes() {
    check(3, &["by the first", "by the second"], || {
        let stage = Stage::new();
        [0, 1].into_iter().for_each(|node| stage.retire(node));
        stage.start();
        stage.end();
        let threads: &[fn(&Stage)] =
            &[|stage| stage.free("by the first"), |stage| stage.free("by the second")];
        together(&stage, threads);
        stage.free("afterwards");
        assert!(!stage.limbo.has_expired(), "the next grace period would be over before it began");
    });
}
