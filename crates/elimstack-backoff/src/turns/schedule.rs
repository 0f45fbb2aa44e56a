//! What the threads of one stack share: the owner, the queue and the load.
//!
//! All of it is advice, and guards no memory. So every access is `Relaxed`, and an estimate that a
//! race overwrites is only a sample lost.

use elimstack_sync::atomic::{AtomicU32, Ordering::Relaxed};
use elimstack_sync::{Line, const_fn, label};

use super::load::{Load, Queue};
use super::turn::{Moment, Owner, Turn};
use crate::fallback::Fallback;

/// The owner has a line to itself, since it is read far more often than it is written.
#[derive(Debug, Default)]
pub(crate) struct Schedule {
    /// The fallback is written only where the owner is not in use, and fits in the line's padding.
    owner: Line<(AtomicU32, Fallback)>,
    bookings: Line<Bookings>,
}

/// The fields of a [`Queue`] and a [`Load`].
#[derive(Debug, Default)]
struct Bookings {
    end: AtomicU32,
    number: AtomicU32,
    slot: AtomicU32,
    crowd: AtomicU32,
    length: AtomicU32,
    operations: AtomicU32,
}

impl Schedule {
    const_fn! {
        /// All zeroes, so that a static takes no room in the binary.
        pub(crate) const fn new() -> Self {
            let bookings = Bookings {
                end: AtomicU32::new(0),
                number: AtomicU32::new(0),
                slot: AtomicU32::new(0),
                crowd: AtomicU32::new(0),
                length: AtomicU32::new(0),
                operations: AtomicU32::new(0),
            };
            let owner = (AtomicU32::new(Owner::ANYONE.0), Fallback::new());
            Self { owner: Line(owner), bookings: Line(bookings) }
        }
    }

    #[inline]
    pub(crate) fn fallback(&self) -> &Fallback {
        let (_, fallback) = &*self.owner;
        fallback
    }

    #[inline]
    pub(super) fn owner(&self) -> Owner {
        label!("schedule");
        let (word, _) = &*self.owner;
        Owner(word.load(Relaxed))
    }

    pub(super) fn set_owner(&self, owner: Owner) {
        label!("schedule");
        let (word, _) = &*self.owner;
        word.store(owner.0, Relaxed);
    }

    /// Reads the queue and the load, for a thread that goes on to [`book`](Self::book).
    pub(super) fn fetch(&self, has_array: bool) -> (Queue, Load) {
        label!("schedule");
        let Bookings { end, number, slot, crowd, length, operations } = &*self.bookings;
        // A CAS that changes nothing fetches the line once, where a load would leave it to be
        // fetched again for the stores.
        let (Ok(end) | Err(end)) = end.compare_exchange(0, 0, Relaxed, Relaxed);
        let [number, slot, crowd, length, operations] =
            [number, slot, crowd, length, operations].map(|it| it.load(Relaxed));
        (Queue { end: Moment(end), number }, Load { slot, crowd, length, operations, has_array })
    }

    /// Stores `load`, and adds the turn that `plan` chooses to the queue, which was `queue`.
    pub(super) fn book(&self, load: Load, mut queue: Queue, plan: impl Fn(Queue) -> Turn) -> Turn {
        label!("schedule");
        let Bookings { end, number, slot, crowd, length, operations } = &*self.bookings;
        slot.store(load.slot, Relaxed);
        crowd.store(load.crowd, Relaxed);
        length.store(load.length, Relaxed);
        operations.store(load.operations, Relaxed);
        loop {
            let turn = plan(queue);
            match end.compare_exchange(queue.end.0, turn.end.0, Relaxed, Relaxed) {
                Ok(_) => {
                    number.store(turn.number, Relaxed);
                    return turn;
                }
                Err(end) => queue = Queue { end: Moment(end), number: number.load(Relaxed) },
            }
        }
    }
}
