//! The depot: a stack's slabs, and the free nodes that are in no thread's magazines.
//!
//! Except during a refill, a descriptor that is in use is in the partial list whenever it has free
//! nodes or has no slab. So a refill takes whichever is first. A new descriptor is claimed only
//! when that list is empty, which is when every free node is with some thread. So there are never
//! many more slabs than the stack's peak needed.

use core::{mem, ptr};

use elimstack_sync::{const_fn, initial};

use super::arena::Arena;
use super::descriptor::Descriptor;
use super::empty::EmptyList;
use super::layout::{Extent, NodeLayout, Slab};
use super::partial::{Item, PartialList};
use super::readers::{Reader, Readers};
use crate::unbounded::node::{Chain, Link, List, Node};

/// Dropping it frees every slab, and drops no value.
pub struct Depot {
    layout: &'static NodeLayout,
    /// Whether a slab may be freed before the depot is dropped. A small one never is, so that the
    /// empty list needs only one size.
    frees_slabs: bool,
    partial: PartialList<Descriptor>,
    empty: EmptyList,
    descriptors: Arena,
    readers: Readers,
}

impl Depot {
    const_fn! {
        pub const fn new(layout: &'static NodeLayout, frees_slabs: bool) -> Self {
            Self {
                layout,
                frees_slabs,
                partial: initial(),
                empty: initial(),
                descriptors: initial(),
                readers: initial(),
            }
        }
    }

    #[inline]
    pub fn node_size(&self) -> usize {
        self.layout.full.node_size
    }

    /// # Safety
    ///
    /// `node` came from this depot, and its slab is allocated.
    #[inline]
    pub unsafe fn slab_of(&self, node: Node) -> Slab {
        let layout = self.layout.around(node.link());
        // SAFETY: the contracts are the same.
        unsafe { layout.slab_with_header(layout.header_of(node.link())) }
    }

    /// Whether `nodes` all lie within `extent`. That may be stale, and cover only a part of their slab.
    ///
    /// # Safety
    ///
    /// The caller owns the nodes, which are of one of this depot's slabs.
    #[inline(always)]
    pub unsafe fn fit(&self, nodes: Chain, extent: Extent) -> bool {
        // SAFETY: a node that is owned keeps its slab allocated.
        extent.contains(nodes.first.link())
            && (nodes.len == 1 || unsafe { self.slab_of(nodes.first) }.extent() == extent)
    }

    /// Whether `nodes`, which are of one slab, are all that it has.
    pub fn is_whole_slab(&self, nodes: &List) -> bool {
        nodes.len() == self.layout.around(nodes.first()).len
    }

    /// Takes all the free nodes of one slab. There is at least one.
    pub fn refill(&self) -> (Extent, List) {
        let item = self.partial.pop().unwrap_or_else(|| self.descriptors.claim(self.layout));
        // SAFETY: the descriptor is new or has been popped.
        let (slab, nodes) =
            unsafe { item.content.take().unwrap_or_else(|| self.attach_slab(item)) };
        (slab.extent(), nodes)
    }

    /// Gives a descriptor a slab from the empty list or the allocator, and takes all its nodes.
    ///
    /// # Safety
    ///
    /// The caller's `take` has found the descriptor without a slab.
    unsafe fn attach_slab(&self, item: &Item<Descriptor>) -> (Slab, List) {
        /// Puts the descriptor back if the allocation fails and unwinds.
        struct Relist<'a>(&'a Depot, &'a Item<Descriptor>);

        impl Drop for Relist<'_> {
            fn drop(&mut self) {
                // SAFETY: the descriptor is new or has been popped, and lives as long as the depot.
                unsafe { self.0.partial.push(self.1) };
            }
        }

        let (layout, relist) = (item.content.layout, Relist(self, item));
        let kept =
            if self.frees_slabs && !layout.is_small { self.empty.take(layout) } else { None };
        let slab = kept.unwrap_or_else(|| layout.allocate());
        mem::forget(relist);
        // SAFETY: the slab and all its nodes are ours.
        unsafe {
            (*slab.header).descriptor.with_mut(|at| *at = ptr::from_ref(item).cast());
            item.content.attach(slab);
            (slab, slab.link_all())
        }
    }

    /// Gives a magazine's nodes back to their slab.
    ///
    /// A magazine that has run empty keeps its extent. If that slab is then freed, new slabs may
    /// overlap the extent, and nodes of several can get into the magazine. Those go back one at a
    /// time. Slabs that are allocated cannot overlap, so if one of them has that very extent, it
    /// has all the nodes.
    ///
    /// # Safety
    ///
    /// The caller gives up the nodes, which came from this depot. They lie within the extent.
    pub unsafe fn flush(&self, extent: Extent, mut nodes: List) {
        while let Some(node) = nodes.first().node().filter(|_| nodes.len() > 0) {
            // SAFETY: the nodes are ours, and each goes to its own slab.
            unsafe {
                let slab = self.slab_of(node);
                // Mutant: a flush trusts a stale extent.
                if slab.extent() == extent {
                    return self.give(slab, nodes);
                }
                nodes.next();
                self.give(slab, List::new(node.link(), 1));
            }
        }
    }

    /// # Safety
    ///
    /// The caller gives up `nodes`, which are some of `slab`'s.
    unsafe fn give(&self, slab: Slab, nodes: List) {
        // Mutant: no slab is ever freed.
        let may_detach = self.frees_slabs && !slab.layout.is_small;
        // SAFETY: `attach_slab` stored the descriptor, which lives as long as the depot. A slab
        // that it detaches is ours. One without free nodes has been popped or is new.
        unsafe {
            let item = &*(*slab.header).descriptor.with(|at| *at).cast::<Item<Descriptor>>();
            let flushed = item.content.give(slab, nodes, may_detach);
            let is_surplus = flushed.is_detached && !self.empty.put(slab);
            if flushed.was_unlisted {
                self.partial.push(item);
            }
            if is_surplus {
                self.free(slab);
            }
        }
    }

    /// Frees a slab, or leaves that to a thread that is reading it.
    ///
    /// # Safety
    ///
    /// The caller owns the slab, which no descriptor has.
    unsafe fn free(&self, slab: Slab) {
        // Mutant: a slab is freed under its reader.
        if !self.readers.hand_off(slab.header.addr()) {
            // SAFETY: only a reader touches a slab of which it owns no node.
            unsafe { slab.free() };
        }
    }

    /// Points `reader` at the slab that `link` leads into, if any. The slab stays allocated until
    /// the next call, provided that the caller then shows by a CAS that the link's node is in the
    /// stack.
    ///
    /// Returns `false` if the previous slab was handed off to this reader, which may then have
    /// freed it.
    ///
    /// # Safety
    ///
    /// `reader` is the calling thread's, serves no other depot, and stays where it is while this is
    /// used.
    pub unsafe fn protect(&self, reader: &Reader, link: Link) -> bool {
        let header = link.node().map_or(0, |_| self.layout.around(link).header_of(link));
        // SAFETY: the contracts are the same. A slab that was handed off is ours, and is not small.
        unsafe {
            let Some(handed_off) = self.readers.protect(reader, header) else { return true };
            self.free(self.layout.full.slab_with_header(handed_off));
        }
        false
    }
}

impl Drop for Depot {
    fn drop(&mut self) {
        // SAFETY: the empty list owns its slabs. Each descriptor frees its own.
        self.empty.starts().for_each(|start| unsafe { self.layout.full.slab_at(start).free() });
    }
}
