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

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr;

use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::{Timer, const_fn};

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
        self.state.load(Relaxed)
    }

    /// Moves the slot from `from` to `to` and, if that succeeds, `value` into the cell.
    ///
    /// # Safety
    ///
    /// The transition must give the cell to the caller.
    unsafe fn fill(&self, from: usize, to: usize, value: T) -> Result<(), (T, usize)> {
        assert!(Self::FITS);
        // Acquire pairs with `vacate`, or this write could overtake the last visitor's read. The
        // steps of a taker in between are read-modify-writes, which keep the pair intact.
        if let Err(state) = self.state.compare_exchange(from, to, Acquire, Relaxed) {
            return Err((value, state));
        }
        // SAFETY: the cell is ours, and a `T` fits it.
        self.cell.with_mut(|cell| unsafe { cell.cast::<T>().write(value) });
        Ok(())
    }

    /// Moves the value out, and opens the slot to the next visitor.
    ///
    /// # Safety
    ///
    /// The cell must be full and belong to the caller.
    unsafe fn vacate(&self) -> T {
        // SAFETY: `fill` wrote a `T` here, and only we can read it.
        let value = self.cell.with(|cell| unsafe { cell.cast::<T>().read() });
        // Release pairs with the CAS in `fill`.
        self.state.store(EMPTY, Release);
        value
    }
}

/// The steps of one side of a hand-over. Each is wait-free.
pub(crate) trait Side<T>: Sized {
    type Brings;
    type Gets;

    /// Whether `state` shows the opposite side waiting.
    fn is_partner(state: usize) -> bool;

    /// Completes the visit of the partner that `state` showed, unless it has gone.
    fn collide<Room>(slot: &Slot<T, Room>, state: usize, brought: Self::Brings) -> Met<T, Self>;

    /// Starts to wait in an empty slot, or returns the state that was in the way.
    fn post<'a, Room>(
        slot: &'a Slot<T, Room>,
        ticket: &'a mut Ticket,
        brought: Self::Brings,
    ) -> Result<Waiter<'a, T, Room, Self>, (Self::Brings, usize)>;

    /// Ends the wait if a partner has come.
    fn poll<Room>(waiter: Waiter<'_, T, Room, Self>) -> Polled<'_, T, Room, Self>;

    /// Ends the wait. If it is too late to withdraw, the hand-over has happened.
    fn withdraw<Room>(waiter: Waiter<'_, T, Room, Self>) -> Met<T, Self>;
}

/// What a side gets from its partner, or else what it brought.
pub(crate) type Met<T, S> = Result<<S as Side<T>>::Gets, <S as Side<T>>::Brings>;

type Polled<'a, T, Room, S> = Result<<S as Side<T>>::Gets, Waiter<'a, T, Room, S>>;

/// Proof that side `S` has posted in a slot, and has not yet learnt the result.
#[must_use]
pub(crate) struct Waiter<'a, T, Room, S> {
    slot: &'a Slot<T, Room>,
    ticket: &'a mut Ticket,
    side: PhantomData<S>,
}

impl<T, Room, S: Side<T>> Waiter<'_, T, Room, S> {
    /// Polls until a partner comes, or withdraws when the time is up.
    pub(crate) fn wait(mut self, timer: &mut Timer) -> Met<T, S> {
        loop {
            self = match S::poll(self) {
                Ok(got) => return Ok(got),
                Err(waiter) if timer.spin() => waiter,
                Err(waiter) => return S::withdraw(waiter),
            };
        }
    }

    fn ticket(&self) -> usize {
        ptr::from_ref::<Ticket>(self.ticket).addr()
    }
}

pub(crate) enum Give {}

impl<T> Side<T> for Give {
    type Brings = T;
    type Gets = ();

    fn is_partner(state: usize) -> bool {
        state == WANTED
    }

    fn collide<Room>(slot: &Slot<T, Room>, state: usize, value: T) -> Result<(), T> {
        if !<Self as Side<T>>::is_partner(state) {
            return Err(value);
        }
        // SAFETY: nobody has the cell in `WANTED`, and `FILLING` gives it to us.
        unsafe { slot.fill(state, FILLING, value) }.map_err(|(value, _)| value)?;
        // Release pairs with the taker's `poll` or `withdraw`, and publishes the value.
        match slot.state.compare_exchange(FILLING, DELIVERED, Release, Relaxed) {
            Ok(_) => Ok(()),
            // SAFETY: the taker withdrew and left `HELD`, so the cell is still ours.
            Err(_) => Err(unsafe { slot.vacate() }),
        }
    }

    fn post<'a, Room>(
        slot: &'a Slot<T, Room>,
        ticket: &'a mut Ticket,
        value: T,
    ) -> Result<Waiter<'a, T, Room, Self>, (T, usize)> {
        // SAFETY: nobody has the cell in `EMPTY`, and `HELD` gives it to us.
        unsafe { slot.fill(EMPTY, HELD, value) }?;
        let waiter = Waiter { slot, ticket, side: PhantomData };
        // Release pairs with the taker's `collide`, and publishes the value.
        slot.state.store(waiter.ticket(), Release);
        Ok(waiter)
    }

    fn poll<Room>(waiter: Waiter<'_, T, Room, Self>) -> Polled<'_, T, Room, Self> {
        // Relaxed: a giver that has been served reads nothing.
        if waiter.slot.peek() == waiter.ticket() { Err(waiter) } else { Ok(()) }
    }

    fn withdraw<Room>(waiter: Waiter<'_, T, Room, Self>) -> Result<(), T> {
        // Relaxed: the only value that we may read is our own.
        match waiter.slot.state.compare_exchange(waiter.ticket(), HELD, Relaxed, Relaxed) {
            // SAFETY: our ticket still stood, so our value is there, and `HELD` gives us the cell.
            Ok(_) => Err(unsafe { waiter.slot.vacate() }),
            Err(_taken) => Ok(()),
        }
    }
}

pub(crate) enum Take {}

impl<T> Side<T> for Take {
    type Brings = ();
    type Gets = T;

    fn is_partner(state: usize) -> bool {
        state > DELIVERED
    }

    fn collide<Room>(slot: &Slot<T, Room>, state: usize, (): ()) -> Result<T, ()> {
        if !<Self as Side<T>>::is_partner(state) {
            return Err(());
        }
        // Acquire pairs with the giver's `post`, or we could read the cell before it is written.
        slot.state.compare_exchange(state, HELD, Acquire, Relaxed).map_err(drop)?;
        // SAFETY: the cell is full while a ticket stands, and `HELD` gives it to us.
        Ok(unsafe { slot.vacate() })
    }

    fn post<'a, Room>(
        slot: &'a Slot<T, Room>,
        ticket: &'a mut Ticket,
        (): (),
    ) -> Result<Waiter<'a, T, Room, Self>, ((), usize)> {
        // Relaxed: a request carries no data.
        match slot.state.compare_exchange(EMPTY, WANTED, Relaxed, Relaxed) {
            Ok(_) => Ok(Waiter { slot, ticket, side: PhantomData }),
            Err(state) => Err(((), state)),
        }
    }

    fn poll<Room>(waiter: Waiter<'_, T, Room, Self>) -> Polled<'_, T, Room, Self> {
        // Acquire pairs with the giver's `collide`, or we could read the cell before it is written.
        match waiter.slot.state.load(Acquire) {
            // SAFETY: only we can end our request, so the delivery is ours.
            DELIVERED => Ok(unsafe { waiter.slot.vacate() }),
            _ => Err(waiter),
        }
    }

    fn withdraw<Room>(waiter: Waiter<'_, T, Room, Self>) -> Result<T, ()> {
        // One step withdraws from `WANTED` or `FILLING`, and leaves `DELIVERED` as it is. Acquire
        // pairs with the giver's `collide`, as in `poll`.
        match waiter.slot.state.fetch_and(!WANTED, Acquire) {
            // SAFETY: only we can end our request, so the delivery is ours.
            DELIVERED => Ok(unsafe { waiter.slot.vacate() }),
            _ => Err(()),
        }
    }
}
