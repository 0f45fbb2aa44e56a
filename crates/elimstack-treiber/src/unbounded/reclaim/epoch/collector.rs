//! The crossbeam-epoch collector that all `Epoch` stacks share, and each thread's handle to it.
//!
//! It is not crossbeam-epoch's default collector. With that, a pop would run destructors that other
//! crates have deferred, and their pins would hold our nodes back.

use core::cell::RefCell;
use core::mem::ManuallyDrop;

use crossbeam_epoch::{Collector, Guard, LocalHandle};
use elimstack_sync::{OnceBox, at_thread_exit, global};

global! {
    dropped static COLLECTOR: OnceBox<Collector> = OnceBox::new();
}

elimstack_sync::thread_local! {
    /// The exit hook drops it. A destructor would not do, because it never runs if the thread first
    /// comes here after the standard library has cleaned the thread up.
    static HANDLE: RefCell<Option<ManuallyDrop<LocalHandle>>> = RefCell::new(None);
}

#[inline]
fn with_handle<Out>(f: impl FnOnce(&LocalHandle) -> Out) -> Option<Out> {
    HANDLE.try_with(|handle| handle.borrow().as_deref().map(f)).ok().flatten()
}

#[inline]
pub fn pin() -> Guard {
    with_handle(LocalHandle::pin).unwrap_or_else(register_and_pin)
}

/// Whether the handle that `pin` would use is pinned already.
pub fn is_pinned() -> bool {
    with_handle(LocalHandle::is_pinned).unwrap_or(false)
}

/// A thread that is ending cannot keep its handle. That one then lasts only as long as the guard.
#[cold]
fn register_and_pin() -> Guard {
    let handle = COLLECTOR.get_or_init(Collector::new).register();
    let guard = handle.pin();
    if at_thread_exit(unregister) {
        _ = HANDLE.try_with(|kept| kept.replace(Some(ManuallyDrop::new(handle))));
    }
    guard
}

fn unregister() {
    drop(HANDLE.try_with(RefCell::take).ok().flatten().map(ManuallyDrop::into_inner));
}
