//! A global allocator that counts.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The system allocator, with counters for the whole process.
///
/// Install it with `#[global_allocator]` in a test binary of its own, and run one test at a time.
#[derive(Debug, Default)]
pub struct Counting {
    calls: AtomicUsize,
    live: AtomicUsize,
    peak: AtomicUsize,
}

impl Counting {
    /// Starts all counters at zero.
    pub const fn new() -> Self {
        Self { calls: AtomicUsize::new(0), live: AtomicUsize::new(0), peak: AtomicUsize::new(0) }
    }

    /// Starts to measure from the present state. One meter can be in use at a time.
    pub fn meter(&self) -> Meter<'_> {
        let live = self.live.load(Relaxed);
        self.peak.store(live, Relaxed);
        Meter { allocator: self, calls: self.calls.load(Relaxed), live }
    }
}

// SAFETY: every request goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's obligations are those of `System`.
        let block = unsafe { System.alloc(layout) };
        self.calls.fetch_add(1, Relaxed);
        if !block.is_null() {
            self.peak
                .fetch_max(self.live.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.calls.fetch_add(1, Relaxed);
        self.live.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `block` came from `alloc`, and so from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// What a [`Counting`] allocator has seen since [`Counting::meter`].
#[derive(Debug)]
pub struct Meter<'a> {
    allocator: &'a Counting,
    calls: usize,
    live: usize,
}

impl Meter<'_> {
    /// The allocations and deallocations.
    pub fn calls(&self) -> usize {
        self.allocator.calls.load(Relaxed) - self.calls
    }

    /// The bytes in use beyond those in use at the start, or 0 if there are fewer.
    pub fn live(&self) -> usize {
        self.allocator.live.load(Relaxed).saturating_sub(self.live)
    }

    /// The most that [`live`](Self::live) has been.
    pub fn peak(&self) -> usize {
        self.allocator.peak.load(Relaxed).saturating_sub(self.live)
    }
}
