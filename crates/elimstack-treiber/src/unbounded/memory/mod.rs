//! Where nodes come from and go to. Every step takes bounded time, and holds a bounded amount.
//!
//! Nodes are carved from *blocks* of 8 KiB, and each block has a *chunk* that lists and counts its
//! free nodes. A thread takes all the free nodes of one chunk into its *cache*, and sends its
//! surplus home in runs, at one CAS each. A block whose nodes are all at home is freed.

mod block;
mod cache;
mod chunk;
mod depot;
mod shelf;

use elimstack_sync::atomic::{AtomicUsize, Ordering::Relaxed};
use elimstack_sync::cell::Cell;
use elimstack_sync::{Line, PerThread, const_fn, initial};

pub(super) use self::block::Extent;
use self::block::{Block, FULL_SIZE};
use self::cache::Cache;
use self::chunk::Run;
use self::depot::{Blocks, Depot};
use super::link::Link;
use super::node::{Node, Span};
use super::reclaim::strategy::{Recycler, Strategy};

/// All of a stack's nodes, and its threads' records. Dropping it drops no value.
///
/// What every call reads is on one line, and what threads write to is on the next.
#[repr(C)]
pub(super) struct Memory<T, R: Strategy> {
    records: PerThread<Record<R::Local>>,
    blocks: Blocks<T>,
    traded: Line<Traded<T, R>>,
}

struct Traded<T, R: Strategy> {
    depot: Depot<T>,
    strategy: R::Shared,
}

#[derive(Default)]
#[repr(C)]
pub(super) struct Record<L> {
    strategy: L,
    /// This thread's pushes less its pops, wrapping. `Relaxed`: it has one writer, and guards
    /// nothing.
    balance: AtomicUsize,
    cache: Cache,
    /// Whether this thread has ever asked for nodes.
    pushes: Cell<bool>,
}

impl<T, R: Strategy> Memory<T, R> {
    const_fn! {
        pub(super) const fn new() -> Self {
            let traded = Line(Traded { depot: Depot::new(), strategy: initial() });
            Self { records: PerThread::new(), blocks: Blocks::new(), traded }
        }
    }

    #[inline(always)]
    pub(super) fn records(&self) -> &PerThread<Record<R::Local>> {
        &self.records
    }

    /// The way in for the thread that owns `record`, which is one of `records`.
    #[inline(always)]
    pub(super) fn through<'a>(&'a self, record: &'a Record<R::Local>) -> Access<'a, T, R> {
        Access { memory: self, record }
    }

    /// The addresses in the block of `node`. This touches neither.
    #[inline]
    pub(super) fn extent_of(&self, node: Node) -> Extent {
        self.blocks.of(node).extent()
    }

    /// The sum of all threads' balances. In a race it can be negative, and then counts as zero.
    pub(super) fn balance(&self) -> usize {
        // SAFETY: `balance` is atomic.
        let balances = unsafe { self.records.iter() }.map(|record| record.balance.load(Relaxed));
        let sum = balances.fold(0, usize::wrapping_add);
        if isize::try_from(sum).is_ok() { sum } else { 0 }
    }
}

/// One thread's way into a stack's memory.
pub(super) struct Access<'a, T, R: Strategy> {
    memory: &'a Memory<T, R>,
    record: &'a Record<R::Local>,
}

impl<T, R: Strategy> Clone for Access<'_, T, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, R: Strategy> Copy for Access<'_, T, R> {}

impl<T, R: Strategy> Access<'_, T, R> {
    /// The most nodes in a thread's spare runs: two blocks' worth.
    const MOST_SPARE: usize = match 2 * FULL_SIZE / Block::<T>::NODE_SIZE {
        0 => 1,
        fitting => fitting,
    };

    /// Records that this thread has changed the stack's length by `change`, wrapping.
    #[inline(always)]
    pub(super) fn count(self, change: usize) {
        let balance = &self.record.balance;
        balance.store(balance.load(Relaxed).wrapping_add(change), Relaxed);
    }

    #[inline]
    pub(super) fn extent_of(self, node: Node) -> Extent {
        self.memory.extent_of(node)
    }

    /// A vacant node that the caller owns.
    #[inline(always)]
    pub(super) fn allocate(self) -> Node {
        self.allocate_at_hand().unwrap_or_else(|| self.restock())
    }

    /// The same, if the open run has one.
    #[inline(always)]
    pub(super) fn allocate_at_hand(self) -> Option<Node> {
        self.record.cache.take()
    }

    /// The addresses of the nodes that belong in the open run.
    #[inline(always)]
    pub(super) fn open_extent(self) -> Extent {
        self.record.cache.open_extent()
    }

    /// Recycles nodes of one block.
    ///
    /// # Safety
    ///
    /// As for `recycle`, for each of them.
    #[inline(always)]
    pub(super) unsafe fn recycle_all(self, nodes: Span) {
        // SAFETY: the caller owns the nodes, and they are fit for reuse.
        unsafe {
            if self.open_extent().contains(nodes.first) {
                self.record.cache.put(nodes)
            } else {
                self.recycle_elsewhere(nodes)
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn restock(self) -> Node {
        let (Memory { blocks, traded, .. }, cache) = (self.memory, &self.record.cache);
        self.record.pushes.set(true);
        cache.open(cache.take_spare(|_| true).unwrap_or_else(|| traded.depot.take(blocks)));
        let node = cache.take().expect("a run that was spare or at home has a node");
        self.trim();
        node
    }

    /// Recycles nodes that do not belong in the open run.
    ///
    /// # Safety
    ///
    /// As for `recycle_all`.
    #[cold]
    #[inline(never)]
    unsafe fn recycle_elsewhere(self, nodes: Span) {
        let (cache, node) = (&self.record.cache, nodes.first);
        let empty = || Run { extent: self.extent_of(node), first: Link::NONE, len: 0 };
        cache.open(cache.take_spare(|run| run.extent.contains(node)).unwrap_or_else(empty));
        // SAFETY: the caller owns the nodes, and their run is now open.
        unsafe { cache.put(nodes) };
        self.trim();
    }

    /// Sends surplus runs home. A thread that only pops has no use for a whole block.
    #[inline]
    fn trim(self) {
        let Record { cache, pushes, .. } = self.record;
        let is_whole = |run: Run| run.extent.size() == run.len * Block::<T>::NODE_SIZE;
        let unwanted = || if pushes.get() { None } else { cache.take_spare(is_whole) };
        while let Some(run) = cache.surplus(Self::MOST_SPARE).or_else(unwanted) {
            self.send_home(run);
        }
    }

    #[inline(never)]
    fn send_home(self, run: Run) {
        let Memory { blocks, traded, .. } = self.memory;
        let block = blocks.of(Node::at(run.first).expect("a spare run has a node"));
        // SAFETY: the run has left the cache, whose nodes came from this depot. A block that `give`
        // returns is ours.
        unsafe {
            if let Some(unused) = traded.depot.give(block, run, !R::RETURNS) {
                R::release(self, Node::new(unused.start()));
            }
        }
    }
}

impl<T, R: Strategy> Recycler<R> for Access<'_, T, R> {
    const NODE_SIZE: usize = Block::<T>::NODE_SIZE;

    #[inline(always)]
    fn shared(&self) -> &R::Shared {
        &self.memory.traded.strategy
    }

    #[inline(always)]
    fn local(&self) -> &R::Local {
        &self.record.strategy
    }

    fn threads(self) -> usize {
        self.memory.records.count()
    }

    unsafe fn locals(&self) -> impl Iterator<Item = &R::Local> {
        // SAFETY: the contracts are the same.
        unsafe { self.memory.records.iter() }.map(|record| &record.strategy)
    }

    #[inline(always)]
    unsafe fn recycle(self, node: Node) {
        // SAFETY: the contracts are the same.
        unsafe { self.recycle_all(Span::of(node)) }
    }

    #[inline(always)]
    unsafe fn recycle_at_hand(self, node: Node) {
        // SAFETY: the contract includes that of `put`.
        unsafe { self.record.cache.put(Span::of(node)) }
    }

    unsafe fn free(self, block: Node) {
        // SAFETY: only full blocks are released, and the caller gives this one up.
        unsafe { Block::<T>::around(block).free() }
    }
}
