//! Small numbers that tell live threads apart. A number is reused when its thread has ended, so
//! whatever is kept for each number follows the most threads that have been alive at once.

use alloc::boxed::Box;
use core::ptr;

use crate::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::atomic::{AtomicBool, AtomicPtr};
use crate::{MODEL, array, const_fn, global};

const BLOCK: usize = if MODEL { 2 } else { 1024 };

/// A flag for each of `BLOCK` numbers. Blocks are never freed.
struct Block {
    taken: [AtomicBool; BLOCK],
    next: AtomicPtr<Block>,
}

global! {
    static FIRST: Block = Block::new();
}

impl Block {
    const_fn! {
        const fn new() -> Self {
            let taken = array![AtomicBool::new(false); BLOCK];
            Self { taken, next: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    fn next(&self) -> &'static Self {
        loop {
            // Acquire pairs with the Release below: the block is initialised.
            // SAFETY: a published block is never freed.
            if let Some(next) = unsafe { self.next.load(Acquire).as_ref() } {
                return next;
            }
            let new = Box::into_raw(Box::new(Self::new()));
            // Release pairs with the Acquire above.
            if self.next.compare_exchange(ptr::null_mut(), new, Release, Relaxed).is_err() {
                // SAFETY: it came from `Box::into_raw`, and nobody else has seen it.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }
}

/// The sole use of one number, until dropped.
#[derive(Debug)]
pub(super) struct Lease(pub(super) &'static AtomicBool);

impl Lease {
    /// Takes the lowest free number.
    pub(super) fn take() -> (usize, Self) {
        let (mut block, mut number): (&'static Block, _) = (&FIRST, 0);
        loop {
            for taken in &block.taken {
                // Acquire pairs with the Release in `drop`: the last holder has finished with
                // everything that is kept under this number.
                if !taken.load(Relaxed) && !taken.swap(true, Acquire) {
                    return (number, Self(taken));
                }
                number += 1;
            }
            block = block.next();
        }
    }
}

impl Drop for Lease {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with the Acquire in `take`.
        self.0.store(false, Release);
    }
}
