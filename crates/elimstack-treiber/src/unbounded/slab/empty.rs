//! The empty list: slabs that have all their nodes free, and are kept so that a stack which shrinks
//! and grows by a little does not call the allocator.
//!
//! They leave their descriptors. Otherwise descriptors without a slab would bury them in the
//! partial list, and a refill would allocate although a slab was free.

use core::ptr::{self, NonNull};

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicPtr, AtomicUsize};
use elimstack_sync::heap::Array;
use elimstack_sync::{MODEL, OnceBox, impl_initial, label};

use super::layout::{Slab, SlabLayout};

/// The list has room for slabs with this many bytes of nodes, and for at least four slabs.
const CAPACITY: usize = 1280 << 10;

/// An array of slabs, each of which one atomic operation puts in or takes out. So there is no ABA.
pub struct EmptyList {
    slots: OnceBox<Array<AtomicPtr<u8>>>,
    /// How many of the slabs no taker has claimed. A slab is counted only once it is in a slot, so
    /// a taker that has lowered the count is sure to find one. Without a race it is also the index
    /// of the first vacant slot, so searches start there. It is `Relaxed`, since the slots order
    /// the slabs.
    len: AtomicUsize,
}

impl_initial!(EmptyList = Self { slots: OnceBox::new(), len: AtomicUsize::new(0) });

impl EmptyList {
    /// Takes a slab, if there is one. The first call allocates the slots, so that `put` never has
    /// to.
    pub fn take(&self, layout: &'static SlabLayout) -> Option<Slab> {
        label!("empty list");
        let slots = self.slots.get_or_init(|| {
            let len =
                if MODEL { 1 } else { CAPACITY.div_ceil(layout.len * layout.node_size).max(4) };
            Array::repeat_with(len, || AtomicPtr::new(ptr::null_mut()))
        });
        let len = self.len.fetch_update(Relaxed, Relaxed, |len| len.checked_sub(1)).ok()?;
        let (below, above) = slots.split_at(len.min(slots.len()));
        let mut search = above.iter().chain(below).rev().cycle();
        // Acquire pairs with the Release in `put`: the slab's last users have finished.
        let start = search.find_map(|slot| NonNull::new(slot.swap(ptr::null_mut(), Acquire)))?;
        Some(layout.slab_at(start))
    }

    /// Keeps `slab` if there is room, and tells whether there was.
    pub fn put(&self, slab: Slab) -> bool {
        label!("empty list");
        let len = self.len.load(Relaxed);
        let Some(slots) = self.slots.get().filter(|slots| len < slots.len()) else { return false };
        let (below, above) = slots.split_at(len);
        // Release pairs with the Acquire in `take`.
        let is_kept = above.iter().chain(below).any(|slot| {
            slot.compare_exchange(ptr::null_mut(), slab.start.as_ptr(), Release, Relaxed).is_ok()
        });
        if is_kept {
            self.len.fetch_add(1, Relaxed);
        }
        is_kept
    }

    /// The starts of the slabs, for a stack that is being dropped.
    pub fn starts(&mut self) -> impl Iterator<Item = NonNull<u8>> {
        let slots = self.slots.get().into_iter().flat_map(|slots| slots.iter());
        // Relaxed: `&mut self` comes after every use.
        slots.filter_map(|slot| NonNull::new(slot.load(Relaxed)))
    }
}
