//! Reclamation by hazard pointers that need no fence.
//!
//! A classic hazard pointer is stored, fenced and checked again before each read. Here a thread
//! announces the node that its CAS is about to make the top, and that CAS publishes the
//! announcement. If the node is still the top at the thread's next pop, it is protected already.
//! Otherwise the pop first wins a CAS that only marks the top as shared, which is the fence and
//! the second check in one.
//!
//! An unmarked link leads to a node that at most one thread holds. That thread may reuse the node
//! as soon as it has popped it. Only marked nodes wait for a scan of the hazard pointers.
//!
//! A scan keeps nothing. What it finds announced it leaves with the thread that announced it, so
//! however many threads are stopped, each holds back only what it points to.

use alloc::boxed::Box;
use alloc::vec::Vec;

use elimstack_sync::MODEL;
use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::Reclaim;
use super::limbo::Limbo;
use super::retired::{self, Retired};
use super::strategy::{Recycler, Strategy};
use crate::Contended;
use crate::unbounded::head::Plain;
use crate::unbounded::link::{AtomicLink, Link};
use crate::unbounded::node::Node;

/// Each thread publishes the nodes that it may read, and nobody reuses those.
///
/// Memory goes back to the allocator while the stack is in use, whatever any one thread does, and
/// a one-word CAS is all that it needs.
///
/// A push or pop makes one CAS if the same thread made the last change. Otherwise that CAS fails,
/// and a push makes one more and a pop two.
#[derive(Clone, Copy, Debug)]
pub enum Hazard {}

impl Reclaim for Hazard {}

#[expect(missing_debug_implementations, reason = "it cannot be named outside this crate")]
pub struct Shared {
    /// A scan visits every thread, so batches gather here until there are enough to pay for one.
    /// They are boxed so that this shares a cache line with the depot.
    limbo: Limbo<Option<Box<Gathered>>>,
    /// The threads that have announced a block. Freeing one usually takes no scan.
    readers: AtomicUsize,
}

elimstack_sync::impl_initial!(
    Shared = Self { limbo: Limbo::new(None), readers: AtomicUsize::new(0) }
);

/// Retired nodes, of which the first `scanned` have been through a scan.
#[derive(Default)]
struct Gathered {
    nodes: Vec<Link>,
    scanned: usize,
}

#[derive(Default)]
#[repr(C)] // What a scan reads comes first.
#[expect(missing_debug_implementations, reason = "it cannot be named outside this crate")]
pub struct Local {
    /// The top that this thread's latest CAS expected.
    current: AtomicLink,
    /// The top that this thread's latest CAS left, or none if it lost.
    ahead: AtomicLink,
    /// For `ahead` and for `current`, the last retired node that a scan found there.
    entrusted: [AtomicLink; 2],
    /// The block that this thread walks through. It is marked once this thread has to free it.
    block: AtomicLink,
    /// Shared nodes that this thread has removed.
    retired: Retired,
}

impl Local {
    #[inline(always)]
    fn set_ahead(&self, link: Link) {
        // Release pairs with the Acquire in `hazards`: a scan that misses the node that was here
        // either finds it in `current` or comes after our last use of it.
        self.ahead.store(link, Release);
    }

    fn hazards(&self) -> [Link; 2] {
        // A node moves from `ahead` to `current`, so they are read in that order.
        // Acquire pairs with the Release in `set_ahead`.
        let ahead = self.ahead.load(Acquire);
        [ahead, self.current.load(Relaxed)]
    }
}

/// Passes this thread's retired nodes on, until it has less than a batch.
#[cold]
#[inline(never)]
fn hand_in<M: Recycler<Hazard>>(memory: M) {
    let (retired, batch) = (&memory.local().retired, retired::batch(M::NODE_SIZE));
    // At most four threads are visited for each batch.
    let worth_a_scan = memory.threads() * if MODEL { 1 } else { batch.div_ceil(4) };
    let gather = |gathered: &mut Option<Box<Gathered>>| {
        let Gathered { nodes, scanned } = &mut **gathered.get_or_insert_default();
        nodes.extend(retired.take().map(Node::link));
        if *scanned == 0 && nodes.len() >= worth_a_scan {
            // SAFETY: the nodes were retired.
            unsafe { scan(memory, nodes) };
            *scanned = nodes.len();
            nodes.extend(retired.take().map(Node::link));
        }
        // More leave than come, and no one call pays for them all.
        for _ in 0..(batch + batch.div_ceil(4)).min(*scanned) {
            *scanned -= 1;
            // SAFETY: it has been scanned, and leaves the limbo.
            unsafe { recycle_scanned(memory, nodes.swap_remove(*scanned)) };
        }
    };
    if worth_a_scan > batch && memory.shared().limbo.try_tend(gather) {
        return;
    }
    while retired.len() >= batch {
        let (mut nodes, mut chain) = ([Link::NONE; retired::MOST], retired.take());
        let len =
            nodes.iter_mut().zip(&mut chain).map(|(place, node)| *place = node.link()).count();
        // SAFETY: the nodes were retired, and each goes one way or the other.
        unsafe {
            chain.for_each(|surplus| retired.push(surplus));
            scan(memory, &mut nodes[..len]);
            nodes[..len].iter().rev().for_each(|&link| recycle_scanned(memory, link));
        }
    }
}

/// Entrusts each of `nodes` that a thread has announced to that thread, and marks it. That thread
/// has moved on from the node that it was entrusted with before, which this thread retires again.
///
/// It leaves the nodes in order of address. The last one recycled is the first one reused, so
/// recycling them from the end makes pushes go up through memory.
///
/// # Safety
///
/// The caller owns `nodes`, which are unmarked links to removed nodes.
unsafe fn scan(memory: impl Recycler<Hazard>, nodes: &mut [Link]) {
    nodes.sort_unstable();
    // SAFETY: only atomics are touched.
    for other in unsafe { memory.locals() } {
        for (hazard, entrusted) in other.hazards().into_iter().zip(&other.entrusted) {
            // Marking the entry keeps the order, and hides it from further searches.
            let Ok(found) = nodes.binary_search(&Link::from_bits(hazard.address())) else {
                continue;
            };
            // AcqRel pairs with itself in other scans: a node changes owners here.
            if let Some(earlier) = Node::at(entrusted.swap(nodes[found], AcqRel)) {
                // SAFETY: the swap made it ours.
                unsafe { memory.local().retired.push(earlier) };
            }
            nodes[found] = nodes[found].shared();
        }
    }
}

/// # Safety
///
/// `link` is as `scan` left it, and the caller gives it up.
unsafe fn recycle_scanned(memory: impl Recycler<Hazard>, link: Link) {
    if let Some(node) = Node::unshared(link) {
        // SAFETY: whoever holds a node announced it before a CAS that preceded its removal, so the
        // scan would have found the announcement.
        unsafe { memory.recycle(node) };
    }
}

// SAFETY: a thread reads only a node that it announced before a CAS that left the node in the
// stack. Another thread that removes the node marks it first, and so retires it, and no scan frees
// it while it is in `ahead` or `current`. A block is announced before such a CAS too, and `release`
// leaves it to the thread that announced it.
unsafe impl Strategy for Hazard {
    type Head = Plain;
    type Shared = Shared;
    type Local = Local;

    const MARKS: bool = true;

    #[inline(always)]
    fn guess(local: &Local) -> Option<Link> {
        // Relaxed: only this thread writes it.
        Some(local.ahead.load(Relaxed))
    }

    #[inline(always)]
    fn announce(local: &Local, seen: Link, new: Link) {
        // Relaxed: the store to `ahead` publishes it. Nodes are read only while in `ahead`, and
        // `current` just keeps one from coming back before our CAS. Had an earlier CAS of ours met
        // a node that a scan let go on seeing this store, the scan would happen before the store.
        local.current.store(seen, Relaxed);
        local.set_ahead(new);
    }

    #[inline(always)]
    fn withdraw(local: &Local) {
        local.set_ahead(Link::NONE);
    }

    fn read_in(memory: impl Recycler<Self>, block: Link) -> Result<(), Contended> {
        // The next CAS on the top publishes this, and the count. AcqRel pairs with `release`:
        // either it comes after our reads of the last block, or we come after everyone else's.
        let last = memory.local().block.swap(block, AcqRel);
        match (last == Link::NONE, block == Link::NONE) {
            (true, false) => _ = memory.shared().readers.fetch_add(1, Relaxed),
            // Release pairs with the load in `release`, and ends our reads as the swap does.
            (false, true) => _ = memory.shared().readers.fetch_sub(1, Release),
            _ => {}
        }
        let Some(doomed) = Node::at(last).filter(|_| last.is_shared()) else { return Ok(()) };
        // SAFETY: `release` gave the block to us, and we have left it.
        unsafe { Self::release(memory, doomed) };
        Err(Contended(()))
    }

    #[inline(always)]
    unsafe fn retire(memory: impl Recycler<Self>, node: Node, link: Link) {
        #[cold]
        #[inline(never)]
        unsafe fn defer<M: Recycler<Hazard>>(memory: M, node: Node) {
            let retired = &memory.local().retired;
            // SAFETY: the caller owns the node.
            unsafe { retired.push(node) };
            if retired.len() >= retired::batch(M::NODE_SIZE) {
                hand_in(memory);
            }
        }

        // SAFETY: the caller owns the node, and no other thread holds an unmarked one.
        unsafe { if link.is_shared() { defer(memory, node) } else { memory.recycle(node) } }
    }

    unsafe fn release(memory: impl Recycler<Self>, block: Node) {
        let (announced, doomed) = (block.link(), block.link().shared());
        let adopts = |reader: &Local| loop {
            // Acquire pairs with the swap in `read_in`, if the reader has left the block.
            if reader.block.load(Acquire) != announced {
                return false;
            }
            // Release pairs with the same swap, if it has not.
            if reader.block.compare_and_set(announced, doomed, Release) {
                return true;
            }
        };
        // Acquire pairs with the subtraction in `read_in`.
        let is_read = memory.shared().readers.load(Acquire) > 0;
        // SAFETY: only atomics are touched. A thread that may still read the block has announced it.
        unsafe {
            if !(is_read && memory.locals().any(adopts)) {
                memory.free(block);
            }
        }
    }
}
