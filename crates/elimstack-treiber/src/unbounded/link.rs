//! The links between nodes.

use core::hint;

use elimstack_sync::atomic::{AtomicUsize, Ordering};
use elimstack_sync::const_fn;

/// The address of a node, or of none. Its lowest bit, which alignment leaves free, is a mark.
///
/// A link is an integer, and following it takes up the provenance that the node's block exposed.
/// A pointer would be wrong: a push may win its CAS after the top that it read was freed and the
/// address allocated again, and would then publish a pointer into the dead allocation.
///
/// The link to no node is marked, so a link is never zero, and the inlined paths get by with one
/// test of one bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link(usize);

impl Link {
    const SHARED: usize = 1;
    pub(super) const NONE: Self = Self(Self::SHARED);

    /// The link with these bits, or none for zero. An address makes an unmarked link.
    #[inline(always)]
    pub(super) fn from_bits(bits: usize) -> Self {
        if bits == 0 { Self::NONE } else { Self(bits) }
    }

    #[inline(always)]
    pub(super) const fn bits(self) -> usize {
        // SAFETY: nothing in this file makes a link of zero.
        unsafe { hint::assert_unchecked(self.0 != 0) };
        self.0
    }

    #[inline(always)]
    pub(super) fn address(self) -> usize {
        self.0 & !Self::SHARED
    }

    #[inline(always)]
    pub(super) fn is_shared(self) -> bool {
        self.0 & Self::SHARED != 0
    }

    /// Marks the node as one that more than one thread may hold.
    #[inline(always)]
    pub(super) fn shared(self) -> Self {
        Self(self.0 | Self::SHARED)
    }
}

impl Default for Link {
    fn default() -> Self {
        Self::NONE
    }
}

/// A link that threads share. It starts as none.
#[derive(Debug)]
pub(super) struct AtomicLink(AtomicUsize);

impl AtomicLink {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self(AtomicUsize::new(Link::NONE.0))
        }
    }

    #[inline(always)]
    #[cfg_attr(elimstack_sim, track_caller)]
    pub(super) fn load(&self, order: Ordering) -> Link {
        Link(self.0.load(order))
    }

    #[inline(always)]
    #[cfg_attr(elimstack_sim, track_caller)]
    pub(super) fn store(&self, link: Link, order: Ordering) {
        self.0.store(link.0, order);
    }

    #[cfg(any(feature = "hazard", feature = "epoch"))]
    #[cfg_attr(elimstack_sim, track_caller)]
    pub(super) fn swap(&self, link: Link, order: Ordering) -> Link {
        Link(self.0.swap(link.0, order))
    }

    /// A strong CAS. A failure reports nothing, and so orders nothing.
    #[cfg(any(feature = "hazard", feature = "epoch"))]
    #[inline(always)]
    #[cfg_attr(elimstack_sim, track_caller)]
    pub(super) fn compare_and_set(&self, seen: Link, new: Link, order: Ordering) -> bool {
        self.0.compare_exchange(seen.0, new.0, order, Ordering::Relaxed).is_ok()
    }
}

impl Default for AtomicLink {
    fn default() -> Self {
        Self::new()
    }
}
