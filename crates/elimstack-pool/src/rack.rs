//! Each thread's slots, and all of the crate's unsafe code.
//!
//! Only its owner fills a slot, and any thread may empty it, with a CAS. So a slot that the owner
//! knows to be vacant stays vacant, and a plain store can fill it.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ptr;

use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::atomic::{AtomicPtr, AtomicUsize};
use elimstack_sync::cell::Cell;
use elimstack_sync::{Line, MODEL, PerThread, array, const_fn};

/// As many as fit in the 256 bytes of a thread's state.
const SLOTS: usize = if MODEL { 2 } else { 26 };

/// An object never moves, and shares no cache line with one that another thread is using.
pub(crate) type Object<T> = Box<Line<T>>;

/// Null, or an object that it owns.
struct Slot<T>(AtomicPtr<Line<T>>, PhantomData<Object<T>>);

impl<T> Slot<T> {
    /// Relaxed: nothing is read through the address on the strength of this load.
    #[inline(always)]
    fn peek(&self) -> Option<*mut Line<T>> {
        Some(self.0.load(Relaxed)).filter(|object| !object.is_null())
    }

    /// For the owner, and a slot that it knows to be vacant. Otherwise an object would leak.
    #[inline(always)]
    fn fill(&self, object: Object<T>) {
        // Release pairs with the Acquire in `take`.
        self.0.store(Box::into_raw(object), Release);
    }

    /// Empties the slot, unless it is vacant or another thread is quicker.
    fn take(&self) -> Option<Object<T>> {
        // Acquire pairs with the Release in `fill`: the last borrower has finished with it.
        let object =
            self.0.compare_exchange(self.peek()?, ptr::null_mut(), Acquire, Relaxed).ok()?;
        // SAFETY: `fill` gave up this box, and only one CAS can have removed it. If it is a newer
        // one than `peek` saw at that address, that does no harm.
        Some(unsafe { Box::from_raw(object) })
    }
}

/// One thread's slots, as any thread may use them.
#[repr(C)]
pub(crate) struct Rack<T> {
    /// At most `SLOTS`, and the slots from here on are vacant. `Relaxed`: only the owner writes
    /// it, and to other threads it only says where to look.
    top: AtomicUsize,
    slots: [Slot<T>; SLOTS],
}

impl<T> Rack<T> {
    /// Takes one object at each step, the newest first.
    pub(crate) fn drain(&self) -> impl Iterator<Item = Object<T>> {
        self.in_use().iter().rev().filter_map(Slot::take)
    }

    pub(crate) fn len(&self) -> usize {
        self.in_use().iter().filter_map(Slot::peek).count()
    }

    fn in_use(&self) -> &[Slot<T>] {
        &self.slots[..self.top()]
    }

    #[inline(always)]
    fn top(&self) -> usize {
        self.top.load(Relaxed)
    }
}

/// A rack as its owner uses it, and whatever else the thread keeps. No other thread can borrow it.
///
/// The inlined calls move the top only within a *window*. That one comparison stands for the rack's
/// bounds and for the cap.
#[repr(C)]
pub(crate) struct Local<T, P> {
    pub(crate) private: P,
    floor: Cell<usize>,
    /// At most `SLOTS`.
    ceiling: Cell<usize>,
    rack: Rack<T>,
}

impl<T, P> Local<T, P> {
    /// Empties the top slot, if that is in the window and no other thread has emptied it.
    #[inline(always)]
    pub(crate) fn take_in_window(&self) -> Option<Object<T>> {
        let top = Some(self.top()).filter(|&top| top > self.floor.get())? - 1;
        // SAFETY: the top was from 1 to `SLOTS`.
        let slot = unsafe { self.rack.slots.get_unchecked(top) };
        self.rack.top.store(top, Relaxed);
        // Unlike `Slot::take`, this goes on with the loaded address, and so the processor need not
        // wait for the CAS. Relaxed: the object is one that this thread has put there, or one
        // that had its number before.
        let wins = |&seen: &_| {
            // Mutant: a rack's owner ignores a lost race for its object.
            slot.0.compare_exchange(seen, ptr::null_mut(), Relaxed, Relaxed).is_ok()
        };
        let Some(object) = slot.peek().filter(wins) else {
            // Mutant: a stolen object counts as one that the owner took.
            self.rack.top.store(top + 1, Relaxed);
            return None;
        };
        // SAFETY: `fill` gave up this box, and the CAS has removed it. Nobody else fills the slot,
        // so it was not another box at the same address.
        Some(unsafe { Box::from_raw(object) })
    }

    /// Fills the slot above the top one, or hands the object back if that is not in the window.
    #[inline(always)]
    pub(crate) fn put_in_window(&self, object: Object<T>) -> Result<(), Object<T>> {
        // SAFETY: the ceiling is at most `SLOTS`.
        unsafe { self.fill(self.ceiling.get(), object) }
    }

    /// Lets the top move this far down and up from where it is, within the rack.
    pub(crate) fn open_window(&self, down: usize, up: usize) {
        self.floor.set(self.top().saturating_sub(down));
        // Mutant: a window lets more objects in than the purse has shares.
        self.ceiling.set(self.top().saturating_add(up).min(SLOTS));
    }

    pub(crate) fn close_window(&self) {
        self.floor.set(SLOTS);
        self.ceiling.set(0);
    }

    /// Lowers the top by one, and returns what was there.
    pub(crate) fn take(&self) -> Option<Object<T>> {
        let top = self.top().checked_sub(1)?;
        let object = self.rack.slots[top].take();
        self.rack.top.store(top, Relaxed);
        object
    }

    /// Fills the slot above the top one, or else one that another thread has emptied. Hands the
    /// object back if every slot is taken.
    pub(crate) fn put(&self, object: Object<T>) -> Result<(), Object<T>> {
        // SAFETY: the limit is `SLOTS`.
        let Err(object) = (unsafe { self.fill(SLOTS, object) }) else { return Ok(()) };
        // Mutant: a full slot is taken for a gap.
        let Some(gap) = self.rack.slots.iter().rfind(|slot| slot.peek().is_none()) else {
            return Err(object);
        };
        gap.fill(object);
        Ok(())
    }

    /// # Safety
    ///
    /// `limit` is at most `SLOTS`.
    #[inline(always)]
    unsafe fn fill(&self, limit: usize, object: Object<T>) -> Result<(), Object<T>> {
        let top = self.top();
        if top >= limit {
            return Err(object);
        }
        // SAFETY: the top is below `SLOTS`.
        unsafe { self.rack.slots.get_unchecked(top) }.fill(object);
        self.rack.top.store(top + 1, Relaxed);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn top(&self) -> usize {
        self.rack.top()
    }

    /// Whether there is no slot above the top one.
    pub(crate) fn is_full(&self) -> bool {
        self.top() == SLOTS
    }

    /// Lowers the top past the slots that `Rack::drain` has emptied.
    pub(crate) fn settle(&self) {
        let last = self.rack.in_use().iter().rposition(|slot| slot.peek().is_some());
        // Mutant: a rack's top is lowered past a full slot.
        self.rack.top.store(last.map_or(0, |last| last + 1), Relaxed);
    }
}

impl<T, P: Default> Default for Local<T, P> {
    fn default() -> Self {
        let slots = array![Slot(AtomicPtr::new(ptr::null_mut()), PhantomData); SLOTS];
        let rack = Rack { top: AtomicUsize::new(0), slots };
        Self { private: P::default(), floor: Cell::new(0), ceiling: Cell::new(0), rack }
    }
}

/// The racks of every thread that has used a pool, running or ended.
pub(crate) struct Racks<T, P>(PerThread<Local<T, P>>);

impl<T, P> Racks<T, P> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self(PerThread::new())
        }
    }

    /// Lends this thread's part, if it is at hand.
    #[inline(always)]
    pub(crate) fn at_hand<R>(&self, f: impl FnOnce(Option<&Local<T, P>>) -> R) -> R {
        // SAFETY: it stays in this call.
        f(unsafe { self.0.get() }.as_deref())
    }

    /// Lends this thread's part, which it finds or makes.
    pub(crate) fn with_own<R>(&self, f: impl FnOnce(&Local<T, P>) -> R) -> R
    where
        P: Default,
    {
        // SAFETY: it stays in this call.
        f(&*unsafe { self.0.get_or_default() })
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Rack<T>> {
        // SAFETY: a rack is all atomic. Through it objects move between threads and are never
        // shared, and `PerThread` is `Sync` only if they are `Send`.
        unsafe { self.0.iter() }.map(|local| &local.rack)
    }

    /// Takes one object at each step, in one pass over all threads.
    pub(crate) fn drain(&self) -> impl Iterator<Item = Object<T>> {
        self.iter().flat_map(Rack::drain)
    }
}

impl<T, P> Drop for Racks<T, P> {
    fn drop(&mut self) {
        // A `Vec` drops the rest even if one destructor panics.
        drop(Vec::from_iter(self.drain()));
    }
}
