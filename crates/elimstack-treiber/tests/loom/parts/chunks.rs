//! Nodes go home and out again, and blocks are freed, with nothing else to order the threads.

use std::cell::RefCell;
use std::rc::Rc;

use elimstack_testkit::model::{check, reach_traced, together};

use super::chunk::Run;
use super::depot::{Blocks, Depot};
use crate::unbounded::link::Link;
use crate::unbounded::node::{Chain, Node};

struct Stage {
    depot: Depot<u8>,
    blocks: Blocks<u8>,
    /// The nodes that are out when the race starts, by block. The first block is the starter.
    out: RefCell<Vec<Vec<Node>>>,
}

impl Stage {
    fn take(&self) -> Vec<Node> {
        let run = self.depot.take(&self.blocks);
        // SAFETY: the run is ours.
        let nodes: Vec<_> = unsafe { Chain::new(run.first) }.take(3).collect();
        assert_eq!(nodes.len(), run.len);
        // SAFETY: as above.
        nodes.iter().for_each(|node| unsafe { node.value::<u8>().write(1) });
        nodes
    }

    fn give(&self, node: Node) {
        let block = self.blocks.of(node);
        // SAFETY: each node is given once for each time that it was taken.
        unsafe {
            assert_eq!(node.value::<u8>().read(), 1);
            node.set_next(Link::NONE);
            let run = Run { extent: block.extent(), first: node.link(), len: 1 };
            self.depot.give(block, run, true).into_iter().for_each(|unused| unused.free());
        }
    }

    fn give_one_of(&self, block: usize) {
        let node = self.out.borrow_mut()[block].pop().expect("the block has a node out");
        self.give(node);
    }

    fn take_and_give(&self) {
        self.take().into_iter().for_each(|node| self.give(node));
    }
}

/// Takes `blocks` blocks, and gives one node of each of `before` back before the race.
fn race(
    (blocks, before): (usize, &'static [usize]),
    preemptions: usize,
    paths: &[&str],
    threads: &'static [fn(&Stage)],
) {
    check(preemptions, paths, move || {
        let stage =
            Rc::new(Stage { depot: Depot::new(), blocks: Blocks::new(), out: RefCell::default() });
        *stage.out.borrow_mut() = (0..blocks).map(|_| stage.take()).collect();
        before.iter().for_each(|&block| stage.give_one_of(block));
        elimstack_sync::trace::take();
        together(&stage, threads);
        reach_traced();
    });
}

#[test]
fn two_threads_make_the_starter() {
    race((0, &[]), 3, &["freed", "reused"], &[Stage::take_and_give, |stage| drop(stage.take())]);
}

#[test]
fn a_node_comes_home_while_the_others_are_taken() {
    race((2, &[1]), 3, &["reused"], &[|stage| stage.give_one_of(1), |stage| drop(stage.take())]);
}

#[test]
fn two_nodes_come_home_at_once() {
    let give: fn(&Stage) = |stage| stage.give_one_of(1);
    race((2, &[]), 2, &["reused"], vec![give, give, |stage| drop(stage.take())].leak());
}

/// One block is in the reserve. It is taken, and may come home again, while another pushes it out.
#[test]
fn a_reserved_block_is_taken_or_freed() {
    let threads: &[fn(&Stage)] = &[Stage::take_and_give, |stage| stage.give_one_of(2)];
    race((3, &[2, 1, 1]), 3, &["freed", "reused"], threads);
}

/// Both threads make the reserve. One of them pushes out a block that the other has just made.
#[test]
fn two_blocks_fall_idle_at_once() {
    let threads: &[fn(&Stage)] = &[
        |stage| {
            let nodes = [stage.take(), stage.take()];
            nodes[1].iter().for_each(|&node| stage.give(node));
        },
        |stage| stage.give_one_of(1),
    ];
    race((2, &[1]), 2, &["freed"], threads);
}
