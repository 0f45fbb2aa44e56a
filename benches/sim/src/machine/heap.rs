//! A thread-caching allocator whose placement depends on nothing but the order of its calls.
//!
//! With the host's allocator, address randomisation would decide which nodes share a line.

use std::alloc::{self, Layout};
use std::ops::Range;
use std::ptr::{self, NonNull};

use rustc_hash::FxHashMap;

/// What a core takes from the region at a time, and the largest alignment.
const PAGE: usize = 1 << 16;

/// The most that the cores can take in all.
const CAPACITY: usize = 1 << 29;

/// The heap starts at a multiple of this. A slab's header lies where the address is a multiple of the
/// size of all its nodes, and the slabs of a stack of words have 510 or 62 nodes. With any other
/// start, the host's choice of address would move the headers, and so the nodes around them.
const PERIOD: usize = PAGE * (510 / 2) * (62 / 2);

/// Address space, of which the host backs only what is touched.
const REGION: Layout = match Layout::from_size_align(PERIOD + CAPACITY, PAGE) {
    Ok(layout) => layout,
    Err(_) => unreachable!(),
};

#[derive(Debug)]
pub struct Heap {
    region: NonNull<u8>,
    /// The offsets that no core has taken.
    free: Range<usize>,
    cores: Vec<Cache>,
}

#[derive(Debug, Default)]
struct Cache {
    /// The offsets that are left of the core's latest pages.
    fresh: Range<usize>,
    /// The blocks that this core has freed, whoever allocated them.
    freed: FxHashMap<Layout, Vec<*mut u8>>,
}

impl Heap {
    pub fn new(cores: usize) -> Self {
        // SAFETY: the size is not zero.
        let region = NonNull::new(unsafe { alloc::alloc(REGION) });
        let region = region.unwrap_or_else(|| alloc::handle_alloc_error(REGION));
        let start = region.addr().get().next_multiple_of(PERIOD) - region.addr().get();
        Self {
            region,
            free: start..start + CAPACITY,
            cores: (0..cores).map(|_| Cache::default()).collect(),
        }
    }

    /// Returns a block, or null if there is no room.
    pub fn alloc(&mut self, core: usize, layout: Layout) -> *mut u8 {
        let cache = &mut self.cores[core];
        if let Some(block) = cache.freed.get_mut(&layout).and_then(Vec::pop) {
            return block;
        }
        let mut start = cache.fresh.start.next_multiple_of(layout.align().max(16));
        if start + layout.size() > cache.fresh.end || layout.align() > PAGE {
            let end = self.free.start + layout.size().next_multiple_of(PAGE);
            if end > self.free.end || layout.align() > PAGE {
                return ptr::null_mut();
            }
            (start, self.free.start, cache.fresh.end) = (self.free.start, end, end);
        }
        cache.fresh.start = start + layout.size();
        self.region.as_ptr().wrapping_add(start)
    }

    pub fn dealloc(&mut self, core: usize, block: *mut u8, layout: Layout) {
        self.cores[core].freed.entry(layout).or_default().push(block);
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        // SAFETY: `new` allocated the region with this layout.
        unsafe { alloc::dealloc(self.region.as_ptr(), REGION) }
    }
}
