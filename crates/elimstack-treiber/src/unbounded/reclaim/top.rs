//! A top of one word, for the strategies that keep a node from coming back while it is protected.

use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};
use elimstack_sync::{const_fn, label};

use crate::Contended;
use crate::unbounded::node::Link;

/// Acquire and release would do for one stack. The accesses are `SeqCst` so that operations on
/// different stacks fall into one order too.
pub struct Top(AtomicUsize);

impl Top {
    const_fn! {
        pub const fn new() -> Self {
            Self(AtomicUsize::new(Link::NULL.0))
        }
    }

    #[inline(always)]
    pub fn load(&self) -> Link {
        // Pairs with the CAS below, which published the node that the caller goes on to read.
        Link(self.0.load(SeqCst))
    }

    #[inline(always)]
    pub fn compare_exchange(&self, seen: Link, new: Link) -> Result<(), Contended> {
        label!("top");
        // Pairs with the load above, and with itself in other threads. It publishes the nodes that
        // it links, and the hazard pointers that were stored before it.
        self.0.compare_exchange(seen.0, new.0, SeqCst, Relaxed).map(drop).map_err(|_| Contended(()))
    }
}
