//! The 64-bit word that each of the model's atomic types is made of.

use core::cell::RefCell;
use core::mem;

use loom::sync::atomic::{AtomicU64, Ordering};

use super::reads::{Marker, Reads};

/// No model stores this, so a CAS that expects it is a load of the latest value.
const ABSENT: u64 = u64::MAX / 3;

macro_rules! updates {
    ($($method:ident),+) => {$(
        #[track_caller]
        pub(super) fn $method(&self, bits: u64, order: Ordering) -> u64 {
            let old = self.bits.$method(bits, order);
            self.wrote();
            old
        }
    )+};
}

#[derive(Debug)]
pub(super) struct Word {
    bits: AtomicU64,
    /// None once the word has been dropped.
    reads: RefCell<Option<Reads>>,
}

// SAFETY: loom runs all the threads of a model on one, and panics on any other.
unsafe impl Sync for Word {}
impl core::panic::RefUnwindSafe for Word {}

impl Word {
    #[track_caller]
    pub(super) fn new(bits: u64) -> Self {
        Self { bits: AtomicU64::new(bits), reads: RefCell::new(Some(Reads::default())) }
    }

    #[track_caller]
    pub(super) fn load(&self, order: Ordering) -> u64 {
        if order == Ordering::SeqCst {
            return self.latest(order);
        }
        let marker = Marker::place();
        let bits = self.bits.load(order);
        self.with_reads(|reads| reads.add(marker));
        bits
    }

    /// Fails the model unless every earlier access happens before it.
    #[track_caller]
    pub(super) fn read_exclusively(&mut self) -> u64 {
        self.bits.with_mut(|bits| *bits)
    }

    /// A load that is never stale.
    #[track_caller]
    pub(super) fn latest(&self, order: Ordering) -> u64 {
        self.compare_exchange(ABSENT, 0, order, order).expect_err("a model stored `ABSENT`")
    }

    #[track_caller]
    pub(super) fn store(&self, bits: u64, order: Ordering) {
        self.bits.store(bits, order);
        self.wrote();
    }

    updates!(swap, fetch_add, fetch_sub, fetch_and, fetch_or);

    /// A CAS that fails is a read, but needs no marker. loom counts it as a write, and so lets no
    /// load displace it.
    #[track_caller]
    pub(super) fn compare_exchange(
        &self,
        current: u64,
        new: u64,
        success: Ordering,
        failure: Ordering,
    ) -> Result<u64, u64> {
        let result = self.bits.compare_exchange(current, new, success, failure);
        match result {
            Ok(_) => self.wrote(),
            Err(_) => self.assert_live(),
        }
        result
    }

    #[track_caller]
    pub(super) fn assert_live(&self) {
        self.with_reads(|_| ());
    }

    #[track_caller]
    fn wrote(&self) {
        self.with_reads(mem::take).conflict();
    }

    /// An access calls this after loom's operation, during which the word may have been dropped.
    #[track_caller]
    fn with_reads<R>(&self, f: impl FnOnce(&mut Reads) -> R) -> R {
        f(self.reads.borrow_mut().as_mut().expect("use after free"))
    }
}

impl Drop for Word {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.read_exclusively();
        }
        // The write is volatile because a late access reads it, which the compiler cannot expect.
        let reads = self.reads.get_mut();
        drop(reads.take());
        // SAFETY: the pointer comes from a reference.
        unsafe { core::ptr::write_volatile(reads, None) };
    }
}
