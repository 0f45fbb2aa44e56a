//! Small numbers that tell live threads apart. A number is reused when its thread has ended, so
//! whatever is kept per number follows the peak count of live threads.

use alloc::boxed::Box;
use core::ptr;

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicBool, AtomicPtr};
use elimstack_sync::{MODEL, array, const_fn, global};

/// No thread has this number.
const NONE: usize = usize::MAX;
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
struct Lease {
    id: usize,
    taken: &'static AtomicBool,
}

impl Lease {
    /// Takes the lowest free number.
    fn new() -> Self {
        let (mut block, mut id): (&'static Block, _) = (&FIRST, 0);
        loop {
            for taken in &block.taken {
                // Acquire pairs with the Release in `drop`: the last holder has finished with
                // everything that is kept under this number.
                if !taken.load(Relaxed) && !taken.swap(true, Acquire) {
                    return Self { id, taken };
                }
                id += 1;
            }
            block = block.next();
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // Release pairs with the Acquire in `new`.
        self.taken.store(false, Release);
    }
}

/// This thread's number if it has one already, or else a number that no thread has.
#[inline]
pub(super) fn peek() -> usize {
    #[cfg(feature = "std")]
    return resident::peek();
    #[cfg(not(feature = "std"))]
    NONE
}

/// Runs `f` with a number that no other thread has meanwhile.
///
/// A thread keeps its number until it ends. Where there are no thread-locals, or they are being
/// destroyed, it borrows one for the call.
pub(super) fn with<R>(f: impl FnOnce(usize) -> R) -> R {
    #[cfg(feature = "std")]
    if let Some(id) = resident::get() {
        return f(id);
    }
    let lease = Lease::new();
    f(lease.id)
}

#[cfg(feature = "std")]
mod resident {
    use core::cell::{Cell, OnceCell};

    use super::{Lease, NONE};

    /// Gives the number back when the thread ends.
    struct Resident(OnceCell<Lease>);

    impl Drop for Resident {
        fn drop(&mut self) {
            // This fails only where `ID` is gone too, and `peek` then says the same.
            let _ = ID.try_with(|id| id.set(NONE));
        }
    }

    elimstack_sync::thread_local! {
        /// A copy of the resident's number. It has no destructor, so reading it is one load.
        static ID: Cell<usize> = Cell::new(NONE);
        static RESIDENT: Resident = Resident(OnceCell::new());
    }

    #[inline]
    pub(super) fn peek() -> usize {
        ID.try_with(Cell::get).unwrap_or(NONE)
    }

    pub(super) fn get() -> Option<usize> {
        let id = RESIDENT.try_with(|Resident(lease)| {
            if lease.get().is_none() {
                // `Lease::new` may allocate, and the allocator may have come through here first.
                drop(lease.set(Lease::new()));
            }
            lease.get().map(|lease| lease.id)
        });
        let id = id.ok()??;
        ID.try_with(|copy| copy.set(id)).ok()?;
        Some(id)
    }
}
