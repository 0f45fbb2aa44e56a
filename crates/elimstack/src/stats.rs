//! Counts of what happens on the contended path. Without the `stats` feature they are nothing.

use elimstack_sync::const_fn;
#[cfg(feature = "stats")]
use elimstack_sync::{
    Line, array,
    atomic::{AtomicU64, Ordering::Relaxed},
};

/// How often a stack's pushes and pops have met contention.
///
/// The counts are exact at rest. Keeping them costs an uncontended operation nothing, and a
/// contended one an atomic addition for each event. Dozens of cores queue for that cache line, which
/// costs them speed and fairness.
///
/// ```
/// let stack = elimstack::ArrayStack::<_, 1>::new();
/// stack.push(1).unwrap();
/// assert_eq!(stack.stats().first_attempt_failures, 0);
/// ```
#[cfg(feature = "stats")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Stats {
    /// Operations that lost their first attempt on the top.
    pub first_attempt_failures: u64,
    /// Operations that finished in the elimination array. Each hand-over finishes two.
    pub eliminations: u64,
    /// Visits to the array that met no partner.
    pub timeouts: u64,
}

pub(crate) enum Event {
    FirstAttemptFailure,
    Elimination,
    Timeout,
}

/// One count for each [`Event`]. They guard nothing, so they are `Relaxed`.
pub(crate) struct Counters {
    #[cfg(feature = "stats")]
    counts: Line<[AtomicU64; 3]>,
}

impl Counters {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                #[cfg(feature = "stats")]
                counts: Line(array![AtomicU64::new(0); 3]),
            }
        }
    }

    #[inline]
    pub(crate) fn record(&self, _event: Event) {
        #[cfg(feature = "stats")]
        self.counts[_event as usize].fetch_add(1, Relaxed);
    }

    #[cfg(feature = "stats")]
    pub(crate) fn read(&self) -> Stats {
        let count = |event| self.counts[event as usize].load(Relaxed);
        Stats {
            first_attempt_failures: count(Event::FirstAttemptFailure),
            eliminations: count(Event::Elimination),
            timeouts: count(Event::Timeout),
        }
    }
}
