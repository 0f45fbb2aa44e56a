//! The raw protocol by which two threads swap values.
//!
//! A guest takes a seat and shows it at the door. A partner clears the door, which gives it the
//! seat, and swaps its own value with the guest's.
//!
//! ```text
//! a seat     FREE -> TAKEN [-> ASLEEP] [-> SERVED] -> FREE
//! the door   nobody -> a seat -> nobody
//! ```
//!
//! A seat has a copy of a small value, and points to any other. Two seats share the door's cache
//! line, so that a swap of small values moves only that line. The second lets the partner start
//! its next exchange at once, while it still has the line, although the guest has not yet collected
//! from the first. A guest that finds both taken can bring a stool: a seat in its own stack frame.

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

const FREE: u32 = 0;
const TAKEN: u32 = 1;
/// The guest has to be woken.
const ASLEEP: u32 = 2;
const SERVED: u32 = 3;

/// The polls that a running partner needs to finish a swap that it has begun.
const SWAP_POLLS: u32 = if MODEL { 0 } else { 32 };

/// Half of what is left of a 64-byte cache line.
type Contents = MaybeUninit<[u64; 3]>;
type Room = UnsafeCell<Contents>;

/// An exchanger's slot. It is empty whenever nobody visits.
#[repr(C)]
pub(crate) struct Booth<T> {
    /// Null, the number of one of the two seats from 1 up, or a stool.
    door: AtomicPtr<Stool>,
    states: [AtomicU32; 2],
    rooms: [Room; 2],
    /// Invariant in `T`, and subject to its drop check.
    carries: PhantomData<(*mut T, T)>,
}

/// A seat for a guest that must not depend on others to give theirs up.
pub(crate) struct Stool {
    state: AtomicU32,
    room: Room,
}

impl Stool {
    pub(crate) fn new() -> Self {
        Self { state: AtomicU32::new(FREE), room: UnsafeCell::new(MaybeUninit::uninit()) }
    }
}

// SAFETY: a booth moves values of `T` between threads and never shares one.
unsafe impl<T: Send> Send for Booth<T> {}
// SAFETY: as above; the door and the states give each value to one thread at a time.
unsafe impl<T: Send> Sync for Booth<T> {}
// No code of the user's runs during a visit.
impl<T> RefUnwindSafe for Booth<T> {}
impl<T> UnwindSafe for Booth<T> {}

// SAFETY: the door starts null, `FREE` is 0, and a room may hold anything.
unsafe impl<T> Blank for Booth<T> {
    fn blank() -> Self {
        Self::new()
    }
}

impl<T> Booth<T> {
    const FITS: bool =
        size_of::<T>() <= size_of::<Contents>() && align_of::<T>() <= align_of::<Contents>();

    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                door: AtomicPtr::new(ptr::null_mut()),
                states: array![AtomicU32::new(FREE); 2],
                rooms: array![UnsafeCell::new(MaybeUninit::uninit()); 2],
                carries: PhantomData,
            }
        }
    }

    /// Swaps `value` with the guest at the door, or else is that guest for as long as `wait` runs.
    ///
    /// It is `Crowded` only if the guest at the door has just gone, or if there is no seat.
    #[inline]
    pub(crate) fn visit(
        &self,
        value: &mut T,
        stool: Option<&mut Stool>,
        wait: impl FnOnce(&Seat<'_>),
    ) -> Outcome {
        if self.has_guest() {
            return met_or(self.swap_with_guest(value), Outcome::Crowded);
        }
        let Some(seat) = self.claim(stool) else { return Outcome::Crowded };
        // SAFETY: we have claimed the seat, and leave `value` alone until the guest stands up.
        let guest = ManuallyDrop::new(unsafe { Guest::sit(self, seat, value) });
        let sign = guest.seat.sign;
        // Release pairs with `swap_with_guest`, and publishes our value.
        if self.door.compare_exchange(ptr::null_mut(), sign, Release, Relaxed).is_err() {
            // SAFETY: the door never showed the seat.
            unsafe { guest.stand_up(false) };
            return met_or(self.swap_with_guest(value), Outcome::Crowded);
        }
        // From here on, even a panic takes the guest away.
        let guest = ManuallyDrop::into_inner(guest);
        wait(&guest.seat);
        // SAFETY: the guest is at the door, and is not dropped.
        met_or(unsafe { ManuallyDrop::new(guest).leave() }, Outcome::Alone)
    }

    /// Swaps `value` with the guest at the door, and tells whether there was one. Wait-free.
    #[inline]
    pub(crate) fn serve(&self, value: &mut T) -> bool {
        self.has_guest() && self.swap_with_guest(value)
    }

    /// A hint, which spares the door a write.
    #[inline]
    fn has_guest(&self) -> bool {
        !self.door.load(Relaxed).is_null()
    }

    #[inline]
    fn swap_with_guest(&self, value: &mut T) -> bool {
        // Acquire pairs with the CAS in `visit`, or we could read the guest's value unwritten.
        let sign = self.door.swap(ptr::null_mut(), Acquire);
        let (state, room) = match sign.addr() {
            0 => return false,
            number @ (1 | 2) => (&self.states[number - 1], &self.rooms[number - 1]),
            // SAFETY: the guest keeps its stool until it is `SERVED`.
            _ => unsafe { (&(*sign).state, &(*sign).room) },
        };
        // SAFETY: `sit` filled the room, and clearing the door gave us the value until `SERVED`.
        room.with_mut(|room| unsafe {
            let theirs = if Self::FITS { room.cast() } else { room.cast::<*mut T>().read() };
            ptr::swap_nonoverlapping(theirs, value, 1);
        });
        // A stool may be gone as soon as the guest is served, and then only its address is used.
        let address = ptr::from_ref(state);
        // Release pairs with the load in `is_served`, and publishes our value.
        if state.swap(SERVED, Release) == ASLEEP {
            // Mutant: a sleeping guest is not woken.
            futex::wake(address);
        }
        true
    }

    /// Takes one of the booth's seats, or else the stool.
    #[inline]
    fn claim<'a>(&'a self, stool: Option<&'a mut Stool>) -> Option<Seat<'a>> {
        // Acquire pairs with the store in `stand_up`, or our write to the room could overtake the
        // last guest's read.
        let take = |state: &AtomicU32| {
            state.load(Relaxed) == FREE
                && state.compare_exchange(FREE, TAKEN, Acquire, Relaxed).is_ok()
        };
        if let Some(index) = self.states.iter().position(take) {
            let sign = ptr::without_provenance_mut(index + 1);
            return Some(Seat { state: &self.states[index], room: &self.rooms[index], sign });
        }
        let stool = &*stool?;
        // Relaxed: no other thread knows of the stool yet.
        stool.state.store(TAKEN, Relaxed);
        Some(Seat { state: &stool.state, room: &stool.room, sign: ptr::from_ref(stool).cast_mut() })
    }
}

/// A seat that has been claimed.
pub(crate) struct Seat<'a> {
    state: &'a AtomicU32,
    room: &'a Room,
    /// What the door shows until a partner comes. Nobody else can show it while we have the seat.
    sign: *mut Stool,
}

impl Seat<'_> {
    #[inline]
    pub(crate) fn is_served(&self) -> bool {
        // Acquire pairs with `swap_with_guest`, or we could read the value during the exchange.
        self.state.load(Acquire) == SERVED
    }

    /// Sleeps until the guest is served or `limit` has passed, or for less.
    pub(crate) fn sleep(&self, limit: Option<Duration>) {
        // Relaxed: the partner's swap either sees this or makes it fail, and it carries no data.
        if self.state.compare_exchange(TAKEN, ASLEEP, Relaxed, Relaxed) != Err(SERVED) {
            futex::wait(self.state, ASLEEP, limit);
        }
    }
}

/// A thread that has a seat. One that is dropped has shown the seat at the door.
struct Guest<'a, T> {
    booth: &'a Booth<T>,
    seat: Seat<'a>,
    value: *mut T,
}

impl<'a, T> Guest<'a, T> {
    /// # Safety
    ///
    /// The seat has just been claimed, and `value` is lent to the guest until it stands up.
    #[inline]
    unsafe fn sit(booth: &'a Booth<T>, seat: Seat<'a>, value: *mut T) -> Self {
        // SAFETY: the room is ours until the door shows it, and what we put there fits.
        seat.room.with_mut(|room| unsafe {
            if Booth::<T>::FITS {
                value.copy_to_nonoverlapping(room.cast(), 1);
            } else {
                room.cast::<*mut T>().write(value);
            }
        });
        Self { booth, seat, value }
    }

    /// Withdraws, unless a partner has come: an exchange is mutual, so then it waits for the
    /// partner to finish. Tells whether the guest has been served.
    ///
    /// # Safety
    ///
    /// The guest has shown its seat at the door, and this is its last use.
    #[inline]
    unsafe fn leave(&self) -> bool {
        // Relaxed: after a withdrawal, the only value that we read is our own.
        let withdraw =
            || self.booth.door.compare_exchange(self.seat.sign, ptr::null_mut(), Relaxed, Relaxed);
        // Mutant: an exchanger's failed withdrawal is ignored.
        let has_partner = self.seat.is_served() || (withdraw().is_err() && self.await_swap());
        // SAFETY: we have cleared the door, or a partner has and is finished.
        unsafe { self.stand_up(has_partner) };
        has_partner
    }

    #[cold]
    fn await_swap(&self) -> bool {
        let mut polls = 0..SWAP_POLLS;
        while !self.seat.is_served() {
            if polls.next().is_some() { hint::spin_loop() } else { self.seat.sleep(None) }
        }
        true
    }

    /// Takes the partner's value, if the guest `is_served`, and frees the seat.
    ///
    /// # Safety
    ///
    /// The door does not show the seat, no partner is using it, and this is the guest's last use.
    unsafe fn stand_up(&self, is_served: bool) {
        self.seat.room.with(|room| {
            if Booth::<T>::FITS && is_served {
                // SAFETY: the partner took the copy of our value and left its own, which is ours.
                unsafe { self.value.copy_from_nonoverlapping(room.cast(), 1) };
            }
        });
        // Release pairs with the CAS in `claim`.
        self.seat.state.store(FREE, Release);
    }
}

impl<T> Drop for Guest<'_, T> {
    fn drop(&mut self) {
        // SAFETY: a guest that is not at the door is never dropped.
        unsafe { self.leave() };
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use std::boxed::Box;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;

    fn panics_while_seated<const N: usize>() {
        let (booth, [mine, theirs]) = (Booth::new(), [1, 2].map(Box::new));
        let [mine, theirs] = [mine, theirs].map(|id| (id, [0u8; N]));
        for is_served in [false, true] {
            let (mut guest, mut partner) = (mine.clone(), theirs.clone());
            let wait = |_: &Seat<'_>| {
                assert!(!is_served || booth.serve(&mut partner));
                std::panic::resume_unwind(Box::new("while seated"));
            };
            catch_unwind(AssertUnwindSafe(|| booth.visit(&mut guest, None, wait))).unwrap_err();
            assert!(!booth.serve(&mut partner), "the guest is still at the door");
            assert_eq!([*guest.0, *partner.0], if is_served { [2, 1] } else { [1, 2] });
            assert!(booth.states.iter().all(|state| state.load(Relaxed) == FREE));
        }
    }

    #[test]
    fn a_panic_takes_the_guest_away_with_the_right_value() {
        panics_while_seated::<0>();
        panics_while_seated::<64>();
    }

    #[test]
    fn a_booth_fits_a_cache_line() {
        assert!(size_of::<Booth<[u8; 4096]>>() <= 64);
    }
}
