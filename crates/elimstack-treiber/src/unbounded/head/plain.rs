//! A head of one word.

use elimstack_sync::atomic::Ordering::SeqCst;

use super::Head;
use crate::unbounded::link::{AtomicLink, Link};

/// A bare link. Its user keeps a node from coming back while another thread holds it.
#[derive(Debug)]
pub struct Plain(AtomicLink);

elimstack_sync::impl_initial!(Plain = Self(AtomicLink::new()));

impl Head for Plain {
    type Word = Link;

    fn is_lock_free() -> bool {
        cfg!(target_has_atomic = "ptr")
    }

    #[inline(always)]
    fn link(word: Link) -> Link {
        word
    }

    #[inline(always)]
    fn successor(_: Link, link: Link) -> Link {
        link
    }

    #[inline(always)]
    fn load(&self) -> Link {
        // Pairs with the CAS below, which linked the node that the caller goes on to read.
        self.0.load(SeqCst)
    }

    #[inline(always)]
    fn compare_and_set(&self, seen: Link, new: Link) -> bool {
        // Pairs with the load above, and with itself in other threads.
        self.0.compare_and_set(seen, new, SeqCst)
    }
}
