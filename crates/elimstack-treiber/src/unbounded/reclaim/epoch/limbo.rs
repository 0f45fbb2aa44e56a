//! A stack's retired nodes, while they wait for a grace period to end.
//!
//! The collector is never given a node. It is given a job that sets a flag, once for all the nodes
//! that have been retired so far, and those stay with the stack. So the stack can be dropped before
//! the job runs, values need not be `'static`, and any thread can free what another has retired.

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicBool, AtomicUsize};
use elimstack_sync::{Arc, label};

use crate::unbounded::node::{Link, List};
use crate::unbounded::reclaim::try_lock::TryLock;

/// A grace period needs two or three flushes of the collector. After this many, some thread has
/// been pinned for long.
const STALLED_AFTER: usize = 4;

#[derive(Default)]
pub struct Limbo {
    /// The link to the nodes that have been added since the grace period began.
    recent: AtomicUsize,
    waiting: TryLock<Waiting>,
    /// The job sets this, and the thread that takes the last waiting node clears it.
    has_expired: Arc<AtomicBool>,
}

/// The nodes that were added before the grace period began. There is no grace period if there are
/// none.
#[derive(Default)]
struct Waiting {
    nodes: List,
    /// The calls of `advance` since then.
    flushes: usize,
}

/// What the collector runs at the end of a grace period.
pub struct Job(Arc<AtomicBool>);

impl Job {
    pub fn run(self) {
        // Release pairs with the Acquire in `take_expired`, and passes on the readers' unpinning.
        self.0.store(true, Release);
    }
}

impl Limbo {
    /// Takes nodes that have been removed from the stack.
    pub fn add(&self, nodes: List) {
        label!("limbo");
        let first = nodes.first();
        let Some(last) = nodes.last() else { return };
        // Release pairs with the swap in `advance`. It publishes the links, and puts the nodes'
        // removal before the start of their grace period.
        _ = self.recent.fetch_update(Release, Relaxed, |older| {
            // SAFETY: the nodes are ours until the CAS succeeds.
            unsafe { last.set_next(Link(older)) };
            Some(first.0)
        });
    }

    /// A hint that `take_expired` would return nodes.
    #[inline]
    pub fn has_expired(&self) -> bool {
        self.has_expired.load(Relaxed)
    }

    /// Takes up to `max` nodes whose grace period has ended. The caller frees them without the
    /// lock, so that many threads can do so at once.
    pub fn take_expired(&self, max: usize) -> List {
        let mut expired = List::default();
        self.waiting.try_with(|Waiting { nodes, .. }| {
            // Acquire pairs with the Release in `Job::run`.
            // Mutant: nodes are reused before their grace period is over.
            if self.has_expired.load(Acquire) {
                // SAFETY: the nodes that we count have left the waiting ones.
                expired = unsafe { List::new(nodes.first(), nodes.take(max).count()) };
                // Relaxed: the lock orders this, and the collector orders it before the next job.
                self.has_expired.store(nodes.first() != Link::NULL, Relaxed);
            }
        });
        expired
    }

    /// Starts a grace period for the recent nodes, if none are waiting. `defer` must run the job
    /// only after every thread that is pinned now has unpinned. Returns whether the limbo seems to
    /// be stalled.
    pub fn advance(&self, defer: impl FnOnce(Job)) -> bool {
        let start = |waiting: &mut Waiting| {
            if waiting.nodes.first() == Link::NULL {
                // Acquire pairs with the Release in `add`.
                let first = Link(self.recent.swap(Link::NULL.0, Acquire));
                // SAFETY: the swap has made the nodes ours.
                *waiting = Waiting { nodes: unsafe { List::until_null(first) }, flushes: 0 };
                if first != Link::NULL {
                    defer(Job(Arc::clone(&self.has_expired)));
                }
            }
            waiting.flushes = waiting.flushes.saturating_add(1);
            waiting.flushes > STALLED_AFTER && !self.has_expired()
        };
        self.waiting.try_with(start).unwrap_or(true)
    }
}
