//! The free nodes that a stack's threads share, in batches, and the chunks that they come from.

use core::marker::PhantomData;

use elimstack_sync::atomic::{AtomicUsize, Ordering::Relaxed};
use elimstack_sync::{MODEL, const_fn};

use super::chunk::Chunk;
use crate::unbounded::head::{self, Head, Plain};
use crate::unbounded::link::Link;
use crate::unbounded::list::List;
use crate::unbounded::node::{Chain, Entry, Node};

/// Under a versioned head the pool keeps its chunks. Under a plain one, `sweep` frees them.
///
/// The counters only choose the moment for a sweep or a sort, so they are all `Relaxed`.
pub(super) struct Pool<T, H: Head> {
    /// The first node of each batch.
    pub(super) batches: H,
    pub(super) chunks: Plain,
    /// Single nodes that wait to be sorted, and how many batches have ever joined them.
    pub(super) resting: Plain,
    pub(super) rested: AtomicUsize,
    /// At least the number of batches.
    pub(super) batch_count: AtomicUsize,
    pub(super) chunk_count: AtomicUsize,
    /// The batches that the last sweep could not free, if the pool has not run dry since.
    pub(super) stuck: AtomicUsize,
    nodes: PhantomData<*mut T>,
}

impl<T, H: Head> Pool<T, H> {
    /// The most nodes in a batch or a chunk: 8 KiB of them, or one.
    pub(super) const BATCH: usize = if MODEL { 1 } else { Self::nodes_in(8 << 10) };

    const_fn! {
        pub(super) const fn new(batches: H) -> Self {
            Self {
                batches,
                chunks: Plain::new(),
                resting: Plain::new(),
                rested: AtomicUsize::new(0),
                batch_count: AtomicUsize::new(0),
                chunk_count: AtomicUsize::new(0),
                stuck: AtomicUsize::new(0),
                nodes: PhantomData,
            }
        }
    }

    /// How many nodes it takes to fill `bytes`.
    pub(super) const fn nodes_in(bytes: usize) -> usize {
        bytes.div_ceil(size_of::<Entry<T>>())
    }

    /// Allocates `len` nodes, which the caller owns.
    pub(super) fn carve(&self, len: usize) -> impl DoubleEndedIterator<Item = Node> + use<T, H> {
        let chunk = Chunk::<T>::new(len);
        let nodes = chunk.nodes();
        if !H::VERSIONED {
            self.chunk_count.fetch_add(1, Relaxed);
            self.stuck.store(0, Relaxed);
        }
        self.list(chunk);
        nodes
    }

    pub(super) fn list(&self, chunk: Chunk<T>) {
        // SAFETY: we own the chunk, and give it up.
        unsafe { head::prepend(&self.chunks, chunk.as_node(), chunk.as_node()) };
    }

    pub(super) fn take_chunks(&self) -> impl Iterator<Item = Chunk<T>> + use<T, H> {
        // SAFETY: only `list` adds to this list, and it gives up a `Chunk<T>`.
        unsafe { head::take_all(&self.chunks).map(|node| Chunk::from_node(node)) }
    }

    /// Adds a batch of at most `BATCH` nodes.
    ///
    /// # Safety
    ///
    /// The nodes came from this pool, hold no values and are fit for reuse.
    pub(super) unsafe fn put(&self, mut batch: Chain) {
        let Some(first) = batch.next() else { return };
        if !H::VERSIONED {
            self.batch_count.fetch_add(1, Relaxed);
        }
        // SAFETY: a chain owns its nodes, and these are vacant entries of `T`.
        unsafe {
            first.rest::<T>().write(batch.first());
            head::prepend(&self.batches, first, first);
        }
    }

    /// Pools `nodes`, and returns the number of full batches that they made.
    ///
    /// # Safety
    ///
    /// The caller owns the nodes, and took them from this pool.
    pub(super) unsafe fn put_nodes(&self, nodes: impl Iterator<Item = Node>) -> usize {
        let (batch, mut batches) = (List::default(), 0);
        // SAFETY: the contract covers those of `push` and `put`.
        unsafe {
            for node in nodes {
                batch.push(node);
                if batch.len() == Self::BATCH {
                    self.put(batch.take());
                    batches += 1;
                }
            }
            self.put(batch.take());
        }
        batches
    }

    /// Removes a batch.
    pub(super) fn take(&self) -> Option<Chain> {
        let first = if H::VERSIONED { self.pop_versioned() } else { self.pop_plain() }?;
        // SAFETY: we have removed it from `batches`.
        Some(unsafe { self.unpack(first) })
    }

    /// Turns the first node of a batch into the whole batch.
    ///
    /// # Safety
    ///
    /// The caller has removed `first` from `batches`.
    pub(super) unsafe fn unpack(&self, first: Node) -> Chain {
        if !H::VERSIONED {
            self.batch_count.fetch_sub(1, Relaxed);
        }
        // SAFETY: the batch is the caller's, and `put` wrote `rest`.
        unsafe {
            first.set_next(first.rest::<T>().read());
            Chain::new(first.link())
        }
    }

    fn pop_versioned(&self) -> Option<Node> {
        loop {
            let seen = self.batches.load();
            let first = H::link(seen).node()?;
            // SAFETY: no chunk is freed under a versioned head, whose tag rejects a stale `next`.
            if self.batches.swing(seen, unsafe { first.next() }) {
                return Some(first);
            }
        }
    }

    /// Without a version, no node may be read before it is owned. So this takes every batch, and
    /// puts all but one back. A thread that finds the pool empty meanwhile carves a chunk, and a
    /// later sweep frees the surplus.
    fn pop_plain(&self) -> Option<Node> {
        // SAFETY: `put` gave the batches up.
        let mut rest = unsafe { head::take_all(&self.batches) };
        let first = rest.next()?;
        let mut rest = rest.first();
        while rest != Link::NONE {
            let seen = self.batches.load();
            if H::link(seen) == Link::NONE && self.batches.swing(seen, rest) {
                break;
            }
            // Newcomers are few, so it is their end that we look for, and not that of `rest`.
            // SAFETY: as above.
            let newcomers = unsafe { head::take_all(&self.batches) };
            let newest = newcomers.first();
            if let Some(last) = newcomers.last() {
                // SAFETY: the newcomers are ours.
                unsafe { last.set_next(rest) };
                rest = newest;
            }
        }
        Some(first)
    }
}

impl<T, H: Head> Drop for Pool<T, H> {
    fn drop(&mut self) {
        for chunk in self.take_chunks() {
            // SAFETY: the stack is being dropped, and nothing that uses its nodes outlives it.
            unsafe { chunk.free() };
        }
    }
}
