//! What the stack asks of a reclamation strategy, and what a strategy may ask in return.
//!
//! Nothing in here is public API, although a `Reclaim` bound lets a dependant name some of it.

use elimstack_sync::{Initial, MODEL};

use crate::Contended;
use crate::unbounded::node::{Link, LocalList, Node};

/// The most retired nodes that a thread keeps to itself. Each can keep a whole slab from being
/// freed.
pub const MAX_BATCH: usize = if MODEL { 1 } else { 32 };
/// Fewer nodes make a batch once they have this many bytes.
pub const BATCH_BYTES: usize = 8 << 10;

/// A way to keep a pop from reading a node that has been freed, or trusting one that has come back.
///
/// # Safety
///
/// Its guard keeps the promises that [`Guard`] states. Every write to the top is a `SeqCst` CAS, so
/// each continues the release sequence of those before it.
pub unsafe trait Strategy: Sized + 'static {
    /// The top, which starts as null, and whatever else the strategy keeps for a stack.
    type Shared: Initial + Sync;
    /// What it keeps for each thread of a stack.
    type Local: Default + Send;
    type TopGuard<'a>: Guard;

    /// Whether a protected node is kept from being reused. If not, its slab must never be freed.
    const HOLDS_NODES: bool;

    /// Whether the CAS on the top is the hardware's own.
    fn is_lock_free() -> bool {
        cfg!(target_has_atomic = "ptr")
    }

    /// Loads the top, and protects nothing.
    fn top(shared: &Self::Shared) -> Link;

    /// Starts an attempt to change the top.
    ///
    /// # Safety
    ///
    /// `local` is the calling thread's state for the stack that `shared` belongs to. If the thread
    /// starts another attempt on that stack, as the allocator might, it makes no more use of this
    /// guard.
    unsafe fn guard<'a>(shared: &'a Self::Shared, local: &'a Self::Local) -> Self::TopGuard<'a>;

    /// Frees some of the thread's `retired` nodes or passes them on, if it is time to. The stack
    /// calls this about once for each node that it retires, and never with a value in hand, since
    /// it may allocate.
    ///
    /// # Safety
    ///
    /// As for `guard`, and `thread` is the calling thread's view of that stack.
    unsafe fn collect(shared: &Self::Shared, thread: impl Recycler<Self::Local>);
}

/// One attempt's access to the top. It works as load-linked and store-conditional do: `cached`,
/// `load` and `protect` return a link, and `compare_exchange` succeeds only if the top is still as
/// the latest of them saw it.
///
/// The link that they return is marked as shared if another thread may hold its node.
///
/// While a node is *protected*, its slab stays allocated, so its link can be read. If the node
/// leaves the stack, the guard's `compare_exchange` fails, even if the node is pushed again.
/// Protection lasts until the thread moves the top, starts another attempt, or makes a CAS that
/// expects another node.
pub trait Guard {
    /// The top as this thread last left it, with its node protected, if the strategy remembers
    /// that. This touches no shared memory. It may be stale, and is null after a lost CAS.
    fn cached(&mut self) -> Option<Link>;

    /// Loads the top. That is enough for an attempt that does not read the node.
    fn load(&mut self) -> Link;

    /// Loads the top, and protects its node.
    fn protect(&mut self) -> Result<Link, Contended>;

    /// Makes `new` the top. If that is the link that is there, nothing changes and the protection
    /// goes on.
    fn compare_exchange(&mut self, new: Link) -> Result<(), Contended>;

    /// As `protect`, for a caller that may go on to use `has_never_left`.
    fn protect_for_long(&mut self) -> Result<Link, Contended> {
        self.protect()
    }

    /// After a lost CAS, `load` has found the protected node on top again. This tells whether the
    /// node has only been buried meanwhile. That is so wherever a protected node cannot be reused.
    fn has_never_left(&self) -> bool {
        true
    }
}

/// The calling thread's view of the stack that a strategy serves. `L` is the strategy's `Local`.
pub trait Recycler<L>: Copy {
    fn local(&self) -> &L;

    /// The nodes that this thread has removed, and that other threads may still hold.
    fn retired(&self) -> &LocalList;

    /// The bytes in a node.
    fn node_size(self) -> usize;

    /// About how many threads have a state.
    fn threads(self) -> usize;

    /// Visits every thread's state.
    ///
    /// # Safety
    ///
    /// The visitor touches only those parts of it that are `Sync`.
    unsafe fn for_each_local(self, visit: impl FnMut(&L));

    /// Makes a node available to pushes. This may call the allocator, to free memory.
    ///
    /// # Safety
    ///
    /// The caller gives up `node`, which has no value, and whose reuse would mislead no thread.
    unsafe fn free(self, node: Node);

    /// Whether this thread has retired enough nodes to handle them together.
    #[inline(always)]
    fn has_batch(self) -> bool {
        let len = self.retired().len();
        len >= MAX_BATCH || len * self.node_size() >= BATCH_BYTES
    }
}
