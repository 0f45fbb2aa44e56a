//! Several values at once: on their way in, and on their way out.

use elimstack_backoff::Backoff;

use super::iter::Values;
use super::link::Link;
use super::node::Chain;
use super::raw::RawStack;
use super::reclaim::{DefaultReclaim, Reclaim};
use super::walk;
use crate::attempt::{Contended, persist};
use crate::iterators::{drop_all, exact_iterator};

/// The values that `pop_all` or `pop_many` removed, top first.
///
/// They have all left the stack already. Dropping this drops those that it has not yielded.
pub struct Drain<'a, T, R: Reclaim = DefaultReclaim> {
    values: Values<T>,
    stack: &'a RawStack<T, R>,
}

impl<'a, T, R: Reclaim> Drain<'a, T, R> {
    /// Makes one attempt to remove up to `max` values, or else all of them.
    pub(super) fn attempt(
        stack: &'a RawStack<T, R>,
        max: Option<usize>,
    ) -> Result<Self, Contended> {
        let nodes = match max {
            _ if max == Some(0) || stack.is_empty() => (Link::NONE, 0),
            Some(max) => stack.with(|top| walk::detach(top, max))?,
            None => stack.with(|top| top.detach_all())?,
        };
        // SAFETY: we have detached the nodes.
        Ok(unsafe { Self::new(stack, nodes) })
    }

    /// # Safety
    ///
    /// The caller owns the `len` nodes from `first` on, which are of `stack` and full.
    unsafe fn new(stack: &'a RawStack<T, R>, (first, len): (Link, usize)) -> Self {
        // SAFETY: the caller owns the nodes, and `Values` goes no further than `len`.
        Self { values: Values::new(unsafe { Chain::new(first) }, len), stack }
    }
}

/// Links `values` privately, and then attaches them in one step.
///
/// Until that step they are held as a `Drain`, so a panic in the iterator or the policy drops them.
pub(super) fn push_all<T, R: Reclaim>(
    stack: &RawStack<T, R>,
    backoff: &impl Backoff,
    values: impl Iterator<Item = T>,
) {
    let mut values = values.peekable();
    if values.peek().is_none() {
        return;
    }
    stack.with(|top| {
        // SAFETY: it has no nodes.
        let mut held = unsafe { Drain::new(stack, (Link::NONE, 0)) };
        let mut ends = None;
        for value in values {
            let node = top.memory().allocate();
            // SAFETY: the node is ours and vacant, and those that it now leads to are ours too.
            let chain = unsafe {
                node.value::<T>().write(value);
                node.set_next(held.values.chain.first());
                Chain::new(node.link())
            };
            held.values = Values::new(chain, held.values.len + 1);
            ends = Some((node, ends.map_or(node, |(_, last)| last)));
        }
        let Some((first, last)) = ends else { return };
        persist(backoff, backoff.collides_first(), || {
            // SAFETY: the nodes are ours until an attempt succeeds, and then `held` lets go of them.
            unsafe { top.attach(first, last, held.values.len) }?;
            held.values.len = 0;
            Ok(())
        });
    });
}

impl<T, R: Reclaim> Iterator for Drain<'_, T, R> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        if self.values.len == 0 {
            return None;
        }
        // SAFETY: it stays in this variable.
        let record = unsafe { self.stack.memory.records().own() };
        let top = self.stack.through(&record);
        top.tidy();
        let link = self.values.chain.first();
        let node = self.values.next()?;
        // SAFETY: the node is ours by the contract of `new`, and is visited once.
        unsafe {
            let value = node.value::<T>().read();
            R::retire(top.memory(), node, link);
            Some(value)
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.values.len, Some(self.values.len))
    }
}

impl<T, R: Reclaim> Drop for Drain<'_, T, R> {
    fn drop(&mut self) {
        drop_all(self);
    }
}

exact_iterator!([T, R: Reclaim] Drain<'_, T, R>);
