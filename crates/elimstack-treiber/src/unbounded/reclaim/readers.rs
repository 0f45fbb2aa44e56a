//! The threads that have lately read a stack's top, and which of them still do.
//!
//! A thread joins the list as it pins, and a roll call drops whoever is not pinned. So each visit
//! is paid for by a pin, and an idle thread costs nothing.
//!
//! A pin, a join and every change that a roll call makes are `SeqCst`, like each access to the top,
//! and all fall into one order. So a roll call that awaits after a node's removal either marks a pin,
//! or precedes it, and then that pin's loads of the top follow the removal too.

use core::ptr::{self, NonNull};

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use elimstack_sync::atomic::{AtomicPtr, AtomicU8};
use elimstack_sync::cell::Cell;
use elimstack_sync::const_fn;

/// The thread is not in the list.
const ABSENT: u8 = 0;
/// It is, but reads nothing.
const UNPINNED: u8 = 1;
const PINNED: u8 = 2;
/// It has been pinned since a roll call that awaited it.
const AWAITED: u8 = 3;

/// One thread's entry.
#[derive(Default)]
pub(super) struct Reader {
    state: AtomicU8,
    /// It belongs to the thread while that is absent, and then to the next roll call.
    next: Cell<Option<NonNull<Reader>>>,
}

// SAFETY: `next` leads only to other entries, of which any thread may take the roll.
unsafe impl Send for Reader {}

impl Reader {
    /// # Safety
    ///
    /// The entry is this thread's, and pinned.
    #[inline(always)]
    pub(super) unsafe fn unpin(&self) {
        // Release pairs with the update in `call_roll`: we have finished reading. The swap of our
        // next pin continues the sequence.
        self.state.store(UNPINNED, Release);
    }
}

/// What a roll call has found.
pub(super) struct Roll {
    pub(super) visited: usize,
    /// Whether every pin that was ever awaited has ended.
    pub(super) is_clear: bool,
}

/// The list. Entries leave only all at once, so ABA cannot harm it.
pub(super) struct Readers(AtomicPtr<Reader>);

impl Readers {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    /// # Safety
    ///
    /// `reader` is this thread's, and not pinned. It serves only this list, and stays where it is
    /// for as long as the list is used.
    #[inline(always)]
    pub(super) unsafe fn pin(&self, reader: &Reader) {
        // Pairs with the update in `call_roll` that dropped us, and so gave up `next`.
        if reader.state.swap(PINNED, SeqCst) == ABSENT {
            // SAFETY: the entry is ours again, and the rest is in the contract.
            unsafe { self.join(reader) };
        }
    }

    /// # Safety
    ///
    /// `reader` has been pinned to this list but is not in it, and its `next` is the caller's.
    #[cold]
    unsafe fn join(&self, reader: &Reader) {
        let (new, mut first) = (ptr::from_ref(reader).cast_mut(), self.0.load(Relaxed));
        loop {
            reader.next.set(NonNull::new(first));
            // Pairs with the swap in `call_roll`, which takes `next` over.
            match self.0.compare_exchange(first, new, SeqCst, Relaxed) {
                Ok(_) => return,
                Err(newer) => first = newer,
            }
        }
    }

    /// Drops the threads that are not pinned and, if it `awaits`, marks the pins of the others.
    ///
    /// # Safety
    ///
    /// Roll calls do not overlap, for one misses the entries that another has in hand. One that
    /// `awaits` follows a clear one or none: it would only read an old mark, and that may be stale.
    pub(super) unsafe fn call_roll(&self, awaits: bool) -> Roll {
        let mut roll = Roll { visited: 0, is_clear: true };
        // Pairs with the CAS in `join`.
        let mut next = NonNull::new(self.0.swap(ptr::null_mut(), SeqCst));
        // SAFETY: an entry outlives the list's use, by the contract of `pin`.
        while let Some(reader) = next.map(|reader| unsafe { reader.as_ref() }) {
            next = reader.next.get();
            roll.visited += 1;
            let change = |state| match state {
                UNPINNED => Some(ABSENT),
                PINNED if awaits => Some(AWAITED),
                _ => None,
            };
            // Either ordering pairs with the Release in `unpin`, and the first with `pin` too.
            let found = reader.state.fetch_update(SeqCst, Acquire, change);
            debug_assert!(!awaits || found != Err(AWAITED), "the last epoch has not ended");
            if found != Ok(UNPINNED) {
                roll.is_clear &= found == Err(PINNED);
                // SAFETY: we have the entry in hand, and its thread takes it to be in the list.
                unsafe { self.join(reader) };
            }
        }
        roll
    }
}
