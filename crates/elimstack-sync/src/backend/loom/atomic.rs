//! loom's atomics. Those that heads, links and hazard pointers are made of differ in three ways:
//!
//! - A `SeqCst` load returns the latest value, where loom may return an older one. That is what
//!   the language promises of a word whose writes are all `SeqCst`. It orders nothing more than
//!   `Acquire` does, and costs no fence that could hide a weak ordering elsewhere.
//! - Dropping one counts as an unsynchronised write, and any later access panics. So freeing a
//!   node fails a model unless every read of its link happens before.
//! - loom remembers only the last load of a word. If a thread loads its own word and then stores
//!   to it, loom forgets that another thread read it first, and never tries the other order. Such
//!   a load is therefore reported as conflicting with the other thread's.

use core::cell::Cell;
use std::sync::Mutex;
use std::vec::Vec;

pub use loom::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32, Ordering};

use super::locals::thread_number;

/// What has happened to a word lately.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Trace {
    WrittenBy(u64),
    /// Another thread than this writer has loaded it since.
    Watched(u64),
    Dropped,
}

macro_rules! updates {
    ($int:ty: $($method:ident),+) => {$(
        #[track_caller]
        pub fn $method(&self, value: $int, order: Ordering) -> $int {
            let old = self.word.$method(value, order);
            self.record(true);
            old
        }
    )+};
}

macro_rules! atomic {
    ($name:ident, $int:ty) => {
        #[derive(Debug)]
        pub struct $name {
            word: loom::sync::atomic::$name,
            trace: Cell<Trace>,
        }

        // SAFETY: loom runs all the threads of a model on one, and panics on any other.
        unsafe impl Sync for $name {}
        impl core::panic::RefUnwindSafe for $name {}

        impl $name {
            /// No model stores this, so a CAS that expects it is a load of the latest value.
            const ABSENT: $int = <$int>::MAX / 3;

            #[track_caller]
            pub fn new(value: $int) -> Self {
                let trace = Cell::new(Trace::WrittenBy(thread_number()));
                Self { word: loom::sync::atomic::$name::new(value), trace }
            }

            #[track_caller]
            pub fn load(&self, order: Ordering) -> $int {
                let watched = self.trace.get() == Trace::Watched(thread_number());
                let value = if order == Ordering::SeqCst || watched {
                    self.word.compare_exchange(Self::ABSENT, 0, order, order).unwrap_err()
                } else {
                    self.word.load(order)
                };
                self.record(false);
                value
            }

            #[track_caller]
            pub fn store(&self, value: $int, order: Ordering) {
                self.word.store(value, order);
                self.record(true);
            }

            #[track_caller]
            pub fn compare_exchange(
                &self,
                current: $int,
                new: $int,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$int, $int> {
                let result = self.word.compare_exchange(current, new, success, failure);
                self.record(result.is_ok());
                result
            }

            updates!($int: swap, fetch_add, fetch_sub, fetch_and, fetch_or);

            #[track_caller]
            fn record(&self, wrote: bool) {
                let thread = thread_number();
                self.trace.set(match self.trace.get() {
                    Trace::Dropped => panic!("use after free"),
                    _ if wrote => Trace::WrittenBy(thread),
                    Trace::WrittenBy(writer) if writer != thread => Trace::Watched(writer),
                    trace => trace,
                });
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::new(0)
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                if !std::thread::panicking() {
                    self.word.with_mut(|_| ());
                }
                self.trace.set(Trace::Dropped);
            }
        }
    };
}

atomic!(AtomicUsize, usize);
atomic!(AtomicU64, u64);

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
