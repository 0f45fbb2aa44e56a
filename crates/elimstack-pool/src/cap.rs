//! The limit on idle objects, over all threads together.
//!
//! The cap is divided into *shares*, and every idle object has one. A thread that takes an object
//! may keep its share in a *purse*, for the next object that it returns, so a steady load leaves
//! the shared count alone. Nobody else can reach a purse, so all of them together have room for
//! only half of the shares.
//!
//! The counts guard no memory, so every access is `Relaxed`.

use elimstack_sync::atomic::{AtomicUsize, Ordering::Relaxed};
use elimstack_sync::cell::Cell;
use elimstack_sync::{Line, MODEL, const_fn};

/// A cap that no pool can reach. Nothing is counted under it.
const UNLIMITED: usize = usize::MAX;

/// A purse grows by one share in this many trips to the shared count. So room goes to the threads
/// that are busy, and only until they have enough.
const TRIPS: u8 = if MODEL { 1 } else { 32 };
/// The most shares in one purse.
const LARGEST_PURSE: u8 = 32;

pub(crate) struct Cap {
    pub(crate) max: usize,
    counts: Line<Counts>,
}

struct Counts {
    /// The shares of idle objects, and those in purses. At most `max`.
    shares: AtomicUsize,
    /// The room in all purses. At most half of `max`.
    room: AtomicUsize,
}

/// One thread's spare shares.
#[derive(Default)]
pub(crate) struct Purse {
    /// At most `room`.
    shares: Cell<u8>,
    room: Cell<u8>,
    trips: Cell<u8>,
}

impl Cap {
    const_fn! {
        pub(crate) const fn new() -> Self {
            let counts = Counts { shares: AtomicUsize::new(0), room: AtomicUsize::new(0) };
            Self { max: UNLIMITED, counts: Line(counts) }
        }
    }

    /// How many objects the purse's owner can take, and how many it can return, without a trip to
    /// the shared count. It reports what it did to `account`.
    #[inline]
    pub(crate) fn leeway(&self, purse: &Purse) -> (usize, usize) {
        if self.max == UNLIMITED {
            return (UNLIMITED, UNLIMITED);
        }
        ((purse.room.get() - purse.shares.get()).into(), purse.shares.get().into())
    }

    /// Books the objects that were taken within the leeway, less those that were returned.
    #[inline]
    pub(crate) fn account(&self, purse: &Purse, taken: i8) {
        if self.max != UNLIMITED {
            purse.shares.set(purse.shares.get().wrapping_add_signed(taken));
        }
    }

    /// Finds a share for an object that is about to become idle.
    #[inline]
    pub(crate) fn admit(&self, purse: &Purse) -> bool {
        let (_, returns) = self.leeway(purse);
        if returns == 0 {
            return self.withdraw(purse);
        }
        self.account(purse, -1);
        true
    }

    /// Takes over the share of an object that has been lent.
    #[inline]
    pub(crate) fn discharge(&self, purse: &Purse) {
        let (takes, _) = self.leeway(purse);
        // Mutant: a purse grows without counting its room.
        if takes == 0 { self.deposit(purse) } else { self.account(purse, 1) }
    }

    /// Makes shares available to every thread.
    #[inline]
    pub(crate) fn release(&self, shares: usize) {
        if self.max != UNLIMITED {
            self.counts.shares.fetch_sub(shares, Relaxed);
        }
    }

    /// Gets one share, and more for an empty purse if there are any.
    fn withdraw(&self, purse: &Purse) -> bool {
        let wanted = 1 + self.trip(purse);
        let got = claim(&self.counts.shares, self.max, wanted);
        purse.shares.set(got.saturating_sub(1));
        got > 0
    }

    /// Gives back one share, and more from a full purse.
    fn deposit(&self, purse: &Purse) {
        let extra = self.trip(purse);
        purse.shares.set(purse.shares.get() - extra);
        self.release(usize::from(1 + extra));
    }

    /// Counts a trip, and returns how many extra shares to carry on it. A thread that only borrows,
    /// or only returns, thus makes few trips. A small purse trades singly, so that it settles.
    fn trip(&self, purse: &Purse) -> u8 {
        let room = purse.room.get();
        let trips = purse.trips.get() + 1;
        purse.trips.set(if trips == TRIPS { 0 } else { trips });
        if trips == TRIPS && room < LARGEST_PURSE {
            // The larger a purse is, the more it has to leave for others.
            // Mutant: purses have room for the whole cap.
            let limit = (self.max / 2).saturating_sub(4 * usize::from(room));
            purse.room.set(room + claim(&self.counts.room, limit, 1));
        }
        room.saturating_sub(3) / 2
    }
}

/// Adds as much of `wanted` to `count` as `limit` allows, and returns that amount.
fn claim(count: &AtomicUsize, limit: usize, wanted: u8) -> u8 {
    let mut seen = count.load(Relaxed);
    while seen < limit {
        let got = (limit - seen).min(wanted.into());
        // Mutant: a lost race for a share is ignored.
        let claimed = count.compare_exchange(seen, seen + got, Relaxed, Relaxed);
        match claimed {
            Ok(_) => return got as u8,
            Err(newer) => seen = newer,
        }
    }
    0
}
