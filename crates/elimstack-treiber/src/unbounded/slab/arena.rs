//! The memory of a stack's slab descriptors.
//!
//! Descriptors outlive their slabs. If each had an allocation of its own, they would lie between
//! the slabs, and keep the allocator from returning those pages to the system. So they come in
//! groups.

use core::ptr::{self, NonNull};

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicPtr, AtomicUsize};
use elimstack_sync::heap::{self, Array};
use elimstack_sync::{MODEL, impl_initial};

use super::descriptor::Descriptor;
use super::layout::NodeLayout;
use super::partial::Item;

/// The descriptors in the first group, whose slabs are small. Each further group has twice as many.
const FIRST_LEN: usize = if MODEL { 1 } else { 4 };
const MAX_LEN: usize = 256;

pub struct Arena {
    newest: AtomicPtr<Group>,
}

struct Group {
    descriptors: Array<Item<Descriptor>>,
    /// How many threads have asked this group for a descriptor. It guards nothing, so it is
    /// `Relaxed`.
    claimed: AtomicUsize,
    older: *mut Group,
}

impl_initial!(Arena = Self { newest: AtomicPtr::new(ptr::null_mut()) });

impl Arena {
    /// Returns a descriptor that has not been used yet.
    pub fn claim(&self, layout: &'static NodeLayout) -> &Item<Descriptor> {
        loop {
            // Acquire pairs with the Release below, or we could see the group uninitialised.
            let older = self.newest.load(Acquire);
            // SAFETY: a published group lives as long as the arena.
            let (len, slabs) = match unsafe { older.as_ref() } {
                Some(Group { descriptors, claimed, .. }) => {
                    match descriptors.get(claimed.fetch_add(1, Relaxed)) {
                        Some(descriptor) => return descriptor,
                        None => (MAX_LEN.min(2 * descriptors.len()), &layout.full),
                    }
                }
                None if layout.small.len > 0 => (FIRST_LEN, &layout.small),
                None => (FIRST_LEN, &layout.full),
            };
            let descriptors = Array::repeat_with(len, || Item::new(Descriptor::new(slabs)));
            let group = heap::boxed(Group { descriptors, claimed: AtomicUsize::new(0), older });
            // Release pairs with the Acquire above.
            if self.newest.compare_exchange(older, group.as_ptr(), Release, Relaxed).is_err() {
                // SAFETY: another thread has added a group first, and nobody has seen ours.
                unsafe { heap::drop_boxed(group) };
            }
        }
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        // Relaxed: `&mut self` comes after every use.
        let mut next = self.newest.load(Relaxed);
        while let Some(group) = NonNull::new(next) {
            // SAFETY: each group came from `boxed`, and is in the list once.
            unsafe {
                next = group.as_ref().older;
                heap::drop_boxed(group);
            }
        }
    }
}
