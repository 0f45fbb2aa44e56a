//! A node in one thread's hands, on its way into the stack or out of it.
//!
//! A value is written into its node once and read out of it once, by code that is inlined into the
//! caller. Whatever is out of line sees only nodes. So a small value stays in registers, and a
//! large one is never copied on to the call stack.

use core::fmt;
use core::mem::{self, ManuallyDrop};

use super::link::Link;
use super::node::Node;
use super::raw::RawStack;
use super::reclaim::strategy::{Recycler, Strategy};
use crate::Contended;

/// A value in a node that has not been in the stack.
pub struct Parcel<'a, T, R: Strategy> {
    stack: &'a RawStack<T, R>,
    node: Node,
}

/// A value in a node that is not going into the stack again.
pub struct Popped<'a, T, R: Strategy> {
    stack: &'a RawStack<T, R>,
    /// Never none. It is marked if another thread may hold the node.
    link: Link,
}

impl<T, R: Strategy> RawStack<T, R> {
    /// Writes `value` into a node and, if it `may_guess`, makes the one CAS that an uncontended
    /// push needs.
    #[inline(always)]
    pub(super) fn push_weak(&self, value: T, may_guess: bool) -> Result<(), Parcel<'_, T, R>> {
        // SAFETY: it stays in this variable.
        let record = if may_guess { unsafe { self.memory.records().get() } } else { None };
        let top = record.as_ref().map(|record| self.through(record));
        let at_hand = top.and_then(|top| Some((top, top.memory().allocate_at_hand()?)));
        let node = at_hand.map_or_else(|| self.allocate(), |(_, node)| node);
        // SAFETY: the node is ours and vacant, and then full.
        let is_pushed = unsafe {
            node.value::<T>().write(value);
            at_hand.is_some_and(|(top, _)| top.attach_guessing(node).is_ok())
        };
        if is_pushed { Ok(()) } else { Err(Parcel { stack: self, node }) }
    }

    /// If it `may_guess`, makes the one CAS that an uncontended pop needs. Failing that, the value
    /// is the one that `persist` finds.
    #[inline(always)]
    pub(super) fn pop_weak_or<'a>(
        &'a self,
        may_guess: bool,
        persist: impl FnOnce() -> Option<Popped<'a, T, R>>,
    ) -> Option<T> {
        // SAFETY: it stays in this variable.
        let record = if may_guess { unsafe { self.memory.records().get() } } else { None };
        match record.and_then(|record| self.through(&record).pop_guessing()) {
            // SAFETY: the node has only just gone into this thread's cache, with its value in it.
            Some(node) => Some(unsafe { node.value::<T>().read() }),
            None => Some(persist()?.into_inner()),
        }
    }

    /// Makes one attempt to remove the top value.
    #[inline]
    pub(super) fn try_pop(&self) -> Result<Option<Popped<'_, T, R>>, Contended> {
        if self.memory.records().count() == 0 && self.is_empty() {
            // That spares an unused stack the allocation of a record.
            return Ok(None);
        }
        let link = self.with(|top| top.detach())?;
        let link = if R::MARKS { link } else { link.shared() };
        Ok((link != Link::NONE).then(|| Popped { stack: self, link }))
    }

    #[cold]
    #[inline(never)]
    fn allocate(&self) -> Node {
        self.with(|top| top.memory().allocate())
    }
}

impl<'a, T, R: Strategy> Parcel<'a, T, R> {
    /// Makes one attempt to put the node on top, with one CAS.
    ///
    /// # Errors
    ///
    /// If another thread changed the top first.
    #[inline]
    pub fn try_push(self) -> Result<(), Self> {
        // SAFETY: the node is ours and full, and we forget it if it goes.
        match self.stack.with(|top| unsafe { top.attach(self.node, self.node, 1) }) {
            Ok(()) => mem::forget(self),
            Err(_) => return Err(self),
        }
        Ok(())
    }

    /// Gives up pushing the value.
    #[inline(always)]
    pub fn withdraw(self) -> Popped<'a, T, R> {
        let parcel = ManuallyDrop::new(self);
        Popped { stack: parcel.stack, link: parcel.node.link() }
    }
}

impl<T, R: Strategy> Drop for Parcel<'_, T, R> {
    fn drop(&mut self) {
        drop(Popped { stack: self.stack, link: self.node.link() });
    }
}

impl<T, R: Strategy> Popped<'_, T, R> {
    /// Takes the value, and gives the node up.
    #[inline(always)]
    pub fn into_inner(self) -> T {
        let popped = ManuallyDrop::new(self);
        let vacated = Vacated { stack: popped.stack, link: popped.link };
        // SAFETY: the node is ours and full, and our destructor does not run.
        unsafe { vacated.node().value::<T>().read() }
    }
}

impl<T, R: Strategy> Drop for Popped<'_, T, R> {
    #[inline(never)]
    fn drop(&mut self) {
        let vacated = Vacated { stack: self.stack, link: self.link };
        // SAFETY: the node is ours and full, and is not used again.
        unsafe { vacated.node().value::<T>().drop_in_place() };
    }
}

/// Retires a node when dropped. By then its value has gone, or is on its way to the caller.
struct Vacated<'a, T, R: Strategy> {
    stack: &'a RawStack<T, R>,
    link: Link,
}

impl<T, R: Strategy> Vacated<'_, T, R> {
    #[inline(always)]
    fn node(&self) -> Node {
        // SAFETY: the link is never none.
        unsafe { Node::at(self.link).unwrap_unchecked() }
    }
}

impl<T, R: Strategy> Drop for Vacated<'_, T, R> {
    #[inline(always)]
    fn drop(&mut self) {
        /// # Safety
        ///
        /// As for [`Strategy::retire`].
        #[cold]
        #[inline(never)]
        unsafe fn retire<T, R: Strategy>(stack: &RawStack<T, R>, link: Link) {
            let node = Node::at(link).expect("the link is never none");
            // SAFETY: the contracts are the same, and an unmarked node can mislead nobody.
            stack.with(|top| unsafe {
                if link.is_shared() {
                    R::retire(top.memory(), node, link)
                } else {
                    top.memory().recycle(node)
                }
            });
        }

        // SAFETY: the node is ours, and has been emptied.
        unsafe { retire(self.stack, self.link) }
    }
}

impl<T, R: Strategy> fmt::Debug for Parcel<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Parcel(..)")
    }
}

impl<T, R: Strategy> fmt::Debug for Popped<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Popped(..)")
    }
}
