//! Treiber's algorithm over indices. Each push and pop is a single attempt.

use core::marker::PhantomData;
use core::mem;
use core::panic::{RefUnwindSafe, UnwindSafe};

use elimstack_sync::{CachePadded, OutBuffer, OutParam, const_fn};

use super::head::{Head, Seen};
use super::iter::FixedDrain;
use super::node::{END, Node, Slab};
use super::storage::Storage;
use super::vacancies::Vacancies;
use crate::Contended;

/// Each node is under `top` and holds a value, or is vacant, or belongs to one attempt or drain
/// that is moving it from one state to the other.
///
/// A push holds no node between its attempts. If it did, and handed its value to a pop meanwhile,
/// that value could be pushed again and find its own place taken.
pub(super) struct RawStack<T, S: Storage> {
    shared: CachePadded<Shared>,
    slab: S::Of<T>,
    values: PhantomData<*mut T>,
}

/// Every operation changes both, so they share a cache line.
struct Shared {
    top: Head,
    vacancies: Vacancies,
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
        pub(super) const fn new(slab: S::Of<T>) -> Self {
            let shared = Shared { top: Head::new(), vacancies: Vacancies::new() };
            Self { shared: CachePadded::new(shared), slab, values: PhantomData }
        }
    }

    #[inline(always)]
    pub(super) fn slab(&self) -> &Slab<T> {
        self.slab.as_ref()
    }

    #[inline(always)]
    pub(super) fn top(&self) -> (Seen, Option<Node<'_, T>>) {
        // SAFETY: only `try_link` adds to the list, and only nodes that it has from `try_claim`.
        unsafe { self.shared.top.first(self.slab()) }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        // In a race the node may have moved on, and its depth be that of a push that then lost.
        (Node::depth(self.top().1) as usize).min(self.slab().len())
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        // If the top has changed, there was room just before the change or just after it.
        let (seen, top) = self.top();
        // Mutant: is_full trusts a stale depth.
        Node::depth(top) as usize == self.slab().len() && self.shared.top.confirm(seen)
    }

    /// Makes one attempt to push. If that is lost, the stack counts as full unless `persist` takes
    /// the value from its out-parameter.
    #[inline(always)]
    pub(super) fn push_or(&self, value: T, persist: impl FnOnce(OutParam<'_, T>)) -> Result<(), T> {
        let mut buffer;
        match self.try_claim() {
            // SAFETY: we have claimed the node, and fill it before we link it.
            Ok(Some(node)) => unsafe {
                node.value().write(value);
                if self.try_link(node).is_ok() {
                    return Ok(());
                }
                buffer = OutBuffer::vacant();
                self.take_into(node, &mut buffer.as_out());
            },
            Ok(None) => return Err(value),
            Err(_) => {
                buffer = OutBuffer::vacant();
                buffer.as_out().fill(value);
            }
        }
        persist(buffer.as_out());
        let Some(refused) = buffer.give_up() else { return Ok(()) };
        // SAFETY: the value is ours, and nothing else will read or drop it.
        Err(unsafe { refused.read() })
    }

    /// Makes one attempt to push. The value stays in `out` if it loses, or the stack is full.
    pub(super) fn try_push_from(&self, out: &mut OutParam<'_, T>) -> Result<(), Contended> {
        assert!(out.is_full(), "there is no value to push");
        let Some(node) = self.try_claim()? else { return Ok(()) };
        // SAFETY: we have claimed the node, and fill it before we link it.
        unsafe {
            out.move_to(node.value());
            self.try_link(node).inspect_err(|_| self.take_into(node, out))
        }
    }

    /// Makes one attempt to pop. Failing that, the value is the one that `persist` leaves in its
    /// out-parameter. It is told whether the attempt was lost, or found the stack empty.
    #[inline(always)]
    pub(super) fn pop_or(&self, persist: impl FnOnce(OutParam<'_, T>, bool)) -> Option<T> {
        let mut buffer;
        let (source, _vacated) = match self.try_unlink() {
            // SAFETY: we have unlinked the node from the list of those that hold values.
            Ok(Some(node)) => (unsafe { node.value() }, Some(Vacated(self, node))),
            attempt => {
                buffer = OutBuffer::vacant();
                persist(buffer.as_out(), attempt.is_err());
                (buffer.give_up()?, None)
            }
        };
        // SAFETY: the value is ours, and nothing else will read or drop it.
        Some(unsafe { source.read() })
    }

    /// Makes one attempt to pop. `out` stays vacant if it loses, or the stack is empty.
    pub(super) fn try_pop_into(&self, out: &mut OutParam<'_, T>) -> Result<(), Contended> {
        if let Some(node) = self.try_unlink()? {
            // SAFETY: we have unlinked the node from the list of those that hold values.
            unsafe { self.take_into(node, out) };
        }
        Ok(())
    }

    pub(super) fn pop_all(&self) -> FixedDrain<'_, T, S> {
        loop {
            let (seen, top) = self.top();
            // Mutant: a fixed stack's pop_all ignores a lost CAS.
            if top.is_none() || self.shared.top.swing(seen, END).is_ok() {
                // SAFETY: we have unlinked the whole list.
                return unsafe { FixedDrain::new(self, top) };
            }
        }
    }

    /// Moves the value out of a node, and frees the node.
    ///
    /// # Safety
    ///
    /// The caller owns the node, which is this stack's and holds a value.
    #[inline(always)]
    pub(super) unsafe fn take(&self, node: Node<'_, T>) -> T {
        let _vacated = Vacated(self, node);
        // SAFETY: the node is the caller's, and holds a value.
        unsafe { node.value().read() }
    }

    /// # Safety
    ///
    /// As for [`take`](Self::take).
    #[cold]
    #[inline(never)]
    unsafe fn take_into(&self, node: Node<'_, T>, out: &mut OutParam<'_, T>) {
        let _vacated = Vacated(self, node);
        // SAFETY: the node is the caller's, and holds a value.
        unsafe { out.move_from(node.value()) };
    }

    #[inline(always)]
    fn try_claim(&self) -> Result<Option<Node<'_, T>>, Contended> {
        // SAFETY: these vacancies see no slab and no node but this stack's.
        unsafe { self.shared.vacancies.try_claim(self.slab()) }
    }

    /// Puts a node on top. After a loss it is still the caller's.
    ///
    /// # Safety
    ///
    /// As for [`take`](Self::take).
    #[inline(always)]
    unsafe fn try_link(&self, node: Node<'_, T>) -> Result<(), Contended> {
        let (seen, below) = self.top();
        node.set_next(seen.index());
        node.set_depth(Node::depth(below).wrapping_add(1));
        self.shared.top.swing(seen, node.index)
    }

    /// Removes the top node. The tag rejects a `next` that has gone stale.
    #[inline(always)]
    fn try_unlink(&self) -> Result<Option<Node<'_, T>>, Contended> {
        let (seen, Some(top)) = self.top() else { return Ok(None) };
        self.shared.top.swing(seen, top.next()).map(|()| Some(top))
    }
}

/// Frees its node when dropped. By then the value has gone, or is on its way to the caller.
struct Vacated<'a, T, S: Storage>(&'a RawStack<T, S>, Node<'a, T>);

impl<T, S: Storage> Drop for Vacated<'_, T, S> {
    #[inline(always)]
    fn drop(&mut self) {
        let Self(stack, node) = *self;
        // SAFETY: only the owner of a node makes one of these.
        unsafe { stack.shared.vacancies.release(node, stack.slab().len()) };
    }
}

impl<T, S: Storage> Drop for RawStack<T, S> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            drop(self.pop_all());
        }
    }
}
