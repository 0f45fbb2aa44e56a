//! The partial list: a lock-free stack of descriptors that needs only a one-word CAS.
//!
//! A pop is misled if its item leaves the list and comes back before its CAS (ABA). So a pop first
//! counts a reference to the item, and an item cannot come back while it has references. The thread
//! that drops the last one puts it back instead. A stopped thread thus keeps one item from the
//! others, and no more.

use core::ptr;

use elimstack_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicPtr, AtomicU32};
use elimstack_sync::{impl_initial, label};

/// Added to the count of an item that is to be listed when its last reference is dropped.
const PENDING: u32 = 1 << 31;

pub struct PartialList<C> {
    first: AtomicPtr<Item<C>>,
}

/// Content that can be listed.
pub struct Item<C> {
    /// It is `Relaxed`, since the CAS on `first` that publishes the item orders it.
    next: AtomicPtr<Item<C>>,
    references: AtomicU32,
    pub content: C,
}

impl<C> Item<C> {
    pub fn new(content: C) -> Self {
        Self { next: AtomicPtr::new(ptr::null_mut()), references: AtomicU32::new(0), content }
    }
}

impl_initial!(PartialList<C> = Self { first: AtomicPtr::new(ptr::null_mut()) });

impl<C> PartialList<C> {
    /// Adds an item. What the caller did before happens before the `pop` that returns it.
    ///
    /// # Safety
    ///
    /// The item lives as long as the list is used. It is new, or `pop` has returned it since it was
    /// last pushed.
    pub unsafe fn push(&self, item: &Item<C>) {
        // Relaxed: dropping the reference orders this.
        item.references.fetch_add(PENDING + 1, Relaxed);
        self.drop_reference(item);
    }

    pub fn pop(&self) -> Option<&Item<C>> {
        label!("partial list");
        loop {
            let seen = self.first();
            // SAFETY: whatever has been listed is alive, by the contract of `push`.
            let item = unsafe { seen.as_ref() }?;
            // Acquire pairs with `drop_reference`. If another thread has just dropped the last one,
            // and is about to list the item again, the load below must see that the item has left.
            item.references.fetch_add(1, Acquire);
            // Mutant: a pop of the partial list trusts an item that left before its reference.
            let is_first = self.first() == seen;
            let unlink = |next| self.first.compare_exchange(seen, next, Relaxed, Relaxed).is_ok();
            // Relaxed: the loads have acquired the item, and the CAS continues the release
            // sequence.
            let has_won = is_first && unlink(item.next.load(Relaxed));
            self.drop_reference(item);
            if has_won {
                return Some(item);
            }
        }
    }

    fn first(&self) -> *mut Item<C> {
        // Acquire pairs with the Release in `drop_reference`, or we could read a stale `next`.
        self.first.load(Acquire)
    }

    fn drop_reference(&self, item: &Item<C>) {
        label!("partial list");
        let less_one = |count| Some(if count == PENDING + 1 { 0 } else { count - 1 });
        // AcqRel pairs with itself. Whoever lists the item must come after the thread that pushed
        // it, and after the CAS of every pop that had a reference.
        if item.references.fetch_update(AcqRel, Relaxed, less_one) != Ok(PENDING + 1) {
            return;
        }
        let (new, mut seen) = (ptr::from_ref(item).cast_mut(), self.first.load(Relaxed));
        debug_assert!(seen != new, "the item is listed already");
        loop {
            item.next.store(seen, Relaxed);
            // Release pairs with the Acquire in `first`.
            match self.first.compare_exchange(seen, new, Release, Relaxed) {
                Ok(_) => return,
                Err(newer) => seen = newer,
            }
        }
    }
}
