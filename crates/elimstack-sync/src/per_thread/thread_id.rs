//! Thread IDs: small numbers that tell live threads apart.
//!
//! An ID is reused once its thread has ended. So the memory that is kept for each ID follows the
//! most threads that have been alive at once, and not the number that have ever run.

use alloc::boxed::Box;
use core::ptr;

use crate::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::atomic::{AtomicBool, AtomicPtr};
use crate::{MODEL, array, const_fn, global, label};

const IDS_PER_BLOCK: usize = if MODEL { 2 } else { 1024 };

/// The flags that say which of a run of IDs are taken. Blocks form a list, and are never freed.
struct Block {
    taken: [AtomicBool; IDS_PER_BLOCK],
    next: AtomicPtr<Block>,
}

global! {
    static FIRST: Block = Block::new();
}

impl Block {
    const_fn! {
        const fn new() -> Self {
            let taken = array![AtomicBool::new(false); IDS_PER_BLOCK];
            Self { taken, next: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    /// Returns the next block, and allocates it if no thread has needed it yet.
    fn next(&self) -> &'static Self {
        loop {
            // Acquire pairs with the Release below, or we could see the block uninitialised.
            // SAFETY: a published block is never freed.
            if let Some(next) = unsafe { self.next.load(Acquire).as_ref() } {
                return next;
            }
            // This bypasses `heap` because the block is never freed. Under loom, `heap` would
            // report it as a leak, and under a simulator the block would outlive its allocator.
            let new = Box::into_raw(Box::new(Self::new()));
            // Release pairs with the Acquire above.
            if self.next.compare_exchange(ptr::null_mut(), new, Release, Relaxed).is_err() {
                // SAFETY: it came from `Box::into_raw`, and no other thread has seen it.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }
}

/// Holds one thread ID, which no other thread can take until the guard is dropped.
#[derive(Debug)]
pub(super) struct IdGuard(pub(super) &'static AtomicBool);

impl IdGuard {
    /// Takes the lowest free ID. If allocating a further block panics, no ID has been taken.
    pub(super) fn take() -> (usize, Self) {
        label!("thread id");
        let (mut block, mut id): (&'static Block, _) = (&FIRST, 0);
        loop {
            for taken in &block.taken {
                // Acquire pairs with the Release in `drop`. We inherit the per-thread state of the
                // last thread that had this ID, and would otherwise race with its last use of it.
                if !taken.load(Relaxed) && !taken.swap(true, Acquire) {
                    return (id, Self(taken));
                }
                id += 1;
            }
            block = block.next();
        }
    }
}

impl Drop for IdGuard {
    #[inline]
    fn drop(&mut self) {
        label!("thread id");
        // Release pairs with the Acquire in `take`.
        self.0.store(false, Release);
    }
}
