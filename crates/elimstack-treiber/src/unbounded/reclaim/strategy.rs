//! What the stack asks of a reclamation strategy, and what a strategy may ask in return.
//!
//! Nothing in here is public API, although a `Reclaim` bound lets a dependant name some of it.

use elimstack_sync::{Initial, MODEL};

use crate::Contended;
use crate::unbounded::node::{Link, LocalList, Node};

/// The most retired nodes that a thread keeps to itself. Each can keep a slab from being freed.
pub const MAX_BATCH: usize = if MODEL { 1 } else { 32 };
/// Fewer nodes make a batch once they have this many bytes.
pub const BATCH_BYTES: usize = 8 << 10;

/// One attempt's access to the top. Only a strategy's functions use it.
///
/// The allocator may use the same stack, and so move this thread's hazard pointers. The stack
/// therefore never uses a guard again once it has called the allocator.
pub struct Guard<'a, R: Strategy> {
    pub(crate) shared: &'a R::Shared,
    #[allow(dead_code, reason = "`Epoch` has no use for it, and may be the only strategy")]
    pub(crate) local: &'a R::Local,
    pub(crate) state: R::GuardState,
}

/// A way to keep a pop from reading a node that has been freed, or trusting one that has come back.
///
/// An attempt works as load-linked and store-conditional do. `cached`, `load` and `protect` return
/// the top, and `compare_exchange` succeeds only if it is still as the latest of them saw it.
///
/// # Safety
///
/// - Every write to the top is a `SeqCst` CAS, so each continues the release sequence of the
///   others.
/// - The top that is returned is marked as shared if reusing its node could mislead another thread.
/// - While a node is *protected*, its slab stays allocated. If it leaves the stack, the guard's CAS
///   fails, even if it is pushed again. Protection lasts until the thread moves the top, starts
///   another attempt, or makes a CAS that expects another node.
pub unsafe trait Strategy: Sized + 'static {
    /// The top, which starts as null, and whatever else the strategy keeps for a stack.
    type Shared: Initial + Sync;
    /// What it keeps for each thread of a stack.
    type Local: Default + Send;
    /// What it keeps for one attempt, such as the top that it has seen.
    type GuardState: Default;

    /// Whether slabs may be freed while the stack is in use.
    const MAY_FREE_SLABS: bool = true;

    /// Whether the CAS on the top is the hardware's own.
    fn is_lock_free() -> bool {
        cfg!(target_has_atomic = "ptr")
    }

    /// Loads the top outside any attempt.
    fn top(shared: &Self::Shared) -> Link;

    /// The top as this thread last left it, with its node protected, if the strategy remembers
    /// that. This touches no shared memory. It may be stale, and is null after a lost CAS.
    fn cached(_: &mut Guard<'_, Self>) -> Option<Link> {
        None
    }

    /// Loads the top. That is enough for an attempt that does not read the node.
    fn load(guard: &mut Guard<'_, Self>) -> Link;

    /// Loads the top, and protects its node.
    fn protect(guard: &mut Guard<'_, Self>) -> Result<Link, Contended>;

    /// Makes `new` the top. Passing the link that was just returned keeps its node protected.
    fn compare_exchange(guard: &mut Guard<'_, Self>, new: Link) -> Result<(), Contended>;

    /// As `protect`, for a caller that may go on to use `has_never_left`.
    fn protect_for_long(guard: &mut Guard<'_, Self>) -> Result<Link, Contended> {
        Self::protect(guard)
    }

    /// After a lost CAS, `load` has found the protected node on top again. This tells whether it
    /// has only been buried meanwhile, which is so wherever a protected node cannot be reused.
    fn has_never_left(_: &Guard<'_, Self>) -> bool {
        true
    }

    /// Frees some of the thread's retired nodes or passes them on, if it is time to. The stack
    /// calls this about once for each node that it retires, and never with a value in hand, since
    /// this may allocate. `thread` is of the same stack as `shared`.
    fn collect(shared: &Self::Shared, thread: impl Recycler<Self::Local>);

    /// The same, for a thread that has time to spare. It may do the work before that is due.
    fn collect_early(_: &Self::Shared, _: impl Recycler<Self::Local>) {}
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

    /// Makes a node available to pushes. This may call the allocator, to free a slab.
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
