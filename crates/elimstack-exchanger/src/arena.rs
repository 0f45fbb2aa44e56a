//! The arena: an array of slots that are allocated as visitors reach them, and never move.
//!
//! Segment 0 is slot 0, and segment `k` is the slots from `2^(k-1)` up to `2^k`. So less than
//! half of the memory lies beyond the farthest slot that anybody has waited in.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::ops::Range;
use core::{array, ptr, slice};

use elimstack_sync::atomic::AtomicPtr;
use elimstack_sync::atomic::Ordering::{Acquire, Relaxed, Release};
use elimstack_sync::{CachePadded, MODEL, const_fn, label, memory};

use crate::route::{Route, Spread};

pub(crate) const MAX_WIDTH: usize = 1024;

const SEGMENTS: usize = MAX_WIDTH.ilog2() as usize + 1;

/// The most bytes that the slots of an arena of default width take.
const BUDGET: usize = 32 * 1024;

/// A type that an arena can initialise in place. Building a large one on the call stack and moving
/// it could overflow that stack.
///
/// # Safety
///
/// Except under loom, all-zero bytes must be a valid value that is equivalent to `blank()`.
pub(crate) unsafe trait Blank {
    fn blank() -> Self;
}

// SAFETY: zeroes are a blank `S`, and the other bytes are padding.
unsafe impl<S: Blank> Blank for CachePadded<S> {
    fn blank() -> Self {
        Self::new(S::blank())
    }
}

/// An array of slots of type `S`. It takes two words, and allocates nothing until a visitor waits.
pub(crate) struct Arena<S> {
    table: Block<Table<S>>,
    width: u16,
    follows_crowd: bool,
}

struct Table<S> {
    segments: [Block<S>; SEGMENTS],
    spread: Spread,
}

// SAFETY: a block starts as a null pointer, and a spread as zeroes.
unsafe impl<S> Blank for Table<S> {
    fn blank() -> Self {
        Self { segments: array::from_fn(|_| Block::new()), spread: Spread::new() }
    }
}

impl<S> Arena<S> {
    const_fn! {
        /// Makes an arena with as many slots as fit the budget. Contention decides how many of them
        /// visitors use.
        pub(crate) const fn new() -> Self {
            let fit = BUDGET / size_of::<S>();
            let width = if fit < MAX_WIDTH { fit } else { MAX_WIDTH };
            Self { table: Block::new(), width: width as u16, follows_crowd: true }
        }
    }

    const_fn! {
        #[track_caller]
        pub(crate) const fn with_width(width: usize) -> Self {
            assert!(
                matches!(width, 1..=MAX_WIDTH),
                "the width of an array must be from 1 to MAX_WIDTH (1024)"
            );
            Self { table: Block::new(), width: width as u16, follows_crowd: false }
        }
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.width.into()
    }

    /// Returns the number of slots over which visitors currently spread.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn in_use(&self) -> usize {
        self.enter(false).map_or(1, |slots| slots.table.spread.in_use())
    }

    /// Gives a visitor access to the slots, or returns `None` if their table is not allocated.
    ///
    /// Only a visitor that `waits` allocates, since any other would find nobody in a new slot. The
    /// allocator may also refuse.
    #[inline]
    pub(crate) fn enter(&self, waits: bool) -> Option<Slots<'_, S>> {
        // SAFETY: a table is always a block of one.
        let table = unsafe { self.table.get(1, waits && self.width > 0) }.first()?;
        Some(Slots { arena: self, table, waits })
    }

    fn segment(&self, number: usize) -> Range<usize> {
        let end = 1 << number;
        end / 2..end.min(self.width())
    }
}

impl<S> Drop for Arena<S> {
    fn drop(&mut self) {
        if let Some(Slots { table, .. }) = self.enter(false) {
            for (number, segment) in table.segments.iter().enumerate() {
                // SAFETY: this is the segment's length, and no borrow of the arena is left.
                unsafe { segment.free(self.segment(number).len()) };
            }
        }
        // SAFETY: as above.
        unsafe { self.table.free(1) };
    }
}

/// One visitor's access to the slots of an arena.
pub(crate) struct Slots<'a, S> {
    arena: &'a Arena<S>,
    table: &'a Table<S>,
    waits: bool,
}

impl<'a, S: Blank> Slots<'a, S> {
    /// Plans the route of a visitor that asks for `wanted` slots.
    #[inline]
    pub(crate) fn route(&self, wanted: usize) -> Route<'a> {
        let width = self.arena.width();
        if self.arena.follows_crowd && wanted >= width {
            Route::following(&self.table.spread, width)
        } else {
            Route::among(wanted, width)
        }
    }

    /// Returns the slot at `index`, unless its segment is not allocated.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<&'a S> {
        assert!(index < self.arena.width());
        let number = (usize::BITS - index.leading_zeros()) as usize;
        let range = self.arena.segment(number);
        // SAFETY: a segment's length follows from the width, which never changes.
        unsafe { self.table.segments[number].get(range.len(), self.waits) }.get(index - range.start)
    }
}

/// A slice that is allocated at its first use, without a lock. Its owner knows its length.
struct Block<E> {
    start: AtomicPtr<E>,
    owns: PhantomData<E>,
}

// SAFETY: threads share the elements, and the thread that makes them need not be the one that
// drops them.
unsafe impl<E: Send + Sync> Sync for Block<E> {}

impl<E> Block<E> {
    const_fn! {
        const fn new() -> Self {
            Self { start: AtomicPtr::new(ptr::null_mut()), owns: PhantomData }
        }
    }

    /// Returns the elements, and allocates them first if the caller `needs` them. The slice is
    /// empty if they are not allocated, which includes the case that the allocator refuses.
    ///
    /// # Safety
    ///
    /// Every call on this block has the same `len`.
    #[inline]
    unsafe fn get(&self, len: usize, needs: bool) -> &[E]
    where
        E: Blank,
    {
        label!("arena");
        // Acquire pairs with the CAS in `allocate`, or we could see the elements unwritten.
        let mut start = self.start.load(Acquire);
        if start.is_null() && needs {
            start = self.allocate(len);
        }
        // SAFETY: a published block holds `len` elements until it is freed.
        if start.is_null() { &[] } else { unsafe { slice::from_raw_parts(start, len) } }
    }

    #[cold]
    fn allocate(&self, len: usize) -> *mut E
    where
        E: Blank,
    {
        let Ok(layout) = Layout::array::<E>(len) else { return ptr::null_mut() };
        assert!(layout.size() > 0);
        // SAFETY: the size is not zero.
        let ours = unsafe { memory::alloc(layout) }.cast::<E>();
        if ours.is_null() {
            return ours;
        }
        if MODEL {
            // SAFETY: the block has room for `len` elements, and is not shared yet.
            (0..len).for_each(|index| unsafe { ours.add(index).write(E::blank()) });
        } else {
            // SAFETY: as above, and zeroes are blank elements.
            unsafe { ours.write_bytes(0, len) };
        }
        // Release publishes the elements to the load in `get`, and to a loser's Acquire here.
        match self.start.compare_exchange(ptr::null_mut(), ours, Release, Acquire) {
            Ok(_) => ours,
            Err(theirs) => {
                // SAFETY: we made these elements, and nobody else has seen them.
                unsafe { destroy(ours, len) };
                theirs
            }
        }
    }

    /// # Safety
    ///
    /// `len` is as in `get`. This comes after every other use of the block.
    unsafe fn free(&self, len: usize) {
        label!("arena");
        // Relaxed is enough, because every other use of the block has finished.
        let start = self.start.load(Relaxed);
        if !start.is_null() {
            // SAFETY: the caller gives up the published elements.
            unsafe { destroy(start, len) };
        }
    }
}

/// # Safety
///
/// `start` is `len` elements from `allocate`, which nobody uses again.
unsafe fn destroy<E>(start: *mut E, len: usize) {
    // SAFETY: the caller gives us the elements.
    let layout = Layout::for_value(unsafe { slice::from_raw_parts(start, len) });
    // SAFETY: as above, and this is the layout that they were allocated with.
    unsafe {
        ptr::slice_from_raw_parts_mut(start, len).drop_in_place();
        memory::dealloc(start.cast(), layout);
    }
}
