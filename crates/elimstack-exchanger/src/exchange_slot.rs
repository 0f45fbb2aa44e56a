//! The raw protocol by which two threads swap values, after the JDK's `Exchanger`.
//!
//! The first thread to arrive is the *waiter*. It claims a *node*, puts its value there, and
//! publishes the node in the slot. The second is its *partner*. It clears the slot, which gives it
//! the node, swaps its own value with the waiter's, and marks the node as matched.
//!
//! ```text
//! the slot   null -> a waiter's node -> null
//! a node     FREE -> CLAIMED [-> PARKED] [-> MATCHED] -> FREE
//! ```
//!
//! A node holds a copy of a small value, and a pointer to any other. Two nodes lie inline, on the
//! slot's own cache line, so that a swap of small values moves only that line between CPUs. The
//! second node lets the partner start its next exchange at once, while it still has the line,
//! although the waiter has not yet collected its value from the first. A waiter that finds both
//! claimed can use a fallback node in its own stack frame.

use core::marker::PhantomData;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr;
use core::time::Duration;

use elimstack_backoff::Outcome;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicPtr, AtomicU32};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::{MODEL, array, const_fn, futex, hint};

use crate::arena::Blank;
use crate::visit::met_or;

/// No waiter is using the node.
const FREE: u32 = 0;
/// A waiter has the node, and no partner has finished a swap with it.
const CLAIMED: u32 = 1;
/// The waiter may be asleep, so its partner has to wake it.
const PARKED: u32 = 2;
/// A partner has swapped the values, and will not touch the node again.
const MATCHED: u32 = 3;

/// How often a waiter polls for the end of a swap that has begun, before it parks. A partner that
/// is running finishes within that time.
const SWAP_POLLS: u32 = if MODEL { 0 } else { 32 };

/// A node's value, or a pointer to it. Two of these fill the rest of a 64-byte cache line.
type Item = MaybeUninit<[u64; 3]>;

/// One slot of an exchanger. It holds no value except while a thread is inside `visit`.
#[repr(C)]
pub(crate) struct ExchangeSlot<T> {
    /// The node of the thread that waits here. It is null if no thread waits, 1 or 2 for an inline
    /// node, and otherwise the address of a fallback node.
    waiting: AtomicPtr<FallbackNode>,
    /// The inline nodes' states lie apart from their items, or padding would overflow the line.
    states: [AtomicU32; 2],
    items: [UnsafeCell<Item>; 2],
    /// Makes the slot invariant in `T`, and subject to its drop check.
    carries: PhantomData<(*mut T, T)>,
}

/// A node in a waiter's own stack frame. Without it, two threads that were stopped before they
/// freed the inline nodes would keep every other thread from waiting.
pub(crate) struct FallbackNode {
    state: AtomicU32,
    item: UnsafeCell<Item>,
}

impl FallbackNode {
    pub(crate) fn new() -> Self {
        Self { state: AtomicU32::new(FREE), item: UnsafeCell::new(MaybeUninit::uninit()) }
    }
}

// SAFETY: a slot moves values of `T` between threads and never shares one.
unsafe impl<T: Send> Send for ExchangeSlot<T> {}
// SAFETY: as above. `waiting` and the nodes' states give each value to one thread at a time.
unsafe impl<T: Send> Sync for ExchangeSlot<T> {}
// None of the user's code runs during a visit, so its panics cannot leave a slot half changed.
impl<T> RefUnwindSafe for ExchangeSlot<T> {}
impl<T> UnwindSafe for ExchangeSlot<T> {}

// SAFETY: `waiting` starts as null, `FREE` is 0, and an item may hold any bytes.
unsafe impl<T> Blank for ExchangeSlot<T> {
    fn blank() -> Self {
        Self::new()
    }
}

impl<T> ExchangeSlot<T> {
    /// Whether a node holds the value itself, and not a pointer to it.
    const FITS: bool = size_of::<T>() <= size_of::<Item>() && align_of::<T>() <= align_of::<Item>();

    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                waiting: AtomicPtr::new(ptr::null_mut()),
                states: array![AtomicU32::new(FREE); 2],
                items: array![UnsafeCell::new(MaybeUninit::uninit()); 2],
                carries: PhantomData,
            }
        }
    }

    /// Swaps `value` with the thread that waits here. If there is none, the caller becomes the
    /// waiter for as long as `wait` runs.
    ///
    /// The outcome is `Crowded` only if the waiter that we saw has just gone, or if no node is
    /// free.
    #[inline]
    pub(crate) fn visit(
        &self,
        value: &mut T,
        fallback: Option<&mut FallbackNode>,
        wait: impl FnOnce(&Node<'_>),
    ) -> Outcome {
        if self.has_waiter() {
            return met_or(self.swap_with_waiter(value), Outcome::Crowded);
        }
        let Some(node) = self.claim(fallback) else { return Outcome::Crowded };
        // SAFETY: we have claimed the node, and leave `value` alone until the waiter frees it.
        let waiter = ManuallyDrop::new(unsafe { Waiter::new(self, node, value) });
        let handle = waiter.node.handle;
        // Release pairs with the Acquire in `swap_with_waiter`, and publishes our value.
        if self.waiting.compare_exchange(ptr::null_mut(), handle, Release, Relaxed).is_err() {
            // SAFETY: the CAS failed, so the node was never published.
            unsafe { waiter.free_node(false) };
            return met_or(self.swap_with_waiter(value), Outcome::Crowded);
        }
        // If `wait` panics, the waiter's destructor has to withdraw the node. Otherwise a partner
        // could follow it into a stack frame that is gone.
        let waiter = ManuallyDrop::into_inner(waiter);
        wait(&waiter.node);
        // SAFETY: the node has been published, and `ManuallyDrop` makes this the waiter's last use.
        met_or(unsafe { ManuallyDrop::new(waiter).leave() }, Outcome::Alone)
    }

    /// Swaps `value` with the thread that waits here, and tells whether there was one. Wait-free.
    #[inline]
    pub(crate) fn try_match(&self, value: &mut T) -> bool {
        self.has_waiter() && self.swap_with_waiter(value)
    }

    /// The answer is only a hint. Asking first saves a write if the slot is empty.
    #[inline]
    fn has_waiter(&self) -> bool {
        !self.waiting.load(Relaxed).is_null()
    }

    #[inline]
    fn swap_with_waiter(&self, value: &mut T) -> bool {
        // Acquire pairs with the CAS in `visit`, or we could read the value before it is written.
        let handle = self.waiting.swap(ptr::null_mut(), Acquire);
        let (state, item) = match handle.addr() {
            0 => return false,
            number @ (1 | 2) => (&self.states[number - 1], &self.items[number - 1]),
            // SAFETY: we have cleared the slot, so the waiter keeps its node until it is `MATCHED`.
            _ => unsafe { (&(*handle).state, &(*handle).item) },
        };
        // SAFETY: `Waiter::new` filled the item, and clearing the slot has made the waiter's value
        // ours until we store `MATCHED`.
        item.with_mut(|item| unsafe {
            let theirs = if Self::FITS { item.cast() } else { item.cast::<*mut T>().read() };
            ptr::swap_nonoverlapping(theirs, value, 1);
        });
        // The waiter may return as soon as it sees `MATCHED`, and a fallback node is then gone. So
        // after the swap we use only the node's address.
        let address = ptr::from_ref(state);
        // Release pairs with the Acquire in `is_matched`, and publishes our value.
        if state.swap(MATCHED, Release) == PARKED {
            // Mutant: a parked waiter is not woken.
            futex::wake(address);
        }
        true
    }

    /// Claims one of the inline nodes, or else the fallback node if the caller has brought one.
    #[inline]
    fn claim<'a>(&'a self, fallback: Option<&'a mut FallbackNode>) -> Option<Node<'a>> {
        // Acquire pairs with the Release in `free_node`, or our write to the item could overtake
        // the last waiter's read of it.
        let take = |state: &AtomicU32| {
            state.load(Relaxed) == FREE
                && state.compare_exchange(FREE, CLAIMED, Acquire, Relaxed).is_ok()
        };
        if let Some(index) = self.states.iter().position(take) {
            let handle = ptr::without_provenance_mut(index + 1);
            return Some(Node { state: &self.states[index], item: &self.items[index], handle });
        }
        let node = &*fallback?;
        // Relaxed is enough, because no other thread knows of this node yet.
        node.state.store(CLAIMED, Relaxed);
        Some(Node { state: &node.state, item: &node.item, handle: ptr::from_ref(node).cast_mut() })
    }
}

/// A node of either kind that the calling thread has claimed.
pub(crate) struct Node<'a> {
    state: &'a AtomicU32,
    item: &'a UnsafeCell<Item>,
    /// What the slot holds while this node waits there. No other thread can publish the same handle
    /// until we free the node, so our withdrawal cannot remove another waiter.
    handle: *mut FallbackNode,
}

impl Node<'_> {
    #[inline]
    pub(crate) fn is_matched(&self) -> bool {
        // Acquire pairs with the Release in `swap_with_waiter`, or we could read the value while
        // the partner is still swapping it.
        self.state.load(Acquire) == MATCHED
    }

    /// Sleeps until a partner has matched the node or `limit` has passed. It may return sooner.
    pub(crate) fn park(&self, limit: Option<Duration>) {
        // The partner's swap to `MATCHED` either finds `PARKED` and wakes us, or comes first and
        // makes this CAS fail. Relaxed is enough, because the CAS publishes no data.
        if self.state.compare_exchange(CLAIMED, PARKED, Relaxed, Relaxed) != Err(MATCHED) {
            futex::wait(self.state, PARKED, limit);
        }
    }
}

/// A thread that has put its value in a node.
///
/// Its destructor withdraws the node, so it must be dropped only after the node has been published.
struct Waiter<'a, T> {
    slot: &'a ExchangeSlot<T>,
    node: Node<'a>,
    value: *mut T,
}

impl<'a, T> Waiter<'a, T> {
    /// Puts a copy of the value, or a pointer to it, in the node.
    ///
    /// # Safety
    ///
    /// The caller has just claimed the node, and lends `value` to the waiter until `free_node`.
    #[inline]
    unsafe fn new(slot: &'a ExchangeSlot<T>, node: Node<'a>, value: *mut T) -> Self {
        // SAFETY: the item is ours until the node is published, and what we put there fits.
        node.item.with_mut(|item| unsafe {
            if ExchangeSlot::<T>::FITS {
                value.copy_to_nonoverlapping(item.cast(), 1);
            } else {
                item.cast::<*mut T>().write(value);
            }
        });
        Self { slot, node, value }
    }

    /// Ends the wait, and tells whether the values have been swapped.
    ///
    /// The waiter withdraws by clearing the slot. If a partner has cleared it first, that partner
    /// is already taking our value, so we have to wait until it has left its own.
    ///
    /// # Safety
    ///
    /// The node has been published, and this is the waiter's last use.
    #[inline]
    unsafe fn leave(&self) -> bool {
        let Self { slot, node, .. } = self;
        // Relaxed is enough, because after a withdrawal the only value that we read is our own.
        let withdraw =
            || slot.waiting.compare_exchange(node.handle, ptr::null_mut(), Relaxed, Relaxed);
        // Mutant: an exchanger's failed withdrawal is ignored.
        let has_partner = node.is_matched() || (withdraw().is_err() && self.await_swap());
        // SAFETY: either we have cleared the slot, or a partner has and is finished with the node.
        unsafe { self.free_node(has_partner) };
        has_partner
    }

    /// Waits for a partner that has cleared the slot to finish its swap, and returns `true`.
    #[cold]
    fn await_swap(&self) -> bool {
        let mut polls = 0..SWAP_POLLS;
        while !self.node.is_matched() {
            if polls.next().is_some() { hint::spin_loop() } else { self.node.park(None) }
        }
        true
    }

    /// Collects the partner's value if the node `is_matched`, and frees the node.
    ///
    /// # Safety
    ///
    /// The slot does not hold the node, no partner is using it, and this is the waiter's last use.
    unsafe fn free_node(&self, is_matched: bool) {
        self.node.item.with(|item| {
            if ExchangeSlot::<T>::FITS && is_matched {
                // SAFETY: the partner took the copy of our value, and left its own for us to take.
                unsafe { self.value.copy_from_nonoverlapping(item.cast(), 1) };
            }
        });
        // Release pairs with the Acquire in `claim`.
        self.node.state.store(FREE, Release);
    }
}

impl<T> Drop for Waiter<'_, T> {
    fn drop(&mut self) {
        // SAFETY: `visit` keeps a waiter in a `ManuallyDrop` until its node has been published.
        unsafe { self.leave() };
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use std::boxed::Box;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;

    fn panics_while_waiting<const N: usize>() {
        let (slot, [mine, theirs]) = (ExchangeSlot::new(), [1, 2].map(Box::new));
        let [mine, theirs] = [mine, theirs].map(|id| (id, [0u8; N]));
        for is_matched in [false, true] {
            let (mut waiter, mut partner) = (mine.clone(), theirs.clone());
            let wait = |_: &Node<'_>| {
                assert!(!is_matched || slot.try_match(&mut partner));
                std::panic::resume_unwind(Box::new("while waiting"));
            };
            catch_unwind(AssertUnwindSafe(|| slot.visit(&mut waiter, None, wait))).unwrap_err();
            assert!(!slot.try_match(&mut partner), "the waiter is still in the slot");
            assert_eq!([*waiter.0, *partner.0], if is_matched { [2, 1] } else { [1, 2] });
            assert!(slot.states.iter().all(|state| state.load(Relaxed) == FREE));
        }
    }

    #[test]
    fn a_panic_withdraws_the_waiter_with_the_right_value() {
        panics_while_waiting::<0>();
        panics_while_waiting::<64>();
    }

    #[test]
    fn a_slot_fits_a_cache_line() {
        assert!(size_of::<ExchangeSlot<[u8; 4096]>>() <= 64);
    }
}
