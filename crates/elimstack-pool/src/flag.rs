//! A flag that is raised once, and read often.

use elimstack_sync::atomic::{AtomicBool, Ordering::Relaxed};
use elimstack_sync::const_fn;

/// It guards no memory, so it is `Relaxed`.
pub(crate) struct Flag(AtomicBool);

impl Flag {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self(AtomicBool::new(false))
        }
    }

    /// Writes only the first time, since every loan reads the cache line.
    #[inline]
    pub(crate) fn raise(&self) {
        if !self.is_raised() {
            self.0.store(true, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn is_raised(&self) -> bool {
        self.0.load(Relaxed)
    }

    const_fn! {
        pub(crate) const fn into_inner(self) -> bool {
            self.0.into_inner()
        }
    }
}
