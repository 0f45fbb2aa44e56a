//! A block's free list and its count, in one atomic word.

use core::ptr::NonNull;

use elimstack_sync::atomic::AtomicU32;
use elimstack_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use elimstack_sync::cell::UnsafeCell;

use super::block::{Block, Extent};
use crate::unbounded::link::Link;
use crate::unbounded::node::{Chain, Entry, Node};

/// Vacant nodes of one block, linked through `next` without marks. Whoever has it owns them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Run {
    pub(super) extent: Extent,
    pub(super) first: Link,
    pub(super) len: usize,
}

// The fields of a chunk's state. A block has fewer than 4,096 nodes.
/// How many nodes are at home.
const COUNT: u32 = (1 << 12) - 1;
/// The index of the first of them is this far up. It means nothing once all are at home.
const FIRST_SHIFT: u32 = 12;
/// The chunk has a place in the reserve. Only the thread that takes it out may free the block.
const RESERVED: u32 = 1 << 24;
/// The block has been freed.
const BARE: u32 = 1 << 25;

/// The home of one block's nodes. It outlives the block, and can be given another.
///
/// With its links it takes 40 bytes, which is under 1% of the smallest full block.
pub(super) struct Chunk<T> {
    state: AtomicU32,
    /// The nodes in the block.
    len: u32,
    /// Where the block starts. It is written only by the thread that has found the chunk `BARE`.
    start: UnsafeCell<NonNull<Entry<T>>>,
}

/// What the return of some nodes has done to their chunk.
#[derive(Clone, Copy, Debug)]
pub(super) struct Homecoming {
    /// They are the only ones at home, so the caller has to shelve the chunk.
    pub(super) is_first: bool,
    /// They were the last ones out, and the caller has to put the chunk in the reserve.
    pub(super) needs_reserving: bool,
}

impl<T> Chunk<T> {
    /// A chunk whose first `take` allocates a block of `len` nodes.
    pub(super) fn new(len: usize) -> Self {
        let start = UnsafeCell::new(NonNull::dangling());
        Self { state: AtomicU32::new(BARE), len: len as u32, start }
    }

    /// Takes every node that is at home. A new block is told of `owner`.
    ///
    /// # Safety
    ///
    /// The chunk is new, or the caller has taken it off the shelf.
    pub(super) unsafe fn take(&self, owner: *const ()) -> Run {
        // Acquire pairs with the Release in `give` and in `unreserve`: the nodes are linked, and
        // nobody reads `start` if the chunk is bare.
        let state = self.state.fetch_and(RESERVED, Acquire);
        // SAFETY: only we could write the cell.
        let mut block = unsafe { self.block() };
        if state & BARE != 0 {
            block = Block::new(block.len(), owner);
            // SAFETY: we found the chunk bare.
            self.start.with_mut(|start| unsafe { *start = block.start() });
        }
        let len = if state & BARE == 0 { (state & COUNT) as usize } else { block.len() };
        let index = (state >> FIRST_SHIFT & COUNT) as usize;
        // SAFETY: the nodes that were at home are ours. A shelved chunk has some, or is bare.
        let first =
            unsafe { if len == block.len() { block.link_all() } else { block.node(index).link() } };
        Run { extent: block.extent(), first, len }
    }

    /// Brings nodes home. If `reserves`, a chunk that has them all is to go in the reserve.
    ///
    /// # Safety
    ///
    /// `block` is this chunk's, and the caller gives up `run`, which is some of its nodes.
    pub(super) unsafe fn give(&self, block: Block<T>, run: Run, reserves: bool) -> Homecoming {
        let first = Node::at(run.first).expect("the run is not empty");
        let mut last = None;
        let mut state = self.state.load(Relaxed);
        loop {
            let count = (state & COUNT) as usize + run.len;
            let (is_first, is_whole) = (count == run.len, count == block.len());
            // A run ends by itself and `take` links a whole block anew, so most need no walk.
            if !is_whole && (!is_first || last.is_some()) {
                let index = (state >> FIRST_SHIFT & COUNT) as usize;
                // SAFETY: the run is ours until the CAS succeeds, and keeps the block allocated.
                unsafe {
                    let last =
                        last.get_or_insert_with(|| Chain::new(run.first).fold(first, |_, it| it));
                    last.set_next(if is_first { Link::NONE } else { block.node(index).link() });
                }
            }
            let reserved = if is_whole && reserves { RESERVED } else { state & RESERVED };
            let new = reserved | (block.index_of(first) as u32) << FIRST_SHIFT | count as u32;
            // Release pairs with the Acquire in `take` and in `unreserve`, and every later change
            // of the state continues the sequence. It compares only what we link to, so ABA cannot
            // harm it.
            match self.state.compare_exchange(state, new, Release, Relaxed) {
                Ok(_) => {
                    return Homecoming { is_first, needs_reserving: new & !state & RESERVED != 0 };
                }
                Err(newer) => state = newer,
            }
        }
    }

    /// Takes the chunk out of the reserve, and its block with it if every node is at home.
    ///
    /// # Safety
    ///
    /// The caller has taken the chunk's place in the reserve.
    pub(super) unsafe fn unreserve(&self) -> Option<Block<T>> {
        // SAFETY: nobody writes the cell unless the chunk is bare, and only we can make it so.
        let block = unsafe { self.block() };
        let is_whole = |state| (state & COUNT) as usize == block.len();
        let next = |state| Some(if is_whole(state) { BARE } else { state & !RESERVED });
        // Acquire pairs with the Release in `give`: the nodes' last users have finished. Release
        // pairs with the Acquire in `take`: we have read the cell.
        let state = self.state.fetch_update(AcqRel, Relaxed, next).ok()?;
        is_whole(state).then_some(block)
    }

    /// Frees the block, if there is one.
    ///
    /// # Safety
    ///
    /// No thread will touch the chunk or its nodes again.
    pub(super) unsafe fn free_block(&self) {
        // Relaxed: the caller comes after every use.
        if self.state.load(Relaxed) & BARE == 0 {
            // SAFETY: `take` allocated the block, and the caller gives it up.
            unsafe { self.block().free() };
        }
    }

    /// # Safety
    ///
    /// No thread writes `start` meanwhile.
    unsafe fn block(&self) -> Block<T> {
        // SAFETY: the contract rules out a race.
        Block::at(self.start.with(|start| unsafe { *start }), self.len as usize)
    }
}
