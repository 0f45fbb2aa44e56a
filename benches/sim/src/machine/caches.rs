//! Who holds each cache line. Caches never run out of room.

use rustc_hash::FxHashMap;

const LINE_SIZE: usize = 64;

#[derive(Debug, Default)]
pub struct Caches(FxHashMap<usize, Line>);

impl Caches {
    /// The line of `address`. One that no core has touched goes to `core` for nothing, as if it
    /// had been prefetched.
    #[inline]
    pub fn line(&mut self, address: usize, core: usize) -> &mut Line {
        self.0.entry(address / LINE_SIZE).or_insert(Line { holders: 1 << core, free_at: 0 })
    }
}

#[derive(Debug)]
pub struct Line {
    /// A bit for each core that has a copy. The line is exclusive if one is set, and shared if more.
    holders: u64,
    /// When the last request in the line's queue will have been served.
    free_at: u64,
}

impl Line {
    /// Whether `core` can make this access without a transfer.
    #[inline]
    pub fn serves(&self, core: usize, writes: bool) -> bool {
        if writes { self.holders == 1 << core } else { self.holders & 1 << core != 0 }
    }

    /// Queues a request that takes `duration` to serve, and returns when its service starts.
    pub fn reserve(&mut self, now: u64, duration: u64) -> u64 {
        let start = self.free_at.max(now);
        self.free_at = start + duration;
        start
    }

    /// Gives `core` a copy, and for a write takes everyone else's.
    pub fn grant(&mut self, core: usize, writes: bool) {
        self.holders = if writes { 0 } else { self.holders } | 1 << core;
    }
}
