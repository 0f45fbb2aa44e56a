//! The raw protocol by which one value passes from a giver to a taker.
//!
//! ```text
//! the giver waits   EMPTY -> HELD -> ticket -> HELD -> EMPTY    the taker or the giver ends it
//! the taker waits   EMPTY -> WANTED -> FILLING -> DELIVERED -> EMPTY
//! it withdraws      WANTED -> EMPTY, or FILLING -> HELD -> EMPTY
//! ```
//!
//! The cell belongs to the thread that set `HELD` or `FILLING`, and in `DELIVERED` to the taker.
//! A thread touches the cell only after the step that gave it the cell, never because of a state
//! that it read earlier. So if the state changes and changes back before a CAS, that CAS simply
//! meets the partner that is waiting now.
//!
//! Each visitor brings an [`OutParam`]. A giver's starts full, and a taker's starts vacant. A step
//! that reports no meeting leaves it as it was.

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr;

use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::{OutParam, const_fn, label};

pub(crate) const EMPTY: usize = 0;
/// A taker waits.
const WANTED: usize = 1;
/// One thread is moving a value in or out.
const HELD: usize = 2;
/// A giver is moving a value in for the waiting taker, which can still withdraw.
const FILLING: usize = WANTED | HELD;
/// The giver has left its value for the taker. Every greater state is a waiting giver's ticket.
const DELIVERED: usize = 4;

/// A local variable whose address identifies one visit. A waiting giver stores that address as the
/// slot's state, and no other visit can have the same one while this visit borrows the variable.
///
/// So the giver knows that a taker has its value as soon as the slot shows any other state. It does
/// not have to acknowledge that, and there is no counter that could wrap.
#[derive(Default)]
#[repr(align(8))] // This keeps every address above `DELIVERED`.
pub(crate) struct Ticket {
    _occupies_memory: u8,
}

/// Carries a `T` in a cell that has the size and alignment of `Storage`. It holds no value except
/// during a visit.
#[repr(C)] // The state shares a cache line with the start of the value.
pub(crate) struct Slot<T, Storage = T> {
    state: AtomicUsize,
    cell: UnsafeCell<MaybeUninit<Storage>>,
    /// Makes the slot invariant in `T`, whatever `Storage` is.
    carries: PhantomData<*mut T>,
}

// SAFETY: a slot moves values of `T` between threads and never shares one. `Storage` is only a
// layout.
unsafe impl<T: Send, Storage> Send for Slot<T, Storage> {}
// SAFETY: as above; the state gives the cell to one thread at a time.
unsafe impl<T: Send, Storage> Sync for Slot<T, Storage> {}
// None of the user's code runs during a visit, so its panics cannot leave a slot half changed.
impl<T, Storage> RefUnwindSafe for Slot<T, Storage> {}
impl<T, Storage> UnwindSafe for Slot<T, Storage> {}

// SAFETY: `EMPTY` is 0, and the cell may hold anything.
#[cfg(feature = "alloc")]
unsafe impl<T> crate::arena::Blank for Slot<T> {
    fn blank() -> Self {
        Self::new()
    }
}

impl<T, Storage> Slot<T, Storage> {
    pub(crate) const FITS: bool =
        size_of::<T>() <= size_of::<Storage>() && align_of::<T>() <= align_of::<Storage>();

    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                state: AtomicUsize::new(EMPTY),
                cell: UnsafeCell::new(MaybeUninit::uninit()),
                carries: PhantomData,
            }
        }
    }

    /// Reads the state. The result is only a hint for choosing the next CAS.
    pub(crate) fn peek(&self) -> usize {
        label!("slot");
        self.state.load(Relaxed)
    }

    /// Changes the state from `from` to `to` and, if that succeeds, moves the value into the cell.
    /// The error is the state that it found instead.
    ///
    /// # Safety
    ///
    /// The transition must give the cell to the caller.
    unsafe fn fill(&self, from: usize, to: usize, out: &mut OutParam<'_, T>) -> Result<(), usize> {
        label!("slot");
        assert!(Self::FITS && out.is_full());
        // Acquire pairs with `vacate`, or this write could overtake the last visitor's read. A
        // taker's steps in between are read-modify-writes, which continue the release sequence.
        self.state.compare_exchange(from, to, Acquire, Relaxed)?;
        // SAFETY: the cell is ours, and a `T` fits it.
        self.cell.with_mut(|cell| unsafe { out.move_to(cell.cast()) });
        Ok(())
    }

    /// Moves the value out, and opens the slot to the next visitor.
    ///
    /// # Safety
    ///
    /// The cell must be full and belong to the caller.
    unsafe fn vacate(&self, out: &mut OutParam<'_, T>) {
        label!("slot");
        // SAFETY: `fill` wrote a `T` here, and only we can read it.
        self.cell.with(|cell| unsafe { out.move_from(cell.cast()) });
        // Release pairs with the CAS in `fill`.
        self.state.store(EMPTY, Release);
    }
}

/// The steps of one side of a hand-over. Each is wait-free, and tells whether the two have met.
pub(crate) trait Side: Sized {
    /// Tells whether `state` shows the opposite side waiting.
    fn is_partner(state: usize) -> bool;

    /// Completes the visit of the partner that `state` showed, unless it has gone.
    fn collide<T, Storage>(
        slot: &Slot<T, Storage>,
        state: usize,
        out: &mut OutParam<'_, T>,
    ) -> bool;

    /// Starts to wait in an empty slot, or returns the state that was in the way.
    fn post<'a, T, Storage>(
        slot: &'a Slot<T, Storage>,
        ticket: &'a mut Ticket,
        out: &mut OutParam<'_, T>,
    ) -> Result<Waiter<'a, T, Storage, Self>, usize>;

    /// Tells whether `withdraw` would find that a partner has come.
    fn is_served<T, Storage>(waiter: &Waiter<'_, T, Storage, Self>) -> bool;

    /// Ends the wait. If it is too late to withdraw, the hand-over has happened.
    fn withdraw<T, Storage>(
        waiter: Waiter<'_, T, Storage, Self>,
        out: &mut OutParam<'_, T>,
    ) -> bool;

    /// Ends a wait that `is_served`, more cheaply than `withdraw` does.
    ///
    /// # Safety
    ///
    /// `is_served` must have returned `true` for this waiter.
    unsafe fn collect<T, Storage>(waiter: Waiter<'_, T, Storage, Self>, out: &mut OutParam<'_, T>);
}

/// Proof that side `S` has posted in a slot, and has not yet learnt the result.
#[must_use]
pub(crate) struct Waiter<'a, T, Storage, S> {
    slot: &'a Slot<T, Storage>,
    ticket: &'a mut Ticket,
    side: PhantomData<S>,
}

impl<T, Storage, S: Side> Waiter<'_, T, Storage, S> {
    /// Polls until a partner comes, or withdraws when `spin` says that the time is up.
    pub(crate) fn wait(self, mut spin: impl FnMut() -> bool, out: &mut OutParam<'_, T>) -> bool {
        while !S::is_served(&self) {
            if !spin() {
                return S::withdraw(self, out);
            }
        }
        // SAFETY: the loop ends only when `is_served` returns `true`.
        unsafe { S::collect(self, out) };
        true
    }

    fn ticket(&self) -> usize {
        ptr::from_ref::<Ticket>(self.ticket).addr()
    }
}

pub(crate) enum Give {}

impl Side for Give {
    fn is_partner(state: usize) -> bool {
        // Mutant: givers are allowed to pair.
        state == WANTED
    }

    fn collide<T, Storage>(
        slot: &Slot<T, Storage>,
        state: usize,
        out: &mut OutParam<'_, T>,
    ) -> bool {
        label!("slot");
        // SAFETY: nobody has the cell in `WANTED`, and `FILLING` gives it to us.
        if !Self::is_partner(state) || unsafe { slot.fill(state, FILLING, out) }.is_err() {
            return false;
        }
        // Release pairs with the taker's `is_served` or `withdraw`, and publishes the value.
        // Mutant: a giver does not notice that its taker has withdrawn.
        let is_delivered =
            slot.state.compare_exchange(FILLING, DELIVERED, Release, Relaxed).is_ok();
        if !is_delivered {
            // SAFETY: the taker withdrew and left `HELD`, so the cell is still ours.
            unsafe { slot.vacate(out) };
        }
        is_delivered
    }

    fn post<'a, T, Storage>(
        slot: &'a Slot<T, Storage>,
        ticket: &'a mut Ticket,
        out: &mut OutParam<'_, T>,
    ) -> Result<Waiter<'a, T, Storage, Self>, usize> {
        label!("slot");
        // SAFETY: nobody has the cell in `EMPTY`, and `HELD` gives it to us.
        unsafe { slot.fill(EMPTY, HELD, out) }?;
        let waiter = Waiter { slot, ticket, side: PhantomData };
        // Release pairs with the taker's `collide`, and publishes the value.
        slot.state.store(waiter.ticket(), Release);
        Ok(waiter)
    }

    fn is_served<T, Storage>(waiter: &Waiter<'_, T, Storage, Self>) -> bool {
        // Relaxed is enough, because a giver that has been served reads nothing from the cell.
        waiter.slot.peek() != waiter.ticket()
    }

    fn withdraw<T, Storage>(
        waiter: Waiter<'_, T, Storage, Self>,
        out: &mut OutParam<'_, T>,
    ) -> bool {
        label!("slot");
        // Relaxed is enough, because the only value that we may go on to read is our own.
        // Mutant: a giver's failed withdrawal is ignored.
        let is_taken =
            waiter.slot.state.compare_exchange(waiter.ticket(), HELD, Relaxed, Relaxed).is_err();
        if !is_taken {
            // SAFETY: the slot still showed our ticket, so our value is in the cell, and `HELD`
            // gives the cell to us.
            unsafe { waiter.slot.vacate(out) };
        }
        is_taken
    }

    unsafe fn collect<T, Storage>(_: Waiter<'_, T, Storage, Self>, _: &mut OutParam<'_, T>) {}
}

pub(crate) enum Take {}

impl Side for Take {
    fn is_partner(state: usize) -> bool {
        // Mutant: takers are allowed to pair.
        state > DELIVERED
    }

    fn collide<T, Storage>(
        slot: &Slot<T, Storage>,
        state: usize,
        out: &mut OutParam<'_, T>,
    ) -> bool {
        label!("slot");
        // Acquire pairs with the giver's `post`, or we could read the cell before it is written.
        let is_ours = Self::is_partner(state)
            && slot.state.compare_exchange(state, HELD, Acquire, Relaxed).is_ok();
        if is_ours {
            // SAFETY: the cell is full while the slot shows a ticket, and `HELD` gives it to us.
            unsafe { slot.vacate(out) };
        }
        is_ours
    }

    fn post<'a, T, Storage>(
        slot: &'a Slot<T, Storage>,
        ticket: &'a mut Ticket,
        _: &mut OutParam<'_, T>,
    ) -> Result<Waiter<'a, T, Storage, Self>, usize> {
        label!("slot");
        // Relaxed is enough, because a taker's request publishes no data.
        slot.state.compare_exchange(EMPTY, WANTED, Relaxed, Relaxed)?;
        Ok(Waiter { slot, ticket, side: PhantomData })
    }

    fn is_served<T, Storage>(waiter: &Waiter<'_, T, Storage, Self>) -> bool {
        label!("slot");
        // Acquire pairs with the giver's `collide`, or we could read the cell before it is written.
        waiter.slot.state.load(Acquire) == DELIVERED
    }

    fn withdraw<T, Storage>(
        waiter: Waiter<'_, T, Storage, Self>,
        out: &mut OutParam<'_, T>,
    ) -> bool {
        label!("slot");
        // Clearing this bit turns `WANTED` into `EMPTY` and `FILLING` into `HELD`, and leaves
        // `DELIVERED` as it is. So one step withdraws, however far a giver has come, and we never
        // wait for it. Acquire pairs with the giver's `collide`, as in `is_served`.
        // Mutant: a taker's failed withdrawal is ignored.
        let is_delivered = waiter.slot.state.fetch_and(!WANTED, Acquire) == DELIVERED;
        if is_delivered {
            // SAFETY: we have acquired the delivery, as `is_served` would have.
            unsafe { Self::collect(waiter, out) };
        }
        is_delivered
    }

    unsafe fn collect<T, Storage>(waiter: Waiter<'_, T, Storage, Self>, out: &mut OutParam<'_, T>) {
        // SAFETY: only we can end our request, so the delivery is ours.
        unsafe { waiter.slot.vacate(out) };
    }
}
