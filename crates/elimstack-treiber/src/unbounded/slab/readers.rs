//! Hazard pointers to slabs, for threads that read links in nodes which they do not own.
//!
//! `pop_many` does that. It protects one slab at a time, by the address of its header. A thread
//! that would free a protected slab hands it off to the reader, which frees it when it moves on.

use core::{iter, ptr};

use elimstack_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicPtr, AtomicUsize};
use elimstack_sync::cell::Cell;
use elimstack_sync::impl_initial;

/// Added to a reader's slab when it has been handed off to that reader.
const HANDED_OFF: usize = 1;

/// One thread's hazard pointer.
#[derive(Default)]
pub struct Reader {
    /// The address of the protected slab's header, or 0.
    slab: AtomicUsize,
    /// It is `Relaxed`, since the CAS that lists the reader orders it.
    older: AtomicPtr<Reader>,
    /// Only the reader's own thread touches this.
    is_listed: Cell<bool>,
}

impl Reader {
    /// Whether it protects a slab. Only its own thread asks, so this is `Relaxed`.
    #[inline]
    pub fn is_active(&self) -> bool {
        self.slab.load(Relaxed) != 0
    }
}

/// Every reader that has ever protected one of a stack's slabs.
pub struct Readers {
    newest: AtomicPtr<Reader>,
    /// How many of them protect a slab now. While none does, freeing a slab visits none of them.
    active: AtomicUsize,
}

impl_initial!(
    Readers = Self { newest: AtomicPtr::new(ptr::null_mut()), active: AtomicUsize::new(0) }
);

impl Readers {
    /// Points `reader` at `slab`, or at nothing if that is 0. Returns the slab that it protected
    /// before, if that has been handed off to it.
    ///
    /// These writes need no fence. The caller goes on to show by a CAS on the top that the slab has
    /// a node in the stack, and whoever later frees the slab has synchronised with that CAS.
    ///
    /// # Safety
    ///
    /// `reader` is the calling thread's, is used with no other list, and stays where it is for as
    /// long as this list is used.
    pub unsafe fn protect(&self, reader: &Reader, slab: usize) -> Option<usize> {
        if !reader.is_listed.replace(true) {
            let link = |older| {
                reader.older.store(older, Relaxed);
                Some(ptr::from_ref(reader).cast_mut())
            };
            // Release pairs with the Acquire load of `newest` in `hand_off`, and publishes the
            // reader.
            _ = self.newest.fetch_update(Release, Relaxed, link);
        }
        // AcqRel pairs with `hand_off`. Either that thread frees the previous slab, and must come
        // after our reads of it, or we free it, and must come after that thread's uses of it.
        let last = reader.slab.swap(slab, AcqRel);
        if last == 0 && slab != 0 {
            self.active.fetch_add(1, Relaxed);
        } else if last != 0 && slab == 0 {
            // Release pairs with the load of `active` in `hand_off`, and ends our reads as the swap
            // does.
            self.active.fetch_sub(1, Release);
        }
        (last & HANDED_OFF != 0).then(|| last - HANDED_OFF)
    }

    /// Hands `slab` off to a reader that protects it, and tells whether there was one.
    pub fn hand_off(&self, slab: usize) -> bool {
        // Acquire pairs with the subtraction in `protect`.
        if self.active.load(Acquire) == 0 {
            return false;
        }
        // SAFETY: a listed reader is alive, and we touch only its atomics.
        let follow = |reader: *mut Reader| unsafe { reader.as_ref() };
        // Acquire pairs with the Release by which a reader is listed.
        let newest = follow(self.newest.load(Acquire));
        iter::successors(newest, |reader| follow(reader.older.load(Relaxed))).any(|reader| {
            let mark = |protected| (protected == slab).then_some(slab + HANDED_OFF);
            // Both pair with the swap in `protect`: Release if the reader is still in the slab, and
            // Acquire if it has left.
            reader.slab.fetch_update(Release, Acquire, mark).is_ok()
        })
    }
}
