//! An allocator that counts only while it is asked to, so that timed trials do not pay for it.
//!
//! Every ordering here is Relaxed: the counts guard nothing, and the threads that change them are
//! started after a meter starts and joined before it is read.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64};
use std::time::{Duration, Instant};

use elimstack_sync::CachePadded;

use super::lending::BUFFER;

static COUNTING: CachePadded<AtomicBool> = CachePadded::new(AtomicBool::new(false));
static CALLS: AtomicU64 = AtomicU64::new(0);
static BYTES: Gauge = Gauge::new();
static BUFFERS: Gauge = Gauge::new();

/// An amount and its peak. It is signed, because a block from before the meter started may be freed
/// while it runs.
struct Gauge {
    live: AtomicIsize,
    peak: AtomicIsize,
}

impl Gauge {
    const fn new() -> Self {
        Self { live: AtomicIsize::new(0), peak: AtomicIsize::new(0) }
    }

    fn add(&self, growth: isize) {
        self.peak.fetch_max(self.live.fetch_add(growth, Relaxed).wrapping_add(growth), Relaxed);
    }
}

/// The system allocator. With no [`MemoryMeter`] running it adds one load of an unchanging flag.
#[derive(Debug)]
pub struct CountingAllocator;

thread_local! {
    /// The time that this thread has spent in the allocator under a meter.
    static TIME: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Makes a call on a block of `layout`, which changes the heap by `growth` bytes.
#[inline]
fn count<R>(layout: Layout, growth: isize, call: impl FnOnce() -> R) -> R {
    #[cold]
    fn record<R>(layout: Layout, growth: isize, call: impl FnOnce() -> R) -> R {
        CALLS.fetch_add(1, Relaxed);
        BYTES.add(growth);
        // Nothing else in a trial has this layout, so the pools can lend a plain `Vec`.
        if layout == Layout::new::<[u8; BUFFER]>() {
            BUFFERS.add(growth.signum());
        }
        let start = Instant::now();
        let result = call();
        TIME.set(TIME.get() + start.elapsed());
        result
    }

    if COUNTING.load(Relaxed) { record(layout, growth, call) } else { call() }
}

// SAFETY: every request goes to `System` unchanged.
unsafe impl GlobalAlloc for CountingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's obligations are those of `System`.
        count(layout, layout.size() as isize, || unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's obligations are those of `System`.
        count(layout, layout.size() as isize, || unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: `block` came from `System`, and the other obligations are the caller's.
        count(layout, size as isize - layout.size() as isize, || unsafe {
            System.realloc(block, layout, size)
        })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` came from `System`, with this layout.
        count(layout, -(layout.size() as isize), || unsafe { System.dealloc(block, layout) })
    }
}

/// Keeps the [`CountingAllocator`] counting until it is dropped. One can run at a time.
#[derive(Debug)]
#[non_exhaustive]
pub struct MemoryMeter;

impl MemoryMeter {
    /// Starts from zero.
    pub fn start() -> Self {
        for Gauge { live, peak } in [&BYTES, &BUFFERS] {
            live.store(0, Relaxed);
            peak.store(0, Relaxed);
        }
        COUNTING.store(true, Relaxed);
        Self
    }

    /// The most bytes and the most buffers that have been in use, beyond those at the start.
    pub fn peaks(&self) -> [u64; 2] {
        [&BYTES, &BUFFERS].map(|gauge| gauge.peak.load(Relaxed) as u64)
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

/// This thread's time in the allocator since the last call, as far as meters have seen it.
pub(super) fn take_time() -> Duration {
    TIME.take()
}
