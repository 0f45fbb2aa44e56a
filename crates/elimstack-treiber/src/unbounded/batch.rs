//! Attaching and detaching several nodes in one step.

use core::mem;

use elimstack_backoff::Backoff;

use super::drain::Drain;
use super::iter::Values;
use super::link::Link;
use super::node::{Chain, Span};
use super::raw::{RawStack, Top};
use super::reclaim::Reclaim;
use super::walk;
use crate::attempt::{Contended, persist};

/// Removes up to `max` values, or else all of them.
#[inline]
pub(super) fn pop<'a, T, R: Reclaim>(
    stack: &'a RawStack<T, R>,
    backoff: &impl Backoff,
    max: Option<usize>,
) -> Drain<'a, T, R> {
    // SAFETY: we have detached the nodes.
    unsafe { Drain::new(stack, detach(stack, backoff, max)) }
}

/// Returns the link to the first node that it has removed, and their number.
#[inline(never)]
fn detach<T, R: Reclaim>(
    stack: &RawStack<T, R>,
    backoff: &impl Backoff,
    max: Option<usize>,
) -> (Link, usize) {
    persist(backoff, max.unwrap_or(1), backoff.collides_first(), false, || match max {
        _ if max == Some(0) || stack.is_empty() => Ok((Link::NONE, 0)),
        Some(max) => stack.with(|top| walk::detach(top, max)),
        None => stack.with(|top| top.detach_all()),
    })
}

/// Links `values` privately, and then attaches them in one step.
///
/// Until that step they are held as a `Drain`, so a panic in the iterator or the policy drops them.
#[inline]
pub(super) fn push_all<T, R: Reclaim>(
    stack: &RawStack<T, R>,
    backoff: &impl Backoff,
    mut values: impl Iterator<Item = T>,
) {
    let Some(value) = values.next() else { return };
    // SAFETY: it stays in this variable.
    let record = unsafe { stack.memory.records().get_or_default() };
    let (top, mut held) = (stack.through(&record), Drain::empty(stack));
    let mut hold = |value| {
        let node = top.memory().allocate();
        // SAFETY: the node is ours and vacant, and those that it now leads to are ours too.
        let chain = unsafe {
            node.value::<T>().write(value);
            node.set_next(held.values.chain.first());
            Chain::new(node.link())
        };
        held.values = Values::new(chain, held.values.len + 1);
        node
    };
    let last = hold(value);
    let first = values.fold(last, |_, value| hold(value));
    let nodes = Span { first, last, len: mem::take(&mut held.values.len) };
    // SAFETY: `held` has let go of the nodes.
    unsafe { attach(stack, top, backoff, nodes) };
}

/// Puts `nodes` on top, or drops their values if the policy panics.
///
/// # Safety
///
/// The caller has allocated the nodes through `top` and filled them, and gives them up.
#[inline(never)]
unsafe fn attach<T, R: Reclaim>(
    stack: &RawStack<T, R>,
    top: Top<'_, T, R>,
    backoff: &impl Backoff,
    nodes: Span,
) {
    // SAFETY: the nodes are ours until an attempt succeeds, and then `held` lets go of them.
    unsafe {
        let mut held = Drain::new(stack, (nodes.first.link(), nodes.len));
        let mut let_go = |attempt: Result<(), Contended>| attempt.map(|()| held.values.len = 0);
        let defers = backoff.collides_first();
        if defers || !R::GUESSES || let_go(top.attach_guessing(nodes)).is_err() {
            persist(backoff, nodes.len, defers, false, || let_go(top.attach(nodes)));
        }
    }
}
