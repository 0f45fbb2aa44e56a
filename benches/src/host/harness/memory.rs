//! An allocator that counts only while it is asked to, so that timed trials do not pay for it.
//!
//! Every ordering here is Relaxed: the counts guard nothing, and the threads that change them are
//! started after a meter starts and joined before it is read.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64};

use elimstack_sync::CachePadded;

static COUNTING: CachePadded<AtomicBool> = CachePadded::new(AtomicBool::new(false));
static CALLS: AtomicU64 = AtomicU64::new(0);
/// Signed, because a block from before the meter started may be freed while it runs.
static LIVE: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);

/// The system allocator. With no [`MemoryMeter`] running it adds one load of an unchanging flag.
#[derive(Debug)]
pub struct CountingAllocator;

#[inline]
fn count(growth: isize) {
    #[cold]
    fn record(growth: isize) {
        CALLS.fetch_add(1, Relaxed);
        PEAK.fetch_max(LIVE.fetch_add(growth, Relaxed).wrapping_add(growth), Relaxed);
    }

    if COUNTING.load(Relaxed) {
        record(growth);
    }
}

// SAFETY: every request goes to `System` unchanged.
unsafe impl GlobalAlloc for CountingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's obligations are those of `System`.
        unsafe { System.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's obligations are those of `System`.
        unsafe { System.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        // SAFETY: `block` came from `System`, and the other obligations are the caller's.
        unsafe { System.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: `block` came from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Keeps the [`CountingAllocator`] counting until it is dropped. One can run at a time.
#[derive(Debug)]
#[non_exhaustive]
pub struct MemoryMeter;

impl MemoryMeter {
    /// Starts from zero.
    pub fn start() -> Self {
        LIVE.store(0, Relaxed);
        PEAK.store(0, Relaxed);
        COUNTING.store(true, Relaxed);
        Self
    }

    /// The most bytes that have been in use, beyond those in use at the start.
    pub fn peak(&self) -> u64 {
        PEAK.load(Relaxed) as u64
    }
}

impl Drop for MemoryMeter {
    fn drop(&mut self) {
        COUNTING.store(false, Relaxed);
    }
}

/// The allocator calls that meters have seen so far.
pub(super) fn calls() -> u64 {
    CALLS.load(Relaxed)
}
