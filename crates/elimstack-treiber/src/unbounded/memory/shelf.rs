//! A lock-free list that gives up one item at a time, with a one-word CAS and no tag.
//!
//! A pop is misled if its item leaves the list and comes back before its CAS. So a pop first puts a
//! *hold* on the item, and an item that is held cannot come back: whoever takes off the last hold
//! puts it there instead. A stopped thread thus keeps one item from the others, and no more.

use core::ptr;

use elimstack_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicPtr, AtomicU32};
use elimstack_sync::const_fn;

/// Added to the holds of an item that is to go on the shelf once they have ended.
const WANTED: u32 = 1 << 31;

pub(super) struct Shelf<C> {
    first: AtomicPtr<Item<C>>,
}

/// Content that can be shelved.
pub(super) struct Item<C> {
    /// It is `Relaxed`: the CAS on `first` that leads here orders it.
    next: AtomicPtr<Item<C>>,
    holds: AtomicU32,
    pub(super) content: C,
}

impl<C> Item<C> {
    pub(super) fn new(content: C) -> Self {
        Self { next: AtomicPtr::new(ptr::null_mut()), holds: AtomicU32::new(0), content }
    }
}

impl<C> Shelf<C> {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { first: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    /// Adds an item. What the caller did before happens before the `pop` that returns it.
    ///
    /// # Safety
    ///
    /// The item lives as long as the shelf is used. It is new, or `pop` has returned it since it
    /// was last pushed.
    pub(super) unsafe fn push(&self, item: &Item<C>) {
        // Relaxed: letting go of the hold orders this.
        item.holds.fetch_add(WANTED + 1, Relaxed);
        self.let_go(item);
    }

    pub(super) fn pop(&self) -> Option<&Item<C>> {
        loop {
            let seen = self.first();
            // SAFETY: whatever has been on the shelf is alive, by the contract of `push`.
            let item = unsafe { seen.as_ref() }?;
            // Acquire pairs with `let_go`: if the item is on its way back, we see that it has left.
            item.holds.fetch_add(1, Acquire);
            // Relaxed: the loads have acquired the item, and the CAS continues the sequence.
            let won = self.first() == seen
                && self
                    .first
                    .compare_exchange(seen, item.next.load(Relaxed), Relaxed, Relaxed)
                    .is_ok();
            self.let_go(item);
            if won {
                return Some(item);
            }
        }
    }

    fn first(&self) -> *mut Item<C> {
        // Acquire pairs with the Release in `let_go`.
        self.first.load(Acquire)
    }

    fn let_go(&self, item: &Item<C>) {
        let less_one = |holds| Some(if holds == WANTED + 1 { 0 } else { holds - 1 });
        // AcqRel pairs with itself: whoever shelves the item comes after its pusher, and after the
        // CAS of every pop that held it.
        if item.holds.fetch_update(AcqRel, Relaxed, less_one) != Ok(WANTED + 1) {
            return;
        }
        let mut seen = self.first.load(Relaxed);
        debug_assert!(!ptr::eq(seen, item), "the item is on the shelf already");
        loop {
            item.next.store(seen, Relaxed);
            // Release pairs with the Acquire in `first`.
            match self.first.compare_exchange(
                seen,
                ptr::from_ref(item).cast_mut(),
                Release,
                Relaxed,
            ) {
                Ok(_) => return,
                Err(newer) => seen = newer,
            }
        }
    }
}
