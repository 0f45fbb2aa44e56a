//! Treiber's algorithm. Each method is a single attempt, and moves nodes without knowing their
//! values.
//!
//! A push links its node to the top, and swings the top to that node. A pop protects the top node,
//! reads its link, and swings the top to that link. The [`Strategy`] makes the pop safe.
//!
//! Both first try the *cached top*, which is the top as this thread last left it. If that is still
//! right, the operation needs no load and no new protection, and this is all of the fast path. If
//! it is wrong, little is lost, because the failed CAS has fetched the top's cache line for
//! writing.

use elimstack_sync::atomic::{AtomicUsize, Ordering::Relaxed};
use elimstack_sync::{Line, PerThread, const_fn, initial};

use crate::Contended;
use crate::unbounded::node::{Chain, Link, List, LocalList, Node};
use crate::unbounded::reclaim::strategy::{Guard, Recycler, Strategy};
use crate::unbounded::slab::{Depot, Magazines, NodeLayout, Reader};

/// A stack of nodes from `depot`. Dropping it frees them all, and drops no value.
///
/// `top` and `depot` are padded, so that writes to them do not evict `threads`, which every call
/// reads.
pub(super) struct RawStack<R: Strategy> {
    top: Line<R::Shared>,
    pub(super) threads: PerThread<ThreadState<R::Local>>,
    pub(super) depot: Line<Depot>,
}

#[derive(Default)]
#[repr(C)] // The strategy's part comes first, since other threads read it.
pub(super) struct ThreadState<L> {
    strategy: L,
    /// This thread's pushes less its pops, wrapping. It is `Relaxed`, since it guards nothing.
    balance: AtomicUsize,
    pub(super) magazines: Magazines,
    retired: LocalList,
    pub(super) reader: Reader,
}

/// One thread's access to a stack, for the length of one call.
pub(super) struct Handle<'a, R: Strategy> {
    pub(super) stack: &'a RawStack<R>,
    pub(super) state: &'a ThreadState<R::Local>,
}

impl<'a, R: Strategy> Handle<'a, R> {
    /// Tries to put `nodes` on top.
    ///
    /// # Safety
    ///
    /// The caller has allocated the nodes from this stack and filled them. On success it gives them
    /// up.
    #[inline]
    pub(super) unsafe fn try_push(self, nodes: Chain) -> Result<(), Contended> {
        let mut guard = self.guard();
        // A cached top of null most often means that the fast path has just lost.
        let cached = R::cached(&mut guard).filter(|&top| top != Link::NULL);
        // SAFETY: the contracts are the same.
        if cached.is_some_and(|top| unsafe { self.link(&mut guard, top, nodes) }.is_ok()) {
            return Ok(());
        }
        let top = R::load(&mut guard);
        // SAFETY: as above.
        unsafe { self.link(&mut guard, top, nodes) }
    }

    /// Tries to remove the top node, and returns the link to it, or null if the stack is empty. The
    /// caller moves the value out and then calls `release`.
    #[inline]
    pub(super) fn try_pop(self) -> Result<Link, Contended> {
        self.collect();
        let mut guard = self.guard();
        let cached = R::cached(&mut guard).filter(|&top| top != Link::NULL);
        // SAFETY: a cached top is protected.
        if let Some(top) = cached.filter(|&top| unsafe { self.unlink(&mut guard, top) }.is_ok()) {
            return Ok(top);
        }
        let top = R::protect(&mut guard)?;
        // SAFETY: the top has just been protected.
        unsafe { self.unlink(&mut guard, top) }.map(|()| top)
    }

    /// Tries to remove every node. The caller empties and releases them.
    pub(super) fn try_pop_all(self) -> Result<List, Contended> {
        let mut guard = self.guard();
        let first = R::load(&mut guard);
        R::compare_exchange(&mut guard, Link::NULL)?;
        // SAFETY: the CAS has made all the nodes ours.
        let nodes = unsafe { List::new(first, List::until_null(first).count()) };
        self.count(nodes.len().wrapping_neg());
        Ok(nodes)
    }

    /// The fast path of a push, which is a single CAS. Its failure is no sign of contention.
    ///
    /// # Safety
    ///
    /// As for `try_push`.
    #[inline(always)]
    pub(super) unsafe fn push_fast(self, nodes: Chain) -> Result<(), Contended> {
        let mut guard = self.guard();
        let top = R::cached(&mut guard).ok_or(Contended(()))?;
        // SAFETY: the contracts are the same.
        unsafe { self.link(&mut guard, top, nodes) }
    }

    /// The fast path of a pop, which is a single CAS. It removes the cached top, if that node can
    /// go straight into the loaded magazine, and puts it there.
    ///
    /// The value is still in the node, and the caller moves it out before it does anything else.
    /// Reading it last lets the compiler copy a large value straight to where the user wants it.
    #[inline(always)]
    pub(super) fn pop_fast(self) -> Option<Node> {
        let (mut guard, magazines) = (self.guard(), &self.state.magazines);
        let top = R::cached(&mut guard).filter(|&top| magazines.is_loaded_for(top))?;
        // SAFETY: a link that belongs in a magazine is neither null nor shared. A cached top is
        // protected, and the CAS makes its node ours.
        unsafe {
            let node = top.node().unwrap_unchecked();
            self.unlink(&mut guard, top).ok()?;
            magazines.free_to_loaded(Chain::of(node));
            Some(node)
        }
    }

    /// # Safety
    ///
    /// As for `try_push`, and `top` is what the guard has last returned.
    #[inline(always)]
    unsafe fn link(
        self,
        guard: &mut Guard<'_, R>,
        top: Link,
        nodes: Chain,
    ) -> Result<(), Contended> {
        // SAFETY: the caller owns the node.
        unsafe { nodes.last.set_next(top) };
        R::compare_exchange(guard, nodes.first.link())?;
        self.count(nodes.len);
        Ok(())
    }

    /// # Safety
    ///
    /// `top` is what the guard has last returned, and is null or protected.
    #[inline(always)]
    unsafe fn unlink(self, guard: &mut Guard<'_, R>, top: Link) -> Result<(), Contended> {
        let Some(node) = top.node() else { return Ok(()) };
        // SAFETY: the node is protected. If the link that we read is stale, the CAS fails.
        R::compare_exchange(guard, unsafe { node.next() })?;
        self.count(1_usize.wrapping_neg());
        Ok(())
    }

    /// Gives up emptied nodes. If the link that led to them was marked as shared, it is a single
    /// node, which has to be retired. Otherwise they are of one slab, and are freed at once. This
    /// never allocates.
    ///
    /// # Safety
    ///
    /// The caller owns `nodes`, which came from this stack and have no values.
    #[inline]
    pub(super) unsafe fn release(self, nodes: Chain) {
        // SAFETY: the state is this thread's, and reusing an unmarked node misleads no thread.
        unsafe {
            // Mutant: a shared node is reused without being retired.
            if nodes.first.link().is_shared() {
                self.state.retired.push(Chain::of(nodes.first.unshared()));
            } else {
                self.state.magazines.free(&self.stack.depot, nodes);
            }
        }
    }

    /// Lets the strategy free retired nodes. This may allocate.
    #[inline]
    pub(super) fn collect(self) {
        R::collect(&self.stack.top, self);
    }

    /// The same, for a thread that is about to wait.
    pub(super) fn collect_early(self) {
        R::collect_early(&self.stack.top, self);
    }

    /// A node without a value, which the caller then owns.
    #[inline(always)]
    pub(super) fn allocate(self) -> Node {
        let magazines = &self.state.magazines;
        // SAFETY: the magazines are used only with this stack's depot.
        magazines.try_allocate().unwrap_or_else(|| unsafe { magazines.allocate(&self.stack.depot) })
    }

    /// Records that this thread has changed the stack's length by `change`, wrapping.
    #[inline(always)]
    pub(super) fn count(self, change: usize) {
        let balance = &self.state.balance;
        balance.store(balance.load(Relaxed).wrapping_add(change), Relaxed);
    }

    /// Starts an attempt.
    #[inline(always)]
    pub(super) fn guard(self) -> Guard<'a, R> {
        Guard { shared: &self.stack.top, local: &self.state.strategy, state: Default::default() }
    }
}

impl<R: Strategy> RawStack<R> {
    const_fn! {
        pub(super) const fn new(layout: &'static NodeLayout) -> Self {
            let depot = Line(Depot::new(layout, R::MAY_FREE_SLABS));
            Self { top: Line(initial()), threads: PerThread::new(), depot }
        }
    }

    /// Runs `f` with this thread's handle. Calls may nest.
    #[inline(always)]
    pub(super) fn with<Out>(&self, f: impl FnOnce(Handle<'_, R>) -> Out) -> Out {
        // SAFETY: the state is let go within this call, so while the thread still has its ID.
        let state = unsafe { self.threads.get_or_default() };
        f(Handle { stack: self, state: &state })
    }

    #[inline]
    pub(super) fn top(&self) -> Link {
        R::top(&self.top)
    }

    /// The sum of all threads' balances. In a race that can be negative, and then it counts as
    /// zero.
    pub(super) fn len(&self) -> usize {
        // SAFETY: `balance` is atomic.
        let balances = unsafe { self.threads.iter() }.map(|state| state.balance.load(Relaxed));
        let sum = balances.fold(0, usize::wrapping_add);
        if isize::try_from(sum).is_ok() { sum } else { 0 }
    }
}

impl<R: Strategy> Recycler<R::Local> for Handle<'_, R> {
    fn local(&self) -> &R::Local {
        &self.state.strategy
    }

    fn retired(&self) -> &LocalList {
        &self.state.retired
    }

    fn node_size(self) -> usize {
        self.stack.depot.node_size()
    }

    fn threads(self) -> usize {
        self.stack.threads.count()
    }

    unsafe fn for_each_local(self, mut visit: impl FnMut(&R::Local)) {
        // SAFETY: the contracts are the same.
        unsafe { self.stack.threads.iter() }.for_each(|state| visit(&state.strategy));
    }

    #[inline]
    unsafe fn free(self, node: Node) {
        // SAFETY: the contracts are the same, and the magazines are used only with this depot.
        unsafe { self.state.magazines.free(&self.stack.depot, Chain::of(node)) }
    }
}

impl<R: Strategy> Clone for Handle<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R: Strategy> Copy for Handle<'_, R> {}
