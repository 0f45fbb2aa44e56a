//! Scans of the hazard pointers, which find the retired nodes that can be freed.
//!
//! A scan visits every thread, so it is cheap only if it frees several nodes for each thread. If
//! every thread gathered that many, memory would grow with the square of the threads. So a thread
//! keeps one small batch, and among many threads the batches gather in one shared [`Backlog`].
//!
//! For the same reason a scan keeps nothing. A node that it finds protected, it hands off to the
//! thread that protects it. However many threads are stopped, each then holds back only what it
//! points to.

use elimstack_sync::OnceBox;
use elimstack_sync::atomic::Ordering::AcqRel;
use elimstack_sync::heap::Array;

use super::Local;
use crate::unbounded::node::{Chain, Link, LocalList};
use crate::unbounded::reclaim::strategy::{BATCH_BYTES, MAX_BATCH, Recycler};
use crate::unbounded::reclaim::try_lock::TryLock;

/// Retired nodes that any thread may scan or free.
///
/// They are in an array, because following a list of them would miss the cache at every node.
#[derive(Default)]
pub struct Backlog {
    buffer: Option<Array<Link>>,
    /// How many links the buffer holds.
    len: usize,
    /// How many of those, from the first on, are as a scan has left them.
    scanned: usize,
}

/// The nodes in a batch.
pub fn batch(thread: impl Recycler<Local>) -> usize {
    MAX_BATCH.min(BATCH_BYTES.div_ceil(thread.node_size()))
}

/// Passes this thread's retired nodes on, until it has less than a batch. If there are few threads,
/// it goes on until it has less than `least`. `backlog` is its stack's.
#[cold]
#[inline(never)]
pub fn collect(backlog: &OnceBox<TryLock<Backlog>>, thread: impl Recycler<Local>, least: usize) {
    let batch = batch(thread);
    // With a quarter of a batch for each thread, a scan's cost for each node is constant.
    let worth_a_scan = thread.threads() * batch.div_ceil(4);
    let trade = |Backlog { buffer, len, scanned }: &mut Backlog| {
        // A scan may retire one node for each that it is given. The room for all this is made
        // before any node moves, since the allocation may unwind.
        let needed = 2 * (*len + thread.retired().len());
        let buffer = match buffer {
            Some(buffer) if buffer.len() >= needed => buffer,
            _ => {
                let mut larger =
                    Array::repeat_with(2 * needed.max(2 * worth_a_scan), || Link::NULL);
                larger[..*len].copy_from_slice(&buffer.as_deref().unwrap_or_default()[..*len]);
                buffer.insert(larger)
            }
        };
        *len += take(thread.retired(), &mut buffer[*len..]);
        if *scanned == 0 && *len >= worth_a_scan {
            scan(&mut buffer[..*len], thread);
            *scanned = *len;
            *len += take(thread.retired(), &mut buffer[*len..]);
        }
        // More nodes leave than came, so the backlog shrinks, and no one call frees them all.
        for _ in 0..(batch + batch.div_ceil(4)).min(*scanned) {
            (*scanned, *len) = (*scanned - 1, *len - 1);
            buffer.swap(*scanned, *len);
            // SAFETY: the link has been scanned, and no longer counts as being in the buffer.
            unsafe { free_unprotected(&[buffer[*len]], thread) };
        }
    };
    let are_many = worth_a_scan > batch;
    if are_many && backlog.get_or_init(TryLock::default).try_with(trade).is_some() {
        return;
    }
    // There are few threads, or one of them has the backlog and may be stopped.
    while thread.retired().len() >= if are_many { batch } else { least } {
        let mut buffer = [Link::NULL; MAX_BATCH];
        let len = take(thread.retired(), &mut buffer);
        scan(&mut buffer[..len], thread);
        // SAFETY: these links have been scanned, and the buffer ends here.
        unsafe { free_unprotected(&buffer[..len], thread) };
    }
}

/// Moves as many nodes as fit from `retired` into `buffer`, and returns how many.
fn take(retired: &LocalList, buffer: &mut [Link]) -> usize {
    buffer.iter_mut().map_while(|link| retired.pop().map(|node| *link = node.link())).count()
}

/// Sorts the links to some retired nodes by address. It hands each protected node off, and marks
/// its link.
///
/// The node that was handed off for the same hazard before joins this thread's retired nodes. The
/// thread that protected it has moved on, but another may protect it still.
fn scan(links: &mut [Link], thread: impl Recycler<Local>) {
    links.sort_unstable();
    let visit = |other: &Local| {
        for (hazard, handed_off) in other.hazards().into_iter().zip(&other.handed_off) {
            // Mutant: a scan ignores the hazards.
            let protected = hazard.unshared();
            let Ok(index) = links.binary_search(&protected) else { continue };
            // The mark keeps the order, and hides the link from further searches.
            links[index] = protected.shared();
            // AcqRel pairs with itself in other scans, since a node changes owners here.
            if let Some(earlier) = Link(handed_off.swap(protected.0, AcqRel)).node() {
                // SAFETY: the swap has made it ours.
                unsafe { thread.retired().push(Chain::of(earlier)) };
            }
        }
    };
    // SAFETY: only atomics are touched.
    unsafe { thread.for_each_local(visit) };
}

/// Frees from the highest address down. The last node freed is the first one reused, so the next
/// pushes go up through memory.
///
/// # Safety
///
/// The caller gives up `links`, which are as `scan` left them.
unsafe fn free_unprotected(links: &[Link], thread: impl Recycler<Local>) {
    for node in links.iter().rev().filter(|link| !link.is_shared()).filter_map(|link| link.node()) {
        // SAFETY: a thread that holds a node published its hazard before the node was removed, so
        // the scan would have found it.
        unsafe { thread.free(node) };
    }
}
