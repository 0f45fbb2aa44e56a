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
pub(crate) const UNLIMITED: usize = usize::MAX;

/// A purse grows by one share in this many trips to the shared count. So room goes to the threads
/// that are busy, and only until they have enough.
const TRIPS: u32 = if MODEL { 1 } else { 32 };
/// The most shares in one purse.
const LARGEST_PURSE: u32 = 32;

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
    shares: Cell<u32>,
    room: Cell<u32>,
    trips: Cell<u32>,
}

impl Cap {
    const_fn! {
        pub(crate) const fn new() -> Self {
            let counts = Counts { shares: AtomicUsize::new(0), room: AtomicUsize::new(0) };
            Self { max: UNLIMITED, counts: Line(counts) }
        }
    }

    /// Finds a share for an object that is about to become idle.
    pub(crate) fn admit(&self, purse: &Purse) -> bool {
        self.spend(purse) || self.withdraw(purse)
    }

    /// The same, if the purse has one.
    #[inline(always)]
    pub(crate) fn spend(&self, purse: &Purse) -> bool {
        self.max == UNLIMITED
            || purse.shares.get().checked_sub(1).map(|left| purse.shares.set(left)).is_some()
    }

    /// Takes over the share of an object that has been lent.
    #[inline(always)]
    pub(crate) fn discharge(&self, purse: &Purse) {
        if self.max == UNLIMITED {
            return;
        }
        if purse.shares.get() < purse.room.get() {
            purse.shares.set(purse.shares.get() + 1);
        } else {
            self.deposit(purse);
        }
    }

    /// Makes shares available to every thread.
    pub(crate) fn release(&self, shares: usize) {
        if self.max != UNLIMITED {
            self.counts.shares.fetch_sub(shares, Relaxed);
        }
    }

    /// Gets one share, and more for an empty purse if there are any.
    #[cold]
    fn withdraw(&self, purse: &Purse) -> bool {
        let wanted = 1 + self.trip(purse);
        let got = claim(&self.counts.shares, self.max, wanted);
        purse.shares.set(got.saturating_sub(1));
        got > 0
    }

    /// Gives back one share, and more from a full purse.
    #[cold]
    fn deposit(&self, purse: &Purse) {
        let extra = self.trip(purse);
        purse.shares.set(purse.shares.get() - extra);
        self.release(1 + extra as usize);
    }

    /// Counts a trip, and returns how many extra shares to carry on it. A thread that only borrows,
    /// or only returns, thus makes few trips. A small purse trades singly, so that it settles.
    fn trip(&self, purse: &Purse) -> u32 {
        let room = purse.room.get();
        purse.trips.set((purse.trips.get() + 1) % TRIPS);
        if purse.trips.get() == 0 && room < LARGEST_PURSE {
            // The larger a purse is, the more it has to leave for others.
            let limit = (self.max / 2).saturating_sub(4 * room as usize);
            purse.room.set(room + claim(&self.counts.room, limit, 1));
        }
        room.saturating_sub(3) / 2
    }
}

/// Adds as much of `wanted` to `count` as `limit` allows, and returns that amount.
fn claim(count: &AtomicUsize, limit: usize, wanted: u32) -> u32 {
    let mut seen = count.load(Relaxed);
    while seen < limit {
        let got = (limit - seen).min(wanted as usize);
        match count.compare_exchange(seen, seen + got, Relaxed, Relaxed) {
            Ok(_) => return got as u32,
            Err(newer) => seen = newer,
        }
    }
    0
}
