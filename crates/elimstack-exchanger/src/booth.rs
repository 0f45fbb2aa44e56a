//! The raw protocol by which two threads swap values.
//!
//! A guest takes one of two seats, puts its value there and shows the seat at the door. A partner
//! clears the door, which gives it the seat, and swaps its own value in.
//!
//! ```text
//! a seat     FREE -> TAKEN -> SERVED -> FREE, or TAKEN -> FREE if the guest withdraws
//! the door   NOBODY -> seat [-> seat | ASLEEP] -> NOBODY
//! ```
//!
//! The second seat lets the partner start its next exchange at once, while it still has the cache
//! line, although the guest has not yet collected from the first.

use core::mem::MaybeUninit;
use core::panic::{RefUnwindSafe, UnwindSafe};

use elimstack_sync::atomic::AtomicU8;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::cell::UnsafeCell;
use elimstack_sync::thread::{self, Thread};
use elimstack_sync::{array, const_fn};

const FREE: u8 = 0;
const TAKEN: u8 = 1;
const SERVED: u8 = 2;

/// The door shows seat `n` as `1 << n`.
const NOBODY: u8 = 0;
/// The guest at the door has left its thread handle, and has to be woken.
const ASLEEP: u8 = 4;

/// An exchanger's slot. It is empty whenever nobody visits.
#[repr(C)] // Two values of up to 24 bytes share a cache line with the door.
pub(crate) struct Booth<T> {
    door: AtomicU8,
    seats: [AtomicU8; 2],
    values: [UnsafeCell<MaybeUninit<T>>; 2],
    sleepers: [UnsafeCell<Option<Thread>>; 2],
}

// SAFETY: a booth moves values between threads and never shares one. The door and the seats give
// each cell to one thread at a time.
unsafe impl<T: Send> Sync for Booth<T> {}
// No code of the user's runs during a visit.
impl<T> RefUnwindSafe for Booth<T> {}
impl<T> UnwindSafe for Booth<T> {}

pub(crate) enum Arrival<'a, T> {
    /// A guest was waiting, and this is its value.
    Swapped(T),
    Seated(Guest<'a, T>),
    /// Two other threads were in the way. This is the caller's own value.
    Crowded(T),
}

impl<T> Booth<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                door: AtomicU8::new(NOBODY),
                seats: array![AtomicU8::new(FREE); 2],
                values: array![UnsafeCell::new(MaybeUninit::uninit()); 2],
                sleepers: array![UnsafeCell::new(None); 2],
            }
        }
    }

    /// Swaps with the guest at the door, or else becomes that guest. Wait-free.
    pub(crate) fn arrive(&self, value: T) -> Arrival<'_, T> {
        match self.serve(value) {
            Ok(theirs) => Arrival::Swapped(theirs),
            Err(value) => match self.sit(value) {
                Ok(guest) => Arrival::Seated(guest),
                Err(value) => self.serve(value).map_or_else(Arrival::Crowded, Arrival::Swapped),
            },
        }
    }

    /// Swaps with the guest at the door, or returns `value` if there is none. Wait-free.
    pub(crate) fn serve(&self, value: T) -> Result<T, T> {
        if self.door.load(Relaxed) == NOBODY {
            return Err(value);
        }
        // Acquire pairs with the CASes in `sit` and `ask_to_be_woken`, or we could read the guest's
        // cells before they are written.
        let door = self.door.swap(NOBODY, Acquire);
        if door == NOBODY {
            return Err(value);
        }
        let seat = usize::from(door >> 1 & 1);
        // SAFETY: the guest filled the cell, and clearing the door gave it to us until `SERVED`.
        let theirs = self.values[seat].with_mut(|cell| unsafe { cell.cast::<T>().replace(value) });
        let sleeper = if door & ASLEEP == 0 {
            None
        } else {
            // SAFETY: with `ASLEEP`, the door gave us this cell as well.
            self.sleepers[seat].with_mut(|cell| unsafe { (*cell).take() })
        };
        // Release pairs with the load in `collect`, and publishes our value.
        self.seats[seat].store(SERVED, Release);
        if let Some(sleeper) = sleeper {
            sleeper.unpark();
        }
        Ok(theirs)
    }

    /// Takes a seat and the door, or returns `value` if others have them.
    fn sit(&self, value: T) -> Result<Guest<'_, T>, T> {
        // Acquire pairs with the store in `leave`, or our write could overtake the last guest's read.
        let claim = |seat: &AtomicU8| {
            seat.load(Relaxed) == FREE
                && seat.compare_exchange(FREE, TAKEN, Acquire, Relaxed).is_ok()
        };
        let Some(seat) = self.seats.iter().position(claim) else { return Err(value) };
        // SAFETY: the seat is ours, and the door does not show it yet.
        self.values[seat].with_mut(|cell| unsafe { cell.cast::<T>().write(value) });
        let guest = Guest { booth: self, seat, door: 1 << seat };
        // Release pairs with the swap in `serve`, and publishes our value.
        match self.door.compare_exchange(NOBODY, guest.door, Release, Relaxed) {
            Ok(_) => Ok(guest),
            // SAFETY: the door never showed the seat.
            Err(_) => Err(unsafe { guest.leave() }),
        }
    }
}

/// A thread that has a seat, and has shown it at the door.
#[must_use]
pub(crate) struct Guest<'a, T> {
    booth: &'a Booth<T>,
    seat: usize,
    /// What the door shows until a partner comes. Nobody else can show it while we have the seat.
    door: u8,
}

impl<T> Guest<'_, T> {
    /// Leaves with the partner's value, if a partner has finished its swap.
    pub(crate) fn collect(self) -> Result<T, Self> {
        // Acquire pairs with the store in `serve`, or we could read the cell during the swap.
        if self.booth.seats[self.seat].load(Acquire) != SERVED {
            return Err(self);
        }
        // SAFETY: the partner has finished with the seat.
        Ok(unsafe { self.leave() })
    }

    /// Leaves with the guest's own value. If that fails a partner has come, and is bound to serve.
    pub(crate) fn withdraw(self) -> Result<T, Self> {
        // Relaxed: the only cells that we may read are those we wrote.
        match self.booth.door.compare_exchange(self.door, NOBODY, Relaxed, Relaxed) {
            // SAFETY: we cleared the door before any partner did.
            Ok(_) => Ok(unsafe { self.leave() }),
            Err(_served) => Err(self),
        }
    }

    /// Has the partner unpark this thread. Returns `false` if a partner has come and will not.
    pub(crate) fn ask_to_be_woken(&mut self) -> bool {
        assert_eq!(self.door & ASLEEP, 0);
        let thread = thread::current();
        // SAFETY: no partner touches this cell until the door shows `ASLEEP`.
        self.booth.sleepers[self.seat].with_mut(|cell| unsafe { *cell = Some(thread) });
        let awake = self.door;
        self.door |= ASLEEP;
        // Release pairs with the swap in `serve`, and publishes the handle.
        self.booth.door.compare_exchange(awake, self.door, Release, Relaxed).is_ok()
    }

    /// Empties the seat and frees it.
    ///
    /// # Safety
    ///
    /// The door must not show the seat, and no partner may be using it.
    unsafe fn leave(self) -> T {
        let Self { booth, seat, door } = self;
        // SAFETY: the cell is ours, and it has been full since `sit`.
        let value = booth.values[seat].with(|cell| unsafe { cell.cast::<T>().read() });
        if door & ASLEEP != 0 {
            // SAFETY: this cell is ours too.
            booth.sleepers[seat].with_mut(|cell| unsafe { *cell = None });
        }
        // Release pairs with the CAS that claims the seat in `sit`.
        booth.seats[seat].store(FREE, Release);
        value
    }
}
