//! Nodes are flushed and refilled, and slabs are freed, with nothing else to order the threads.

use std::cell::RefCell;
use std::rc::Rc;

use elimstack_testkit::model::{check, reach_traced, together};
use elimstack_treiber::internals::{Chain, Depot, Extent, List, Node};

struct Stage {
    depot: Depot,
    /// The nodes that are out when the race starts, by slab. The first slab is the small one.
    out: RefCell<Vec<Vec<Node>>>,
}

impl Stage {
    /// Refills `slabs` times.
    fn new(slabs: usize, frees_slabs: bool) -> Rc<Self> {
        let depot = super::new_depot(frees_slabs);
        let stage = Rc::new(Self { depot, out: RefCell::default() });
        *stage.out.borrow_mut() = (0..slabs).map(|_| stage.take()).collect();
        stage
    }

    fn take(&self) -> Vec<Node> {
        let (extent, list) = self.depot.refill();
        let (len, nodes) = (list.len(), Vec::from_iter(list));
        assert!(nodes.len() == len && nodes.iter().all(|node| extent.contains(node.link())));
        // SAFETY: the nodes are ours.
        nodes.iter().for_each(|node| unsafe { node.value::<u8>().write(1) });
        nodes
    }

    fn give(&self, node: Node) {
        // SAFETY: each node is given once for each time that it was taken.
        unsafe {
            assert_eq!(node.value::<u8>().read(), 1);
            self.depot.flush(self.depot.slab_of(node).extent(), List::new(node.link(), 1));
        }
    }

    fn give_one_of(&self, slab: usize) {
        let node = self.out.borrow_mut()[slab].pop().expect("the slab has a node out");
        self.give(node);
    }

    fn take_and_give(&self) {
        self.take().into_iter().for_each(|node| self.give(node));
    }
}

/// Takes `slabs` slabs, and gives one node of each of `before` back before the race.
fn race(
    (slabs, before): (usize, &'static [usize]),
    preemptions: usize,
    paths: &[&str],
    threads: &'static [fn(&Stage)],
) {
    check(preemptions, paths, move || {
        let stage = Stage::new(slabs, true);
        before.iter().for_each(|&slab| stage.give_one_of(slab));
        elimstack_sync::trace::take();
        together(&stage, threads);
        reach_traced();
    });
}

#[test]
fn two_threads_make_the_first_slabs() {
    race((0, &[]), 3, &["reused"], &[Stage::take_and_give, |stage| drop(stage.take())]);
}

#[test]
fn a_node_is_flushed_while_the_others_are_taken() {
    race((2, &[1]), 3, &["reused"], &[|stage| stage.give_one_of(1), |stage| drop(stage.take())]);
}

/// The descriptor is listed already and keeps its slab, so only its word passes the node on.
#[test]
fn a_node_joins_a_free_list_while_that_is_taken() {
    check(3, &["reused"], || {
        let stage = Stage::new(2, false);
        stage.give_one_of(1);
        elimstack_sync::trace::take();
        together(&stage, &[|stage| stage.give_one_of(1), |stage| drop(stage.take())]);
        reach_traced();
    });
}

#[test]
fn two_nodes_are_flushed_at_once() {
    let give: fn(&Stage) = |stage| stage.give_one_of(1);
    race((2, &[]), 2, &["reused"], Vec::from([give, give, |stage| drop(stage.take())]).leak());
}

/// The empty list is full, so the thread that flushes second frees the slab.
#[test]
fn two_threads_flush_the_last_nodes_of_a_slab() {
    race(
        (3, &[1, 1]),
        3,
        &["freed"],
        &[|stage| stage.give_one_of(2), |stage| stage.give_one_of(2)],
    );
}

/// One slab is in the empty list. It is taken, and may come back, while another would join it.
#[test]
fn an_empty_slab_is_taken_while_another_is_kept_or_freed() {
    let threads: &[fn(&Stage)] = &[Stage::take_and_give, |stage| stage.give_one_of(2)];
    race((3, &[2, 1, 1]), 3, &["freed", "reused"], threads);
}

/// The slab's descriptor is not listed until the slab is in the empty list, and meanwhile the
/// second thread makes another descriptor. So only the empty list passes the slab on.
#[test]
fn a_slab_passes_to_another_descriptor() {
    let flush_all = |stage: &Stage| {
        let (nodes, mut list) = (stage.out.borrow_mut().remove(1), List::default());
        // SAFETY: the nodes are ours, and are all of one slab.
        unsafe {
            nodes.iter().for_each(|node| assert_eq!(node.value::<u8>().read(), 1));
            nodes.iter().for_each(|&node| list.push(Chain::of(node)));
            stage.depot.flush(stage.depot.slab_of(nodes[0]).extent(), list);
        }
    };
    race((2, &[]), 2, &["reused"], vec![flush_all, |stage: &Stage| drop(stage.take())].leak());
}

/// One of the threads frees a slab that the other has just made.
#[test]
fn two_slabs_fall_empty_at_once() {
    let threads: &[fn(&Stage)] = &[
        |stage| {
            let nodes = [stage.take(), stage.take()];
            nodes[1].iter().for_each(|&node| stage.give(node));
        },
        |stage| stage.give_one_of(1),
    ];
    race((2, &[1]), 2, &["freed"], threads);
}

#[test]
fn a_magazine_with_a_stale_extent_goes_back_to_each_of_its_slabs() {
    check(1, &[], || {
        let stage = Stage::new(3, true);
        let given = [1, 2].map(|slab| stage.out.borrow()[slab][0]);
        let mut nodes = List::default();
        // SAFETY: the nodes are ours, and no slab has this extent.
        unsafe {
            given.iter().for_each(|&node| nodes.push(Chain::of(node)));
            stage.depot.flush(Extent::default(), nodes);
        }
        assert_eq!([stage.take(), stage.take()], given.map(|node| Vec::from([node])));
    });
}
