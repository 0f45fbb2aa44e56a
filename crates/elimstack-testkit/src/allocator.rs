//! A global allocator that counts.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize, Ordering::Relaxed};

thread_local! {
    static IS_HARNESS: Cell<bool> = const { Cell::new(false) };
}

/// The system allocator, with counters for the whole process.
///
/// Install it with `#[global_allocator]` in a test binary that has a single test. The main thread
/// is left out unless it is the one that measures, because the test harness allocates there.
#[derive(Debug, Default)]
pub struct Counting {
    started: AtomicBool,
    calls: AtomicUsize,
    live: AtomicIsize,
    peak: AtomicIsize,
}

impl Counting {
    /// Starts all counters at zero.
    pub const fn new() -> Self {
        Self {
            started: AtomicBool::new(false),
            calls: AtomicUsize::new(0),
            live: AtomicIsize::new(0),
            peak: AtomicIsize::new(0),
        }
    }

    /// Starts to measure from the present state. One meter can be in use at a time.
    pub fn meter(&self) -> Meter<'_> {
        IS_HARNESS.set(false);
        let live = self.live.load(Relaxed);
        self.peak.store(live, Relaxed);
        Meter { allocator: self, calls: self.calls.load(Relaxed), live }
    }

    fn record(&self, change: isize) {
        // The main thread allocates before it starts any other.
        if !self.started.load(Relaxed) {
            self.started.store(true, Relaxed);
            IS_HARNESS.set(true);
        }
        if !IS_HARNESS.get() {
            self.calls.fetch_add(1, Relaxed);
            self.peak.fetch_max(self.live.fetch_add(change, Relaxed) + change, Relaxed);
        }
    }
}

// SAFETY: every request goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's obligations are those of `System`.
        let block = unsafe { System.alloc(layout) };
        self.record(if block.is_null() { 0 } else { layout.size() as isize });
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.record(-(layout.size() as isize));
        // SAFETY: `block` came from `alloc`, and so from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// What a [`Counting`] allocator has seen since [`Counting::meter`].
#[derive(Debug)]
pub struct Meter<'a> {
    allocator: &'a Counting,
    calls: usize,
    live: isize,
}

impl Meter<'_> {
    /// The allocations and deallocations.
    pub fn calls(&self) -> usize {
        self.allocator.calls.load(Relaxed) - self.calls
    }

    /// The bytes in use beyond those in use at the start, or 0 if there are fewer.
    pub fn live(&self) -> usize {
        usize::try_from(self.allocator.live.load(Relaxed) - self.live).unwrap_or(0)
    }

    /// The most that [`live`](Self::live) has been.
    pub fn peak(&self) -> usize {
        usize::try_from(self.allocator.peak.load(Relaxed) - self.live).unwrap_or(0)
    }
}
