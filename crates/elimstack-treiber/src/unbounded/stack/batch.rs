//! The retry loops of the calls that move several values in one step.

use core::mem::{self, ManuallyDrop};

use elimstack_backoff::Backoff;

use super::drain::Drain;
use super::treiber::{Handle, RawStack};
use super::values::TypedStack;
use super::walk;
use crate::attempt::persist;
use crate::unbounded::node::{Chain, Link, List};
use crate::unbounded::reclaim::Reclaim;

/// Removes up to `max` nodes, or else all of them.
#[inline(never)]
pub(super) fn pop<R: Reclaim>(
    stack: &RawStack<R>,
    backoff: &impl Backoff,
    max: Option<usize>,
) -> List {
    let nodes = persist(backoff, max.unwrap_or(1), backoff.collides_first(), || match max {
        _ if max == Some(0) || stack.top() == Link::NULL => Ok(List::default()),
        Some(max) => stack.with(|handle| walk::try_pop_many(handle, max)),
        None => stack.with(|handle| handle.try_pop_all()),
    });
    if nodes.len() == 0 && max != Some(0) {
        backoff.observe_empty();
    }
    nodes
}

/// Links `values` in private, and then pushes them in one step.
///
/// Until that step a `Drain` owns them, so a panic in the iterator, the allocator or the policy
/// drops them.
#[inline]
pub(super) fn push_all<T, R: Reclaim>(
    stack: &TypedStack<T, R>,
    backoff: &impl Backoff,
    mut values: impl Iterator<Item = T>,
) {
    let Some(value) = values.next() else { return };
    // SAFETY: the state is let go within this call.
    let state = unsafe { stack.raw.threads.get_or_default() };
    let handle = Handle { stack: &stack.raw, state: &state };
    // SAFETY: each node is ours, and has a value by the time that a drain gets it. The drains let
    // go of the nodes once an attempt has succeeded.
    unsafe {
        let mut held = Drain::new(stack, List::default());
        let mut hold = |value| {
            let node = handle.allocate();
            node.value::<T>().write(value);
            held.values.list.push(Chain::of(node));
            node
        };
        let last = hold(value);
        // This also drops the iterator, which may panic too.
        let first = values.fold(last, |_, value| hold(value));
        let (nodes, defers) = (Chain { first, last, len: held.len() }, backoff.collides_first());
        let list = mem::take(&mut ManuallyDrop::new(held).values.list);
        if defers || handle.push_fast(nodes).is_err() {
            // The slow path gets a drain of its own, so that the loop can keep `held` in registers.
            push_slow(Drain::new(stack, list), backoff, defers, nodes);
        }
    }
}

/// # Safety
///
/// `nodes` are those that `held` has.
#[cold]
#[inline(never)]
unsafe fn push_slow<T, R: Reclaim>(
    mut held: Drain<'_, T, R>,
    backoff: &impl Backoff,
    defers: bool,
    nodes: Chain,
) {
    persist(backoff, nodes.len, defers, || {
        // SAFETY: the drain owns the nodes. It lets go of them at once, so that a later panic in
        // the policy cannot drop values that are in the stack.
        held.stack.raw.with(|handle| unsafe { handle.try_push(nodes) })?;
        held.values.list = List::default();
        Ok(())
    });
}
