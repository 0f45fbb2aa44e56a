//! What `Hazard` passes from one thread to another: hazards, entrusted nodes and doomed blocks.

use elimstack_testkit::model::{check, together};

use super::hazard::Hazard;
use super::stage::As;
use super::strategy::Strategy;
use crate::unbounded::link::Link;

type Stage = super::stage::Stage<Hazard>;

impl Stage {
    fn hold(&self, thread: usize, node: usize) {
        Hazard::announce(&self.locals[thread], Link::NONE, self.nodes[node].link());
    }
}

/// The holder stands before the CAS that would remove the node, so the node must not come back.
#[test]
fn a_scan_cannot_miss_a_node_that_moves_between_two_hazards() {
    check(3, &[], || {
        let stage = Stage::new(1);
        stage.hold(0, 0);
        together(
            &stage,
            &[
                |stage| {
                    let [seen, new] = stage.nodes.map(|node| node.link());
                    Hazard::announce(&stage.locals[0], seen, new);
                },
                |stage| stage.retire(1, 0),
            ],
        );
        assert_eq!(stage.returned.get(), 0, "the scan missed the node");
    });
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
