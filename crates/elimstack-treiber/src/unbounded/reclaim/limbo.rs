//! Chores that any thread may take on, so that none depends on the thread that left it.

use elimstack_sync::atomic::AtomicBool;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::const_fn;

/// A `T` that one thread at a time looks after. Nobody waits for it: a thread that finds it taken
/// does without.
pub(super) struct Limbo<T> {
    taken: AtomicBool,
    content: UnsafeCell<T>,
}

// SAFETY: `taken` gives the content to one thread at a time.
unsafe impl<T: Send> Sync for Limbo<T> {}

impl<T: Default> Default for Limbo<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Limbo<T> {
    const_fn! {
        pub(super) const fn new(content: T) -> Self {
            Self { taken: AtomicBool::new(false), content: UnsafeCell::new(content) }
        }
    }

    /// Runs `tend` unless another call has the content, and tells whether it did.
    pub(super) fn try_tend(&self, tend: impl FnOnce(&mut T)) -> bool {
        struct Taken<'a>(&'a AtomicBool);

        impl Drop for Taken<'_> {
            fn drop(&mut self) {
                // Release pairs with the Acquire below: we have finished with the content.
                self.0.store(false, Release);
            }
        }

        // Acquire pairs with the Release above.
        if self.taken.load(Relaxed) || self.taken.swap(true, Acquire) {
            return false;
        }
        let _taken = Taken(&self.taken);
        // SAFETY: we set `taken`, so the content is ours.
        self.content.with_mut(|content| tend(unsafe { &mut *content }));
        true
    }
}
