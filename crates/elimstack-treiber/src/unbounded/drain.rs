//! The values that have left the stack in one step.
//!
//! The loop over them is inlined into the caller. What is out of line takes its arguments by value,
//! so that the loop's state can stay in registers.

use core::mem;

use super::iter::Values;
use super::link::Link;
use super::memory::Extent;
use super::node::{Chain, Node, Span};
use super::raw::RawStack;
use super::reclaim::{DefaultReclaim, Reclaim};
use crate::iterators::{drop_all, exact_iterator};

/// The values that `pop_all` or `pop_many` removed, top first.
///
/// They have all left the stack already. Dropping this drops those that it has not yielded. Until
/// then it also keeps the last nodes that it has emptied: up to 8 KiB of them, or a larger one.
pub struct Drain<'a, T, R: Reclaim = DefaultReclaim> {
    pub(super) values: Values<T>,
    spent: Spent,
    stack: &'a RawStack<T, R>,
}

/// Emptied nodes that go back together: some of one block that can be reused at once, or a single
/// one that has to be retired. Each leads to the one that was emptied before it.
#[derive(Default)]
struct Spent {
    /// The block, or an empty extent if no further node may join.
    extent: Extent,
    newest: Link,
    /// The link through which the oldest was reached, with its mark.
    oldest: Link,
    /// The drain's length before that one. So their number needs no counter of its own.
    since: usize,
}

impl<'a, T, R: Reclaim> Drain<'a, T, R> {
    /// # Safety
    ///
    /// The caller owns the `len` nodes from `first` on, which are of `stack` and full.
    #[inline(always)]
    pub(super) unsafe fn new(stack: &'a RawStack<T, R>, (first, len): (Link, usize)) -> Self {
        // SAFETY: the caller owns the nodes, and `Values` goes no further than `len`.
        let values = Values::new(unsafe { Chain::new(first) }, len);
        Self { values, spent: Spent::default(), stack }
    }

    #[inline(always)]
    pub(super) fn empty(stack: &'a RawStack<T, R>) -> Self {
        // SAFETY: it has no nodes.
        unsafe { Self::new(stack, (Link::NONE, 0)) }
    }

    /// Gives the spent nodes back, and makes ready for the next node, which it returns. The
    /// strategy does its chores here.
    #[inline(always)]
    fn start_afresh(&mut self) -> Node {
        self.give_back();
        let link = self.values.chain.first();
        let node = Node::at(link).expect("a drain has a node for each value");
        if R::DEFERS {
            self.stack.with(|top| top.tidy());
        } else if !link.is_shared() {
            self.spent.extent = self.stack.memory.extent_of(node);
        }
        (self.spent.oldest, self.spent.since) = (link, self.values.len);
        node
    }

    #[inline(always)]
    fn give_back(&mut self) {
        let Spent { newest, oldest, since, .. } = mem::take(&mut self.spent);
        if let Some(first) = Node::at(newest) {
            // SAFETY: `next` has emptied and linked the nodes, and `spent` has let go of them.
            unsafe { retire(self.stack, first, oldest, since - self.values.len) };
        }
    }
}

/// # Safety
///
/// The caller gives up the `len` nodes from `first` to `oldest`, which were a [`Spent`] of `stack`.
#[inline(never)]
unsafe fn retire<T, R: Reclaim>(stack: &RawStack<T, R>, first: Node, oldest: Link, len: usize) {
    let last = Node::at(oldest).expect("there are spent nodes");
    // SAFETY: the nodes are vacant. One that has to wait is alone, and others are of one block.
    stack.with(|top| unsafe {
        if R::DEFERS || oldest.is_shared() {
            R::retire(top.memory(), last, oldest);
        } else {
            top.memory().recycle_all(Span { first, last, len });
        }
    });
}

impl<T, R: Reclaim> Iterator for Drain<'_, T, R> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        let len = self.values.len.checked_sub(1)?;
        let node = match self.spent.extent.unshared(self.values.chain.first()) {
            Some(node) => node,
            None => self.start_afresh(),
        };
        // SAFETY: the node is ours by the contract of `new`, and is visited once. Its value has
        // gone by the time that `spent` gives it back.
        unsafe {
            self.values = Values::new(Chain::new(node.next()), len);
            node.set_next(mem::replace(&mut self.spent.newest, node.link()));
            Some(node.value::<T>().read())
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.values.len, Some(self.values.len))
    }
}

impl<T, R: Reclaim> Drop for Drain<'_, T, R> {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn drop_values<T, R: Reclaim>(mut rest: Drain<'_, T, R>) {
            drop_all(&mut rest);
        }

        if self.values.len == 0 {
            self.give_back();
        } else {
            drop_values(mem::replace(self, Self::empty(self.stack)));
        }
    }
}

exact_iterator!([T, R: Reclaim] Drain<'_, T, R>);
