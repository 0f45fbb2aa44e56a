//! Giving memory back: a chunk is freed when all of its nodes are in the pool.

use alloc::vec::Vec;
use core::ops::Range;

use elimstack_sync::MODEL;
use elimstack_sync::atomic::Ordering::Relaxed;

use super::chunk::Chunk;
use super::pool::Pool;
use crate::unbounded::head::{self, Head};
use crate::unbounded::list::List;
use crate::unbounded::node::Node;

/// A chunk under inspection.
struct Tally<T> {
    chunk: Chunk<T>,
    addresses: Range<usize>,
    /// The nodes that have not been found in the pool, and the hazards that point here.
    in_use: usize,
}

/// Chunks by address.
struct Census<T> {
    tallies: Vec<Tally<T>>,
    /// Neighbours in a list are usually neighbours in memory.
    last_hit: usize,
}

impl<T> Census<T> {
    fn new(chunks: impl Iterator<Item = Chunk<T>>) -> Self {
        let mut tallies: Vec<_> = chunks
            .map(|chunk| Tally { addresses: chunk.addresses(), in_use: chunk.len(), chunk })
            .collect();
        tallies.sort_unstable_by_key(|tally| tally.addresses.start);
        Self { tallies, last_hit: 0 }
    }

    /// The count for the chunk at `address`, unless another sweep has that chunk.
    fn in_use(&mut self, address: usize) -> Option<&mut usize> {
        let holds = |tally: &Tally<T>| tally.addresses.contains(&address);
        if !self.tallies.get(self.last_hit).is_some_and(holds) {
            self.last_hit = self.tallies.partition_point(|tally| tally.addresses.end <= address);
        }
        let tally = self.tallies.get_mut(self.last_hit)?;
        holds(tally).then_some(&mut tally.in_use)
    }
}

impl<T, H: Head> Pool<T, H> {
    /// The batches that are not worth a sweep: 1 MiB of them, or four.
    const IDLE: usize = match Self::nodes_in(1 << 20) / Self::BATCH {
        _ if MODEL => 0,
        0..4 => 4,
        batches => batches,
    };

    /// Whether enough has been freed to pay for a sweep, which visits every chunk and every
    /// pooled node. That keeps its cost constant for each pop.
    pub(super) fn sweep_is_due(&self) -> bool {
        !H::VERSIONED
            && self.batch_count.load(Relaxed)
                > Self::IDLE
                    .max(self.chunk_count.load(Relaxed) / 4)
                    .max(self.stuck.load(Relaxed) * 2)
    }

    /// Frees the chunks that nobody uses. Other threads go on meanwhile, and may sweep too.
    ///
    /// # Safety
    ///
    /// `hazards` returns the address of every pooled node that a thread may yet read.
    #[cold]
    pub(super) unsafe fn sweep(&self, hazards: impl FnOnce() -> Vec<usize>) {
        let mut census = Census::new(self.take_chunks());
        if census.tallies.is_empty() {
            return;
        }
        let pooled = List::default();
        for node in self.take_nodes() {
            if let Some(in_use) = census.in_use(node.link().address()) {
                *in_use -= 1;
            }
            // SAFETY: we have taken the node from the pool.
            unsafe { pooled.push(node) };
        }
        for address in hazards() {
            if let Some(in_use) = census.in_use(address) {
                *in_use += 1;
            }
        }

        let kept = pooled
            .take()
            .filter(|node| census.in_use(node.link().address()).is_none_or(|in_use| *in_use > 0));
        // SAFETY: these nodes came from the pool, and their chunks stay.
        self.stuck.store(unsafe { self.put_nodes(kept) }, Relaxed);

        for Tally { chunk, in_use, .. } in census.tallies {
            if in_use > 0 {
                self.list(chunk);
            } else {
                self.chunk_count.fetch_sub(1, Relaxed);
                // SAFETY: we own all of its nodes, and no hazard points to any of them.
                unsafe { chunk.free() };
            }
        }
    }

    fn take_nodes(&self) -> impl Iterator<Item = Node> {
        // SAFETY: `put` gave the batches up, and each has been removed when it is unpacked.
        let pooled = unsafe { head::take_all(&self.batches).flat_map(|first| self.unpack(first)) };
        pooled.chain(self.take_resting())
    }
}
