//! How values get into nodes and out of them.
//!
//! A value is written into its node once, by code that is inlined into the caller, and what is out
//! of line retries with the node. So a small value stays in registers, and a large one is not copied
//! after each lost CAS.

use core::fmt;

use elimstack_sync::{OutBuffer, OutParam};

use super::node::{Node, Span};
use super::raw::{RawStack, Top};
use super::reclaim::strategy::{Recycler, Strategy};
use crate::Contended;

/// A value in a node, on its way to the top.
pub struct Parcel<'a, T, R: Strategy> {
    stack: &'a RawStack<T, R>,
    /// None once it has been pushed. Until then it has never been in the stack.
    node: Option<Node>,
    is_full: bool,
    has_lost: bool,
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
            at_hand.is_some_and(|(top, _)| top.attach_guessing(Span::of(node)).is_ok())
        };
        if is_pushed {
            Ok(())
        } else {
            let has_lost = at_hand.is_some() && !R::GUESSES;
            Err(Parcel { stack: self, node: Some(node), is_full: true, has_lost })
        }
    }

    /// If it `may_guess`, makes the one CAS that an uncontended pop needs. Failing that, the value
    /// is the one that `persist` leaves in its place. That is told whether a race has been lost.
    #[inline(always)]
    pub(super) fn pop_weak_or(
        &self,
        may_guess: bool,
        persist: impl FnOnce(OutParam<'_, T>, bool),
    ) -> Option<T> {
        // SAFETY: it stays in this variable.
        let record = if may_guess { unsafe { self.memory.records().get() } } else { None };
        // It is made only where it is needed, so that the inlined path does not even drop it.
        let mut room;
        let top = record.as_ref().map(|record| self.through(record));
        let source = match top.map_or(Ok(None), Top::pop_guessing) {
            // SAFETY: the node has only just been retired, with its value in it.
            Ok(Some(node)) => unsafe { node.value::<T>() },
            missed => {
                room = OutBuffer::vacant();
                persist(room.as_out(), missed.is_err() && !R::GUESSES);
                room.give_up()?
            }
        };
        // SAFETY: the value is ours, and nothing else will read or drop it.
        Some(unsafe { source.read() })
    }

    /// Makes one attempt to move the top value to `place`, which stays vacant if there is none.
    #[inline]
    pub(super) fn try_pop_into(&self, place: &mut OutParam<'_, T>) -> Result<(), Contended> {
        if self.memory.records().count() == 0 && self.is_empty() {
            // That spares an unused stack the allocation of a record.
            return Ok(());
        }
        self.with(|top| {
            let link = top.detach()?;
            if let Some(node) = Node::at(link) {
                // SAFETY: the node has left the stack through `link`, so it is ours and full.
                unsafe {
                    place.move_from(node.value());
                    R::retire(top.memory(), node, link);
                }
            }
            Ok(())
        })
    }

    #[cold]
    #[inline(never)]
    fn allocate(&self) -> Node {
        self.with(|top| top.memory().allocate())
    }
}

impl<T, R: Strategy> Parcel<'_, T, R> {
    /// Whether the push that made this lost a race. A wrong guess is no loss.
    #[inline]
    pub fn has_lost(&self) -> bool {
        self.has_lost
    }

    /// Makes one attempt to put the value on top, with one CAS.
    ///
    /// # Errors
    ///
    /// If another thread changed the top first.
    ///
    /// # Panics
    ///
    /// If the value has gone.
    #[inline]
    pub fn try_push(&mut self) -> Result<(), Contended> {
        let node = self.node.filter(|_| self.is_full).expect("the value has gone");
        // SAFETY: the node is ours and full, and we let go of it if it goes.
        self.stack.with(|top| unsafe { top.attach(Span::of(node)) })?;
        self.node = None;
        Ok(())
    }

    /// Where the value is, for handing it over.
    ///
    /// # Panics
    ///
    /// If it has been pushed.
    #[inline]
    pub fn as_out(&mut self) -> OutParam<'_, T> {
        let node = self.node.expect("the value has been pushed");
        // SAFETY: the node is ours, and `is_full` tells whether it has a value.
        unsafe { OutParam::new(&mut *node.value::<T>().cast(), &mut self.is_full) }
    }
}

impl<T, R: Strategy> Drop for Parcel<'_, T, R> {
    #[inline]
    fn drop(&mut self) {
        let Some(node) = self.node else { return };
        // SAFETY: the node is ours. No other thread holds it, since it has not been in the stack.
        unsafe {
            if self.is_full {
                node.value::<T>().drop_in_place();
            }
            self.stack.with(|top| top.memory().recycle(node));
        }
    }
}

impl<T, R: Strategy> fmt::Debug for Parcel<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Parcel(..)")
    }
}
