//! A slab descriptor: the slab's free list and its length, in one atomic word.
//!
//! A descriptor lives as long as the stack, because a thread may still look at one that has left
//! the partial list. Its slab need not. A descriptor gives up a slab that has all its nodes back,
//! and gets another when a thread refills from it.

use core::ptr::NonNull;

use elimstack_sync::atomic::AtomicU32;
use elimstack_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::label;

use super::layout::{Slab, SlabLayout};
use crate::unbounded::node::{Link, List};

/// The low bits of the state count the free nodes. A slab has about a thousand at most.
const COUNT: u32 = NO_SLAB - 1;
/// The whole state, while the descriptor has no slab.
const NO_SLAB: u32 = 1 << 15;
/// The high bits have the link to the first free node, less the start of the slab. They are not
/// used once all the nodes are free, so it does no harm that they may overflow in a slab of one
/// node.
const FIRST_SHIFT: u32 = 16;

pub struct Descriptor {
    state: AtomicU32,
    /// Where the slab starts. Only the thread that is refilling from the descriptor touches this.
    start: UnsafeCell<NonNull<u8>>,
    pub layout: &'static SlabLayout,
}

/// What the thread that has flushed nodes to a descriptor has to do next.
pub struct Flushed {
    /// The descriptor had no free nodes, so it is not in the partial list, and has to go there.
    pub was_unlisted: bool,
    /// The descriptor has given up its slab, which the thread now owns.
    pub is_detached: bool,
}

impl Descriptor {
    /// Makes a descriptor without a slab.
    pub fn new(layout: &'static SlabLayout) -> Self {
        Self { state: AtomicU32::new(NO_SLAB), start: UnsafeCell::new(NonNull::dangling()), layout }
    }

    /// Takes all the free nodes, or returns none if there is no slab.
    ///
    /// # Safety
    ///
    /// The descriptor is new, or the caller has popped it from the partial list.
    pub unsafe fn take(&self) -> Option<(Slab, List)> {
        label!("descriptor");
        // The flag stays until `attach`, so a failed allocation in between leaves the state true.
        // Mutant: a descriptor claims a slab before it has one.
        let kept = NO_SLAB;
        // Acquire pairs with the CAS in `give`, or we could follow links that are not written yet.
        let state = self.state.fetch_and(kept, Acquire);
        if state == NO_SLAB {
            return None;
        }
        // SAFETY: `attach` wrote the cell. The free nodes are ours, and keep the slab allocated.
        unsafe {
            let slab = self.layout.slab_at(self.start.with(|start| *start));
            let (first, len) = free_list(slab, state);
            Some((
                slab,
                if len == self.layout.len { slab.link_all() } else { List::new(first, len) },
            ))
        }
    }

    /// Makes `slab` this descriptor's, with none of its nodes free.
    ///
    /// # Safety
    ///
    /// The caller's `take` has returned none, and it owns `slab`, which has the right layout.
    pub unsafe fn attach(&self, slab: Slab) {
        // SAFETY: only the thread that is refilling touches the cell.
        self.start.with_mut(|start| unsafe { *start = slab.start });
        // Relaxed: another thread comes here only with a node that we have passed on.
        self.state.store(0, Relaxed);
    }

    /// Adds `nodes` to the free list. If they are the last ones, and `may_detach`, the descriptor
    /// gives up the slab instead.
    ///
    /// # Safety
    ///
    /// `slab` is this descriptor's, and the caller gives up `nodes`, which are some of its nodes.
    pub unsafe fn give(&self, slab: Slab, mut nodes: List, may_detach: bool) -> Flushed {
        label!("descriptor");
        let (first, len) = ((nodes.first().0 - slab.start.addr().get()) as u32, nodes.len());
        // The first CAS guesses that no node is free. If it fails, it has fetched the cache line
        // for writing, where a load would have left that to a second transfer.
        let (mut state, mut last) = (0, None);
        loop {
            let (older, older_len) = free_list(slab, state);
            let count = older_len + len;
            // Mutant: a slab is freed while nodes are out.
            let is_detached = may_detach && count == self.layout.len;
            // Most flushes need not walk to their last node, because there are no others to link
            // to, or because `take` will link a slab that has all its nodes anew.
            if older_len > 0 && count < self.layout.len {
                last = last.or_else(|| nodes.by_ref().last());
                // SAFETY: the nodes are ours until the CAS succeeds.
                last.inspect(|last| unsafe { last.set_next(older) });
            }
            let new = if is_detached { NO_SLAB } else { first << FIRST_SHIFT | count as u32 };
            // Release pairs with `take`, and publishes the links. Acquire pairs with this CAS in
            // other threads, whose last use of their nodes must come before we free the slab. The
            // CAS compares only what we have linked to, so it is not misled if the state left and
            // returned.
            match self.state.compare_exchange(state, new, AcqRel, Relaxed) {
                Ok(_) => return Flushed { was_unlisted: older_len == 0, is_detached },
                Err(newer) => state = newer,
            }
        }
    }
}

/// The link to the first free node, and their number.
fn free_list(slab: Slab, state: u32) -> (Link, usize) {
    (Link(slab.start.addr().get() + (state >> FIRST_SHIFT) as usize), (state & COUNT) as usize)
}

impl Drop for Descriptor {
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every use.
        if self.state.load(Relaxed) != NO_SLAB {
            // SAFETY: `attach` wrote the cell, and the stack that used the slab is being dropped.
            unsafe { self.layout.slab_at(self.start.with(|start| *start)).free() };
        }
    }
}
