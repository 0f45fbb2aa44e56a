//! Each thread's slots, and all of the crate's unsafe code.
//!
//! Only its owner fills a slot, and any thread may empty it, with a swap. So a slot that the owner
//! has seen vacant stays vacant, and a plain store can fill it.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ptr;

use elimstack_sync::atomic::AtomicPtr;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::{Line, MODEL, PerThread, array, const_fn};

use crate::cap::Purse;

/// As many as fit in the 128 bytes of a thread's record.
const SLOTS: usize = if MODEL { 2 } else { 13 };

/// An object never moves, and shares no cache line with one that another thread is using.
pub(crate) type Object<T> = Box<Line<T>>;

/// Null until its first use, and from then on `EMPTIED` or an object that it owns.
struct Slot<T>(AtomicPtr<Line<T>>, PhantomData<Object<T>>);

/// No object is at this address, since all are aligned.
const EMPTIED: usize = 1;

impl<T> Slot<T> {
    /// Relaxed: nothing is read through the address.
    #[inline(always)]
    fn peek(&self) -> usize {
        self.0.load(Relaxed).addr()
    }

    #[inline(always)]
    fn take(&self) -> Option<Object<T>> {
        // Acquire pairs with the Release in `put`: the last borrower has finished with the object.
        let object = self.0.swap(ptr::without_provenance_mut(EMPTIED), Acquire);
        // SAFETY: `put` gave up this box, and only one swap can have removed it.
        (object.addr() > EMPTIED).then(|| unsafe { Box::from_raw(object) })
    }
}

/// The slots that are seen to be full. They come into use in order, so a null ends the search.
#[inline(always)]
fn full<T>(slots: &[Slot<T>]) -> impl Iterator<Item = &Slot<T>> {
    let used = slots.iter().map(|slot| (slot, slot.peek())).take_while(|&(_, seen)| seen != 0);
    used.filter_map(|(slot, seen)| (seen != EMPTIED).then_some(slot))
}

/// What one thread has. No other gets a reference to the whole.
#[repr(C)] // The purse shares a line with the first slots.
pub(crate) struct Local<T> {
    pub(crate) purse: Purse,
    slots: [Slot<T>; SLOTS],
}

impl<T> Local<T> {
    #[inline(always)]
    pub(crate) fn take(&self) -> Option<Object<T>> {
        full(&self.slots).find_map(Slot::take)
    }

    /// Hands the object back if every slot is full.
    #[inline(always)]
    pub(crate) fn put(&self, object: Object<T>) -> Result<(), Object<T>> {
        let Some(slot) = self.slots.iter().find(|slot| slot.peek() <= EMPTIED) else {
            return Err(object);
        };
        // Release pairs with the Acquire in `Slot::take`.
        slot.0.store(Box::into_raw(object), Release);
        Ok(())
    }
}

impl<T> Default for Local<T> {
    fn default() -> Self {
        let slots = array![Slot(AtomicPtr::new(ptr::null_mut()), PhantomData); SLOTS];
        Self { purse: Purse::default(), slots }
    }
}

/// The slots of every thread that has used a pool, running or ended.
pub(crate) struct Slots<T>(PerThread<Local<T>>);

impl<T> Slots<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self(PerThread::new())
        }
    }

    /// Lends this thread's part, which it finds or makes.
    #[inline(always)]
    pub(crate) fn with_own<R>(&self, f: impl FnOnce(&Local<T>) -> R) -> R {
        // SAFETY: it stays in this variable.
        let own = unsafe { self.0.own() };
        f(&own)
    }

    /// Takes one object at each step, in one pass over all threads.
    pub(crate) fn drain(&self) -> impl Iterator<Item = Object<T>> {
        self.full().filter_map(Slot::take)
    }

    pub(crate) fn len(&self) -> usize {
        self.full().count()
    }

    fn full(&self) -> impl Iterator<Item = &Slot<T>> {
        // SAFETY: this touches only the slots, which are atomic. Through them objects move between
        // threads and are never shared, and `PerThread` is `Sync` only if they are `Send`.
        unsafe { self.0.iter() }.flat_map(|local| full(&local.slots))
    }
}

impl<T> Drop for Slots<T> {
    fn drop(&mut self) {
        // A `Vec` drops the rest even if one destructor panics.
        drop(Vec::from_iter(self.drain()));
    }
}
