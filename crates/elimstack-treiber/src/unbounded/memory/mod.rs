//! Where nodes come from and go to.
//!
//! A thread takes and returns nodes in its own cache of up to two batches. It trades whole
//! batches with the shared pool, and when that is empty it carves a new chunk. So a thread that
//! only pops feeds one that only pushes, at one CAS for each batch.

mod chunk;
mod pool;
mod sweep;
mod tidy;

use alloc::vec::Vec;

use elimstack_sync::atomic::{AtomicUsize, Ordering::Relaxed};
use elimstack_sync::cell::Cell;
use elimstack_sync::{CachePadded, const_fn};

use self::pool::Pool;
use super::link::Link;
use super::list::List;
use super::node::Node;
use super::per_thread::PerThread;
use super::reclaim::strategy::{Recycler, Strategy};

/// All of a stack's nodes, and its threads' records. Dropping it drops no value.
pub(super) struct Memory<T, R: Strategy> {
    records: PerThread<Record<R::Local>>,
    pool: CachePadded<Pool<T, R::Head>>,
}

#[derive(Default)]
struct Record<L> {
    /// The batch in use.
    active: List,
    /// A full batch or none, so that a thread at the edge of a batch does not trade at each step.
    spare: List,
    /// The size of this thread's last chunk. Chunks start small, to keep a small stack small.
    carved: Cell<usize>,
    /// The number of surplus batches that this thread has given up, wrapping.
    surpluses: Cell<usize>,
    /// This thread's pushes less its pops, wrapping. `Relaxed`: it has one writer, and guards
    /// nothing.
    balance: AtomicUsize,
    strategy: L,
}

impl<T, R: Strategy> Memory<T, R> {
    const_fn! {
        pub(super) const fn new(batches: R::Head) -> Self {
            Self { records: PerThread::new(), pool: CachePadded::new(Pool::new(batches)) }
        }
    }

    /// This thread's cache, if it is at hand.
    #[inline(always)]
    pub(super) fn cache(&self) -> Option<Cache<'_, T, R>> {
        self.records.get().map(|record| Cache { memory: self, record })
    }

    /// Runs `f` with this thread's cache, which it finds or makes. Calls may nest.
    #[inline]
    pub(super) fn with<Out>(&self, f: impl FnOnce(Cache<'_, T, R>) -> Out) -> Out {
        self.records.with(|record| f(Cache { memory: self, record }))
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
pub(super) struct Cache<'a, T, R: Strategy> {
    memory: &'a Memory<T, R>,
    record: &'a Record<R::Local>,
}

impl<T, R: Strategy> Clone for Cache<'_, T, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, R: Strategy> Copy for Cache<'_, T, R> {}

impl<'a, T, R: Strategy> Cache<'a, T, R> {
    #[inline]
    pub(super) fn local(self) -> &'a R::Local {
        &self.record.strategy
    }

    /// Records that this thread has changed the stack's length by `change`, wrapping.
    #[inline]
    pub(super) fn count(self, change: usize) {
        let balance = &self.record.balance;
        balance.store(balance.load(Relaxed).wrapping_add(change), Relaxed);
    }

    /// A vacant node that the caller owns, if that takes no trip to the pool.
    #[inline]
    pub(super) fn take_at_hand(self) -> Option<Node> {
        self.record.active.pop()
    }

    /// Sees to it that a node is at hand.
    pub(super) fn stock_up(self) {
        if self.record.active.is_empty() {
            self.restock();
        }
    }

    /// Moves the value back out of a node, and frees the node.
    ///
    /// # Safety
    ///
    /// `node` is the last that the caller took from this cache. It is full, and has not been in
    /// the stack.
    #[inline]
    pub(super) unsafe fn undo_wrap(self, node: Node) -> T {
        // SAFETY: the node is the caller's and holds a value, until the read empties it.
        unsafe {
            let value = node.value::<T>().read();
            self.record.active.push(node);
            value
        }
    }

    /// Moves `value` into a node that the caller owns.
    #[inline]
    pub(super) fn wrap(self, value: T) -> Node {
        let node = loop {
            match self.take_at_hand() {
                Some(node) => break node,
                None => self.restock(),
            }
        };
        // SAFETY: the cache holds vacant entries of `T`, and has given this one up.
        unsafe { node.value::<T>().write(value) };
        node
    }

    /// Moves the value out of a node that has left the stack, and retires the node.
    ///
    /// # Safety
    ///
    /// The caller owns `node`, which `wrap` filled for this stack, and reached it through `link`.
    #[inline]
    pub(super) unsafe fn unwrap(self, node: Node, link: Link) -> T {
        // SAFETY: the node is the caller's and holds a value, until the read empties it.
        unsafe {
            let value = node.value::<T>().read();
            R::retire(self.local(), node, link, self);
            value
        }
    }

    /// Refills the empty active batch.
    #[cold]
    #[inline(never)]
    fn restock(self) {
        let (Record { active, spare, carved, .. }, pool) = (self.record, &self.memory.pool);
        if !spare.is_empty() {
            active.refill(spare.take(), self.batch());
        } else if let Some(batch) = pool.take() {
            active.refill(batch, self.batch());
        } else {
            let smallest = Pool::<T, R::Head>::nodes_in(64);
            carved.set((carved.get() * 2).max(smallest).min(self.batch()));
            for node in pool.carve(carved.get()).rev() {
                // SAFETY: the node is new.
                unsafe { self.recycle(node) };
            }
        }
    }

    /// Makes the full active batch the spare, and `node` the start of the next.
    ///
    /// # Safety
    ///
    /// As for `recycle`.
    #[cold]
    #[inline(never)]
    unsafe fn overflow(self, node: Node) {
        let (Record { active, spare, surpluses, .. }, pool) = (self.record, &self.memory.pool);
        let surplus = spare.take();
        spare.refill(active.take(), self.batch());
        // SAFETY: the caller owns the node.
        unsafe { active.push(node) };
        if surplus.first() == Link::NONE {
            return;
        }
        surpluses.set(surpluses.get().wrapping_add(1));
        // SAFETY: the cache holds only nodes that are fit for reuse.
        unsafe {
            if Pool::<T, R::Head>::sets_aside(surpluses.get()) {
                pool.set_aside(surplus);
            } else {
                pool.put(surplus);
            }
        }
        if pool.sweep_is_due() {
            R::flush(self.local(), self);
            let hazards = || {
                let mut addresses = Vec::new();
                self.gather_hazards(&mut addresses);
                addresses
            };
            // SAFETY: a thread that may read a recycled node has it among its hazards.
            unsafe { pool.sweep(hazards) };
        }
    }
}

impl<T, R: Strategy> Recycler<R> for Cache<'_, T, R> {
    #[inline]
    fn batch(self) -> usize {
        Pool::<T, R::Head>::BATCH
    }

    #[inline]
    unsafe fn recycle(self, node: Node) {
        // SAFETY: the caller owns the node, and it is fit for reuse.
        unsafe {
            if self.record.active.len() < self.batch() {
                self.record.active.push(node);
            } else {
                self.overflow(node);
            }
        }
    }

    fn gather_hazards(self, addresses: &mut Vec<usize>) {
        // SAFETY: `hazards` reads only atomics.
        let records = unsafe { self.memory.records.iter() };
        let hazards = records.flat_map(|record| R::hazards(&record.strategy));
        addresses.clear();
        addresses.extend(hazards.map(Link::address).filter(|&address| address != 0));
        addresses.sort_unstable();
    }
}
