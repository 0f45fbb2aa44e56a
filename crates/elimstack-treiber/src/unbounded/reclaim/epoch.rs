//! Reclamation by epochs, of which each stack has its own.
//!
//! Removed nodes gather in one list. An *epoch* starts when a thread takes that list and notes which
//! pops are pinned, and it ends when the last of those has. The thread that sees it end takes the
//! nodes on as its *backlog*, and recycles a portion with each pop. So threads recycle side by side
//! as they retire side by side. Any thread takes over a backlog that is left lying.
//!
//! crossbeam-epoch would serve, except that it visits all its threads once in 128 pins, however
//! many of them are idle.

use elimstack_sync::atomic::AtomicU32;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::cell::Cell;
use elimstack_sync::{MODEL, thread};

use super::Reclaim;
use super::limbo::Limbo;
use super::readers::{Reader, Readers};
use super::retired::{self, Retired};
use super::strategy::{Recycler, Strategy};
use crate::unbounded::head::Plain;
use crate::unbounded::link::{AtomicLink, Link};
use crate::unbounded::node::{Chain, Node};

/// A pop is *pinned* while it reads the top, and a node is reused only after every pop that was
/// pinned at its removal has moved on.
///
/// Memory goes back to the allocator while the stack is in use. A thread that stops in a pop stops
/// all reuse in that stack until it resumes. The others then yield the CPU once for each 8 KiB that
/// they pop, in case it is only waiting for one.
#[derive(Clone, Copy, Debug)]
pub enum Epoch {}

impl Reclaim for Epoch {}

/// The bytes of a backlog that one pop recycles, and that a thread pops between two yields.
const PORTION: usize = if MODEL { 1 } else { 8 << 10 };
/// The fewest nodes in a portion. A pop retires one, so a backlog shrinks.
const FEWEST: usize = if MODEL { 2 } else { 4 };
/// After this many portions in vain, some thread has been in a pop for longer than one takes.
const PATIENCE: usize = 4;

#[expect(missing_debug_implementations, reason = "it cannot be named outside this crate")]
pub struct Shared {
    readers: Readers,
    /// Nodes that were handed in since the latest epoch started.
    recent: AtomicLink,
    /// The nodes of the epoch, or none if it has ended. `Relaxed`: `rest` guards them.
    waiting: AtomicLink,
    /// The backlogs that no call has in hand. `Relaxed`: it only prompts a search.
    lying: AtomicU32,
    /// The looks to sit out: one for every four threads that the last has visited. So a visit costs
    /// each pop little, however many threads there are.
    rest: Limbo<u16>,
}

elimstack_sync::impl_initial!(
    Shared = Self {
        readers: Readers::new(),
        recent: AtomicLink::new(),
        waiting: AtomicLink::new(),
        lying: AtomicU32::new(0),
        rest: Limbo::new(0),
    }
);

impl Shared {
    /// Whether a look would have nothing to do. Such pops then write nothing that is shared.
    fn is_idle(&self) -> bool {
        // Relaxed: a look that goes ahead checks again, and one that does not is made up for.
        [&self.recent, &self.waiting].map(|list| list.load(Relaxed)) == [Link::NONE; 2]
            && self.lying.load(Relaxed) == 0
    }

    /// Takes a thread's backlog in hand, if it has one.
    fn pick_up(&self, backlog: &mut Option<Backlog>) -> Option<Link> {
        let Backlog { first, .. } = backlog.take()?;
        self.lying.fetch_sub(1, Relaxed);
        Some(first)
    }
}

/// Nodes whose epoch has ended.
struct Backlog {
    first: Link,
    /// Whether a search has come by since their thread last worked on them.
    is_noticed: bool,
}

#[derive(Default)]
#[expect(missing_debug_implementations, reason = "it cannot be named outside this crate")]
pub struct Local {
    reader: Reader,
    /// The pops that may start before this thread's next look.
    until_look: Cell<usize>,
    retired: Retired,
    /// The link to the oldest of those.
    oldest: Cell<Link>,
    /// The bytes that this thread has handed in since it last recycled any.
    in_vain: Cell<usize>,
    backlog: Limbo<Option<Backlog>>,
}

struct Pinned<M: Recycler<Epoch>>(M);

impl<M: Recycler<Epoch>> Drop for Pinned<M> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: `pin` made this.
        unsafe { self.0.local().reader.unpin() };
    }
}

/// Has this thread look before it has retired more than a batch. A `Drain` can retire its last node
/// long after its `tidy`, or in another thread.
#[inline(always)]
fn keep_to_a_batch<M: Recycler<Epoch>>(memory: M) {
    let Local { until_look, retired, .. } = memory.local();
    match retired::batch(M::NODE_SIZE).checked_sub(retired.len()) {
        Some(room) => until_look.set(until_look.get().min(room)),
        None => look(memory),
    }
}

/// Hands this thread's retired nodes in, and does its share of the work on everyone's.
#[cold]
#[inline(never)]
fn look<M: Recycler<Epoch>>(memory: M) {
    let local = memory.local();
    local.until_look.set(retired::batch(M::NODE_SIZE) - 1);
    let handed_in = hand_in(memory) * M::NODE_SIZE;
    if handed_in == 0 && memory.shared().is_idle() {
        return;
    }
    local.in_vain.set(local.in_vain.get() + handed_in);
    local.backlog.try_tend(|backlog| recycle_a_portion(memory, backlog));
    if local.in_vain.get() > PATIENCE * PORTION {
        local.in_vain.set((PATIENCE - 1) * PORTION);
        // A model checker would take the yield for a spin loop.
        if !MODEL {
            thread::yield_now();
        }
    }
}

/// Adds this thread's retired nodes to the recent ones, and returns their number.
fn hand_in(memory: impl Recycler<Epoch>) -> usize {
    let (recent, Local { retired, oldest, .. }) = (&memory.shared().recent, memory.local());
    let Some(last) = Node::at(oldest.take()) else { return 0 };
    let (len, first) = (retired.len(), retired.take().first());
    loop {
        let seen = recent.load(Relaxed);
        // SAFETY: the nodes are ours until the CAS succeeds.
        unsafe { last.set_next(seen) };
        // Release pairs with the swap in `advance`: the nodes have been removed and linked.
        if recent.compare_and_set(seen, first, Release) {
            return len;
        }
    }
}

/// Works on this thread's backlog, or on a new one if it has none.
fn recycle_a_portion<M: Recycler<Epoch>>(memory: M, backlog: &mut Option<Backlog>) {
    let (shared, local) = (memory.shared(), memory.local());
    let mut expired = shared.pick_up(backlog);
    if expired.is_none() {
        shared.rest.try_tend(|rest| match rest.checked_sub(1) {
            Some(less) => *rest = less,
            None => {
                let mut visited = 0;
                expired = adopt(memory, &mut visited).or_else(|| advance(shared, &mut visited));
                *rest = (visited / 4).try_into().unwrap_or(u16::MAX);
            }
        });
    }
    // SAFETY: the nodes have left the place where they waited, so they are ours.
    let Some(mut expired) = expired.map(|first| unsafe { Chain::new(first) }) else { return };
    local.in_vain.set(0);
    for node in expired.by_ref().take(FEWEST.max(PORTION.div_ceil(M::NODE_SIZE))) {
        // SAFETY: it was removed before its epoch started, and every pin from then has ended.
        unsafe { memory.recycle(node) };
    }
    if expired.first() != Link::NONE {
        *backlog = Some(Backlog { first: expired.first(), is_noticed: false });
        shared.lying.fetch_add(1, Relaxed);
        local.until_look.set(0);
    }
}

/// Takes a backlog that has lain still since the last search. Only a search in vain counts as visits:
/// the other kind follows one, and the next backlog should not have to wait for it.
fn adopt(memory: impl Recycler<Epoch>, visited: &mut usize) -> Option<Link> {
    let shared = memory.shared();
    if shared.lying.load(Relaxed) == 0 {
        return None;
    }
    // SAFETY: a limbo is `Sync`.
    for other in unsafe { memory.locals() } {
        let mut found = None;
        other.backlog.try_tend(|backlog| match backlog {
            Some(Backlog { is_noticed: is_noticed @ false, .. }) => *is_noticed = true,
            _ => found = shared.pick_up(backlog),
        });
        if found.is_some() {
            return found;
        }
    }
    *visited += memory.threads();
    None
}

/// Starts an epoch if none is under way, and returns its nodes if it has ended. The caller tends
/// `rest`.
fn advance(Shared { readers, recent, waiting, .. }: &Shared, visited: &mut usize) -> Option<Link> {
    let mut nodes = waiting.load(Relaxed);
    let starts = nodes == Link::NONE;
    if starts {
        // Acquire pairs with the Release in `hand_in`.
        nodes = recent.swap(Link::NONE, Acquire);
    }
    if nodes == Link::NONE {
        return None;
    }
    // SAFETY: `rest` admits one thread, and an epoch starts only after a clear roll has ended the last.
    let roll = unsafe { readers.call_roll(starts) };
    *visited += roll.visited;
    waiting.store(if roll.is_clear { Link::NONE } else { nodes }, Relaxed);
    roll.is_clear.then_some(nodes)
}

// SAFETY: a node that is removed after a thread has pinned is not recycled until it unpins, so it
// is not back on top, and its block is not freed.
unsafe impl Strategy for Epoch {
    type Head = Plain;
    type Shared = Shared;
    type Local = Local;

    const GUESSES: bool = false;
    const DEFERS: bool = true;

    #[inline(always)]
    fn tidy(memory: impl Recycler<Self>) {
        let until_look = &memory.local().until_look;
        match until_look.get().checked_sub(1) {
            Some(fewer) => until_look.set(fewer),
            None => look(memory),
        }
    }

    #[inline(always)]
    unsafe fn pin(memory: impl Recycler<Self>) -> impl Sized {
        // SAFETY: a record serves one stack and lives as long, and pins do not nest.
        unsafe { memory.shared().readers.pin(&memory.local().reader) };
        Pinned(memory)
    }

    #[inline]
    unsafe fn retire(memory: impl Recycler<Self>, node: Node, _: Link) {
        // SAFETY: the contracts are the same, since this strategy marks no link.
        unsafe { Self::retire_at_hand(memory, node) };
        keep_to_a_batch(memory);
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
