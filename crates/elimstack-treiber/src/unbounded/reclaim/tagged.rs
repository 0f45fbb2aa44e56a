//! Reclamation by a versioned top.

use elimstack_sync::atomic::{AtomicU64, Ordering::Relaxed};
use elimstack_sync::cell::Cell;

use super::Reclaim;
use super::strategy::{Recycler, Strategy};
use crate::unbounded::head::{Version, Versioned};
use crate::unbounded::link::Link;
use crate::unbounded::node::Node;

/// The top carries a 64-bit tag that every change increments, so nodes are reused at once. At a
/// billion changes a second the tag wraps after 584 years.
///
/// Nodes stay with the stack until it is dropped or shrunk. It allocates more only when every free
/// node is with another thread, and a thread keeps at most 32 KiB of them (or three large ones).
/// So a stack that has once held that much for each thread, beyond what its load needs, never
/// allocates a node again. A thread's first call, and the stack's first contention, allocate too.
///
/// It needs a 128-bit CAS. Where there is none, as on 32-bit targets, a lock stands in for it and
/// `is_lock_free` returns `false`.
#[derive(Clone, Copy, Debug)]
pub enum Tagged {}

impl Reclaim for Tagged {}

/// The count behind [`Strategy::marks`]. It is `Relaxed`, since the top orders it: a walk reads it
/// before its first CAS and after later loads, and a mark is counted between a load and a CAS.
#[derive(Debug)]
pub struct Marks(AtomicU64);

elimstack_sync::impl_initial!(Marks = Self(AtomicU64::new(0)));

// SAFETY: no block is freed while the stack is shared, and a node cannot leave the stack without
// changing the tag.
unsafe impl Strategy for Tagged {
    type Head = Versioned;
    type Shared = Marks;
    /// The top that this thread's latest CAS left, or none if it lost.
    /// Guessing it spares a 128-bit load.
    type Local = Cell<Version>;

    const RETURNS: bool = true;

    #[inline(always)]
    fn guess(left: &Cell<Version>) -> Option<Version> {
        Some(left.get())
    }

    #[inline(always)]
    fn announce(left: &Cell<Version>, _: Version, new: Version) {
        left.set(new);
    }

    #[inline(always)]
    fn withdraw(left: &Cell<Version>) {
        left.set(Version::default());
    }

    fn marks(Marks(count): &Marks, more: u64) -> u64 {
        if more == 0 { count.load(Relaxed) } else { count.fetch_add(more, Relaxed) + more }
    }

    #[inline(always)]
    unsafe fn retire(memory: impl Recycler<Self>, node: Node, _: Link) {
        // SAFETY: the caller owns the node, and the tag exposes its return.
        unsafe { memory.recycle(node) }
    }
}
