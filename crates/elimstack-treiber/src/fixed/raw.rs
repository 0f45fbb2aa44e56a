//! Treiber's algorithm over indices. Each push and pop is a single attempt.

use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::{iter, mem};

use elimstack_sync::{CachePadded, const_fn};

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

    #[inline]
    pub(super) fn try_push(&self, value: T) -> Result<Result<(), T>, Contended<T>> {
        let (index, node) = match self.try_unlink(&self.heads.free) {
            Ok(Some(free)) => free,
            Ok(None) => return Ok(Err(value)),
            Err(Contended(())) => return Err(Contended(value)),
        };
        // SAFETY: we have unlinked the node, so it is ours.
        node.value.with_mut(|place| unsafe { place.cast::<T>().write(value) });

        let seen = self.heads.top.load(self.nodes().len());
        node.set_next(index, seen.index());
        node.set_depth(self.depth(seen.index()).wrapping_add(1));
        if self.heads.top.swing(seen, index) {
            return Ok(Ok(()));
        }
        // SAFETY: the node is still ours, and we have filled it.
        Err(Contended(unsafe { self.release(index, node) }))
    }

    #[inline]
    pub(super) fn try_pop(&self) -> Result<Option<T>, Contended> {
        let top = self.try_unlink(&self.heads.top)?;
        // SAFETY: we have unlinked the node from the list of those that hold values.
        Ok(top.map(|(index, node)| unsafe { self.release(index, node) }))
    }

    /// Pops without a rival.
    pub(super) fn pop_mut(&mut self) -> Option<T> {
        self.try_pop().expect("a strong CAS cannot lose under an exclusive borrow")
    }

    pub(super) fn clear(&mut self) {
        drop_all(iter::from_fn(|| self.pop_mut()));
    }

    #[inline]
    fn depth(&self, index: usize) -> u32 {
        self.nodes().get(index).map_or(0, Node::depth)
    }

    /// Removes the first node of a list. The tag rejects a `next` that has gone stale.
    #[inline]
    fn try_unlink(&self, head: &Head) -> Result<Option<(usize, &Node<T>)>, Contended> {
        let seen = head.load(self.nodes().len());
        let index = seen.index();
        let Some(node) = self.nodes().get(index) else { return Ok(None) };
        if head.swing(seen, node.next(index)) {
            Ok(Some((index, node)))
        } else {
            Err(Contended(()))
        }
    }

    /// Moves the value out of a node, and frees the node.
    ///
    /// # Safety
    ///
    /// The caller owns `node`, which is at `index` and holds a value.
    #[inline]
    unsafe fn release(&self, index: usize, node: &Node<T>) -> T {
        // SAFETY: the node is the caller's and holds a value.
        let value = node.value.with(|place| unsafe { (*place).assume_init_read() });
        // No backing off here: until the node is free, the stack has one place fewer.
        loop {
            let seen = self.heads.free.load(self.nodes().len());
            node.set_next(index, seen.index());
            if self.heads.free.swing(seen, index) {
                return value;
            }
        }
    }
}

impl<T, S: Storage> Drop for RawStack<T, S> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            self.clear();
        }
    }
}
