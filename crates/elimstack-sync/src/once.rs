//! A box that is filled at its first use, without a lock.

use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use crate::atomic::AtomicPtr;
use crate::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::{const_fn, heap};

/// A box that takes one word until a thread first needs its value.
///
/// Threads that race to fill it each make a value. One of them wins, and the others drop theirs.
#[derive(Debug)]
pub struct OnceBox<T> {
    value: AtomicPtr<T>,
    owns: PhantomData<T>,
}

// SAFETY: threads share the value, and the one that makes it need not be the one that drops it.
unsafe impl<T: Send + Sync> Sync for OnceBox<T> {}

impl<T> OnceBox<T> {
    const_fn! {
        /// Makes an empty box.
        pub const fn new() -> Self {
            Self { value: AtomicPtr::new(ptr::null_mut()), owns: PhantomData }
        }
    }

    /// Returns the value, if there is one yet.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        // Acquire pairs with the Release in `fill`, or we could see the value uninitialised.
        // SAFETY: a published value lives as long as the box.
        unsafe { self.value.load(Acquire).as_ref() }
    }

    /// Returns the value, and calls `make` first if there is none.
    #[inline]
    pub fn get_or_init(&self, make: impl Fn() -> T) -> &T {
        loop {
            match self.get() {
                Some(value) => return value,
                None => self.fill(&make),
            }
        }
    }

    #[cold]
    fn fill(&self, make: impl Fn() -> T) {
        let ours = heap::boxed(make());
        // Release pairs with the Acquire in `get`.
        if self.value.compare_exchange(ptr::null_mut(), ours.as_ptr(), Release, Relaxed).is_err() {
            // SAFETY: nobody else has seen it.
            unsafe { heap::drop_boxed(ours) };
        }
    }
}

impl<T> Default for OnceBox<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for OnceBox<T> {
    fn drop(&mut self) {
        // Relaxed is enough, because `&mut self` shows that every other use has finished.
        if let Some(value) = NonNull::new(self.value.load(Relaxed)) {
            // SAFETY: it came from `fill`, and no borrow of it is left.
            unsafe { heap::drop_boxed(value) };
        }
    }
}
