//! What the one algorithm asks of a strategy, and what a strategy may ask of the stack's memory.
//!
//! Nothing in here is public API, although a `Reclaim` bound lets a dependant name some of it.

use elimstack_sync::Initial;

use crate::Contended;
use crate::unbounded::head::Head;
use crate::unbounded::link::Link;
use crate::unbounded::node::Node;

pub type Word<R> = <<R as Strategy>::Head as Head>::Word;

/// The steps at which the algorithm defers to a strategy.
///
/// # Safety
///
/// A thread may read the link of a node that it does not own if the node is *protected*: it is the
/// one at `guess`, or after `pin` it is the one at a top that the thread has loaded and, if
/// `MARKS`, marked. Such a node stays allocated for as long as each of the thread's CASes on the
/// top expects it. Once it has left the stack, all those CASes fail; or, if `RETURNS`, those that
/// expect a word from before it left.
///
/// A block stays allocated from a `read_in` until the next, if a CAS in between shows that one of
/// its nodes is in the stack.
pub unsafe trait Strategy: Sized + 'static {
    type Head: Head;
    /// The strategy's part of a stack.
    type Shared: Initial + Sync;
    /// The strategy's part of a thread's record.
    type Local: Default + Send;

    /// Whether `guess` returns one. If not, even a call's first CAS fails only in a race.
    const GUESSES: bool = true;
    /// Whether a top that was loaded has to be marked as shared before it is read or buried.
    const MARKS: bool = false;
    /// Whether a protected node can return to the top. If so, no block is freed while the stack is
    /// shared, and `marks` counts.
    const RETURNS: bool = false;
    /// Whether even a node that was reached through an unmarked link has to wait for its reuse. If
    /// not, recycling such a node is as good as retiring it.
    const DEFERS: bool = false;

    /// Comes before a thread takes a value. It may call the allocator.
    #[inline(always)]
    fn tidy(_memory: impl Recycler<Self>) {}

    /// Starts an attempt that reads nodes which it does not own.
    ///
    /// # Safety
    ///
    /// Until it has dropped the result, the thread calls nothing that could pin this stack again,
    /// such as the allocator. `read_in` may, since a strategy that pins has no use for it.
    #[inline(always)]
    unsafe fn pin(_memory: impl Recycler<Self>) -> impl Sized {}

    /// The top as this thread last left it, if its node is still protected.
    #[inline(always)]
    fn guess(_local: &Self::Local) -> Option<Word<Self>> {
        None
    }

    /// Precedes a CAS from `seen` to `new`.
    #[inline(always)]
    fn announce(_local: &Self::Local, _seen: Word<Self>, _new: Word<Self>) {}

    /// Follows a CAS that lost.
    #[inline(always)]
    fn withdraw(_local: &Self::Local) {}

    /// Adds `more` to the number of marks that threads have set out to make, and returns the sum.
    fn marks(_shared: &Self::Shared, _more: u64) -> u64 {
        0
    }

    /// Announces the one block whose nodes this thread may go on to read, or that there is none.
    ///
    /// # Errors
    ///
    /// If the block before it has fallen out of use. The thread may then have called the allocator.
    fn read_in(_memory: impl Recycler<Self>, _block: Link) -> Result<(), Contended> {
        Ok(())
    }

    /// Takes a removed node, and recycles it now or later.
    ///
    /// # Safety
    ///
    /// The caller owns `node`, which holds no value, and reached it through `link`.
    unsafe fn retire(memory: impl Recycler<Self>, node: Node, link: Link);

    /// The same, but it writes only the node's link and calls nothing. So the caller can still
    /// move the value out, before anything else.
    ///
    /// # Safety
    ///
    /// The caller owns `node`, and reached it through an unmarked link. Unless the strategy
    /// `DEFERS`, it belongs in the open run.
    #[inline(always)]
    unsafe fn retire_at_hand(memory: impl Recycler<Self>, node: Node) {
        // SAFETY: a strategy that defers overrides this.
        unsafe { memory.recycle_at_hand(node) }
    }

    /// Frees a block, now or later.
    ///
    /// # Safety
    ///
    /// As for [`Recycler::free`], except that a thread may have announced it by `read_in`.
    unsafe fn release(memory: impl Recycler<Self>, block: Node) {
        // SAFETY: no thread reads a block whose nodes have all been recycled, unless `read_in`
        // allows it, and a strategy that overrides that overrides this.
        unsafe { memory.free(block) }
    }
}

/// One thread's view of a stack's memory.
pub trait Recycler<R: Strategy>: Copy {
    /// The bytes in a node.
    const NODE_SIZE: usize;

    fn shared(&self) -> &R::Shared;

    fn local(&self) -> &R::Local;

    /// About how many items `locals` has.
    fn threads(self) -> usize;

    /// Every thread's part.
    ///
    /// # Safety
    ///
    /// The caller touches only those parts of them that are `Sync`.
    unsafe fn locals(&self) -> impl Iterator<Item = &R::Local>;

    /// Makes a node available to pushes.
    ///
    /// # Safety
    ///
    /// The caller owns `node`, which holds no value, and its return to the top would mislead no
    /// thread.
    unsafe fn recycle(self, node: Node);

    /// The same, but it writes only the node's link and calls nothing.
    ///
    /// # Safety
    ///
    /// As for `recycle`, and the node belongs in this thread's open run.
    unsafe fn recycle_at_hand(self, node: Node);

    /// Gives a block, which is known by its first node, back to the allocator.
    ///
    /// # Safety
    ///
    /// The caller got it through [`Strategy::release`], and no thread will touch it again.
    unsafe fn free(self, block: Node);
}
