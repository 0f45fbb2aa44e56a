//! A lock that nobody waits for. A thread that finds it taken does without.

use elimstack_sync::atomic::AtomicBool;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::label;

#[derive(Default)]
pub struct TryLock<T> {
    is_locked: AtomicBool,
    content: UnsafeCell<T>,
}

// SAFETY: the flag gives the content to one thread at a time.
unsafe impl<T: Send> Sync for TryLock<T> {}

impl<T> TryLock<T> {
    /// Runs `f` on the content, or returns none if another call has the lock.
    pub fn try_with<Out>(&self, f: impl FnOnce(&mut T) -> Out) -> Option<Out> {
        struct Unlock<'a>(&'a AtomicBool);

        impl Drop for Unlock<'_> {
            fn drop(&mut self) {
                // Release pairs with the Acquire below: we have finished with the content.
                self.0.store(false, Release);
            }
        }

        label!("try-lock");
        // Acquire pairs with the Release above.
        self.is_locked.compare_exchange(false, true, Acquire, Relaxed).ok()?;
        let _unlock = Unlock(&self.is_locked);
        // SAFETY: we have set the flag, so the content is ours.
        Some(self.content.with_mut(|content| f(unsafe { &mut *content })))
    }
}
