//! A top of one word, for the strategies that keep a node from coming back while it is protected.

use elimstack_sync::atomic::AtomicUsize;
use elimstack_sync::atomic::Ordering::{Relaxed, SeqCst};
use elimstack_sync::{OnceBox, impl_initial, label};

use crate::Contended;
use crate::unbounded::node::Link;

/// The top, and the retired nodes that a stack's threads share, which are allocated at first use.
pub struct Top<Retired> {
    /// Acquire and release would do for one stack. Its accesses are `SeqCst` so that operations on
    /// different stacks fall into one order too.
    link: AtomicUsize,
    pub(super) retired: OnceBox<Retired>,
}

impl_initial!(Top<Retired> = Self { link: AtomicUsize::new(0), retired: OnceBox::new() });

impl<Retired> Top<Retired> {
    #[inline(always)]
    pub(super) fn load(&self) -> Link {
        // Pairs with the CAS below, which published the node that the caller goes on to read.
        Link(self.link.load(SeqCst))
    }

    #[inline(always)]
    pub(super) fn compare_exchange(&self, seen: Link, new: Link) -> Result<(), Contended> {
        label!("top");
        // Pairs with the load above, and with itself in other threads. It publishes the nodes that
        // it links, and the hazard pointers that were stored before it.
        let result = self.link.compare_exchange(seen.0, new.0, SeqCst, Relaxed);
        result.map(drop).map_err(|_| Contended(()))
    }
}
