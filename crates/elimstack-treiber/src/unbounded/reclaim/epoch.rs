//! Reclamation by crossbeam's epochs.
//!
//! The collector is never given a node. It is given a ticket to stamp, once for all the nodes that
//! have been removed so far, and those stay with the stack. So elements need not be `'static`, the
//! stack can be dropped before the collector runs, and any thread can recycle what another retired.

use alloc::sync::Arc;

use elimstack_sync::atomic::AtomicU8;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::cell::Cell;
use elimstack_sync::{MODEL, OnceBox, thread};

use super::limbo::Limbo;
use super::retired::{self, Retired};
use super::strategy::{Recycler, Strategy};
use super::{Reclaim, collector};
use crate::unbounded::head::Plain;
use crate::unbounded::link::{AtomicLink, Link};
use crate::unbounded::node::{Chain, Node};

/// A pop pins crossbeam-epoch's default collector, and a node is reused only after every thread
/// that was pinned at its removal has moved on.
///
/// Memory goes back to the allocator while the stack is in use. A thread that stays pinned, in
/// this stack or in any other user of that collector, stops all reuse until it resumes. The others
/// then yield the CPU once for each 8 KiB that they pop, in case it is only waiting for one.
///
/// A pop can run the destructors that other crates have deferred to the collector. It does so
/// before it takes a value, so one that panics loses none.
#[derive(Clone, Copy, Debug)]
pub enum Epoch {}

impl Reclaim for Epoch {}

/// The bytes that a thread retires between two looks at the ticket, and recycles in one.
const PORTION: usize = if MODEL { 1 } else { 8 << 10 };
/// The fewest nodes that a look recycles. A pop retires one, so a backlog shrinks.
const FEWEST: usize = if MODEL { 2 } else { 4 };
/// After this many looks in vain, some thread has been pinned for longer than a pop takes.
const PATIENCE: usize = 4;

/// No nodes wait.
const IDLE: u8 = 0;
/// The collector has the ticket.
const PENDING: u8 = 1;
/// Every thread that was pinned when the collector got the ticket has moved on.
const STAMPED: u8 = 2;

#[expect(missing_debug_implementations, reason = "it cannot be named outside this crate")]
pub struct Shared {
    /// Nodes that were handed in since the collector got the ticket.
    recent: AtomicLink,
    /// Nodes that were handed in before. A thread is pinned while it has them, so one that stops
    /// there is just another pinned reader.
    waiting: Limbo<Link>,
    ticket: OnceBox<Arc<AtomicU8>>,
}

elimstack_sync::impl_initial!(
    Shared =
        Self { recent: AtomicLink::new(), waiting: Limbo::new(Link::NONE), ticket: OnceBox::new() }
);

#[derive(Default)]
#[expect(missing_debug_implementations, reason = "it cannot be named outside this crate")]
pub struct Local {
    retired: Retired,
    /// The link to the oldest of those.
    oldest: Cell<Link>,
    /// The bytes that this thread has handed in since its last look.
    handed_in: Cell<usize>,
    /// Its looks in a row that recycled nothing.
    in_vain: Cell<usize>,
}

/// Hands this thread's retired nodes in, if they make a batch.
#[inline(always)]
fn hand_in_if_due<M: Recycler<Epoch>>(memory: M) {
    if memory.local().retired.len() >= retired::batch(M::NODE_SIZE) {
        hand_in(memory);
    }
}

/// Adds this thread's retired nodes to the recent ones.
#[cold]
#[inline(never)]
fn hand_in<M: Recycler<Epoch>>(memory: M) {
    let (recent, local) = (&memory.shared().recent, memory.local());
    let last = Node::at(local.oldest.get()).expect("a batch has a node");
    local.handed_in.set(local.handed_in.get() + local.retired.len() * M::NODE_SIZE);
    let first = local.retired.take().first();
    loop {
        let seen = recent.load(Relaxed);
        // SAFETY: the nodes are ours until the CAS succeeds.
        unsafe { last.set_next(seen) };
        // Release pairs with the swap in `look`: the nodes have been removed and linked.
        if recent.compare_and_set(seen, first, Release) {
            return;
        }
    }
}

/// Recycles a portion of the waiting nodes if their time has come. When none are left, it lets the
/// recent ones wait.
#[cold]
#[inline(never)]
fn look<M: Recycler<Epoch>>(memory: M) {
    let (shared, local) = (memory.shared(), memory.local());
    let ticket = shared.ticket.get_or_init(|| Arc::new(AtomicU8::new(IDLE)));
    let was_due = local.handed_in.replace(0) >= PORTION;
    let (guard, mut is_stuck) = (collector::pin(), true);
    shared.waiting.try_tend(|waiting| {
        // Acquire pairs with the Release below, which follows the last reader's unpinning.
        if ticket.load(Acquire) == PENDING {
            return;
        }
        is_stuck = false;
        // SAFETY: the limbo owns its nodes.
        let mut expired = unsafe { Chain::new(*waiting) };
        for node in expired.by_ref().take(FEWEST.max(PORTION / M::NODE_SIZE)) {
            // SAFETY: the node was removed before the collector got the ticket, and every thread
            // that was pinned then has since unpinned.
            unsafe { memory.recycle(node) };
        }
        *waiting = expired.first();
        if *waiting != Link::NONE {
            return;
        }
        // A destructor that panics takes the rest of its bag with it, so the ticket needs a new bag.
        guard.flush();
        // Acquire pairs with the Release in `hand_in`.
        *waiting = shared.recent.swap(Link::NONE, Acquire);
        // Relaxed: the limbo orders this before the next look, and the collector before the stamp.
        ticket.store(if *waiting == Link::NONE { IDLE } else { PENDING }, Relaxed);
        if *waiting != Link::NONE {
            let ticket = Arc::clone(ticket);
            // Release pairs with the Acquire above.
            guard.defer(move || ticket.store(STAMPED, Release));
        }
    });
    if was_due || !is_stuck {
        // This sends the ticket on to the collector, or helps to get it stamped.
        guard.flush();
    }
    drop(guard);
    let in_vain = if is_stuck { local.in_vain.get() + usize::from(was_due) } else { 0 };
    local.in_vain.set(in_vain.min(PATIENCE));
    // A model checker would take the yield for a spin loop.
    if was_due && in_vain > PATIENCE && !MODEL {
        thread::yield_now();
    }
}

// SAFETY: a node that is removed after a thread has pinned is not recycled until it unpins, so it
// is not back on top, and its block is not freed.
unsafe impl Strategy for Epoch {
    type Head = Plain;
    type Shared = Shared;
    type Local = Local;

    const GUESSES: bool = false;
    const DEFERS: bool = true;

    #[inline]
    fn tidy(memory: impl Recycler<Self>) {
        hand_in_if_due(memory);
        let Shared { recent, ticket, .. } = memory.shared();
        // Relaxed: `look` checks again.
        let has_work = match ticket.get().map_or(IDLE, |ticket| ticket.load(Relaxed)) {
            IDLE => recent.load(Relaxed) != Link::NONE,
            state => state == STAMPED,
        };
        if has_work || memory.local().handed_in.get() >= PORTION {
            look(memory);
        }
    }

    #[inline]
    fn pin() -> impl Sized {
        collector::pin()
    }

    #[inline]
    unsafe fn retire(memory: impl Recycler<Self>, node: Node, _: Link) {
        // SAFETY: the contracts are the same, since this strategy marks no link.
        unsafe { Self::retire_at_hand(memory, node) };
        hand_in_if_due(memory);
    }

    #[inline(always)]
    unsafe fn retire_at_hand(memory: impl Recycler<Self>, node: Node) {
        let Local { retired, oldest, .. } = memory.local();
        if retired.len() == 0 {
            oldest.set(node.link());
        }
        // SAFETY: the caller owns the node.
        unsafe { retired.push(node) };
    }
}
