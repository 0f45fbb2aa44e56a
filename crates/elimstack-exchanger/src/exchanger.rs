//! The exchanger: which slot a thread goes to, and for how long.

use core::fmt;
use core::time::Duration;
use std::time::Instant;

use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::Relaxed;
use elimstack_sync::{CachePadded, const_fn, random};

use crate::Timeout;
use crate::arena::Arena;
use crate::booth::{Arrival, Booth};
use crate::wait::{self, Deadline, Stall};

/// How long a thread spins in the centre before it parks. It is about what waking a thread takes:
/// with less, two busy threads that have once parked would go on waking each other.
const CENTRE_SPIN: Duration = Duration::from_micros(50);

/// How long a thread waits in an outer slot before it moves towards the centre.
const OUTER_SPIN: Duration = Duration::from_micros(2);

/// A place where any two threads that meet swap values.
///
/// Any number of threads can share it, and which two of them meet is unspecified. An exchange is
/// always mutual: both threads get the other's value, or both keep their own. What each did before
/// the exchange happens before what the other does after it.
///
/// A quiet exchanger uses one slot, which it holds in place with room for two values. When threads
/// get in each other's way it allocates a further slot for every two CPUs, in at most 32 KiB, and
/// spreads over them. A thread that finds nobody there moves back to the first slot, so two lone
/// threads always meet.
///
/// A waiting thread spins for some 50 µs, or not at all on one CPU, and then parks. Like a channel,
/// it may use up or leave behind an [`unpark`](std::thread::Thread::unpark) token.
///
/// A process counts its CPUs once, when a thread first has to wait. If you pin threads, start them
/// before that, or leave one unpinned.
///
/// ```
/// use elimstack_exchanger::Exchanger;
/// use std::thread;
///
/// let exchanger = Exchanger::new();
/// thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(exchanger.exchange("ping"), "pong"));
///     assert_eq!(exchanger.exchange("pong"), "ping");
/// });
/// ```
pub struct Exchanger<T> {
    /// Slot 0, the only one in which threads park.
    centre: CachePadded<Booth<T>>,
    /// Slots 1 and up.
    outer: Arena<CachePadded<Booth<T>>>,
    /// The highest slot that a new arrival picks. It is only a hint, so every access is Relaxed
    /// and updates may overwrite each other.
    spread: AtomicUsize,
}

impl<T> Exchanger<T> {
    const_fn! {
        /// Makes an exchanger, in constant time and without allocating.
        ///
        /// ```
        /// use elimstack_exchanger::Exchanger;
        ///
        /// static BUFFERS: Exchanger<Vec<u8>> = Exchanger::new();
        /// assert!(BUFFERS.try_exchange(Vec::new()).is_err());
        /// ```
        pub const fn new() -> Self {
            Self {
                centre: CachePadded::new(Booth::new()),
                outer: Arena::new(),
                spread: AtomicUsize::new(0),
            }
        }
    }

    /// Waits for another thread, gives it `value` and returns that thread's value.
    ///
    /// It blocks until a partner comes. Without contention, the first thread to come pays two
    /// atomic read-modify-writes and the second pays one.
    ///
    /// ```
    /// use elimstack_exchanger::Exchanger;
    /// use std::thread;
    ///
    /// let exchanger = Exchanger::new();
    /// thread::scope(|scope| {
    ///     scope.spawn(|| exchanger.exchange(vec![1, 2, 3]));
    ///     assert_eq!(exchanger.exchange(Vec::new()), [1, 2, 3]);
    /// });
    /// ```
    pub fn exchange(&self, value: T) -> T {
        self.meet(value, Deadline::Never).unwrap_or_else(|_| unreachable!("there was no deadline"))
    }

    /// Swaps with a thread that is already waiting.
    ///
    /// It never waits, so two calls of this method never meet each other. It is wait-free and takes
    /// constant time, apart from the system call that wakes a parked partner.
    ///
    /// # Errors
    ///
    /// If nobody waits in the first slot, the [`Timeout`] holds `value`. A thread that contention
    /// has sent to another slot is there within microseconds.
    ///
    /// ```
    /// use elimstack_exchanger::Exchanger;
    /// use std::thread;
    ///
    /// let exchanger = Exchanger::new();
    /// assert_eq!(exchanger.try_exchange(1).unwrap_err().into_inner(), 1);
    /// thread::scope(|scope| {
    ///     let waiter = scope.spawn(|| exchanger.exchange(2));
    ///     while exchanger.try_exchange(1).is_err() {
    ///         thread::yield_now();
    ///     }
    ///     assert_eq!(waiter.join().unwrap(), 1);
    /// });
    /// ```
    pub fn try_exchange(&self, value: T) -> Result<T, Timeout<T>> {
        self.centre.serve(value).map_err(Timeout)
    }

    /// Like [`exchange`](Self::exchange), at the same cost, but blocks for no more than `timeout`.
    ///
    /// A timeout of zero makes it [`try_exchange`](Self::try_exchange), and none is too long. Once a
    /// partner has begun the swap the call waits for it to finish, even past the timeout.
    ///
    /// # Errors
    ///
    /// If no partner came, the [`Timeout`] holds `value`. All of `timeout` has then passed.
    ///
    /// ```
    /// use elimstack_exchanger::Exchanger;
    /// use std::time::{Duration, Instant};
    ///
    /// let (start, timeout) = (Instant::now(), Duration::from_millis(2));
    /// assert_eq!(Exchanger::new().exchange_timeout(7, timeout).unwrap_err().into_inner(), 7);
    /// assert!(start.elapsed() >= timeout);
    /// ```
    pub fn exchange_timeout(&self, value: T, timeout: Duration) -> Result<T, Timeout<T>> {
        // A partner that is already there saves us reading the clock.
        let value = match self.try_exchange(value) {
            Err(Timeout(value)) if !timeout.is_zero() => value,
            result => return result,
        };
        // A short wait can end in an outer slot while a partner sleeps in the centre.
        self.meet(value, Deadline::after(timeout)).or_else(|value| self.try_exchange(value))
    }

    /// Like [`exchange_timeout`](Self::exchange_timeout), at the same cost, but blocks until
    /// `deadline`.
    ///
    /// # Errors
    ///
    /// If no partner came, the [`Timeout`] holds `value`. The deadline has then passed.
    ///
    /// ```
    /// use elimstack_exchanger::Exchanger;
    /// use std::time::{Duration, Instant};
    ///
    /// let deadline = Instant::now() + Duration::from_millis(2);
    /// assert_eq!(Exchanger::new().exchange_deadline(7, deadline).unwrap_err().into_inner(), 7);
    /// assert!(Instant::now() >= deadline);
    /// ```
    pub fn exchange_deadline(&self, value: T, deadline: Instant) -> Result<T, Timeout<T>> {
        self.exchange_timeout(value, deadline.saturating_duration_since(Instant::now()))
    }

    /// Returns a partner's value, or `value` as an error once the deadline has passed.
    fn meet(&self, mut value: T, deadline: Deadline) -> Result<T, T> {
        let mut reach = self.spread.load(Relaxed);
        let mut stall = Stall::default();
        loop {
            let (index, booth) = self.pick(reach);
            value = match booth.arrive(value) {
                Arrival::Swapped(theirs) => return Ok(theirs),
                Arrival::Seated(guest) if index == 0 => {
                    return wait::spin(guest, CENTRE_SPIN, deadline)
                        .or_else(|guest| wait::sleep(guest, deadline));
                }
                Arrival::Seated(guest) => {
                    match wait::spin(guest, OUTER_SPIN, deadline).or_else(wait::give_up) {
                        Ok(theirs) => return Ok(theirs),
                        Err(own) => {
                            self.narrow();
                            reach = index / 2;
                            own
                        }
                    }
                }
                Arrival::Crowded(own) => {
                    reach = self.widen();
                    stall.pause(deadline);
                    own
                }
            };
            if deadline.remaining().is_zero() {
                return Err(value);
            }
        }
    }

    /// Picks a slot from 0 to `reach`, and falls back on the centre if memory is refused.
    fn pick(&self, reach: usize) -> (usize, &Booth<T>) {
        let index = reach - random::below(reach as u32 + 1) as usize;
        let outer =
            |index: usize| self.outer.enter(Some(|| CachePadded::new(Booth::new())))?.get(index);
        index.checked_sub(1).and_then(outer).map_or((0, &self.centre), |booth| (index, booth))
    }

    /// Brings one more slot into use, if there is one, and returns the spread.
    fn widen(&self) -> usize {
        let spread = self.spread.load(Relaxed);
        if !wait::can_spin() || spread == self.outer.width() {
            return spread;
        }
        self.spread.store(spread + 1, Relaxed);
        spread + 1
    }

    fn narrow(&self) {
        if let Some(spread) = self.spread.load(Relaxed).checked_sub(1) {
            self.spread.store(spread, Relaxed);
        }
    }
}

impl<T> Default for Exchanger<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Exchanger<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let slots_in_use = self.spread.load(Relaxed) + 1;
        f.debug_struct("Exchanger").field("slots_in_use", &slots_in_use).finish_non_exhaustive()
    }
}

#[cfg(all(test, not(any(elimstack_loom, elimstack_sim))))]
mod tests {
    use std::thread;

    use elimstack_testkit::patience::repeat_until;

    use super::*;

    /// Leaves both seats of the centre to guests that have been served and have not collected.
    #[test]
    fn a_blocked_centre_spreads_the_others_and_keeps_their_timeouts() {
        let exchanger = Exchanger::new();
        let guests = [1, 2].map(|value| {
            let Arrival::Seated(guest) = exchanger.centre.arrive(value) else { panic!("no seat") };
            assert_eq!(exchanger.try_exchange(-value), Ok(value));
            guest
        });

        let (start, timeout) = (Instant::now(), Duration::from_millis(20));
        assert_eq!(exchanger.exchange_timeout(3, timeout), Err(Timeout(3)));
        assert!(start.elapsed() >= timeout);

        // With no time left, a call gives up as soon as it has found the centre crowded.
        exchanger.spread.store(0, Relaxed);
        assert_eq!(exchanger.meet(3, Deadline::after(Duration::ZERO)), Err(3));
        assert_eq!(exchanger.spread.load(Relaxed), usize::from(wait::can_spin()));

        assert_eq!(guests.map(|guest| guest.collect().ok()), [Some(-1), Some(-2)]);
    }

    #[test]
    fn two_lone_threads_meet_and_draw_the_widest_spread_back() {
        let exchanger = Exchanger { outer: Arena::with_width(64), ..Exchanger::new() };
        exchanger.spread.store(64, Relaxed);
        thread::scope(|scope| {
            scope
                .spawn(|| (0..200).for_each(|round| assert_eq!(exchanger.exchange(round), -round)));
            (0..200).for_each(|round| assert_eq!(exchanger.exchange(-round), round));
        });
        // They may have settled for a few slots, in which they always met. One thread cannot.
        repeat_until("the spread is back at 0", || {
            exchanger.exchange_timeout(0, Duration::from_micros(10)).unwrap_err();
            exchanger.spread.load(Relaxed) == 0
        });
    }
}
