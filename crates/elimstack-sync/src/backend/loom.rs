//! The model checker's back end. It mirrors `native.rs`, where each item is documented.

#![allow(missing_docs)]

pub const MODEL: bool = true;

pub use loom::{cell, hint};

pub mod atomic {
    use std::sync::Mutex;
    use std::vec::Vec;

    pub use loom::sync::atomic::{
        AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, Ordering,
    };

    /// loom has no double word, so this holds an index into a table of the values seen. Equal
    /// values share an index, which keeps ABA as possible as it is in hardware.
    #[derive(Debug)]
    pub struct AtomicU128 {
        index: AtomicUsize,
        values: Mutex<Vec<u128>>,
    }

    impl AtomicU128 {
        pub fn new(value: u128) -> Self {
            Self { index: AtomicUsize::new(0), values: Mutex::new([value].into()) }
        }

        pub fn is_lock_free() -> bool {
            true
        }

        #[track_caller]
        pub fn load(&self, order: Ordering) -> u128 {
            self.value(self.index.load(order))
        }

        #[track_caller]
        pub fn compare_exchange(
            &self,
            current: u128,
            new: u128,
            success: Ordering,
            failure: Ordering,
        ) -> Result<u128, u128> {
            self.index
                .compare_exchange(self.intern(current), self.intern(new), success, failure)
                .map(|index| self.value(index))
                .map_err(|index| self.value(index))
        }

        fn value(&self, index: usize) -> u128 {
            self.values.lock().unwrap()[index]
        }

        fn intern(&self, value: u128) -> usize {
            let mut values = self.values.lock().unwrap();
            values.iter().position(|&seen| seen == value).unwrap_or_else(|| {
                values.push(value);
                values.len() - 1
            })
        }
    }

    pub fn u64_is_lock_free() -> bool {
        true
    }
}

pub mod memory {
    pub use loom::alloc::{alloc, dealloc};
}

pub mod thread {
    pub use loom::thread::{Thread, current, park, yield_now};

    /// Wakes at once, as a real timed park may. The clock then decides whether time is up.
    pub fn park_timeout(_: core::time::Duration) {
        yield_now();
    }

    pub fn cpus() -> Option<usize> {
        Some(2)
    }

    pub fn seed() -> u64 {
        0
    }
}

pub mod time {
    use core::cell::Cell;
    use core::time::Duration;

    /// A reading of a per-thread clock that gains a second each time it is read. A wait of up to
    /// a second is over at its first poll, and each further second buys one more.
    #[derive(Clone, Copy, Debug)]
    pub struct Instant(u64);

    impl Instant {
        pub fn now() -> Self {
            crate::thread_local! {
                static SECONDS: Cell<u64> = Cell::new(0);
            }
            Self(SECONDS.with(|seconds| seconds.replace(seconds.get() + 1)))
        }

        pub fn elapsed(&self) -> Duration {
            Duration::from_secs(Self::now().0 - self.0)
        }
    }

    pub fn now() -> Option<Instant> {
        Some(Instant::now())
    }
}

#[doc(hidden)]
pub use loom::{lazy_static as __lazy_static, thread_local as __thread_local};

#[macro_export]
macro_rules! thread_local {
    ($($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;)+) => {
        $crate::__thread_local! { $($(#[$meta])* static $name: $type = $value;)+ }
    };
}

#[macro_export]
macro_rules! global {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $crate::__lazy_static! { static ref $name: $type = $value; }
    };
}

#[macro_export]
macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis const fn $($rest:tt)*) => {
        $(#[$meta])* $vis fn $($rest)*
    };
}

#[macro_export]
macro_rules! array {
    ($value:expr; $len:expr) => {
        ::core::array::from_fn::<_, { $len }, _>(|_| $value)
    };
}
