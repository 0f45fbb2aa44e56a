//! How values get into nodes and out of them.
//!
//! A value is written into its node once, by code that is inlined into the caller, and the slow
//! path retries with the node. So a small value stays in registers, and a large one is not copied
//! after each lost CAS.

use core::fmt;
use core::marker::PhantomData;
use core::mem::{self, ManuallyDrop};
use core::panic::{RefUnwindSafe, UnwindSafe};

use elimstack_sync::{OutBuffer, OutParam, const_fn};

use super::TreiberStack;
use super::treiber::{Handle, RawStack};
use crate::Contended;
use crate::iterators::drop_all;
use crate::unbounded::node::{Chain, Link, List, Node};
use crate::unbounded::reclaim::Reclaim;
use crate::unbounded::slab::NodeLayout;

/// These are public for `elimstack` alone, which puts its elimination array between the attempts.
#[doc(hidden)]
impl<T, R: Reclaim, B> TreiberStack<T, R, B> {
    /// Writes `value` into a node and, if it `may_try`, makes the one CAS of an uncontended push.
    ///
    /// # Errors
    ///
    /// Hands the node back if there was no such CAS, or it failed. That is no sign of contention.
    #[inline(always)]
    pub fn push_fast(&self, value: T, may_try: bool) -> Result<(), UnpublishedNode<'_, T, R>> {
        let stack = &self.stack.raw;
        // SAFETY: the state is let go within this call.
        let state = if may_try { unsafe { stack.threads.get() } } else { None };
        let handle = state.as_ref().map(|state| Handle { stack, state });
        let node = handle.map_or_else(|| allocate(stack), Handle::allocate);
        // SAFETY: the node is ours and has no value, and then it has one.
        unsafe {
            node.value::<T>().write(value);
            if handle.is_some_and(|handle| handle.push_fast(Chain::of(node)).is_ok()) {
                return Ok(());
            }
        }
        Err(UnpublishedNode { stack: &self.stack, node: Some(node), is_full: true })
    }

    /// If it `may_try`, makes the one CAS of an uncontended pop. Failing that, which is no sign of
    /// contention or of an empty stack, it returns the value that `slow` leaves in its parameter.
    #[inline(always)]
    pub fn pop_fast_or(&self, may_try: bool, slow: impl FnOnce(OutParam<'_, T>)) -> Option<T> {
        let stack = &self.stack.raw;
        // SAFETY: the state is let go within this call.
        let state = if may_try { unsafe { stack.threads.get() } } else { None };
        // It is made only where it is needed, so that the fast path does not even drop it.
        let mut buffer;
        let source = match state.as_ref().and_then(|state| Handle { stack, state }.pop_fast()) {
            // SAFETY: the node has only just gone into our magazine, with its value in it.
            Some(node) => unsafe { node.value::<T>() },
            None => {
                buffer = OutBuffer::vacant();
                slow(buffer.as_out());
                buffer.give_up()?
            }
        };
        // SAFETY: the value is ours, and nothing else will read or drop it.
        Some(unsafe { source.read() })
    }

    /// Makes one attempt to move the top value to `out`, which stays vacant if there is none.
    #[inline]
    pub fn try_pop_into(&self, out: &mut OutParam<'_, T>) -> Result<(), Contended> {
        if self.stack.raw.threads.count() == 0 && self.is_empty() {
            // That spares an unused stack the allocation of this thread's state.
            return Ok(());
        }
        self.stack.raw.with(|handle| {
            let Some(node) = handle.try_pop()?.node() else { return Ok(()) };
            // SAFETY: the node has left the stack, so it is ours and has a value.
            unsafe {
                out.move_from(node.value());
                handle.release(Chain::of(node));
            }
            Ok(())
        })
    }
}

#[cold]
#[inline(never)]
fn allocate<R: Reclaim>(stack: &RawStack<R>) -> Node {
    stack.with(|handle| handle.allocate())
}

/// A stack in which every node holds a `T`.
pub(super) struct TypedStack<T, R: Reclaim> {
    pub(super) raw: RawStack<R>,
    /// Values go in through `&self`, so the stack has to be invariant in `T`.
    values: PhantomData<*mut T>,
}

// SAFETY: the stack owns its values, and each thread's state serves whichever thread has that ID.
unsafe impl<T: Send, R: Reclaim> Send for TypedStack<T, R> {}
// SAFETY: through `&self`, values only move between threads. None is ever shared.
unsafe impl<T: Send, R: Reclaim> Sync for TypedStack<T, R> {}

// No panic leaves the stack half changed, and no value can be changed through `&self`.
impl<T, R: Reclaim> UnwindSafe for TypedStack<T, R> {}
impl<T, R: Reclaim> RefUnwindSafe for TypedStack<T, R> {}

impl<T, R: Reclaim> TypedStack<T, R> {
    const LAYOUT: &'static NodeLayout = &NodeLayout::of::<T>();

    const_fn! {
        pub(super) const fn new() -> Self {
            Self { raw: RawStack::new(Self::LAYOUT), values: PhantomData }
        }
    }

    /// The nodes, top first.
    ///
    /// # Safety
    ///
    /// The list is used only while its nodes are allocated and nothing else uses them.
    pub(super) unsafe fn list(&mut self) -> List {
        // SAFETY: the contracts are the same.
        unsafe { List::new(self.raw.top(), self.raw.len()) }
    }

    /// Turns the stack into one that frees its memory without dropping the values.
    pub(super) fn forget_values(mut self) -> TypedStack<ManuallyDrop<T>, R> {
        let raw = mem::replace(&mut self.raw, RawStack::new(Self::LAYOUT));
        TypedStack { raw, values: PhantomData }
    }

    /// Moves the values to fresh nodes, and frees all the old memory. Every node is allocated
    /// before any value moves, so that a failed allocation leaves the stack as it was.
    pub(super) fn shrink_to_fit(&mut self) {
        let fresh = RawStack::new(Self::LAYOUT);
        if self.raw.top() != Link::NULL {
            // SAFETY: both stacks are ours alone. Each new node gets the value of one old node,
            // which is then freed without being dropped.
            fresh.with(|handle: Handle<'_, R>| unsafe {
                let mut nodes = Chain::of(handle.allocate());
                for _ in self.list().skip(1) {
                    let first = handle.allocate();
                    first.set_next(nodes.first.link());
                    nodes = Chain { first, len: nodes.len + 1, ..nodes };
                }
                for (from, to) in self.list().zip(List::new(nodes.first.link(), nodes.len)) {
                    to.value::<T>().copy_from_nonoverlapping(from.value(), 1);
                }
                handle.try_push(nodes).expect("no other thread has the fresh stack");
            });
        }
        self.raw = fresh;
    }
}

impl<T, R: Reclaim> Drop for TypedStack<T, R> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            // SAFETY: each node is visited once, and the slabs are freed only after this.
            drop_all(unsafe { self.list().map(|node| node.value::<T>().read()) });
        }
    }
}

/// A node that a push has filled, and that has never been in the stack.
pub struct UnpublishedNode<'a, T, R: Reclaim> {
    stack: &'a TypedStack<T, R>,
    /// None once it has been pushed.
    node: Option<Node>,
    is_full: bool,
}

impl<T, R: Reclaim> UnpublishedNode<'_, T, R> {
    /// Makes one attempt to put the value on top.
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
        // SAFETY: the node is ours and has a value, and we let go of it if the attempt succeeds.
        self.stack.raw.with(|handle| unsafe { handle.try_push(Chain::of(node)) })?;
        self.node = None;
        Ok(())
    }

    /// Lends the value, so that it can be handed to a pop.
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

impl<T, R: Reclaim> Drop for UnpublishedNode<'_, T, R> {
    #[inline]
    fn drop(&mut self) {
        let Some(node) = self.node else { return };
        // SAFETY: the node is ours. No other thread holds it, since it has not been in the stack.
        unsafe {
            if self.is_full {
                node.value::<T>().drop_in_place();
            }
            self.stack.raw.with(|handle| handle.release(Chain::of(node)));
        }
    }
}

impl<T, R: Reclaim> fmt::Debug for UnpublishedNode<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("UnpublishedNode(..)")
    }
}
