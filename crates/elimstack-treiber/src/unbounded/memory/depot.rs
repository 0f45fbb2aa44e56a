//! The chunks of one stack.
//!
//! A chunk is on the shelf whenever it has nodes at home or has no block, so a thread that needs
//! nodes takes whichever is first. A new chunk is made only when the shelf is empty, which is when
//! every free node is with some thread. So there are never many more chunks than the peak needed.

use core::ptr::{self, NonNull};

use elimstack_sync::atomic::Ordering::{AcqRel, Relaxed};
use elimstack_sync::atomic::{AtomicPtr, AtomicUsize};
use elimstack_sync::{MODEL, OnceBox, array, const_fn, heap};

use super::block::Block;
use super::chunk::{Chunk, Run};
use super::shelf::{Item, Shelf};
use crate::unbounded::node::{Entry, Node};

/// A stack's first blocks are small, and are kept for good.
const STARTERS: usize = if MODEL { 1 } else { 4 };
/// The size of the first. Each further one doubles it.
const FIRST_STARTER_SIZE: usize = 512;

/// The most chunks in the reserve, and the most bytes.
const RESERVE_LEN: usize = if MODEL { 1 } else { 160 };
const RESERVE_SIZE: usize = 1280 << 10;

/// A chunk, and its links in the shelf and in the list of all.
struct Listed<T> {
    item: Item<Chunk<T>>,
    older: *mut Listed<T>,
}

/// Finds the block that a node is in. It changes only while the stack is small.
pub(super) struct Blocks<T> {
    /// These are not aligned, and have to be searched. All are made before the first full block, so
    /// none lies where a full block once did. They are `Relaxed`: whoever asks about a node has
    /// synchronised with the thread that made its block.
    starters: [AtomicPtr<Entry<T>>; STARTERS],
}

impl<T> Blocks<T> {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { starters: array![AtomicPtr::new(ptr::null_mut()); STARTERS] }
        }
    }

    /// The block of `node`. It touches neither, and is right if `node` is of this stack.
    #[inline]
    pub(super) fn of(&self, node: Node) -> Block<T> {
        let mut starters = self.starters().filter_map(|(start, len)| {
            NonNull::new(start.load(Relaxed)).map(|start| Block::at(start, len))
        });
        starters.find(|block| block.extent().contains(node)).unwrap_or_else(|| Block::around(node))
    }

    /// The place and the length of each starter that has room for a node.
    #[inline]
    fn starters(&self) -> impl Iterator<Item = (&AtomicPtr<Entry<T>>, usize)> {
        let len = |nth| if MODEL { 1 } else { (FIRST_STARTER_SIZE << nth) / Block::<T>::NODE_SIZE };
        let lens = (0..STARTERS).map(len);
        self.starters.iter().zip(lens).filter(|&(_, len)| (1..Block::<T>::FULL).contains(&len))
    }
}

pub(super) struct Depot<T> {
    shelf: Shelf<Chunk<T>>,
    /// Every chunk. Only `drop` follows the list, so it is `Relaxed`.
    newest: AtomicPtr<Listed<T>>,
    /// The latest chunks whose nodes had all come home, in a ring. They keep their blocks, so that
    /// a stack that swings by less than that does not call the allocator.
    reserve: OnceBox<[AtomicPtr<Item<Chunk<T>>>; RESERVE_LEN]>,
    /// It only chooses a place in the ring, so it is `Relaxed`.
    reserved: AtomicUsize,
}

impl<T> Depot<T> {
    /// The places of the ring that are used: large blocks get fewer, but at least four.
    const RESERVE_LEN: usize = {
        let fitting = RESERVE_SIZE / (Block::<T>::FULL * Block::<T>::NODE_SIZE);
        let wanted = if fitting < 4 { 4 } else { fitting };
        if wanted < RESERVE_LEN { wanted } else { RESERVE_LEN }
    };

    const_fn! {
        pub(super) const fn new() -> Self {
            Self {
                shelf: Shelf::new(),
                newest: AtomicPtr::new(ptr::null_mut()),
                reserve: OnceBox::new(),
                reserved: AtomicUsize::new(0),
            }
        }
    }

    /// Takes the free nodes of one chunk.
    pub(super) fn take(&self, blocks: &Blocks<T>) -> Run {
        loop {
            if let Some(item) = self.shelf.pop() {
                // SAFETY: we have taken the chunk off the shelf.
                return unsafe { item.content.take(ptr::from_ref(item).cast()) };
            }
            if let Some(run) = self.grow(blocks) {
                return run;
            }
        }
    }

    /// Brings a run home. If `frees`, it may return a block whose nodes are all at home, and that
    /// no chunk has any more.
    ///
    /// # Safety
    ///
    /// The caller gives up `run`, whose nodes came from `take` and are in `block`.
    pub(super) unsafe fn give(&self, block: Block<T>, run: Run, frees: bool) -> Option<Block<T>> {
        // SAFETY: the run keeps the block allocated, and a chunk lives as long as the depot.
        let item = unsafe { &*block.owner().cast::<Item<Chunk<T>>>() };
        // SAFETY: the block is the chunk's, and the caller gives up the run.
        let news =
            unsafe { item.content.give(block, run, frees && block.len() == Block::<T>::FULL) };
        if news.is_first {
            // SAFETY: a chunk has no nodes at home only after it was taken off the shelf, or new.
            unsafe { self.shelf.push(item) };
        }
        if !news.needs_reserving {
            return None;
        }
        let reserve =
            self.reserve.get_or_init(|| array![AtomicPtr::new(ptr::null_mut()); RESERVE_LEN]);
        let place = &reserve[self.reserved.fetch_add(1, Relaxed) % Self::RESERVE_LEN];
        // AcqRel pairs with itself: a chunk's place in the reserve passes from one thread to another.
        let oldest = place.swap(ptr::from_ref(item).cast_mut(), AcqRel);
        // SAFETY: a chunk lives as long as the depot, and the swap took its place.
        unsafe { oldest.as_ref()?.content.unreserve() }
    }

    /// Makes a chunk and takes its nodes, unless another thread makes the same starter first.
    #[cold]
    fn grow(&self, blocks: &Blocks<T>) -> Option<Run> {
        let starter = blocks.starters().find(|(start, _)| start.load(Relaxed).is_null());
        let chunk = Chunk::new(starter.map_or(Block::<T>::FULL, |(_, len)| len));
        let listed = heap::boxed(Listed { item: Item::new(chunk), older: ptr::null_mut() });
        // SAFETY: the chunk is new, and nobody else can reach it before its nodes leave this thread.
        unsafe {
            let item = &(*listed.as_ptr()).item;
            let run = item.content.take(ptr::from_ref(item).cast());
            let first = Node::at(run.first)?.entry().as_ptr();
            let claim = |start: &AtomicPtr<_>| {
                start.compare_exchange(ptr::null_mut(), first, Relaxed, Relaxed)
            };
            if starter.is_some_and(|(start, _)| claim(start).is_err()) {
                Self::destroy(listed);
                return None;
            }
            (*listed.as_ptr()).older = self.newest.swap(listed.as_ptr(), Relaxed);
            Some(run)
        }
    }

    /// # Safety
    ///
    /// `listed` came from `grow`, and no thread will touch it or its nodes again.
    unsafe fn destroy(listed: NonNull<Listed<T>>) {
        // SAFETY: the contracts are the same.
        unsafe {
            listed.as_ref().item.content.free_block();
            heap::drop_boxed(listed);
        }
    }
}

impl<T> Drop for Depot<T> {
    fn drop(&mut self) {
        let mut next = self.newest.load(Relaxed);
        while let Some(listed) = NonNull::new(next) {
            // SAFETY: the stack is being dropped, and nothing that uses its nodes outlives it.
            unsafe {
                next = listed.as_ref().older;
                Self::destroy(listed);
            }
        }
    }
}
