//! Treiber's algorithm over indices. Each push and pop is a single attempt.

use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::{fmt, iter, mem};

use elimstack_sync::{CachePadded, Place, Room, const_fn};

use super::head::Head;
use super::storage::{Node, Storage};
use crate::Contended;
use crate::iterators::drop_all;

/// Each node is under `top` and holds a value, or is under `free` and holds none, or belongs to
/// one operation that is moving it from one list to the other.
pub(super) struct RawStack<T, S: Storage> {
    heads: CachePadded<Heads>,
    nodes: S::Of<T>,
    values: PhantomData<*mut T>,
}

/// Every operation changes both, so they share a cache line.
struct Heads {
    top: Head,
    free: Head,
}

// SAFETY: the stack owns its values.
unsafe impl<T: Send, S: Storage> Send for RawStack<T, S> {}
// SAFETY: through `&self` values only move between threads. None is ever shared.
unsafe impl<T: Send, S: Storage> Sync for RawStack<T, S> {}

// No panic leaves the stack half changed, and no value can be changed through `&self`.
impl<T, S: Storage> UnwindSafe for RawStack<T, S> {}
impl<T, S: Storage> RefUnwindSafe for RawStack<T, S> {}

impl<T, S: Storage> RawStack<T, S> {
    const_fn! {
        /// Takes `capacity` new nodes. A `const fn` cannot ask the storage for their number.
        pub(super) const fn new(nodes: S::Of<T>, capacity: usize) -> Self {
            let heads = Heads { top: Head::new(capacity), free: Head::new(0) };
            Self { heads: CachePadded::new(heads), nodes, values: PhantomData }
        }
    }

    #[inline]
    pub(super) fn nodes(&self) -> &[Node<T>] {
        self.nodes.as_ref()
    }

    /// The index of the top node, which is out of range if there is none.
    #[inline]
    pub(super) fn top(&self) -> usize {
        self.heads.top.load(self.nodes().len()).index()
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        // In a race the node may have moved on, and its depth be that of a push that then lost.
        (self.depth(self.top()) as usize).min(self.nodes().len())
    }

    /// Takes a free node, if there is one.
    #[inline(always)]
    pub(super) fn try_claim(&self) -> Result<Option<FixedParcel<'_, T, S>>, Contended> {
        let free = self.try_unlink(&self.heads.free)?;
        Ok(free.map(|owned| FixedParcel { stack: self, owned: Some(owned), is_full: false }))
    }

    /// Writes `value` into a free node, and makes one attempt to link that. The closures carry on
    /// after a loss on the free list and on the top.
    #[inline(always)]
    pub(super) fn push_or<'a>(
        &'a self,
        value: T,
        claim: impl FnOnce() -> Option<FixedParcel<'a, T, S>>,
        persist: impl FnOnce(FixedParcel<'a, T, S>),
    ) -> Result<(), T> {
        let claim = |_| claim().and_then(|mut parcel| parcel.owned.take());
        let Some((index, node)) = self.try_unlink(&self.heads.free).unwrap_or_else(claim) else {
            return Err(value);
        };
        // SAFETY: we have unlinked the node, so it is ours.
        unsafe { node.value().write(value) };
        if self.try_link(index, node).is_err() {
            persist(FixedParcel { stack: self, owned: Some((index, node)), is_full: true });
        }
        Ok(())
    }

    /// Makes one attempt to pop. Failing that, the value is the one that `persist` leaves in its
    /// place. It is told whether the attempt was lost, or found the stack empty.
    #[inline(always)]
    pub(super) fn pop_or(&self, persist: impl FnOnce(Place<'_, T>, bool)) -> Option<T> {
        let mut room = Room::vacant();
        let (source, _vacated) = match self.try_unlink(&self.heads.top) {
            // SAFETY: we have unlinked the node from the list of those that hold values.
            Ok(Some(owned)) => (unsafe { owned.1.value() }, Some(Vacated(self, owned))),
            attempt => {
                persist(room.place(), attempt.is_err());
                (room.give_up()?, None)
            }
        };
        // SAFETY: the value is ours, and nothing else will read or drop it.
        Some(unsafe { source.read() })
    }

    pub(super) fn try_pop_into(&self, place: &mut Place<'_, T>) -> Result<(), Contended> {
        if let Some(owned) = self.try_unlink(&self.heads.top)? {
            // SAFETY: we have unlinked the node from the list of those that hold values.
            unsafe { place.move_from(owned.1.value()) };
            drop(Vacated(self, owned));
        }
        Ok(())
    }

    /// Pops without a rival.
    pub(super) fn pop_mut(&mut self) -> Option<T> {
        self.pop_or(|_, has_lost| assert!(!has_lost, "a strong CAS cannot lose without a rival"))
    }

    pub(super) fn clear(&mut self) {
        drop_all(iter::from_fn(|| self.pop_mut()));
    }

    #[inline]
    fn depth(&self, index: usize) -> u32 {
        self.nodes().get(index).map_or(0, Node::depth)
    }

    /// Removes the first node of a list. The tag rejects a `next` that has gone stale.
    #[inline(always)]
    fn try_unlink(&self, head: &Head) -> Result<Option<Owned<'_, T>>, Contended> {
        let seen = head.load(self.nodes().len());
        let index = seen.index();
        let Some(node) = self.nodes().get(index) else { return Ok(None) };
        if head.swing(seen, node.next(index)) {
            Ok(Some((index, node)))
        } else {
            Err(Contended(()))
        }
    }

    /// Puts a full node, which the caller owns, on top.
    #[inline(always)]
    fn try_link(&self, index: usize, node: &Node<T>) -> Result<(), Contended> {
        let seen = self.heads.top.load(self.nodes().len());
        node.set_next(index, seen.index());
        node.set_depth(self.depth(seen.index()).wrapping_add(1));
        if self.heads.top.swing(seen, index) { Ok(()) } else { Err(Contended(())) }
    }
}

/// A node that is on neither list, and its index.
type Owned<'a, T> = (usize, &'a Node<T>);

/// Frees a node when dropped. By then its value has gone, or is on its way to the caller.
struct Vacated<'a, T, S: Storage>(&'a RawStack<T, S>, Owned<'a, T>);

impl<T, S: Storage> Drop for Vacated<'_, T, S> {
    #[inline(always)]
    fn drop(&mut self) {
        let Self(stack, (index, node)) = *self;
        // No backing off here: until the node is free, the stack has one place fewer.
        loop {
            let seen = stack.heads.free.load(stack.nodes().len());
            node.set_next(index, seen.index());
            if stack.heads.free.swing(seen, index) {
                return;
            }
        }
    }
}

/// A node on its way to the top.
pub struct FixedParcel<'a, T, S: Storage> {
    stack: &'a RawStack<T, S>,
    /// None once it has been pushed.
    owned: Option<Owned<'a, T>>,
    is_full: bool,
}

impl<T, S: Storage> FixedParcel<'_, T, S> {
    /// Makes one attempt to put the value on top, with one CAS.
    ///
    /// # Errors
    ///
    /// If another thread changed the top first.
    ///
    /// # Panics
    ///
    /// If the value has gone.
    pub fn try_push(&mut self) -> Result<(), Contended> {
        let (index, node) = self.owned.filter(|_| self.is_full).expect("the value has gone");
        self.stack.try_link(index, node)?;
        self.owned = None;
        Ok(())
    }

    /// Where the value is, for handing it over.
    ///
    /// # Panics
    ///
    /// If it has been pushed.
    pub fn place(&mut self) -> Place<'_, T> {
        let (_, node) = self.owned.expect("the value has been pushed");
        // SAFETY: the node is ours, and `is_full` tells whether it has a value.
        unsafe { Place::new(&mut *node.value().cast(), &mut self.is_full) }
    }
}

impl<T, S: Storage> Drop for FixedParcel<'_, T, S> {
    #[inline]
    fn drop(&mut self) {
        let Some(owned) = self.owned else { return };
        let _vacated = Vacated(self.stack, owned);
        if self.is_full {
            // SAFETY: the node is ours and full.
            unsafe { owned.1.value().drop_in_place() };
        }
    }
}

impl<T, S: Storage> fmt::Debug for FixedParcel<'_, T, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FixedParcel(..)")
    }
}

impl<T, S: Storage> Drop for RawStack<T, S> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            self.clear();
        }
    }
}
