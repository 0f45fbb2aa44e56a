//! The raw protocol by which one value passes from a giver to a taker.
//!
//! ```text
//! the giver waits   EMPTY -> HELD -> ticket -> HELD -> EMPTY    the taker or the giver ends it
//! the taker waits   EMPTY -> WANTED -> FILLING -> DELIVERED -> EMPTY
//! it withdraws      WANTED -> EMPTY, or FILLING -> HELD -> EMPTY
//! ```
//!
//! The cell belongs to the thread that set `HELD` or `FILLING`, and in `DELIVERED` to the taker.
//! Nobody touches it on the strength of a state read earlier, so a stale CAS is harmless.
//!
//! A visitor brings a [`OutParam`]: a giver's starts full, and a taker's vacant. A step that reports
//! no meeting leaves it as it was.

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

/// Names one visit by its address, which no other visit has while this one borrows it.
///
/// So a giver knows that its value is gone as soon as the slot shows anything else. It has nothing
/// to acknowledge, and there is no counter to wrap.
#[derive(Default)]
#[repr(align(8))] // No address is as low as `DELIVERED`.
pub(crate) struct Ticket {
    _occupies_memory: u8,
}

/// Carries a `T` in a cell that is laid out as a `Room`. It is empty whenever nobody visits.
#[repr(C)] // The state shares a cache line with the start of the value.
pub(crate) struct Slot<T, Room = T> {
    state: AtomicUsize,
    cell: UnsafeCell<MaybeUninit<Room>>,
    /// Invariant in `T`, whatever `Room` is.
    carries: PhantomData<*mut T>,
}

// SAFETY: a slot moves values of `T` between threads and never shares one. `Room` is only a layout.
unsafe impl<T: Send, Room> Send for Slot<T, Room> {}
// SAFETY: as above; the state gives the cell to one thread at a time.
unsafe impl<T: Send, Room> Sync for Slot<T, Room> {}
// No code of the user's runs during a visit.
impl<T, Room> RefUnwindSafe for Slot<T, Room> {}
impl<T, Room> UnwindSafe for Slot<T, Room> {}

// SAFETY: `EMPTY` is 0, and the cell may hold anything.
#[cfg(feature = "alloc")]
unsafe impl<T> crate::arena::Blank for Slot<T> {
    fn blank() -> Self {
        Self::new()
    }
}

impl<T, Room> Slot<T, Room> {
    pub(crate) const FITS: bool =
        size_of::<T>() <= size_of::<Room>() && align_of::<T>() <= align_of::<Room>();

    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                state: AtomicUsize::new(EMPTY),
                cell: UnsafeCell::new(MaybeUninit::uninit()),
                carries: PhantomData,
            }
        }
    }

    /// The state, as a hint for choosing the next CAS.
    pub(crate) fn peek(&self) -> usize {
        label!("slot");
        self.state.load(Relaxed)
    }

    /// Moves the slot from `from` to `to` and, if that succeeds, the value into the cell. The error
    /// is the state that was in the way.
    ///
    /// # Safety
    ///
    /// The transition must give the cell to the caller.
    unsafe fn fill(
        &self,
        from: usize,
        to: usize,
        place: &mut OutParam<'_, T>,
    ) -> Result<(), usize> {
        label!("slot");
        assert!(Self::FITS && place.is_full());
        // Acquire pairs with `vacate`, or this write could overtake the last visitor's read. The
        // steps of a taker in between are read-modify-writes, which keep the pair intact.
        self.state.compare_exchange(from, to, Acquire, Relaxed)?;
        // SAFETY: the cell is ours, and a `T` fits it.
        self.cell.with_mut(|cell| unsafe { place.move_to(cell.cast()) });
        Ok(())
    }

    /// Moves the value out, and opens the slot to the next visitor.
    ///
    /// # Safety
    ///
    /// The cell must be full and belong to the caller.
    unsafe fn vacate(&self, place: &mut OutParam<'_, T>) {
        label!("slot");
        // SAFETY: `fill` wrote a `T` here, and only we can read it.
        self.cell.with(|cell| unsafe { place.move_from(cell.cast()) });
        // Release pairs with the CAS in `fill`.
        self.state.store(EMPTY, Release);
    }
}

/// The steps of one side of a hand-over. Each is wait-free, and tells whether the two have met.
pub(crate) trait Side: Sized {
    /// Whether `state` shows the opposite side waiting.
    fn is_partner(state: usize) -> bool;

    /// Completes the visit of the partner that `state` showed, unless it has gone.
    fn collide<T, Room>(slot: &Slot<T, Room>, state: usize, place: &mut OutParam<'_, T>) -> bool;

    /// Starts to wait in an empty slot, or returns the state that was in the way.
    fn post<'a, T, Room>(
        slot: &'a Slot<T, Room>,
        ticket: &'a mut Ticket,
        place: &mut OutParam<'_, T>,
    ) -> Result<Waiter<'a, T, Room, Self>, usize>;

    /// Whether `withdraw` would find that a partner has come.
    fn is_served<T, Room>(waiter: &Waiter<'_, T, Room, Self>) -> bool;

    /// Ends the wait. If it is too late to withdraw, the hand-over has happened.
    fn withdraw<T, Room>(waiter: Waiter<'_, T, Room, Self>, place: &mut OutParam<'_, T>) -> bool;

    /// Ends a wait that `is_served`, more cheaply than `withdraw` does.
    ///
    /// # Safety
    ///
    /// `is_served` has said so.
    unsafe fn collect<T, Room>(waiter: Waiter<'_, T, Room, Self>, place: &mut OutParam<'_, T>);
}

/// Proof that side `S` has posted in a slot, and has not yet learnt the result.
#[must_use]
pub(crate) struct Waiter<'a, T, Room, S> {
    slot: &'a Slot<T, Room>,
    ticket: &'a mut Ticket,
    side: PhantomData<S>,
}

impl<T, Room, S: Side> Waiter<'_, T, Room, S> {
    /// Polls until a partner comes, or withdraws when `spin` says that the time is up.
    pub(crate) fn wait(self, mut spin: impl FnMut() -> bool, place: &mut OutParam<'_, T>) -> bool {
        while !S::is_served(&self) {
            if !spin() {
                return S::withdraw(self, place);
            }
        }
        // SAFETY: the loop has ended.
        unsafe { S::collect(self, place) };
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

    fn collide<T, Room>(slot: &Slot<T, Room>, state: usize, place: &mut OutParam<'_, T>) -> bool {
        label!("slot");
        // SAFETY: nobody has the cell in `WANTED`, and `FILLING` gives it to us.
        if !Self::is_partner(state) || unsafe { slot.fill(state, FILLING, place) }.is_err() {
            return false;
        }
        // Release pairs with the taker's `is_served` or `withdraw`, and publishes the value.
        // Mutant: a giver does not notice that its taker has withdrawn.
        let is_delivered =
            slot.state.compare_exchange(FILLING, DELIVERED, Release, Relaxed).is_ok();
        if !is_delivered {
            // SAFETY: the taker withdrew and left `HELD`, so the cell is still ours.
            unsafe { slot.vacate(place) };
        }
        is_delivered
    }

    fn post<'a, T, Room>(
        slot: &'a Slot<T, Room>,
        ticket: &'a mut Ticket,
        place: &mut OutParam<'_, T>,
    ) -> Result<Waiter<'a, T, Room, Self>, usize> {
        label!("slot");
        // SAFETY: nobody has the cell in `EMPTY`, and `HELD` gives it to us.
        unsafe { slot.fill(EMPTY, HELD, place) }?;
        let waiter = Waiter { slot, ticket, side: PhantomData };
        // Release pairs with the taker's `collide`, and publishes the value.
        slot.state.store(waiter.ticket(), Release);
        Ok(waiter)
    }

    fn is_served<T, Room>(waiter: &Waiter<'_, T, Room, Self>) -> bool {
        // Relaxed: a giver that has been served reads nothing.
        waiter.slot.peek() != waiter.ticket()
    }

    fn withdraw<T, Room>(waiter: Waiter<'_, T, Room, Self>, place: &mut OutParam<'_, T>) -> bool {
        label!("slot");
        // Relaxed: the only value that we may read is our own.
        // Mutant: a giver's failed withdrawal is ignored.
        let is_taken =
            waiter.slot.state.compare_exchange(waiter.ticket(), HELD, Relaxed, Relaxed).is_err();
        if !is_taken {
            // SAFETY: our ticket still stood, so our value is there, and `HELD` gives us the cell.
            unsafe { waiter.slot.vacate(place) };
        }
        is_taken
    }

    unsafe fn collect<T, Room>(_: Waiter<'_, T, Room, Self>, _: &mut OutParam<'_, T>) {}
}

pub(crate) enum Take {}

impl Side for Take {
    fn is_partner(state: usize) -> bool {
        // Mutant: takers are allowed to pair.
        state > DELIVERED
    }

    fn collide<T, Room>(slot: &Slot<T, Room>, state: usize, place: &mut OutParam<'_, T>) -> bool {
        label!("slot");
        // Acquire pairs with the giver's `post`, or we could read the cell before it is written.
        let is_ours = Self::is_partner(state)
            && slot.state.compare_exchange(state, HELD, Acquire, Relaxed).is_ok();
        if is_ours {
            // SAFETY: the cell is full while a ticket stands, and `HELD` gives it to us.
            unsafe { slot.vacate(place) };
        }
        is_ours
    }

    fn post<'a, T, Room>(
        slot: &'a Slot<T, Room>,
        ticket: &'a mut Ticket,
        _: &mut OutParam<'_, T>,
    ) -> Result<Waiter<'a, T, Room, Self>, usize> {
        label!("slot");
        // Relaxed: a request carries no data.
        slot.state.compare_exchange(EMPTY, WANTED, Relaxed, Relaxed)?;
        Ok(Waiter { slot, ticket, side: PhantomData })
    }

    fn is_served<T, Room>(waiter: &Waiter<'_, T, Room, Self>) -> bool {
        label!("slot");
        // Acquire pairs with the giver's `collide`, or we could read the cell before it is written.
        waiter.slot.state.load(Acquire) == DELIVERED
    }

    fn withdraw<T, Room>(waiter: Waiter<'_, T, Room, Self>, place: &mut OutParam<'_, T>) -> bool {
        label!("slot");
        // One step withdraws from `WANTED` or `FILLING`, and leaves `DELIVERED` as it is. Acquire
        // pairs with the giver's `collide`, as in `is_served`.
        // Mutant: a taker's failed withdrawal is ignored.
        let is_delivered = waiter.slot.state.fetch_and(!WANTED, Acquire) == DELIVERED;
        if is_delivered {
            // SAFETY: we have acquired the delivery, as `is_served` would have.
            unsafe { Self::collect(waiter, place) };
        }
        is_delivered
    }

    unsafe fn collect<T, Room>(waiter: Waiter<'_, T, Room, Self>, place: &mut OutParam<'_, T>) {
        // SAFETY: only we can end our request, so the delivery is ours.
        unsafe { waiter.slot.vacate(place) };
    }
}
